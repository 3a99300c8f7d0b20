"""The block-encoding whose alpha is the spectral norm."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike

from qfwopt._util.bits import num_bits, pad
from qfwopt.encodings.base import BlockEncoding
from qfwopt.encodings.diagonal import amplitude_steps
from qfwopt.gates import Action, MatrixAction, Step, conjugate
from qfwopt.gates.dense_unitary import DenseUnitary
from qfwopt.gates.factorisations import make_proper, proper_svd
from qfwopt.oracles.rotation_tree import real_or_complex

MAX_SVD_SIZE = 4096


class SVDEncoding(BlockEncoding):
    """L·Σ·R† as two unitaries around one multiplexed RY. A call counts as one query.

    The decomposition is classical. For a Hermitian matrix L = R, and only Σ needs a control.
    """

    is_oracle = True

    def __init__(self, matrix: ArrayLike) -> None:
        self.matrix = real_or_complex("matrix", matrix, 2)
        shape = self.matrix.shape
        require_svd_size(shape)
        self._shares_basis = np.array_equal(self.matrix, self.matrix.conj().T)
        if self._shares_basis:
            values, left = np.linalg.eigh(self.matrix)
            right = left
        else:
            left, values, right = proper_svd(self.matrix)
        make_proper(left)
        self._factors = left, values, right
        alpha, width = np.abs(values).max() or 1, num_bits(max(shape))
        super().__init__("encode_svd", shape, alpha, num_system_qubits=width, num_ancillas=1)

    def _basis(self, vectors: np.ndarray) -> Step:
        width = num_bits(len(vectors))
        half = 2 * min(self.shape) <= 2**width
        gate = DenseUnitary(width, np.iscomplexobj(vectors), partial(_padded, vectors), half)
        return Step(gate, range(width))

    @cached_property
    def _layers(self) -> list[Step]:
        left, values, right = self._factors
        width = self.num_system_qubits
        turn = amplitude_steps(pad(values / self.alpha, 2**width), range(width), width)
        gate, qubits, _ = self._basis(right)
        opening = Step(gate.inverse(), qubits)
        if self._shares_basis:
            return list(conjugate([opening], turn))
        return [opening, *turn, self._basis(left)]

    def steps(self) -> Iterable[Step]:
        return self._layers

    def _action(self) -> Action:
        return MatrixAction(self.matrix / self.alpha)


def require_svd_size(shape: tuple[int, ...]) -> None:
    """Refuse a matrix too large to decompose."""
    if max(shape) > MAX_SVD_SIZE:
        raise ValueError(
            f"method 'svd' takes at most {MAX_SVD_SIZE} rows and columns, got shape {shape}: "
            "use 'rows' or 'sparse'"
        )


def _padded(unitary: np.ndarray) -> np.ndarray:
    whole = np.eye(2 ** num_bits(len(unitary)), dtype=unitary.dtype)
    whole[: len(unitary), : len(unitary)] = unitary
    return whole
