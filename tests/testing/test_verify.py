from dataclasses import replace

import numpy as np
import pytest
from qiskit.circuit.library import CXGate, RYGate, XGate

from qfwopt.gates import Chain, MatrixAction, Part, Step, Subroutine, Wires
from qfwopt.gates.steps import global_phase
from qfwopt.testing import VerificationError, verify


class Turn(Subroutine):
    def __init__(self):
        super().__init__("turn", 2, Wires.of([0], [0]))

    def steps(self):
        yield Step(RYGate(0.5), [0])

    def _action(self):
        return MatrixAction(RYGate(0.5).to_matrix())


class WrongPhase(Turn):
    def steps(self):
        yield from super().steps()
        yield global_phase(0.1)


class WrongCount(Turn):
    def parts(self):
        return [Part(RYGate(0.5), 2)]


class WrongDepth(Turn):
    @property
    def cost(self):
        return replace(Turn().cost, depth=0)


class WrongInverse(Turn):
    def _inverse(self):
        return Turn()


class WrongFrame(Turn):
    def steps(self):
        yield Step(RYGate(0.5), [0], frame=True)


class DirtyWork(Turn):
    def steps(self):
        yield Step(XGate(), [1])

    def _action(self):
        return MatrixAction(np.zeros((2, 2)))


class NotANumber(Turn):
    def _action(self):
        return MatrixAction(np.full((2, 2), np.nan))


def test_a_right_gate_passes():
    assert verify(Turn()) is None


@pytest.mark.parametrize(
    ("kind", "cause"),
    [
        (WrongPhase, "action differs"),
        (NotANumber, "action differs"),
        (WrongCount, "cost lists gates"),
        (WrongDepth, "depth"),
        (WrongInverse, "inverse misses"),
        (WrongFrame, "controlled form"),
        (DirtyWork, "work qubits"),
    ],
)
def test_each_fault_is_caught(kind, cause):
    with pytest.raises(VerificationError, match=cause):
        verify(kind())


@pytest.mark.parametrize("width", [3, 80])
def test_the_smallest_failing_child_is_named(width):
    inner = Chain("inner", 2, [Step(Turn(), [0, 1]), Step(WrongPhase(), [0, 1])], inputs=[0])
    steps = [Step(CXGate(), [width - 1, 0]), Step(inner, [0, 1])]
    with pytest.raises(VerificationError, match=r"outer > inner > turn \(WrongPhase\)"):
        verify(Chain("outer", width, steps, inputs=[0, width - 1]))
