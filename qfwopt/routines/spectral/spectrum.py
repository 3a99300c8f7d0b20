"""Spectra for the action view. They simulate gates, and never reach a solver."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from qfwopt.gates import Action

# Up to this size a dense decomposition takes well under a second.
_MAX_PLAIN_SIZE = 512
# A range that leaves this share of the Frobenius norm is complete to within rounding.
_ROUNDING = 2e-14
_ROWS_AT_ONCE = 256


class SpectralAction(Action):
    """A real symmetric map: `values` on the orthonormal columns of `vectors`, else `rest`."""

    def __init__(self, vectors: np.ndarray, values: np.ndarray, rest: float) -> None:
        self.vectors, self.values, self.rest = vectors, values, rest
        self.shape = (len(vectors), len(vectors))

    @property
    def levels(self) -> np.ndarray:
        """The values, and then the rest."""
        return np.append(self.values, self.rest)

    def apply(self, states: np.ndarray) -> np.ndarray:
        parts = ((self.vectors.T @ states).T * (self.values - self.rest)).T
        return self.rest * states + self.vectors @ parts

    def adjoint(self) -> Action:
        return self

    def mapped(self, function: Callable[[np.ndarray], np.ndarray]) -> SpectralAction:
        """Return a function of this map, whose values must lie from 0 to 1."""
        levels = function(np.clip(self.levels, 0, 1))
        return SpectralAction(self.vectors, levels[:-1], float(levels[-1]))


def magnitude(action: Action) -> SpectralAction:
    """Return V·Σ·Vᵀ for a real action L·Σ·Vᵀ."""
    if isinstance(action, SpectralAction):
        return action
    _, values, right = action.svd
    return SpectralAction(right.T, values, 0.0)


def eigenpairs(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return eigenvalues and eigenvectors of a symmetric matrix. Those left out are zero.

    A large matrix of low rank takes O(d²·rank): a random sketch finds its range, which is checked.
    """
    size, rng = len(matrix), np.random.default_rng(0)
    rank, norm = 16, np.linalg.norm(matrix)
    while size > _MAX_PLAIN_SIZE and 8 * rank <= size:
        basis = np.linalg.qr(matrix @ np.linalg.qr(matrix @ rng.normal(size=(size, rank)))[0])[0]
        image = matrix @ basis
        blocks = (slice(start, start + _ROWS_AT_ONCE) for start in range(0, size, _ROWS_AT_ONCE))
        missed = [np.linalg.norm(matrix[rows] - image[rows] @ basis.T) for rows in blocks]
        if np.linalg.norm(missed) <= _ROUNDING * norm:
            values, vectors = np.linalg.eigh(basis.T @ image)
            return values, basis @ vectors
        rank *= 4
    values, vectors = np.linalg.eigh(matrix)
    return values, vectors
