"""Minimising over the convex hull of the atoms found so far."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

# A corrective step cuts the best gain among the known atoms by about this factor.
_REDUCTION = 1e-4
_MAX_EVALUATIONS = 3000


def nearest_in_hull(points: np.ndarray) -> np.ndarray:
    """Return the convex weights on the rows of `points` whose combination is shortest."""
    from scipy.optimize import nnls

    lengths = np.linalg.norm(points, axis=1)
    if not lengths.all():
        return np.eye(len(points))[lengths.argmin()]
    # With Σu near 1 as a last equation, non-negative least squares finds a multiple of the weights.
    system = np.vstack([points.T, np.full(len(points), lengths.min())]) / lengths
    wanted = np.append(np.zeros(points.shape[1]), 1.0)
    weights = nnls(system, wanted, maxiter=30 * len(points) + 100)[0] / lengths
    return weights / weights.sum()


def least_in_hull(
    evaluate: Callable[[np.ndarray], tuple[float, np.ndarray]], start: np.ndarray
) -> np.ndarray:
    """Return convex weights that minimise a smooth convex function, from a first guess.

    `evaluate` gives the value at some weights, and the gain of each atom there.
    """
    from scipy.optimize import Bounds, minimize

    first, gains = evaluate(start)
    if (scale := gains.max()) <= 0:
        return start

    # Weights u/Σu turn the simplex into a box. The last term pins down Σu.
    def lifted(shares: np.ndarray) -> tuple[float, np.ndarray]:
        if not (total := shares.sum()):
            return 1.0, np.full(len(shares), -2.0)
        value, gains = evaluate(shares / total)
        return (value - first) / scale + (total - 1) ** 2, 2 * (total - 1) - gains / (scale * total)

    options = {"gtol": _REDUCTION, "ftol": 0.0, "maxfun": _MAX_EVALUATIONS, "maxls": 50}
    found = minimize(
        lifted, start, jac=True, method="L-BFGS-B", bounds=Bounds(0, np.inf), options=options
    )
    return found.x / found.x.sum() if found.fun < 0 else start
