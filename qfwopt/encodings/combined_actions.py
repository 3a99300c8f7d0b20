"""The action view of sums and products, which keeps diagonals diagonal and sparse ones sparse.

Results are multiplied out wherever they fit, so that a shared operand is worked out only once.
"""

from __future__ import annotations

import operator
from collections.abc import Iterable, Sequence
from functools import partial, reduce
from typing import Any

import numpy as np

from qfwopt.gates import Action, DiagonalAction, MapAction, MatrixAction

# A result with more entries than this is dense only if an operand is as large.
_MAX_NEW_ENTRIES = 2**20


def sum_action(actions: Sequence[Action], weights: Sequence[complex]) -> Action:
    """Return Σ weights[i]·actions[i]."""
    if diagonals := _diagonals(actions):
        return DiagonalAction(_weighted(weights, diagonals))
    if matrices := _matrices(actions, actions[0].shape):
        return _wrap(_weighted(weights, matrices))
    return MapAction(
        actions[0].shape,
        lambda x: _weighted(weights, (each.apply(x) for each in actions)),
        lambda x: _weighted(np.conj(weights), (each.adjoint().apply(x) for each in actions)),
    )


def product_action(actions: Sequence[Action]) -> Action:
    """Return actions[0]·actions[1]·…"""
    shape = (actions[0].shape[0], actions[-1].shape[1])
    if diagonals := _diagonals(actions):
        return DiagonalAction(reduce(operator.mul, diagonals))
    largest = (max(each.shape[0] for each in actions), max(each.shape[1] for each in actions))
    if matrices := _matrices(actions, largest):
        return _wrap(reduce(operator.matmul, matrices))
    return MapAction(
        shape,
        lambda states: reduce(lambda x, each: each.apply(x), reversed(actions), states),
        lambda states: reduce(lambda x, each: each.adjoint().apply(x), actions, states),
    )


def kron_action(left: Action, right: Action) -> Action:
    """Return the Kronecker product."""
    from scipy import sparse

    shape = (left.shape[0] * right.shape[0], left.shape[1] * right.shape[1])
    if diagonals := _diagonals([left, right]):
        return DiagonalAction(np.kron(*diagonals))
    if matrices := _matrices([left, right], shape):
        if all(isinstance(each, np.ndarray) for each in matrices):
            return MatrixAction(np.kron(*matrices))
        return _wrap(sparse.kron(*matrices, format="csr"))
    backward = partial(_apply_kron, left.adjoint(), right.adjoint())
    return MapAction(shape, partial(_apply_kron, left, right), backward)


def dilation_action(action: Action) -> Action:
    """Return [[0, A], [A†, 0]]."""
    from scipy import sparse

    rows, size = action.shape[0], sum(action.shape)
    if matrices := _matrices([action], (size, size)):
        matrix = sparse.csr_array(matrices[0])
        whole = sparse.block_array([[None, matrix], [matrix.conj().T, None]], format="csr")
        return MatrixAction(whole.toarray() if isinstance(matrices[0], np.ndarray) else whole)

    def apply(states: np.ndarray) -> np.ndarray:
        return np.concatenate([action.apply(states[rows:]), action.adjoint().apply(states[:rows])])

    return MapAction((size, size), apply, apply)


def _weighted(weights: Iterable[complex], terms: Iterable[Any]) -> Any:
    return reduce(operator.add, map(operator.mul, weights, terms))


def _apply_kron(left: Action, right: Action, states: np.ndarray) -> np.ndarray:
    half = left.apply(states.reshape(left.shape[1], -1)).reshape(left.shape[0], right.shape[1], -1)
    whole = right.apply(half.swapaxes(0, 1).reshape(right.shape[1], -1))
    ordered = whole.reshape(right.shape[0], left.shape[0], -1).swapaxes(0, 1)
    return ordered.reshape(-1, *states.shape[1:])


def _diagonals(actions: Sequence[Action]) -> list[np.ndarray] | None:
    found = [each.diagonal for each in actions if isinstance(each, DiagonalAction)]
    return found if len(found) == len(actions) else None


def _matrices(actions: Sequence[Action], shape: tuple[int, int]) -> list[Any] | None:
    """Each action as a sparse or dense array, or None if a dense `shape` would be too large."""
    from scipy import sparse

    def held(action: Action) -> Any:
        if isinstance(action, DiagonalAction):
            return sparse.diags_array(action.diagonal, format="csr")
        return action.entries if isinstance(action, MatrixAction) else None

    found = [held(each) for each in actions]
    if all(sparse.issparse(each) for each in found):
        return found
    room = max([_MAX_NEW_ENTRIES, *(each.size for each in found if isinstance(each, np.ndarray))])
    if shape[0] * shape[1] > room:
        return None
    return [a.matrix() if each is None else each for a, each in zip(actions, found, strict=True)]


def _wrap(matrix: Any) -> Action:
    return MatrixAction(matrix if isinstance(matrix, np.ndarray) else matrix.tocsr())
