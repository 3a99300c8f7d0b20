"""The action view of QSVT: a polynomial of the singular values, in the cheapest form."""

from __future__ import annotations

from functools import partial

import numpy as np

from qfwopt.encodings.combined_actions import sum_action
from qfwopt.encodings.cones import ArrowheadAction
from qfwopt.gates import Action, DiagonalAction, LowRankAction, MapAction
from qfwopt.gates.action import MAX_DENSE_ENTRIES
from qfwopt.qsp import BoundedPolynomial

# Above this, repeated products with the matrix beat a dense decomposition.
_MAX_DECOMPOSED_SIZE = 2048


def transform_action(action: Action, polynomial: BoundedPolynomial) -> Action:
    """Return the action of `polynomial` on the singular values of `action`."""
    if isinstance(action, ArrowheadAction):
        return action.transformed(polynomial)
    if isinstance(action, DiagonalAction) and not np.iscomplexobj(action.diagonal):
        return DiagonalAction(polynomial(np.clip(action.diagonal, -1, 1)))
    if polynomial.parity is None:
        even = transform_action(action, polynomial.even_part())
        odd = transform_action(action, polynomial.odd_part())
        if isinstance(action, DiagonalAction):
            return sum_action([even, odd], [1, 1])
        return MapAction(
            action.shape,
            lambda states: even.apply(states) + odd.apply(states),
            lambda states: even.apply(states) + odd.adjoint().apply(states),
        )
    if isinstance(action, DiagonalAction):
        values = polynomial(np.minimum(np.abs(action.diagonal), 1))
        return DiagonalAction(values * np.sign(action.diagonal) if polynomial.parity else values)
    rows, columns = action.shape
    small = min(rows, columns) <= _MAX_DECOMPOSED_SIZE and rows * columns <= MAX_DENSE_ENTRIES
    if small or "svd" in vars(action):
        return _by_decomposition(action, polynomial)
    forward = partial(_by_recurrence, action, polynomial)
    if not polynomial.parity:
        return MapAction((columns, columns), forward, forward)
    return MapAction(action.shape, forward, partial(_by_recurrence, action.adjoint(), polynomial))


def _by_decomposition(action: Action, polynomial: BoundedPolynomial) -> Action:
    left, singular_values, right = action.svd
    values = polynomial(np.minimum(singular_values, 1))
    if polynomial.parity:
        return LowRankAction(left * np.where(values < 0, -1, 1), np.abs(values), right)
    on_kernel = polynomial(np.zeros(1))[0]
    columns = right.conj().T

    def apply(states: np.ndarray) -> np.ndarray:
        return on_kernel * states + columns @ ((right @ states).T * (values - on_kernel)).T

    return MapAction((action.shape[1], action.shape[1]), apply, apply)


def _by_recurrence(action: Action, polynomial: BoundedPolynomial, states: np.ndarray) -> np.ndarray:
    """Sum the Chebyshev series, whose terms alternate between the two sides of the matrix."""
    sides = (action, action.adjoint())
    coefficients = polynomial.coefficients
    previous, current = states, action.apply(states)
    total = coefficients[1] * current if polynomial.parity else coefficients[0] * previous
    for degree in range(2, len(coefficients)):
        previous, current = current, 2 * sides[(degree - 1) % 2].apply(current) - previous
        if degree % 2 == polynomial.parity:
            total = total + coefficients[degree] * current
    return total
