"""How to put controls on one step."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from math import pi

from qiskit.circuit.library import (
    CRYGate,
    CRZGate,
    CXGate,
    HGate,
    RYGate,
    RZGate,
    SdgGate,
    SXGate,
    XGate,
    ZGate,
)

from qfwopt.gates.base import Subroutine
from qfwopt.gates.multi_controlled import MultiControlledRZ, flip_step, phase_step
from qfwopt.gates.steps import Step, conjugate, global_phase, is_standard, place, steps_of

_FIXED_PHASES = {
    **dict.fromkeys(("z", "cz", "ccz"), pi),
    "s": pi / 2,
    "sdg": -pi / 2,
    "t": pi / 4,
    "tdg": -pi / 4,
}


def controlled_steps(step: Step, controls: Sequence[int], num_qubits: int) -> Iterator[Step]:
    """Yield steps that apply `step` when all `controls` are 1.

    Idle qubits below `num_qubits` may be borrowed in any state, and are left as they were.
    """
    gate, qubits, frame = step
    involved = [*controls, *qubits]
    name = gate.name if is_standard(gate) else None
    if frame:
        yield step
    elif isinstance(gate, Subroutine):
        yield Step(gate.control(len(controls)), involved)
    elif name in ("x", "cx", "ccx"):
        yield flip_step(involved, range(num_qubits))
    elif name in _FIXED_PHASES:
        yield phase_step(_FIXED_PHASES[name], involved, range(num_qubits))
    elif name in ("p", "cp", "global_phase"):
        yield phase_step(float(gate.params[0]), involved, ())
    elif name in ("ry", "cry") and len(involved) == 2:
        yield Step(CRYGate(gate.params[0]), involved)
    elif name in ("rz", "crz"):
        angle, count = float(gate.params[0]), len(involved) - 1
        yield Step(CRZGate(angle) if count == 1 else MultiControlledRZ(angle, count), involved)
    else:
        for inner in place(_rewritten(step, name), qubits):
            yield from controlled_steps(inner, controls, num_qubits)


def _rewritten(step: Step, name: str | None) -> Iterator[Step]:
    """The step in gates that have a rule, with as much as possible in the frame."""
    gate = step.gate
    own = range(gate.num_qubits)
    target = [gate.num_qubits - 1]
    if name in ("ry", "cry"):
        rotation = RZGate if name == "ry" else CRZGate
        yield from conjugate([Step(SXGate(), target)], [Step(rotation(gate.params[0]), own)])
    elif name == "rx":
        yield from conjugate([Step(HGate(), own)], [Step(RZGate(gate.params[0]), own)])
    elif name == "y":
        yield from conjugate([Step(SdgGate(), own)], [Step(XGate(), own)])
    elif name == "h":
        yield from conjugate([Step(RYGate(-pi / 4), own)], [Step(ZGate(), own)])
    elif name in ("swap", "cswap"):
        yield from conjugate([Step(CXGate(), [own[-1], own[-2]])], [flip_step(own, ())])
    elif name == "u":
        theta, phi, lam = map(float, gate.params)
        yield from (Step(part, own) for part in (RZGate(lam), RYGate(theta), RZGate(phi)))
        yield global_phase((phi + lam) / 2)
    else:
        yield from steps_of(gate)
