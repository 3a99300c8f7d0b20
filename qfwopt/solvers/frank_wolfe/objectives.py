"""The smooth convex functions that Frank-Wolfe minimises."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from qfwopt.solvers.frank_wolfe.atoms import Atom, SparseAtom


class Objective(ABC):
    """f(x) = φ(Ax), for a linear map A that may be the identity.

    The loop works on images Ax. Checking a candidate then costs one image and one dot product,
    and never reveals the gradient along atoms that have not been found.

    Attributes:
        shape: That of x.
    """

    shape: tuple[int, ...]

    @abstractmethod
    def image(self, atom: Atom) -> np.ndarray:
        """Return A·atom, as a vector."""

    @abstractmethod
    def value(self, image: np.ndarray) -> float:
        """Return φ(image)."""

    @abstractmethod
    def slopes(self, image: np.ndarray, directions: np.ndarray) -> np.ndarray:
        """Return the derivative of φ at `image` along each row of `directions`."""

    @abstractmethod
    def best_weights(self, images: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Return the convex weights on the rows of `images` that minimise φ, from a first guess."""

    @abstractmethod
    def gradient(self, image: np.ndarray) -> np.ndarray:
        """Return ∇f in full. For the final certificate and the classical baseline only."""


class LeastSquares(Objective):
    """f(x) = weight·‖matrix @ x − target‖² + offset."""

    def __init__(
        self, matrix: np.ndarray, target: np.ndarray, weight: float = 1.0, offset: float = 0.0
    ) -> None:
        self.matrix = matrix
        self.target = target
        self.weight = weight
        self.offset = offset
        self.shape = (matrix.shape[1],)

    def compressed(self) -> LeastSquares:
        """Return the same function with one row for each column, by a QR decomposition.

        Column j is zero below row d − 1 − j, a shape that lets its row oracle skip most gates.
        """
        size = self.shape[0]
        triangle = np.linalg.qr(np.column_stack([self.matrix[:, ::-1], self.target]), mode="r")
        offset = self.offset + self.weight * float(np.sum(triangle[size:, size] ** 2))
        matrix = np.ascontiguousarray(triangle[:size, :size][:, ::-1])
        return LeastSquares(matrix, triangle[:size, size], self.weight, offset)

    def image(self, atom: Atom) -> np.ndarray:
        if not isinstance(atom, SparseAtom):
            raise TypeError("a least-squares objective needs a domain of vectors")
        return self.matrix[:, list(atom.indices)] @ np.array(atom.values)

    def value(self, image: np.ndarray) -> float:
        residual = image - self.target
        return self.weight * float(residual @ residual) + self.offset

    def outer_gradient(self, image: np.ndarray) -> np.ndarray:
        """Return ∇φ, a multiple of the residual. ∇f is its overlap with each column."""
        return 2 * self.weight * (image - self.target)

    def slopes(self, image: np.ndarray, directions: np.ndarray) -> np.ndarray:
        return directions @ self.outer_gradient(image)

    def best_weights(self, images: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return nearest_in_hull(images - self.target)

    def gradient(self, image: np.ndarray) -> np.ndarray:
        return self.outer_gradient(image) @ self.matrix


def nearest_in_hull(points: np.ndarray) -> np.ndarray:
    """Return the convex weights on the rows of `points` whose combination is shortest."""
    from scipy.optimize import nnls

    lengths = np.linalg.norm(points, axis=1)
    if not lengths.all():
        return np.eye(len(points))[lengths.argmin()]
    # With Σu near 1 as a last equation, non-negative least squares finds a multiple of the weights.
    system = np.vstack([points.T, np.full(len(points), lengths.min())]) / lengths
    wanted = np.append(np.zeros(points.shape[1]), 1.0)
    weights = nnls(system, wanted, maxiter=30 * len(points) + 100)[0] / lengths
    return weights / weights.sum()
