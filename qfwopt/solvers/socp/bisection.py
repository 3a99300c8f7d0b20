"""Bisection on the objective of a normal form, at a tolerance that tightens as needed."""

from __future__ import annotations

_FIRST_THETA = 0.08


class Bisection:
    """Chooses the next guess at the minimum, which lies in [−½, ½] if there is one.

    Attributes:
        theta: The violation that a point may have and still count as feasible.
        lower: A proven bound.
        guess: The objective that a point is asked to reach.
    """

    def __init__(self) -> None:
        self.theta, self.lower, self.guess = _FIRST_THETA, -0.5, 0.5
        # The objective that a point has reached at this θ, and how far above `lower` to look
        # while there is none.
        self._reached: float | None = None
        self._reach = 1.0

    def refute(self) -> None:
        """Move on from a guess that `lower` has passed."""
        self._reach *= 2
        self._choose()

    def accept(self, value: float) -> None:
        """Move on from a guess that a point with this objective has met."""
        self._reached = min(self.guess, value)
        self._choose()

    def _choose(self) -> None:
        if self._reached is not None and self._reached - self.lower <= self.theta:
            # The bracket has closed, and the user's tolerance is not met yet.
            self._reached, self._reach, self.theta = None, self.theta, self.theta / 2
        if self._reached is None:
            self.guess = min(0.5, self.lower + self._reach)
        else:
            self.guess = (self.lower + self._reached) / 2
