"""The user's box, and the coordinates u ∈ [−1, 1]ⁿ that circuits work in."""

from __future__ import annotations

import numbers
from typing import Any

import numpy as np

from qfwopt._util import checks


class Box:
    """x = centre + scale·u. The paper's coordinates, in [−½, ½]ⁿ, are u/2.

    Args:
        bounds: A half-width, or (low, high) with numbers or one entry for each variable.
            None gives a half-width of 1, or twice the largest entry of `start` if that is more.
        start: Must lie inside.
        names: Of the variables.
    """

    def __init__(self, bounds: Any, start: np.ndarray, names: list[str]) -> None:
        if bounds is None:
            bounds = max(1.0, 2 * float(np.abs(start).max()))
        if isinstance(bounds, numbers.Real):
            bounds = (-checks.positive("box", bounds), bounds)
        try:
            low, high = (np.broadcast_to(side, start.shape) for side in bounds)
        except (TypeError, ValueError):
            raise ValueError(
                f"box must be a half-width, or (low, high) with 1 or {len(start)} entries in each"
            ) from None
        self.low, self.high = checks.array("box", low, 1), checks.array("box", high, 1)
        if not (self.low < self.high).all():
            raise ValueError("box must have low below high in every coordinate")
        self.centre, self.scale = self.low / 2 + self.high / 2, self.high / 2 - self.low / 2
        self.names = names
        if outside := self.describe_outside(start):
            raise ValueError(f"start is outside the box: {outside}. Widen the box")

    @property
    def is_cube(self) -> bool:
        """Whether every variable has the same interval."""
        return not (np.ptp(self.low) or np.ptp(self.high))

    def to_unit(self, x: np.ndarray) -> np.ndarray:
        """Return u for a point, moved into the box if need be."""
        return np.clip((x - self.centre) / self.scale, -1, 1)

    def describe_outside(self, x: np.ndarray, slack: np.ndarray | float = 0.0) -> str | None:
        """Name a coordinate that is outside by more than `slack`, if there is one."""
        beyond = np.maximum(self.low - x, x - self.high) - slack
        at = int(beyond.argmax())
        if beyond[at] <= 0:
            return None
        return f"{self.names[at]} = {x[at]:.4g} is not in [{self.low[at]:g}, {self.high[at]:g}]"
