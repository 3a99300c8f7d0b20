"""The convex sets that Frank-Wolfe minimises over."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from qfwopt._util import checks
from qfwopt.solvers.frank_wolfe.atoms import Atom, SparseAtom


class Domain(ABC):
    """The convex hull of a set of atoms."""

    @abstractmethod
    def start(self, shape: tuple[int, ...]) -> Atom:
        """Return a point that does not depend on the objective."""

    @abstractmethod
    def support(self, gradient: np.ndarray) -> float:
        """Return the least ⟨gradient, s⟩ over the domain. For the final certificate only."""


class L1Ball(Domain):
    """‖x‖₁ ≤ radius."""

    def __init__(self, radius: float = 1.0) -> None:
        self.radius = checks.positive("radius", radius)

    def start(self, shape: tuple[int, ...]) -> Atom:
        return SparseAtom()

    def support(self, gradient: np.ndarray) -> float:
        return -self.radius * float(np.abs(gradient).max())

    def vertices(self, index: int) -> list[Atom]:
        """Return the vertices along one coordinate."""
        return [SparseAtom((index,), (sign * self.radius,)) for sign in (1, -1)]
