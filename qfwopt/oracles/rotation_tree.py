"""The tree of multiplexed RY rotations that writes real rows into amplitudes."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np

from qfwopt.gates import Multiplexer, Step
from qfwopt.gates.action import require_dense
from qfwopt.gates.multiplexer import MAX_PRUNED_CONTROLS


class RotationTree:
    """The angles that take |i⟩|0⟩ to |i⟩|row i, normalised⟩, one level for each data qubit.

    Level 0 sets the highest data qubit. Nothing is computed until gates are asked for, or until
    the cost is and the tree is small enough to be pruned.

    Args:
        rows: Returns the real rows. A zero row stays |0⟩.
        address_bits: Qubits that choose the row; 0 for a single state.
        data_bits: Qubits that receive it.
        free_padding: Whether addresses past the last row may do anything.
    """

    def __init__(
        self,
        rows: Callable[[], np.ndarray],
        address_bits: int,
        data_bits: int,
        free_padding: bool = False,
    ) -> None:
        self._rows = rows
        self.address_bits = address_bits
        self.data_bits = data_bits
        self._free_padding = free_padding

    @cached_property
    def _levels(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each level, its angles and which of them act on any amplitude."""
        require_dense((2**self.address_bits, 2**self.data_bits))
        rows = self._rows()
        nodes = np.zeros((2**self.data_bits, 2**self.address_bits))
        nodes[: rows.shape[1], : len(rows)] = unit_rows(rows).T
        if not self._free_padding:
            nodes[0, len(rows) :] = 1
        levels = []
        while len(nodes) > 1:
            # Adding zero clears -0.0, which arctan2 would turn into a half turn.
            angles = 2 * np.arctan2(nodes[1::2] + 0.0, nodes[::2] + 0.0)
            nodes = np.hypot(nodes[::2], nodes[1::2])
            levels.append((angles.ravel(), nodes.ravel() > 0))
        return levels[::-1]

    def angles(self, level: int) -> np.ndarray:
        """Return a level's angles, indexed by the address and then the higher data bits."""
        return self._levels[level][0]

    def steps(self) -> Iterator[Step]:
        """Yield the multiplexers, on address qubits followed by data qubits."""
        width = self.address_bits + self.data_bits
        for level in range(self.data_bits):
            if width <= MAX_PRUNED_CONTROLS + 1:
                gate = Multiplexer("y", *self._levels[level])
            else:
                gate = Multiplexer.lazy("y", self.address_bits + level, partial(self.angles, level))
            controls = [*range(self.address_bits), *range(width - level, width)]
            yield Step(gate, [*controls, width - level - 1])

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in self.__dict__.items() if key != "_levels"}


def row_norms(matrix: np.ndarray) -> np.ndarray:
    """Return the ℓ₂ norm of each row, without overflow, underflow or a copy of the matrix."""
    if len(matrix) > 1 and matrix.strides[0] == 0:
        return np.broadcast_to(row_norms(matrix[:1]), len(matrix))
    sizes = np.abs(matrix) if np.iscomplexobj(matrix) else matrix
    with np.errstate(over="ignore", under="ignore"):
        norms = np.sqrt(np.einsum("ij,ij->i", sizes, sizes))
        extreme = np.flatnonzero((norms < 1e-140) | (norms > 1e140))
        norms[extreme] = np.hypot.reduce(np.abs(sizes[extreme]), axis=1)
    return norms


def unit_rows(matrix: np.ndarray) -> np.ndarray:
    """Return each row divided by its norm, and (1, 0, …) for a zero row."""
    peaks = np.abs(matrix).max(axis=1, keepdims=True)
    rows = matrix / np.where(peaks > 0, peaks, 1)
    rows[peaks[:, 0] == 0, 0] = 1
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    return rows
