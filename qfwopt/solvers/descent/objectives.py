"""The forms in which an objective of gradient descent can be given."""

from __future__ import annotations

import sys
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qfwopt._util import checks
from qfwopt.encodings.base import BlockEncoding
from qfwopt.solvers import frank_wolfe
from qfwopt.solvers.descent.terms import (
    Terms,
    TermTable,
    collect,
    degree,
    multiply,
    natural_order,
    require_degree,
)
from qfwopt.solvers.descent.text import parse_polynomial

MAX_QUADRATIC_SIZE = 2048


class Separable:
    """f(x) = Σᵢ function(xᵢ), in any number of variables.

    Args:
        function: Smooth on the box, and able to take arrays: a callable, a `numpy.polynomial`
            object, or a polynomial in one variable as text.
        derivative: Its derivative. By default a polynomial fit of `function` is differentiated.
    """

    names: list[str] | None = None

    def __init__(
        self, function: Callable[..., Any] | str, derivative: Callable[..., Any] | None = None
    ) -> None:
        if isinstance(function, str):
            terms, names = parse_polynomial(function)
            if len(names) > 1:
                raise ValueError(f"function must have one variable, got {', '.join(names)}")
            function = _one_variable({m[0][1] if m else 0: value for m, value in terms.items()})
        if not callable(function) or not (derivative is None or callable(derivative)):
            raise TypeError(f"function and derivative must be callable, got {function!r}")
        self.function = function
        self.derivative = derivative or getattr(function, "deriv", lambda: None)()

    def value(self, x: np.ndarray) -> float:
        """Return f(x)."""
        return float(np.broadcast_to(self.function(x), x.shape).sum())


class Quadratic:
    """f(x) = ½·xᵀAx + linear·x + offset.

    Args:
        hessian: A, real and symmetric: an array or a `BlockEncoding`.
        linear: Zero by default.
        offset: Changes the value only.
    """

    def __init__(
        self,
        hessian: ArrayLike | BlockEncoding,
        linear: ArrayLike | None = None,
        offset: float = 0.0,
    ) -> None:
        self.hessian: np.ndarray | BlockEncoding
        if isinstance(hessian, BlockEncoding):
            self.hessian, symmetric = hessian, hessian.is_hermitian
        else:
            self.hessian = values = checks.array("hessian", hessian, 2)
            symmetric = values.shape[0] == values.shape[1] and bool(
                np.abs(values - values.T).max() <= 1e-10 * np.abs(values).max()
            )
        if not symmetric:
            raise ValueError(
                f"hessian must be square and symmetric, got shape {self.hessian.shape}"
            )
        size = self.hessian.shape[0]
        self.linear = np.zeros(size) if linear is None else checks.array("linear", linear, 1)
        if len(self.linear) != size:
            raise ValueError(f"linear must have {size} entries, got {len(self.linear)}")
        self.offset = checks.real_number("offset", offset)
        self.names = [f"x{index + 1}" for index in range(size)]

    def value(self, x: np.ndarray) -> float:
        """Return f(x)."""
        if isinstance(self.hessian, BlockEncoding):
            image = self.hessian.alpha * self.hessian.action.apply(x).real
        else:
            image = self.hessian @ x
        return float(x @ (image / 2 + self.linear)) + self.offset


@dataclass(frozen=True)
class Monomials:
    """A sum of monomials in named variables."""

    terms: Terms
    names: list[str]

    @cached_property
    def _table(self) -> TermTable:
        return TermTable([self.terms])

    def value(self, x: np.ndarray) -> float:
        """Return f(x)."""
        return float(self._table(x)[0])

    def as_separable(self) -> Separable | None:
        """Return the same objective if it applies one function to every variable."""
        each: list[dict[int, float]] = [{} for _ in self.names]
        for monomial, coefficient in self.terms.items():
            if len(monomial) > 1:
                return None
            for variable, power in monomial:
                each[variable][power] = coefficient
        return Separable(_one_variable(each[0])) if each.count(each[0]) == len(each) else None

    def as_quadratic(self) -> Quadratic | None:
        """Return the same objective if its degree is at most 2, and its matrix not too large."""
        size = len(self.names)
        if degree(self.terms) > 2 or size > MAX_QUADRATIC_SIZE:
            return None
        matrix, linear = np.zeros((size, size)), np.zeros(size)
        for monomial, coefficient in self.terms.items():
            variables = tuple(variable for variable, power in monomial for _ in range(power))
            if variables:
                (linear if len(variables) == 1 else matrix)[variables] = coefficient
        return Quadratic(matrix + matrix.T, linear, self.terms.get((), 0.0))


Objective = Monomials | Separable | Quadratic


def as_objective(given: Any) -> Objective:
    """Return the objective that text, a SymPy expression or a table of coefficients stands for."""
    if isinstance(given, Separable | Quadratic):
        return given
    if isinstance(given, frank_wolfe.Quadratic):
        return Quadratic(given.hessian, given.linear, given.offset)
    sympy = sys.modules.get("sympy")
    if isinstance(given, str):
        objective: Objective = Monomials(*parse_polynomial(given))
    elif isinstance(given, Mapping):
        objective = _from_table(given)
    elif sympy is not None and isinstance(given, sympy.Expr | sympy.Poly):
        objective = _from_sympy(given.as_expr())
    else:
        raise TypeError(
            "objective must be text, a SymPy expression, a table {exponents: coefficient}, "
            f"a Separable or a Quadratic, got {type(given).__name__}"
        )
    if not objective.names:
        raise ValueError("the objective has no variable")
    return objective


def _one_variable(coefficients: dict[int, float]) -> np.polynomial.Polynomial:
    powers = range(max(coefficients, default=0) + 1)
    return np.polynomial.Polynomial([coefficients.get(power, 0.0) for power in powers])


def _from_table(table: Mapping[Any, Any]) -> Monomials:
    lengths = {len(key) if isinstance(key, tuple) else None for key in table}
    if len(lengths) != 1 or None in lengths:
        raise ValueError(
            "the keys of a table must be tuples with one exponent for each variable, "
            "such as {(2, 0): 1.0, (1, 3): -0.5}"
        )
    terms = collect(
        (
            tuple((at, int(p)) for at, p in enumerate(key) if checks.integer("exponent", p)),
            checks.real_number("coefficient", coefficient),
        )
        for key, coefficient in table.items()
    )
    require_degree(degree(terms))
    return Monomials(terms, [f"x{index + 1}" for index in range(len(next(iter(table))))])


def _from_sympy(expression: Any) -> Objective:
    import sympy

    symbols = {str(symbol): symbol for symbol in expression.free_symbols}
    names = natural_order(symbols)
    numbers = {symbols[name]: number for number, name in enumerate(names)}

    def expand(node: Any) -> Terms:
        if node.is_number:
            if not node.is_real:
                raise ValueError(f"coefficients must be real and finite, got {node}")
            return collect([((), float(node))])
        if node.is_Symbol:
            return {((numbers[node], 1),): 1.0}
        if node.is_Add:
            return collect(pair for part in node.args for pair in expand(part).items())
        if node.is_Pow:
            require_degree(int(node.exp))
        factors = [expand(node.base)] * int(node.exp) if node.is_Pow else map(expand, node.args)
        return reduce(multiply, factors)

    if not names or expression.is_polynomial(*numbers):
        return Monomials(expand(expression), names)
    variable = sympy.Dummy(real=True)
    shares: dict[Any, Any] = defaultdict(int)
    for part in sympy.Add.make_args(sympy.expand_mul(expression)):
        shares[frozenset(part.free_symbols)] += part.xreplace(dict.fromkeys(numbers, variable))
    shares.pop(frozenset(), None)
    if any(len(used) > 1 for used in shares) or len(set(shares.values())) > 1:
        raise ValueError(
            "the objective must be a polynomial, or one function applied to every variable and "
            f"summed, got {expression}"
        )
    function = expression.xreplace(dict.fromkeys(numbers, variable)) / len(names)
    separable = Separable(
        *(sympy.lambdify(variable, f) for f in (function, function.diff(variable)))
    )
    separable.names = names
    return separable
