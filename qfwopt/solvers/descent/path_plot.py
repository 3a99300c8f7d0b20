"""Drawing the path of a descent."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from qfwopt._util.escape import plot_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from qfwopt.solvers.result import Result

_MAX_LINES = 8


def draw_path(axes: Axes, result: Result) -> None:
    """Draw the read-outs: in the plane for two variables, else each variable against the step."""
    steps = [row["iteration"] for row in result.history]
    path = np.array([row["x"] for row in result.history])
    names = [plot_label(name) for name in result.variables[:_MAX_LINES]]
    every = result.history[1]["iteration"] if len(steps) > 1 else 1
    title = "Path" if every == 1 else f"Path, read out every {every:,} steps"
    style = "-" if every == 1 else ":"
    if len(names) == 2:
        axes.plot(*path.T, marker="o", markersize=3, linestyle=style)
        axes.plot(*path[0], "s", label="start")
        axes.plot(*path[-1], "*", markersize=12, label="end")
        axes.set(xlabel=names[0], ylabel=names[1], title=title)
    else:
        for name, values in zip(names, path.T, strict=False):
            axes.plot(steps, values, marker="o", markersize=3, linestyle=style, label=name)
        axes.set(xlabel="step", ylabel="value", title=title)
    axes.grid(alpha=0.3)
    axes.legend()
