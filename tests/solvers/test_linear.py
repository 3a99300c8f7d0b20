import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qfwopt
from qfwopt.testing import distribution_distance

A = np.array([[2.0, 1, 0], [-1, 3, 1], [0.5, 0, -2]])
B = np.array([1.0, -2, 3])


def error(result, matrix, target):
    solution = np.linalg.solve(matrix, target)
    return np.linalg.norm(result.x - solution) / np.linalg.norm(solution)


@given(st.integers(1, 12), st.integers(0, 6), st.integers(0, 999))
def test_error_is_within_its_certified_bound(size, decades, seed):
    rng = np.random.default_rng(seed)
    left, _, right = np.linalg.svd(rng.normal(size=(size, size)))
    matrix, target = left * np.logspace(0, -decades, size) @ right, rng.normal(size=size)
    result = qfwopt.solve_linear(matrix, target, 1e-5, backend="exact", seed=seed)
    assert result.success
    assert error(result, matrix, target) <= result.error_bound + 1e-9 <= 1.01e-5


@pytest.mark.parametrize("method", ["rows", "svd"])
def test_gates_solve_it_and_agree_with_exact(method):
    result = qfwopt.solve_linear(A, B, 1e-3, method)
    assert result.success and result.backend == "aer" and error(result, A, B) <= 1e-3
    assert max(map(distribution_distance, result.circuits.experiments[-2:])) < 1e-8
    assert any("no speed-up" in work for work in result.classical) == (method == "svd")


@pytest.mark.parametrize("scale", [1e-150, 1e150])
def test_units_do_not_matter(scale):
    result = qfwopt.solve_linear(A * scale, B / scale, backend="exact")
    assert result.success
    np.testing.assert_allclose(result.x * scale * scale, np.linalg.solve(A, B), rtol=0.02)


def test_zero_target_needs_no_circuit():
    result = qfwopt.solve_linear(A, [0, 0, 0])
    assert result.success and not result.x.any() and result.resources.shots == 0


@pytest.mark.parametrize("fixture", ["rejecting_backend", "rejecting_sampler"])
def test_nothing_is_found_without_samples(request, fixture):
    result = qfwopt.solve_linear(A, B, backend=request.getfixturevalue(fixture))
    assert not result.success and not result.x.any() and "no shot" in result.message


def test_unreachable_tolerance_is_reported():
    result = qfwopt.solve_linear(A, B, 1e-18, backend="exact")
    assert not result.success and error(result, A, B) < 1e-13


@pytest.mark.parametrize(
    ("matrix", "target", "words"),
    [(A[:2], B[:2], "square"), (A, B[:2], "2 entries"), (np.ones((3, 3)), B, "rank 1 of 3"),
     (np.zeros((3, 3)), B, "rank 0")],
)  # fmt: skip
def test_bad_systems_are_refused(matrix, target, words):
    with pytest.raises(ValueError, match=words):
        qfwopt.solve_linear(matrix, target)


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_a_matrix_whose_squares_leave_double_precision(unit):
    result = qfwopt.solve_linear(unit * np.array([[2, 1], [-1, 3]]), [4, 5], backend="exact")
    assert result.success
    np.testing.assert_allclose(result.x * unit, [1, 2], atol=0.03)
