"""State preparation."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike
from qiskit.circuit.library import UniformSuperpositionGate

from qfwopt._util import checks
from qfwopt._util.bits import num_bits
from qfwopt.gates import Action, MatrixAction, Step, Subroutine, Wires
from qfwopt.gates.steps import flat_steps
from qfwopt.oracles.rotation_tree import RotationTree, unit_rows


class PrepareState(Subroutine):
    """|0⟩ → vector/‖vector‖, zero-padded, on ⌈log₂ length⌉ qubits (one for a single entry).

    Args:
        vector: Real, and not all zero.
        method: "multiplexer", or "auto" for the fewest two-qubit gates.
    """

    def __init__(self, vector: ArrayLike, method: str = "auto") -> None:
        values = checks.array("vector", vector, 1)
        if not values.any():
            raise ValueError("vector is a zero vector: a state needs a non-zero entry")
        self.method = checks.choice("method", method, ("auto", "multiplexer"))
        self.amplitudes = checks.read_only(unit_rows(values[None])[0])
        self.size = len(values)
        width = num_bits(self.size)
        super().__init__("prepare_state", width, Wires.of((), range(width)))

    @cached_property
    def _layers(self) -> list[Step]:
        rows = partial(np.atleast_2d, self.amplitudes)
        return list(RotationTree(rows, 0, self.num_qubits).steps())

    def steps(self) -> Iterable[Step]:
        return self._layers

    def _action(self) -> Action:
        return MatrixAction(self.amplitudes[:, None])


class PrepareUniform(Subroutine):
    """|0⟩ → the equal superposition of the first `size` basis states, in O(log size) gates."""

    def __init__(self, size: int) -> None:
        self.size = checks.integer("size", size, 1)
        width = num_bits(self.size)
        super().__init__("prepare_uniform", width, Wires.of((), range(width)))

    def steps(self) -> Iterable[Step]:
        if self.size == 1:
            return []
        return flat_steps(UniformSuperpositionGate(self.size, self.num_qubits))

    def _action(self) -> Action:
        return MatrixAction(np.broadcast_to(self.size**-0.5, (self.size, 1)))
