import itertools
import math

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.datasets import load_diabetes
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

import qfwopt
from qfwopt.io import read_table
from qfwopt.problems import LassoHiddenSet, RidgeHiddenSet, lasso_sample_size, ridge_sample_size
from qfwopt.problems.boosting import boost
from qfwopt.problems.group_lasso import group_lasso
from qfwopt.problems.recovery import recover_signal
from qfwopt.problems.regression import Standardised
from qfwopt.testing import distribution_distance

METHODS = ["qsvt", "sample", "classical"]


def problem(samples, features):
    rng = np.random.default_rng(features)
    X = rng.normal(size=(samples, features))
    return X, X[:, :2].sum(axis=1) * 0.4 + 0.1 * rng.normal(size=samples)


def assert_fitted(result, X, y, groups, radius=1.0):
    parts = [cp.Variable(len(group)) for group in groups]
    fitted = sum(X[:, group] @ part for group, part in zip(groups, parts, strict=True))
    loss, ball = cp.sum_squares(fitted - y) / len(y), sum(map(cp.norm2, parts)) <= radius
    best = cp.Problem(cp.Minimize(loss), [ball]).solve(solver="CLARABEL")
    assert result.success, result.message
    assert result.fun == pytest.approx(np.mean((X @ result.x - y) ** 2), abs=1e-12)
    assert -1e-6 <= result.fun - best <= result.gap + 1e-6 <= 0.01 * np.mean(y**2) + 1e-6


@settings(max_examples=12)
@given(
    st.integers(1, 20), st.integers(1, 20), st.sampled_from([0.1, 20.0]), st.sampled_from(METHODS)
)
def test_ridge_matches_cvxpy(samples, features, radius, method):
    X, y = problem(samples, features)
    result = qfwopt.ridge(X, y, radius, method=method, backend="exact")
    assert np.linalg.norm(result.x) <= radius * (1 + 1e-12)
    assert_fitted(result, X, y, [list(range(features))], radius)


@settings(max_examples=12)
@given(st.integers(1, 20), st.integers(1, 20), st.integers(1, 4), st.sampled_from(METHODS))
def test_group_lasso_matches_cvxpy(samples, features, stride, method):
    X, y = problem(samples, features)
    groups = [list(range(at, min(at + stride + 1, features))) for at in range(0, features, stride)]
    result = group_lasso(X, y, groups, 0.5, method=method, backend="exact")
    assert_fitted(result, X, y, groups, 0.5)


def test_gasoline(shared_data):
    X, y, *_ = read_table(shared_data / "gasoline_nir.csv").split()
    X, y = Standardised.of(X).values, Standardised.of(y).values
    assert_fitted(qfwopt.ridge(X, y), X, y, [list(range(401))])
    bands = [list(range(at, min(at + 30, 401))) for at in range(0, 401, 20)]
    assert_fitted(group_lasso(X, y, bands), X, y, bands)


def test_a_sparse_signal_is_recovered():
    sensing, signal = problem(50, 400)[0], np.zeros(400)
    signal[[7, 300, 42]] = 2, -1.5, 1
    result = recover_signal(sensing, sensing @ signal, 4.5)
    assert result.support[:3].tolist() == [7, 300, 42]
    np.testing.assert_allclose(result.x, signal, atol=0.01)


@pytest.mark.parametrize("method", METHODS)
def test_boosting_matches_cvxpy(method):
    X, y = problem(60, 4)
    stumps = np.sign(X[:, :, None] - np.linspace(-1, 1, 5)).reshape(60, -1)
    result = boost(stumps, np.where(y > 0, "up", "down"), 4, method=method, backend="exact")
    w = cp.Variable(20)
    loss = cp.log_sum_exp(-cp.multiply(np.sign(y), stumps @ w)) - math.log(60)
    best = cp.Problem(cp.Minimize(loss), [cp.norm1(w) <= 4]).solve(solver="CLARABEL")
    assert -1e-6 <= result.fun - best <= 0.01
    assert result.accuracy == np.mean((stumps @ result.x > 0) == (y > 0)) > 0.85


X, Y = problem(4, 3)
SMALL = {
    "ridge": lambda **run: qfwopt.ridge(X, Y, eps=0.2, **run),
    "ridge, one feature": lambda **run: qfwopt.ridge(X[:, :1], Y, eps=0.2, **run),
    "group": lambda **run: group_lasso(X, Y, [[0, 1], [1, 2]], eps=0.3, **run),
    "signal": lambda **run: recover_signal(X, Y, 1.0, eps=0.3, **run),
    "boost": lambda **run: boost(np.sign(X), [0, 1, 1, 0], eps=0.2, **run),
}


@pytest.mark.parametrize("method", ["qsvt", "sample"])
@pytest.mark.parametrize("name", SMALL)
def test_nothing_is_found_without_samples(name, method, rejecting_backend):
    result = SMALL[name](method=method, backend=rejecting_backend)
    assert not result.success
    assert not result.x.any()


@pytest.mark.parametrize("name", SMALL)
def test_gate_level_solve_agrees_with_exact(name):
    result = SMALL[name](backend="aer")
    assert result.success
    for experiment in result.circuits.experiments[::5]:
        assert distribution_distance(experiment) < 1e-8


def test_the_hidden_set_is_recovered_by_lasso():
    instance = LassoHiddenSet(200, 5)
    result = qfwopt.lasso(*instance.sample(10_000), eps=0.005, backend="exact")
    np.testing.assert_array_equal(instance.recover(result.x), instance.hidden)


def test_the_hidden_set_is_recovered_by_ridge():
    instance = RidgeHiddenSet(40, 0.1)
    result = qfwopt.ridge(*instance.sample(5000), eps=0.005, backend="exact")
    np.testing.assert_array_equal(instance.recover(result.x), instance.hidden)


@pytest.mark.parametrize(
    ("instance", "size", "outside", "order"),
    [
        (LassoHiddenSet(6, 3), 1, 0.5, 1),
        (RidgeHiddenSet(6, 0.2), 6**-0.5, 0.3, 2),
        (RidgeHiddenSet(6, 0.02), 6**-0.5, 0.48, 2),
    ],
)
def test_closed_forms_match_the_whole_distribution(instance, size, outside, order):
    positive = np.where(np.isin(range(6), instance.hidden), 0.5 + instance.bias, outside)
    np.testing.assert_allclose((instance.sample(20_000)[0] > 0).mean(axis=0), positive, atol=0.015)
    points = size * np.array(list(itertools.product([-1, 1], repeat=6)))
    chances = np.where(points > 0, positive, 1 - positive).prod(axis=1)
    theta = cp.Variable(6)
    loss = chances @ cp.square(points @ theta - 1)
    best = cp.Problem(cp.Minimize(loss), [cp.norm(theta, order) <= 1]).solve(solver="CLARABEL")
    np.testing.assert_allclose(instance.optimum, theta.value, atol=1e-3)
    assert instance.expected_loss(instance.optimum) == pytest.approx(best)


def test_sample_sizes_are_the_least_that_meet_the_bounds():
    def tail(n):
        return 4 * math.sqrt(math.log(20) / (2 * n))

    for least, bound in [
        (lasso_sample_size(1000, 0.1, 0.05), lambda n: 4 * math.sqrt(2 * math.log(2000) / n)),
        (ridge_sample_size(0.1, 0.05), lambda n: 8 / math.sqrt(n)),
    ]:
        assert bound(least) + tail(least) <= 0.1 < bound(least - 1) + tail(least - 1)


def test_the_estimator_meets_the_contract():
    checked = check_estimator(qfwopt.QuantumLasso(), on_skip=None)
    assert sum(check["status"] == "passed" for check in checked) > 40


def test_the_estimator_in_a_grid_search():
    X, y = load_diabetes(return_X_y=True)
    pipeline = make_pipeline(StandardScaler(), qfwopt.QuantumLasso())
    search = GridSearchCV(pipeline, {"quantumlasso__radius": [5, 80]}, cv=2).fit(X, y)
    assert search.best_params_ == {"quantumlasso__radius": 80}
    assert search.score(X, y) > 0.49
