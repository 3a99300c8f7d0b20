"""Plots of a polynomial, and of what its phases give."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from qfwopt.qsp.phases import find_phases, headroom, response
from qfwopt.qsp.polynomial import BoundedPolynomial, as_polynomial

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MAX_PREVIEW_DEGREE = 200_000
_TICKS = (-1, -0.5, 0, 0.5, 1)


def plot_response(polynomial: Any, method: str = "auto") -> Figure:
    """Return a figure of P beside the response of its phases, and of their difference.

    As in QSVT, the even and odd parts each get phases, for the part divided by its `headroom`.
    """
    polynomial = as_polynomial(polynomial)
    x = _points(polynomial)
    rebuilt = np.zeros(len(x))
    for part in (polynomial.even_part(), polynomial.odd_part()):
        factor = headroom(part)
        rebuilt += factor * response(find_phases(part.scaled(1 / factor), method), x)
    figure = _figure(9)
    curve, error = figure.subplots(1, 2)
    _draw(curve, polynomial, x)
    curve.plot(x, rebuilt, "--", linewidth=1.2, color="C1", label="response of its phases")
    curve.legend(loc="best", fontsize="small")
    error.plot(x, rebuilt - polynomial(x), linewidth=0.7, color="C3")
    error.set(xlabel="x", xticks=_TICKS, title="Response minus polynomial")
    return figure


def preview(polynomial: BoundedPolynomial) -> Figure | None:
    """Return a figure of P alone, or None if evaluating it would hold up a notebook."""
    if polynomial.degree > _MAX_PREVIEW_DEGREE and polynomial._closed_form is None:
        return None
    figure = _figure(5)
    _draw(figure.subplots(), polynomial, _points(polynomial))
    return figure


def _figure(width: float) -> Figure:
    from qfwopt._util.figures import new_figure

    return new_figure(width, 3.2)


def _points(polynomial: BoundedPolynomial) -> np.ndarray:
    # Sharp features sit mostly at the origin, on the scale of 1/degree.
    near_zero = np.geomspace(0.1 / (polynomial.degree + 1), 1, 400)
    even = np.sin(np.linspace(-np.pi / 2, np.pi / 2, 2001))
    return np.unique(np.concatenate([even, near_zero, -near_zero]))


def _draw(axes: Axes, polynomial: BoundedPolynomial, x: np.ndarray) -> None:
    axes.plot(x, polynomial(x), linewidth=2, label="polynomial")
    title = f"Degree {polynomial.degree:,}, peak {polynomial.peak:.6g}"
    axes.set(xlabel="x", xticks=_TICKS, ylabel="P(x)", title=title)
    axes.grid(alpha=0.3)
