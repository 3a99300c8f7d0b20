"""Turning a plain Python function into an objective that circuits can be built from."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from qfwopt.solvers.frank_wolfe.functions import Quadratic
from qfwopt.solvers.frank_wolfe.objectives import Objective
from qfwopt.solvers.frank_wolfe.polynomial import Polynomial

MAX_VARIABLES = 128
MAX_TERMS = 2_000_000

_ADVICE = "Give a LeastSquares, a Quadratic or a Function with an oracle, or use method 'classical'"


def trace(fun: Callable[[np.ndarray], Any], size: int) -> Objective:
    """Return `fun` as a `Quadratic` or a `Polynomial`, by calling it once on symbols."""
    import sympy

    name = getattr(fun, "__name__", type(fun).__name__)
    if size > MAX_VARIABLES:
        raise ValueError(
            f"cannot compile the objective {name}: size must be at most {MAX_VARIABLES} for a "
            f"plain function, got {size}. {_ADVICE}"
        )
    ring = sympy.ring(f"x:{size}", sympy.RR)[0]
    try:
        value = np.asarray(fun(np.array(ring.symbols, object))).item()
        expression = sympy.sympify(value, strict=True)
        # A power such as x**2.0 is a whole one too.
        expression = expression.replace(
            lambda part: part.is_Pow and part.exp.is_Float and float(part.exp).is_integer(),
            lambda part: part.base ** int(part.exp),
        )
        if _most_terms(expression) > MAX_TERMS:
            raise ValueError(f"it may expand to more than {MAX_TERMS:,} terms")
        terms = {powers: float(factor) for powers, factor in ring.from_expr(expression).items()}
    except (TypeError, ValueError, AttributeError) as error:
        raise ValueError(
            f"cannot compile the objective {name}: a plain function must return one number, made "
            f"of sums, products and whole powers of x ({str(error)[:120]}). {_ADVICE}"
        ) from error
    if max(map(sum, terms), default=0) > 2:
        return Polynomial(terms)
    # A monomial is a pair of variables, where the last one stands for the constant 1.
    table = np.zeros((size + 1, size + 1))
    for powers, factor in terms.items():
        first, second, *_ = [*np.repeat(np.arange(size), powers), size, size]
        table[first, second] = factor
    return Quadratic(2 * table[:size, :size], table[:size, size], table[size, size])


def _most_terms(expression: Any) -> int:
    if expression.is_Add or expression.is_Mul:
        counts = map(_most_terms, expression.args)
        return sum(counts) if expression.is_Add else math.prod(counts)
    if expression.is_Pow and expression.exp.is_Integer and expression.exp > 0:
        power = int(expression.exp)
        return math.comb(_most_terms(expression.base) + power - 1, power)
    return 1
