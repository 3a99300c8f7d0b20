"""How the multipliers answer the violations.

Multiplier 0 belongs to the objective's row and is never negative. The others belong to equalities.
"""

from __future__ import annotations

import numpy as np


class Rule:
    """Holds the multipliers.

    Attributes:
        y: Where the next Gibbs state is taken.
    """

    def __init__(self, size: int) -> None:
        self.y = np.zeros(size)

    def update(self, violations: np.ndarray, theta: float) -> None:
        """Answer the violations at `y`, of which one at least is above `theta`."""
        raise NotImplementedError

    def restart(self) -> None:
        """Begin the feasibility problem of another guess."""


class Textbook(Rule):
    """Adds θ to the first violated row, and starts each guess from zero: 2·ln(2r)/θ² steps."""

    def update(self, violations: np.ndarray, theta: float) -> None:
        sizes = _sizes(violations)
        row = np.argmax(sizes >= min(theta, sizes.max()))
        self.y[row] += np.copysign(theta, violations[row])

    def restart(self) -> None:
        self.y = np.zeros(len(self.y))


class Greedy(Rule):
    """Adds its violation to the most violated row."""

    def update(self, violations: np.ndarray, theta: float) -> None:
        row = np.argmax(_sizes(violations))
        self.y[row] += violations[row]


class Momentum(Rule):
    """Nesterov's acceleration, with restarts and an adaptive rate. It has no proven step count."""

    def __init__(self, size: int) -> None:
        super().__init__(size)
        self._base, self._slope = np.zeros(size), np.zeros(size)
        self._rate, self._age = 1.0, 0

    def update(self, violations: np.ndarray, theta: float) -> None:
        base = _clipped(self.y + self._rate * violations)
        slope, move = (base - self.y) / self._rate, base - self._base
        self._age = 0 if slope @ move < 0 else self._age + 1
        self._rate *= 0.5 if slope @ self._slope < 0 else 1.1
        self._rate = min(1000.0, max(0.25, self._rate))
        self._base, self._slope = base, slope
        self.y = _clipped(base + self._age / (self._age + 3) * move)

    def restart(self) -> None:
        self._base, self._age = self.y, 0


RULES: dict[str, type[Rule]] = {"momentum": Momentum, "greedy": Greedy, "textbook": Textbook}


def _sizes(violations: np.ndarray) -> np.ndarray:
    return np.append(violations[0], np.abs(violations[1:]))


def _clipped(y: np.ndarray) -> np.ndarray:
    return np.append(max(0.0, y[0]), y[1:])
