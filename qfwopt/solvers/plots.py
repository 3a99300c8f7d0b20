"""A result as a figure: convergence on the left, the answer on the right."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from qfwopt._util.escape import plot_label
from qfwopt._util.figures import new_figure
from qfwopt.solvers.display import shown_entries
from qfwopt.solvers.result import Result


def plot_result(result: Result) -> Figure:
    """Return the figure, without touching pyplot's state."""
    figure = new_figure(10, 4.2)
    left, right = figure.subplots(1, 2)
    style = result.presentation
    figure.suptitle(plot_label(f"{style.title}: {result.method} on {result.backend}"))
    _draw_convergence(left, result)
    (style.draw or _draw_answer)(right, result)
    return figure


def _draw_convergence(axes: Axes, result: Result) -> None:
    rows = [row for row in result.history if row.get("fun") is not None]
    steps, values = ([row[name] for row in rows] for name in ("iteration", "fun"))
    axes.plot(steps, values, marker="o" if len(rows) <= 60 else None, markersize=4)
    axes.set(xlabel="step", ylabel=result.presentation.objective, title="Convergence")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    if values and min(values) > 0 and max(values) > 50 * min(values):
        axes.set_yscale("log")
    axes.grid(alpha=0.3)


def _draw_answer(axes: Axes, result: Result) -> None:
    entry = result.presentation.entry
    if result.x is None:
        axes.set_axis_off()
        axes.text(0.5, 0.5, plot_label(result.message), ha="center", wrap=True)
    elif np.ndim(result.x) == 2:
        axes.figure.colorbar(axes.imshow(result.x, aspect="auto"), ax=axes, label=entry)
        axes.set(xlabel="column", ylabel="row", title="Answer")
    else:
        indices, names = shown_entries(result)
        axes.barh(range(len(indices)), result.x[indices])
        axes.set_yticks(range(len(indices)), [plot_label(name[:30]) for name in names])
        axes.invert_yaxis()
        axes.axvline(0, color="black", linewidth=0.8)
        whole = len(indices) == len(result.x)
        title = "Answer" if whole else f"The {len(indices)} largest of {len(result.x):,} entries"
        axes.set(xlabel=entry, title=title)
