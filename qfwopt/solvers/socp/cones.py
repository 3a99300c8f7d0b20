"""The Jordan algebra of a product of second-order cones."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike


class Cones:
    """A product of cones {(v₀, v̄): v₀ ≥ ‖v̄‖}. A cone of size 1 is a non-negative number.

    Attributes:
        sizes: Of each cone.
        heads: Where each cone starts in a vector.
        owner: The cone of each entry.
        identity: The vector e, with every head 1 and every tail 0.
    """

    def __init__(self, sizes: ArrayLike) -> None:
        self.sizes = np.asarray(sizes, dtype=np.int64)
        self.count, self.size = len(self.sizes), int(self.sizes.sum())
        self.heads = np.cumsum(self.sizes) - self.sizes
        self.owner = np.repeat(np.arange(self.count), self.sizes)
        self.identity = np.zeros(self.size)
        self.identity[self.heads] = 1

    def sums(self, values: np.ndarray) -> np.ndarray:
        """Return the sum over each cone, along the last axis."""
        return np.add.reduceat(values, self.heads, axis=-1)

    def tails(self, v: np.ndarray) -> np.ndarray:
        """Return `v` with its heads set to zero."""
        return v * (1 - self.identity)

    def eigenvalues(self, v: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return v₀ − ‖v̄‖ and v₀ + ‖v̄‖ for each cone, along the last axis."""
        radii = np.hypot.reduceat(np.abs(self.tails(v)), self.heads, axis=-1)
        return v[..., self.heads] - radii, v[..., self.heads] + radii

    def smallest(self, v: np.ndarray) -> float:
        """Return the smallest eigenvalue, which is negative if `v` is outside the cones."""
        return float(self.eigenvalues(v)[0].min(initial=np.inf))

    def spectral_norm(self, v: np.ndarray) -> np.ndarray:
        """Return the largest absolute eigenvalue, along the last axis."""
        low, high = self.eigenvalues(v)
        return np.maximum(-low, high).max(axis=-1)

    def product(self, v: np.ndarray, w: np.ndarray) -> np.ndarray:
        """Return v∘w = Arw(v)·w."""
        result = v[self.heads][self.owner] * w + w[self.heads][self.owner] * v
        result[self.heads] = self.sums(v * w)
        return result

    def quotient(self, w: np.ndarray, v: np.ndarray) -> np.ndarray:
        """Return the u with v∘u = w, for `v` inside the cones."""
        heads = self.minkowski(v, w) / self.determinants(v)
        result = (w - heads[self.owner] * v) / v[self.heads][self.owner]
        result[self.heads] = heads
        return result

    def minkowski(self, v: np.ndarray, w: np.ndarray) -> np.ndarray:
        """Return v₀w₀ − v̄·w̄ for each cone."""
        return self.sums((2 * self.identity - 1) * v * w)

    def determinants(self, v: np.ndarray) -> np.ndarray:
        """Return the product of each cone's two eigenvalues."""
        low, high = self.eigenvalues(v)
        return low * high

    def raised(self, v: np.ndarray) -> np.ndarray:
        """Return `v` with each head raised just enough to put it in its cone."""
        return v + self.identity * np.maximum(0, -self.eigenvalues(v)[0])[self.owner]

    def longest_step(self, v: np.ndarray, direction: np.ndarray) -> float:
        """Return the largest t for which v + t·direction is in the cones, for `v` inside them."""
        # A hyperbolic rotation takes v to e, where the answer is one over an eigenvalue.
        norms = np.sqrt(self.determinants(v))[self.owner]
        v, direction = v / norms, direction / norms
        heads = self.minkowski(v, direction)
        rotated = (
            direction - ((heads + direction[self.heads]) / (v[self.heads] + 1))[self.owner] * v
        )
        rotated[self.heads] = heads
        smallest = self.smallest(rotated)
        return -1 / smallest if smallest < 0 else np.inf
