"""The solvers by name, and seeded random problems for them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import qfwopt

# Each command's name, and the solver that it runs.
SOLVERS = {
    "lasso": "lasso",
    "ridge": "ridge",
    "svm": "svm",
    "game": "game",
    "complete": "complete",
    "curvature": "negative_curvature",
    "descend": "gradient_descent",
    "socp": "socp",
    "portfolio": "portfolio",
}
DEFAULT_SIZES = (4, 8, 16)

_SAMPLES = 64
_FEATURES = 8


def _regression(rng: np.random.Generator, size: int) -> dict[str, Any]:
    X = rng.normal(size=(_SAMPLES, size))
    support = rng.choice(size, min(size, 4), replace=False)
    weights = rng.choice([-1.0, 1.0], len(support)) / len(support)
    return {"X": X, "y": X[:, support] @ weights + 0.05 * rng.normal(size=_SAMPLES)}


def _two_classes(rng: np.random.Generator, size: int) -> dict[str, Any]:
    y = np.resize([1.0, -1.0], size)
    return {"X": rng.normal(size=(size, _FEATURES)) + 0.5 * y[:, None], "y": y}


def _payoffs(rng: np.random.Generator, size: int) -> dict[str, Any]:
    return {"payoffs": rng.uniform(-1, 1, (size, size))}


def _low_rank(rng: np.random.Generator, size: int) -> dict[str, Any]:
    full = rng.normal(size=(size, 2)) @ rng.normal(size=(2, size))
    known = (rng.random((size, size)) < 0.5) | np.eye(size, dtype=bool)
    return {"matrix": np.where(known, full, np.nan), "radius": np.linalg.norm(full, "nuc")}


def _saddle(rng: np.random.Generator, size: int) -> dict[str, Any]:
    vectors = np.linalg.qr(rng.normal(size=(size, 2)))[0]
    hessian = (vectors * [-1.0, 1.0]) @ vectors.T
    return {"hessian": (hessian + hessian.T) / 2, "threshold": 0.5}


def _assets(rng: np.random.Generator, size: int) -> dict[str, Any]:
    returns = 0.01 * (rng.normal(size=(4 * size, size)) + rng.normal(size=(4 * size, 1)))
    covariance = np.cov(returns, rowvar=False)
    # Equal weights have the risk √mean(covariance), so a little more is always feasible.
    risk = 1.1 * np.sqrt(covariance.mean())
    return {"mean": rng.uniform(0, 0.002, size), "covariance": covariance, "risk": risk}


class Family(NamedTuple):
    """Random problems of one kind. `draw` returns the solver's arguments."""

    draw: Callable[[np.random.Generator, int], dict[str, Any]]
    max_size: int


FAMILIES = {
    "lasso": Family(_regression, 2**16),
    "ridge": Family(_regression, 2**12),
    "svm": Family(_two_classes, 2**16),
    "game": Family(_payoffs, 2**11),
    "complete": Family(_low_rank, 2**10),
    "curvature": Family(_saddle, 2**10),
    "portfolio": Family(_assets, 2**8),
}


def solve_given(name: str, /, *data: Any, **settings: Any) -> Any:
    """Run a solver by its name, which spares the sweep's own process from importing it."""
    return getattr(qfwopt, SOLVERS[name])(*data, **settings)


def solve_random(name: str, /, size: int, seed: int = 0, **settings: Any) -> Any:
    """Solve the problem that the size and the seed fix, whatever the other settings."""
    problem = FAMILIES[name].draw(np.random.default_rng([seed, size]), size)
    return solve_given(name, **{**problem, **settings}, seed=seed)
