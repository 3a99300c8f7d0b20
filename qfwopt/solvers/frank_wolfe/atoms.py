"""Atoms: the points of a domain that an iterate is a convex combination of."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np


class Atom(ABC):
    """A point with a short description. Atoms that compare equal are stored once."""

    @abstractmethod
    def add_to(self, x: np.ndarray, weight: float) -> None:
        """Add `weight` times this atom to the dense array `x`."""


@dataclass(frozen=True)
class SparseAtom(Atom):
    """A vector with `values` at distinct `indices`. With neither it is the origin."""

    indices: tuple[int, ...] = ()
    values: tuple[float, ...] = ()

    def add_to(self, x: np.ndarray, weight: float) -> None:
        x[list(self.indices)] += weight * np.array(self.values)
