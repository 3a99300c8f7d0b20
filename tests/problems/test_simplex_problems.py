import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import qfwopt
from qfwopt.io import read_table
from qfwopt.testing import distribution_distance

METHODS = ["qsvt", "sample", "classical"]


def value_of(payoffs):
    rows, columns = payoffs.shape
    constraints = (np.c_[-payoffs.T, np.ones(columns)], np.zeros(columns), [[1] * rows + [0]], [1])
    return -linprog([0] * rows + [-1], *constraints, [(0, 1)] * rows + [(None, None)]).fun


def assert_equilibrium(result, payoffs, eps=0.01):
    assert result.success, result.message
    for strategy in (result.x, result.column_strategy):
        assert strategy.min() >= 0
        assert strategy.sum() == pytest.approx(1)
    assert result.fun == pytest.approx((result.x @ payoffs).min(), abs=1e-9)
    assert result.fun + result.gap == pytest.approx(
        (payoffs @ result.column_strategy).max(), abs=1e-9
    )
    assert -1e-9 <= value_of(payoffs) - result.fun <= eps * np.ptp(payoffs) + 1e-9


@settings(max_examples=12)
@given(st.integers(1, 50), st.integers(1, 50), st.sampled_from(METHODS))
def test_random_games(rows, columns, method):
    payoffs = 5 + 3 * np.random.default_rng(rows).normal(size=(rows, columns))
    assert_equilibrium(qfwopt.game(payoffs, method=method, backend="exact"), payoffs)


@pytest.mark.parametrize(
    "payoffs", [np.full((2, 3), 2.5), [[1, 2, 0], [4, 3, 5], [0, 1, 9]], np.eye(9)]
)
def test_constant_saddle_and_fully_mixed_games(payoffs):
    assert_equilibrium(qfwopt.game(payoffs, backend="exact"), np.array(payoffs, float))


@pytest.mark.parametrize("method", METHODS)
def test_oneill(shared_data, method):
    result = qfwopt.game(read_table(shared_data / "oneill_game.csv").values, 0.01, method, "exact")
    assert result.fun == pytest.approx(-0.2, abs=0.01)
    np.testing.assert_allclose(
        [result.x, result.column_strategy], [[0.4, 0.2, 0.2, 0.2]] * 2, atol=0.01
    )


def assert_trained(result, X, signs, penalty=1.0, eps=0.01):
    points = signs[:, None] * np.c_[X, np.ones(len(X))]
    w, rho = cp.Variable(points.shape[1]), cp.Variable()
    loss = cp.sum_squares(w) / 2 - rho + penalty / 2 * cp.sum_squares(cp.pos(rho - points @ w))
    best = cp.Problem(cp.Minimize(loss)).solve(solver="CLARABEL")
    w.value, rho.value = result.x, result.rho
    assert result.success, result.message
    assert result.fun == pytest.approx(loss.value)
    assert result.fun - best - 1e-7 <= result.gap <= eps * abs(best) + 1e-7
    assert result.accuracy == np.mean(np.where(signs * (points @ result.x) > 0, 1, -1) == signs)


def clouds(samples, features, distance):
    signs = np.resize([1.0, -1.0], samples)
    noise = np.random.default_rng(samples).normal(size=(samples, features))
    return noise + distance * signs[:, None], signs


@settings(max_examples=12)
@given(
    st.integers(2, 60),
    st.integers(1, 12),
    st.sampled_from([0.0, 0.5, 5.0]),
    st.sampled_from([0.01, 1.0, 100.0]),
    st.sampled_from(METHODS),
)
def test_svm_matches_cvxpy(samples, features, distance, penalty, method):
    X, signs = clouds(samples, features, distance)
    assert_trained(qfwopt.svm(X, signs, penalty, method=method, backend="exact"), X, signs, penalty)


def test_heart_scale(shared_data):
    X, signs, *_ = read_table(shared_data / "heart_scale").split_classes()
    result = qfwopt.svm(X, signs)
    assert_trained(result, X, signs)
    assert result.accuracy > 0.84


@pytest.mark.parametrize(
    "options", [{"step": "pairwise"}, {"method": "arithmetic"}, {"method": "jordan"}]
)
def test_svm_by_other_rules_and_methods(options):
    X, signs = clouds(5, 2, 0.5)
    assert_trained(qfwopt.svm(X, signs, eps=0.1, backend="exact", **options), X, signs, eps=0.1)


@pytest.mark.parametrize("classes", [[0, 1], ["no", "yes"], [False, True], [2.5, 7]])
def test_any_two_labels(classes):
    X, signs = clouds(10, 2, 5)
    result = qfwopt.svm(X, [classes[int(sign > 0)] for sign in signs], backend="exact")
    assert (result.classes, result.accuracy) == (classes, 1)
    assert_trained(result, X, signs)


@pytest.mark.parametrize(
    ("labels", "cause"),
    [
        ([1, 1, 1], "exactly two classes, got 1"),
        (["a", "b", "c"], "exactly two classes, got 3: 'a'"),
        ([0, np.nan, 0], "NaN"),
        ([0, None, "a"], "missing"),
        ([0, 1], "one label for each of 3 rows"),
    ],
)
def test_labels_that_are_not_two_classes(labels, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        qfwopt.svm(np.eye(3), labels)


SMALL = {
    "game": lambda **run: qfwopt.game([[2, -1, 0], [-1, 1, 1], [0, 2, -2]], eps=0.2, **run),
    "svm": lambda **run: qfwopt.svm(*clouds(3, 1, 0.5), eps=0.3, **run),
}


@pytest.mark.parametrize("method", ["qsvt", "sample"])
@pytest.mark.parametrize("name", SMALL)
def test_nothing_is_found_without_samples(name, method, rejecting_backend):
    result = SMALL[name](method=method, backend=rejecting_backend)
    assert (result.success, result.nit) == (False, 0)


@pytest.mark.parametrize("method", ["qsvt", "sample"])
@pytest.mark.parametrize("name", SMALL)
def test_gate_level_solve_agrees_with_exact(name, method):
    result = SMALL[name](method=method, backend="aer")
    assert result.success
    for experiment in result.circuits.experiments[::6]:
        assert distribution_distance(experiment) < 1e-8


@pytest.mark.parametrize("penalty", [1e-320, 1e300])
def test_a_penalty_that_would_overflow_is_refused(penalty):
    with pytest.raises(ValueError, match="penalty must be from 1e-70 to 1e70"):
        qfwopt.svm([[0.0], [1.0]], [0, 1], penalty)
