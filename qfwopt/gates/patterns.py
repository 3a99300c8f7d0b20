"""Writing a number into a register, and testing a register for one."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from qiskit.circuit.library import XGate

from qfwopt.gates.multi_controlled import flip_step
from qfwopt.gates.steps import Step, conjugate


def xor_steps(value: int, qubits: Sequence[int]) -> list[Step]:
    """XOR a constant into a register."""
    return [Step(XGate(), [qubit]) for bit, qubit in enumerate(qubits) if value >> bit & 1]


def flip_if_equal(
    value: int, qubits: Sequence[int], target: int, spare: Iterable[int]
) -> Iterator[Step]:
    """Flip `target` if the register holds `value`, borrowing from `spare` where that helps."""
    return conjugate(xor_steps(~value, qubits), [flip_step([*qubits, target], spare)])
