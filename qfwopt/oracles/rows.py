"""Row preparation: the data oracle O_R."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from qfwopt._util import checks
from qfwopt._util.bits import num_bits, pad
from qfwopt.gates import Action, MapAction, Step, Subroutine, Wires
from qfwopt.oracles.rotation_tree import RotationTree, row_norms, unit_rows


class PrepareRows(Subroutine):
    """O_R: |i⟩|0⟩ → |i⟩|row i, normalised⟩. Qubits: address, then data.

    A zero row, or an address past the last row, leaves the data in |0⟩.

    Args:
        matrix: Real, of any shape.
        common_norm: Divide every row by this one number instead of its own norm. Entry k then
            sits on |k + 1⟩, and the missing weight on |0⟩.
        free_padding: Let addresses past the last row do anything, which takes fewer gates.
    """

    is_oracle = True

    def __init__(
        self, matrix: ArrayLike, *, common_norm: float | None = None, free_padding: bool = False
    ) -> None:
        self.matrix = checks.array("matrix", matrix, 2)
        self.common_norm = common_norm
        self.free_padding = free_padding
        if common_norm is not None:
            largest = row_norms(self.matrix).max()
            if checks.positive("common_norm", common_norm) < largest * (1 - 1e-12):
                raise ValueError(
                    f"common_norm must be at least the largest row norm, {largest}, "
                    f"got {common_norm}"
                )
        self.num_address_qubits = num_bits(len(self.matrix))
        self.num_data_qubits = num_bits(self.matrix.shape[1] + (common_norm is not None))
        width = self.num_address_qubits + self.num_data_qubits
        wires = Wires.of(range(self.num_address_qubits), range(width))
        super().__init__("prepare_rows", width, wires)

    def states(self) -> np.ndarray:
        """Return the prepared amplitudes, one row for each row of the matrix."""
        if self.common_norm is None:
            return unit_rows(self.matrix)
        missing = np.maximum(0, 1 - (row_norms(self.matrix) / self.common_norm) ** 2)
        return np.column_stack([np.sqrt(missing), self.matrix / self.common_norm])

    @cached_property
    def _layers(self) -> list[Step]:
        sizes = (self.num_address_qubits, self.num_data_qubits)
        return list(RotationTree(self.states, *sizes, self.free_padding).steps())

    def steps(self) -> Iterable[Step]:
        return self._layers

    def _action(self) -> Action:
        addresses = 2**self.num_address_qubits
        used = len(self.matrix) if self.free_padding else addresses
        amplitudes = pad(self.states(), addresses).T
        amplitudes[0, len(self.matrix) :] = 1

        def forward(states: np.ndarray) -> np.ndarray:
            loaded = np.einsum("ki,i...->ki...", amplitudes, pad(states, addresses))
            return loaded.reshape(-1, *states.shape[1:])

        def backward(states: np.ndarray) -> np.ndarray:
            loaded = states.reshape(*amplitudes.shape, *states.shape[1:])
            return np.einsum("ki,ki...->i...", amplitudes.conj(), loaded)[:used]

        return MapAction((amplitudes.size, used), forward, backward)
