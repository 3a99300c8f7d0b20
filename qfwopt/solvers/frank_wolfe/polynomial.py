"""A polynomial objective, which compiles into U_f."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial

import numpy as np

from qfwopt.oracles.arithmetic.fixed_point import FixedPoint
from qfwopt.oracles.functions.polynomials import PolynomialOracle
from qfwopt.solvers.frank_wolfe.domains import Domain
from qfwopt.solvers.frank_wolfe.functions import Function


class Polynomial(Function):
    """f(x) = Σ c·x₀^e₀·x₁^e₁⋯, which must be convex on the domain.

    Args:
        terms: The coefficient c for each tuple of exponents: {(4, 0): 1, (1, 1): -0.5} is
            x₀⁴ − x₀x₁/2.
    """

    def __init__(self, terms: Mapping[tuple[int, ...], float]) -> None:
        # The smallest U_f checks the terms.
        size = PolynomialOracle(terms, FixedPoint(1, 0), 1.0).num_variables
        self.exponents = np.array(list(terms), np.int64)
        self.coefficients = np.array(list(terms.values()), float)
        oracle = partial(PolynomialOracle, dict(terms))
        super().__init__(self._at, size, gradient=self._gradient_at, oracle=oracle)

    def _at(self, x: np.ndarray) -> float:
        return float(self.coefficients @ np.prod(x**self.exponents, axis=1))

    def _gradient_at(self, x: np.ndarray) -> np.ndarray:
        terms, variables = np.nonzero(self.exponents)
        lowered = self.exponents[terms]
        lowered[np.arange(len(terms)), variables] -= 1
        factors = self.coefficients[terms] * self.exponents[terms, variables]
        return np.bincount(variables, factors * np.prod(x**lowered, axis=1), len(x))

    def smoothness_within(self, extent: float) -> float:
        """Return a Lipschitz constant of the gradient where no entry of x is above `extent`."""
        degrees = self.exponents.sum(axis=1)
        sizes = np.abs(self.coefficients) * float(extent) ** np.maximum(0, degrees - 2)
        # The largest row sum of the Hessian's entries bounds its norm.
        return float(((sizes * (degrees - 1)) @ self.exponents).max())

    def curvature(self, domain: Domain) -> float:
        diameter = domain.diameter(self.shape)
        start = np.abs(self.image(domain.start(self.shape))).max()
        return self.smoothness_within(start + diameter) * diameter**2
