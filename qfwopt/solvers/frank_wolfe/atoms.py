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

    @classmethod
    def of(cls, values: np.ndarray, indices: np.ndarray | None = None) -> SparseAtom:
        """Return the vector with `values` at `indices` (by default 0, 1, 2…), less its zeros."""
        used = np.flatnonzero(values)
        places = used if indices is None else indices[used]
        return cls(tuple(places.tolist()), tuple(values[used].tolist()))

    def dense(self, size: int) -> np.ndarray:
        """Return the vector in full."""
        x = np.zeros(size)
        self.add_to(x, 1.0)
        return x

    def through(self, matrix: np.ndarray) -> np.ndarray:
        """Return matrix @ atom, without copying much of the matrix."""
        if 8 * len(self.indices) > max(matrix.shape[1], 64):
            return matrix @ self.dense(matrix.shape[1])
        return matrix[:, list(self.indices)] @ np.array(self.values)
