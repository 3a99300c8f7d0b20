import numpy as np
import pytest

import qfwopt
from qfwopt.io import read_table
from qfwopt.problems.semidefinite import semidefinite_least_squares
from qfwopt.solvers.frank_wolfe.matrix import KnownCells, NuclearBall
from qfwopt.testing import distribution_distance

cp = pytest.importorskip("cvxpy")

METHODS = ["qsvt", "qsve", "power"]
NAN = np.nan
SMALL = np.array(
    [[1, NAN, 2.3, 1], [2, -2, 4, NAN], [NAN, 1.3, -1.7, -0.4], [0.5, -0.8, NAN, 0.05]]
)


def hidden(matrix, seed=0):
    return np.where(np.random.default_rng(seed).random(matrix.shape) < 0.3, NAN, matrix)


def optimum(matrix, radius):
    scale, known = np.nanmax(np.abs(matrix)), ~np.isnan(matrix)
    x = cp.Variable(matrix.shape)
    loss = cp.sum_squares(x[known] - matrix[known] / scale) / known.sum()
    return cp.Problem(cp.Minimize(loss), [cp.normNuc(x) <= radius / scale]).solve() * scale**2


def assert_solved(result, matrix, radius, eps, best=None):
    best = optimum(matrix, radius) if best is None else best
    at_zero = np.nanmean(matrix**2)
    assert result.success
    assert result.fun == pytest.approx(np.nanmean((result.x - matrix) ** 2), abs=1e-9 * at_zero)
    assert np.linalg.norm(result.x, "nuc") <= radius * (1 + 1e-9)
    assert result.fun - best <= result.gap + 1e-4 * at_zero
    assert result.gap <= eps * at_zero


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("matrix", "radius"),
    [
        (SMALL, 5),
        (SMALL, 1e6),
        (SMALL * 1e-30, 5e-30),
        (np.array([[1, 2, 3, -2, 5.0]]), 4),
        (np.array([[3.0]]), 1),
        (hidden(np.outer(np.arange(1.0, 8), [1, -1, 2, 3, 1]), 3), 30),
        (np.eye(3), 2),
    ],
    ids=["4 by 4", "loose", "tiny", "one row", "one cell", "rank 1", "no gap"],
)
def test_reaches_the_convex_optimum(method, matrix, radius):
    result = qfwopt.complete(matrix, radius, 0.02, method, "exact")
    assert_solved(result, matrix, radius, 0.02, best=0 if radius == 1e6 else None)
    assert result.resources.queries > 0


@pytest.mark.parametrize("method", METHODS)
def test_gate_by_gate(method):
    matrix = SMALL[:2, :3]
    result = qfwopt.complete(matrix, 5, 0.1, method, "aer")
    assert result.backend == "aer"
    assert_solved(result, matrix, 5, 0.1)
    for experiment in result.circuits.experiments[:8]:
        assert distribution_distance(experiment) < 1e-8


@pytest.mark.parametrize("step", ["corrective", "pairwise", "line-search", "schedule"])
def test_sampled_atoms_suffice_without_the_span_step(step):
    result = qfwopt.complete(SMALL, 4, 0.1, backend="exact", step=step)
    assert_solved(result, SMALL, 4, 0.1)
    assert not any("span" in work for work in result.classical)


@pytest.mark.parametrize("method", METHODS)
def test_eurodist(method, shared_data):
    matrix = hidden(read_table(shared_data / "eurodist.csv").values)
    assert_solved(qfwopt.complete(matrix, 61_000, 1e-3, method, "exact"), matrix, 61_000, 1e-3)


def test_recovers_hidden_cells():
    rng = np.random.default_rng(1)
    truth = rng.normal(size=(40, 2)) @ rng.normal(size=(2, 30))
    matrix = hidden(truth)
    result = qfwopt.complete(matrix, np.linalg.norm(truth, "nuc"), 1e-4, backend="exact")
    unknown = np.isnan(matrix)
    assert np.linalg.norm((result.x - truth)[unknown]) < 0.05 * np.linalg.norm(truth[unknown])


@pytest.mark.parametrize("method", METHODS)
def test_nothing_is_found_without_accepted_shots(method, rejecting_backend):
    result = qfwopt.complete(SMALL, 5, method=method, backend=rejecting_backend)
    assert not result.success
    assert not result.x.any()


@pytest.mark.parametrize("method", METHODS)
def test_nothing_is_found_on_a_rejecting_sampler(method, rejecting_sampler):
    result = qfwopt.complete([[1, 2], [NAN, 1]], 2, 0.5, method, rejecting_sampler)
    assert not result.success
    assert not result.x.any()


def test_zero_table_needs_no_circuit():
    result = qfwopt.complete([[0, NAN], [0, 0]], 1)
    assert result.success
    assert (result.fun, result.rank, result.resources.shots) == (0, 0, 0)


def test_masks_and_none_mark_unknown_cells_and_the_input_is_kept():
    before = SMALL.copy()
    plain = qfwopt.complete(SMALL, 5, backend="exact").x
    masked = np.ma.array(np.nan_to_num(SMALL, nan=7), mask=np.isnan(SMALL))
    for same in (masked, np.where(np.isnan(SMALL), None, SMALL).tolist()):
        assert np.array_equal(qfwopt.complete(same, 5, backend="exact").x, plain)
    assert np.array_equal(SMALL, before, equal_nan=True)


def test_empty_rows_and_columns_get_a_warning():
    matrix = np.array([[1, 2, NAN], [NAN, NAN, NAN], [2, 4, NAN]])
    with pytest.warns(UserWarning) as caught:
        result = qfwopt.complete(matrix, 4, backend="exact", row_labels=["a", "b", "c"])
    row, column = (str(warning.message) for warning in caught)
    assert "row 'b' has no known cell" in row
    assert "column 2 " in column
    assert not result.x[1].any()


def test_the_general_solver_takes_matrices():
    result = qfwopt.frank_wolfe(KnownCells(SMALL), NuclearBall(4), 0.1, backend="exact")
    assert result.success
    assert result.fun - optimum(SMALL, 4) <= 0.1


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"matrix": np.full((2, 2), NAN)}, ValueError, "matrix has no known cell"),
        ({"matrix": [[1, np.inf]]}, ValueError, "matrix holds infinity"),
        ({"matrix": [1, 2]}, ValueError, "matrix must be 2-dimensional"),
        ({"matrix": [[1j]]}, TypeError, "matrix must be real"),
        ({"matrix": [[1e200]]}, ValueError, "largest entry of matrix"),
        ({"matrix": np.broadcast_to(1.0, (10**5, 10**5))}, ValueError, "at most 16,777,216"),
        ({"radius": 0}, ValueError, "radius must be positive"),
        ({"eps": -1}, ValueError, "eps must be positive"),
        ({"method": "svd"}, ValueError, "unknown method 'svd'"),
        ({"step": "spam"}, ValueError, "unknown step 'spam'"),
        ({"columns": ["a"]}, ValueError, "columns must have 4 entries"),
        ({"shots": 5}, TypeError, "shots"),
    ],
)
def test_bad_input_is_named(arguments, error, words):
    with pytest.raises(error, match=words):
        qfwopt.complete(**{"matrix": SMALL, "radius": 1, **arguments})


def measurements(size=4, count=12):
    rng = np.random.default_rng(0)
    matrices, factor = rng.normal(size=(count, size, size)), rng.normal(size=(size, 2))
    truth = factor @ factor.T / np.sum(factor**2)
    return matrices, np.einsum("kij,ij->k", matrices, truth) + 0.3 * rng.normal(size=count)


@pytest.mark.parametrize(
    ("method", "backend", "eps"),
    [
        ("qsvt", "exact", 1e-3),
        ("qsve", "exact", 1e-3),
        ("power", "exact", 0.1),
        ("qsvt", "aer", 0.3),
    ],
)
def test_semidefinite_least_squares_matches_cvxpy(method, backend, eps):
    matrices, values = measurements()
    x = cp.Variable((4, 4), PSD=True)
    loss = cp.sum_squares(matrices.reshape(12, -1) @ cp.vec(x, order="C") - values) / 12
    best = cp.Problem(cp.Minimize(loss), [cp.trace(x) == 1.2]).solve()
    result = semidefinite_least_squares(matrices, values, 1.2, eps, method, backend)
    assert result.success
    assert result.x == pytest.approx(result.x.T)
    assert np.trace(result.x) == pytest.approx(1.2)
    assert np.linalg.eigvalsh(result.x)[0] > -1e-12
    assert -1e-4 <= result.fun - best <= eps * np.mean(values**2)


def test_semidefinite_start_is_all_that_rejected_shots_give(rejecting_backend):
    result = semidefinite_least_squares(*measurements(), backend=rejecting_backend)
    assert not result.success
    assert result.nit == 0


def test_semidefinite_bad_input_is_named():
    with pytest.raises(ValueError, match="matrices must be square"):
        semidefinite_least_squares(np.ones((2, 2, 3)), [1, 2])
    with pytest.raises(ValueError, match="values must have 2 entries"):
        semidefinite_least_squares(np.ones((2, 2, 2)), [1])
    with pytest.raises(ValueError, match="trace must be positive"):
        semidefinite_least_squares(np.ones((2, 2, 2)), [1, 2], 0)
