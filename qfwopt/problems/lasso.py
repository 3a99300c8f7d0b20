"""Least squares over the ℓ₁ ball."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from qfwopt._util import checks
from qfwopt.backends.runner import RunOptions
from qfwopt.problems.regression import feature_names, squared_loss
from qfwopt.solvers.frank_wolfe.domains import L1Ball
from qfwopt.solvers.frank_wolfe.loop import MAX_ITER, minimise
from qfwopt.solvers.frank_wolfe.oracles.overlaps import GradientSampling, QsvtSearch
from qfwopt.solvers.frank_wolfe.step_rules import FullyCorrective
from qfwopt.solvers.result import Presentation, Result


def lasso(
    X: ArrayLike,
    y: ArrayLike,
    radius: float = 1.0,
    eps: float = 0.01,
    method: str = "qsvt",
    backend: Any = "auto",
    seed: int | None = 0,
    *,
    compress: bool | None = None,
    shots: int | None = None,
    max_iter: int = MAX_ITER,
    **options: Unpack[RunOptions],
) -> Result:
    """Minimise mean((Xθ − y)²) over ‖θ‖₁ ≤ radius, on the data as given.

    Args:
        X: One row for each sample.
        y: One target for each sample.
        radius: Of the ℓ₁ ball.
        eps: The allowed excess over the optimum, as a share of the loss at θ = 0.
        method: "qsvt" searches the gradient in about √d queries. "sample" saves no queries, but
            its circuits are shallow enough for hardware.
        backend: A name, a `BackendV2` or a `BaseSamplerV2`. "auto" runs the gates where that
            takes about 30 s or less, and `exact` otherwise.
        seed: For all randomness. None draws one, which the result names.
        compress: Reduce the rows to one for each feature, classically, by QR. It makes the
            circuits narrower and shallower. By default it is done for up to 512 features.
        shots: For each circuit of "sample". By default, enough to resolve `eps`.
        max_iter: The most steps to take.
        options: See `RunOptions`.

    Returns:
        θ as `x`, its loss as `fun`, and the dual gap as `gap`.
    """
    domain, eps = L1Ball(radius), checks.positive("eps", eps)
    checks.choice("method", method, ("qsvt", "sample"))
    if shots is not None and method != "sample":
        raise ValueError(f"shots applies to method 'sample' only, got method {method!r}")
    loss, classical = squared_loss(X, y, compress)
    oracle = QsvtSearch(loss, domain) if method == "qsvt" else GradientSampling(loss, domain, shots)
    result = minimise(
        loss,
        domain,
        oracle,
        FullyCorrective(),
        eps * loss.value(np.zeros_like(loss.target)),
        method=method,
        backend=backend,
        seed=seed,
        max_iter=max_iter,
        classical=classical,
        **options,
    )
    presentation = Presentation("Lasso", "loss", "coefficient")
    return replace(result, labels=feature_names(X), presentation=presentation)
