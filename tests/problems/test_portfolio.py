import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import qfwopt

PROBLEMS = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "cone_problems.py"))
MEAN, COVARIANCE = PROBLEMS["assets"](4)
UNITS = np.array([1e-4, 1, 1e2, 1e4])
SHORT_HISTORY = np.random.default_rng(0).normal(0.001, 0.02, size=(4, 12))


def check(mean, covariance, risk, eps=0.01, **settings):
    result = qfwopt.portfolio(mean, covariance, risk, eps, **settings)
    assert result.status == "optimal"
    assert result.fun == pytest.approx(PROBLEMS["best_return"](mean, covariance, risk), rel=eps)
    assert result.x.min() >= 0 and result.x.sum() == pytest.approx(1)
    assert result.risk == pytest.approx(np.sqrt(result.x @ covariance @ result.x))
    assert result.risk <= risk * (1 + eps)


@pytest.mark.parametrize(
    ("mean", "covariance", "risk"),
    [
        (MEAN, COVARIANCE, 0.15),
        (MEAN * 1e-7, COVARIANCE * 1e-14, 0.15e-7),
        (MEAN * UNITS, COVARIANCE * np.outer(UNITS, UNITS), 0.15),
        (SHORT_HISTORY.mean(axis=0), np.cov(SHORT_HISTORY.T), 0.005),
        (-MEAN, COVARIANCE, 1e3),
        (MEAN, 0 * COVARIANCE, 0.1),
        (MEAN[:1], COVARIANCE[:1, :1], 0.2),
    ],
)
def test_default_settings(mean, covariance, risk):
    check(mean, covariance, risk)


def test_weights_method():
    check(MEAN, COVARIANCE, 0.15, 0.05, method="weights", backend="exact")


def test_hang_seng(shared_data):
    check(*PROBLEMS["or_library"](shared_data / "port1.txt"), 0.035)


@pytest.mark.parametrize("method", ["interior", "weights"])
def test_risk_below_the_least_possible(method):
    result = qfwopt.portfolio(MEAN, COVARIANCE, 0.06, method=method)
    assert result.status == "infeasible" and result.success and result.x is None
    assert "as low as 0.06" in result.message


@pytest.mark.parametrize("method", ["interior", "weights"])
def test_nothing_is_found_without_samples(rejecting_backend, method):
    result = qfwopt.portfolio(MEAN, COVARIANCE, 0.15, method=method, backend=rejecting_backend)
    assert result.x is None and not result.success


def test_pandas_names_the_assets():
    mean, covariance = pd.Series(MEAN, list("abcd")), pd.DataFrame(COVARIANCE, columns=list("abcd"))
    assert qfwopt.portfolio(mean, covariance, 0.15).assets == list("abcd")
    with pytest.raises(ValueError, match="same order"):
        qfwopt.portfolio(mean[::-1], covariance, 0.15)


@pytest.mark.parametrize(
    ("covariance", "risk", "words"),
    [(np.eye(3), 1, "shape"), ([[1, 2], [2, 1]], 1, "semidefinite"), (np.eye(2), 0, "risk"),
     ([[1, 0.5], [0, 1]], 1, "symmetric"), (-np.eye(2), 1, "negative variance")],
)  # fmt: skip
def test_bad_input_is_refused(covariance, risk, words):
    with pytest.raises(ValueError, match=words):
        qfwopt.portfolio([1, 2], covariance, risk)
