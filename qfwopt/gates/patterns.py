"""Writing a number into a register, and testing a register for one."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import cache, partial
from operator import xor

from qiskit.circuit.library import XGate

from qfwopt.gates.action import Action, BasisAction
from qfwopt.gates.base import Subroutine
from qfwopt.gates.multi_controlled import flip_step
from qfwopt.gates.steps import Step, conjugate

# More flips go in one shared box, which is counted once however often it is used.
_MAX_LOOSE_FLIPS = 8


def xor_steps(value: int, qubits: Sequence[int]) -> list[Step]:
    """XOR a constant into a register."""
    return [Step(XGate(), [qubit]) for bit, qubit in enumerate(qubits) if value >> bit & 1]


def flip_if_equal(
    value: int, qubits: Sequence[int], target: int, spare: Iterable[int]
) -> Iterator[Step]:
    """Flip `target` if the register holds `value`, borrowing from `spare` where that helps."""
    zeros = [qubit for bit, qubit in enumerate(qubits) if not value >> bit & 1]
    if len(zeros) > _MAX_LOOSE_FLIPS:
        frame = [Step(_shared_flips(len(zeros)), zeros)]
    else:
        frame = xor_steps(~value, qubits)
    return conjugate(frame, [flip_step([*qubits, target], spare)])


class _FlipAll(Subroutine):
    """X on every qubit."""

    def __init__(self, num_qubits: int) -> None:
        super().__init__("flip_all", num_qubits)

    def steps(self) -> Iterable[Step]:
        return xor_steps(-1, range(self.num_qubits))

    def _inverse(self) -> Subroutine:
        return self

    def _action(self) -> Action:
        size = 2**self.num_qubits
        flip = partial(xor, size - 1)
        return BasisAction((size, size), flip, flip)


_shared_flips = cache(_FlipAll)
