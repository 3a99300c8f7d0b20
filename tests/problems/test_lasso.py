import json
import pickle

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import transpile
from qiskit.primitives import StatevectorSampler

import qfwopt
from qfwopt.io import read_table
from qfwopt.problems.regression import Standardised
from qfwopt.testing import distribution_distance

METHODS = ["qsvt", "sample"]


def problem(samples, features, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(samples, features))
    return X, X[:, :2].sum(axis=1) * 0.4 + 0.1 * rng.normal(size=samples)


def optimum(X, y, radius=1.0):
    theta = cp.Variable(X.shape[1])
    loss = cp.sum_squares(X @ theta - y) / len(y)
    return cp.Problem(cp.Minimize(loss), [cp.norm1(theta) <= radius]).solve(solver="CLARABEL")


def assert_solved(result, X, y, radius=1.0, eps=0.01):
    assert result.success, result.message
    assert np.abs(result.x).sum() <= radius * (1 + 1e-12)
    assert result.fun == pytest.approx(np.mean((X @ result.x - y) ** 2), abs=1e-12)
    excess = result.fun - optimum(X, y, radius)
    assert excess - 1e-7 <= result.gap <= eps * np.mean(y**2)


@given(
    st.integers(1, 30),
    st.integers(1, 30),
    st.sampled_from([0.1, 1.0, 20.0]),
    st.sampled_from(METHODS),
    st.booleans(),
)
def test_matches_cvxpy(samples, features, radius, method, compress):
    X, y = problem(samples, features)
    result = qfwopt.lasso(X, y, radius, method=method, backend="exact", compress=compress)
    assert_solved(result, X, y, radius)


@pytest.mark.parametrize("method", METHODS)
def test_gate_level_solve_agrees_with_exact(method):
    X, y = problem(6, 3)
    result = qfwopt.lasso(X, y, eps=0.05, method=method)
    assert result.backend == "aer"
    assert_solved(result, X, y, eps=0.05)
    for experiment in result.circuits.experiments[::3]:
        assert distribution_distance(experiment) < 1e-8


def test_resources_add_up_over_the_circuits_that_a_sampler_gets():
    X, y = problem(2, 2)
    sampler = StatevectorSampler(seed=np.random.default_rng(0))
    result = qfwopt.lasso(X, y, eps=0.1, method="sample", backend=sampler, shots=500)
    assert_solved(result, X, y, eps=0.1)
    pairs = transpile(list(result.circuits), basis_gates=["cz", "u"], optimization_level=0)
    assert result.resources.two_qubit_gates == 500 * sum(c.count_ops()["cz"] for c in pairs)
    assert result.resources.queries == result.resources["shots"] == 500 * len(result.circuits)


@pytest.mark.parametrize("method", METHODS)
def test_rejecting_every_shot_leaves_the_solver_at_zero(method, rejecting_sampler):
    result = qfwopt.lasso(*problem(4, 3), eps=0.2, method=method, backend=rejecting_sampler)
    assert not result.success
    assert "not met" in result.message
    assert not result.x.any()


def test_the_same_seed_gives_the_same_result():
    X, y = problem(20, 60)
    first, second, other = (qfwopt.lasso(X, y, backend="exact", seed=s) for s in (3, 3, 4))
    assert first.to_json() == second.to_json()
    assert first.history != other.history


def test_gasoline(shared_data):
    X, y, *_ = read_table(shared_data / "gasoline_nir.csv").split()
    X, y = Standardised.of(X).values, Standardised.of(y).values
    for seed in range(5):
        result = qfwopt.lasso(X, y, backend="exact", seed=seed)
        assert result.success
        assert result.fun <= 0.081532 + 0.01


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("backend", ["aer", "exact"])
@pytest.mark.parametrize(
    ("X", "y"),
    [
        ([[1, 0, 1], [1, 0, -2], [1, 0, 3], [1, 0, 0]], [1, -1, 2, 0.5]),
        ([[1, 1], [-2, -2], [3, 3]], [0.5, -1, 1]),
        ([[1], [2]], [-1, -1]),
        ([[1, -2, 0.5]], [1]),
        ([[1, 2], [3, 4]], [0, 0]),
        ([[0, 0], [0, 0]], [1, 2]),
    ],
    ids=["constant", "duplicate", "one feature", "one row", "zero target", "zero matrix"],
)
def test_degenerate_data(X, y, method, backend):
    result = qfwopt.lasso(X, y, eps=0.1, method=method, backend=backend)
    assert_solved(result, np.array(X), np.array(y), eps=0.1)


def test_a_miss_is_reported():
    result = qfwopt.lasso(*problem(20, 10), eps=1e-4, backend="exact", max_iter=1)
    assert not result.success
    assert "limit of 1 steps" in result.message


def test_result_can_be_shown_stored_and_leaves_the_data_alone():
    X, y = problem(8, 40)
    before = X.copy()
    result = qfwopt.lasso(X, y, backend="exact")
    np.testing.assert_array_equal(X, before)
    assert X.flags.writeable
    assert json.loads(result.to_json())["x"] == result.x.tolist()
    assert str(pickle.loads(pickle.dumps(result))) == str(result)
    assert "certified gap" in result._repr_html_()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"X": [[1, np.nan], [1, 2]]}, r"X holds NaN at index \[0, 1\]"),
        ({"y": [1, np.inf]}, "y holds infinity"),
        ({"X": [[1j, 0], [1, 2]]}, "complex"),
        ({"y": [1, 2, 3]}, "2 rows but y has 3"),
        ({"X": np.zeros((0, 2)), "y": []}, "empty"),
        ({"X": [[1, 2], [3]]}, "rectangular"),
        ({"X": [[1e200, 2], [3, 4]]}, "rescale"),
        ({"radius": 0}, "radius must be positive"),
        ({"eps": -1}, "eps must be positive"),
        ({"eps": 1e-320}, "eps is too small"),
        ({"eps": 1e-320, "method": "sample"}, "eps is too small"),
        ({"radius": 1e300}, "lower the radius"),
        ({"method": "qsv"}, "unknown method.*qsvt"),
        ({"backend": "gpu"}, "unknown backend.*exact"),
        ({"backend": "gpu", "method": "classical"}, "unknown backend"),
        ({"seed": -1}, "seed"),
        ({"esp": 1}, "esp"),
    ],
)
def test_bad_input_is_named(change, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        qfwopt.lasso(**{"X": [[1, 2], [3, 4]], "y": [1, 2], **change})


def test_a_solve_too_big_for_aer_is_refused_at_once():
    with pytest.raises(ValueError, match=r"too big.*'exact'"):
        qfwopt.lasso(*problem(256, 4096), backend="aer")
