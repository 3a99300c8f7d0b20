"""The base class of block-encodings."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from qfwopt.gates import Chain, DiagonalAction, Step, Subroutine, Wires
from qfwopt.gates.modifiers import Adjoint


class BlockEncoding(Subroutine):
    """A unitary whose top-left corner is a matrix divided by `alpha`.

    System qubits come first, and all others are ancillas that start in 0. Where the shape is not
    a power of two, the rows and columns past it may hold anything, but never mix with the matrix.

    Attributes:
        shape: That of the matrix.
        alpha: The normalisation.
        error: A bound on the spectral distance from alpha × corner to the intended matrix.
        num_system_qubits: Qubits that the matrix acts on.
    """

    # Makes NumPy scalars leave `2.5 * encoding` to this class.
    __array_ufunc__ = None

    def __init__(
        self,
        name: str,
        shape: tuple[int, int],
        alpha: float,
        *,
        num_system_qubits: int,
        num_ancillas: int,
        flags: Iterable[int] | None = None,
        error: float = 0.0,
    ) -> None:
        """`flags` are all ancillas unless given. The others are work qubits."""
        system, width = range(num_system_qubits), num_system_qubits + num_ancillas
        flags = range(num_system_qubits, width) if flags is None else flags
        Subroutine.__init__(self, name, width, Wires.of(system, system, flags))
        self.shape = (int(shape[0]), int(shape[1]))
        self.alpha = float(alpha)
        self.error = float(error)
        self.num_system_qubits = num_system_qubits

    @property
    def num_ancillas(self) -> int:
        """The number of qubits after the system."""
        return self.num_qubits - self.num_system_qubits

    @cached_property
    def is_hermitian(self) -> bool:
        """Whether the matrix equals its adjoint, to within rounding and `error`."""
        if self.shape[0] != self.shape[1]:
            return False
        slack = 1e-10 + 2 * self.error / self.alpha
        action = self.action
        if isinstance(action, DiagonalAction):
            return bool(2 * np.abs(action.diagonal.imag).max() <= slack)
        probes = np.random.default_rng(0).normal(size=(self.shape[1], 2))
        mismatch = action.apply(probes) - action.adjoint().apply(probes)
        return bool(np.linalg.norm(mismatch) <= slack * np.linalg.norm(probes))

    def encoded_matrix(self) -> np.ndarray:
        """Return alpha × the corner of the unitary, from the action view."""
        return self.alpha * self.action.matrix()

    def apply_to(self, state: Subroutine) -> Subroutine:
        """Return the gate that prepares `state` on the system and then applies this encoding.

        The state must have no weight past the columns of the matrix.
        """
        outputs = state.wires.outputs
        if state.wires.inputs or len(outputs) > self.num_system_qubits:
            raise ValueError(
                f"state must prepare at most {self.num_system_qubits} qubits from |0⟩, "
                f"got {state!r}"
            )
        others = [qubit for qubit in range(state.num_qubits) if qubit not in outputs]
        moved = {qubit: index for index, qubit in enumerate(outputs)}
        moved |= {qubit: self.num_qubits + index for index, qubit in enumerate(others)}
        steps = [
            Step(state, [moved[qubit] for qubit in range(state.num_qubits)]),
            Step(self, range(self.num_qubits)),
        ]
        return Chain(f"apply_{self.name}", self.num_qubits + len(others), steps)

    def _inverse(self) -> Subroutine:
        return AdjointEncoding(self)


class AdjointEncoding(Adjoint, BlockEncoding):
    """The inverse of a block-encoding, which encodes the conjugate transpose."""

    def __init__(self, base: BlockEncoding) -> None:
        Adjoint.__init__(self, base)
        self.shape = (base.shape[1], base.shape[0])
        self.alpha = base.alpha
        self.error = base.error
        self.num_system_qubits = base.num_system_qubits
