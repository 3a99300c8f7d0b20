"""Gate-level simulation on qblaze, which stores only the basis states in use."""

from __future__ import annotations

from collections.abc import Sequence
from math import pi
from typing import Any

import numpy as np
from qiskit.circuit import Gate

from qfwopt._util.bits import gather, integer_array
from qfwopt.backends.seam import Experiment, Simulator, Workload
from qfwopt.gates import Distribution, MultiControlledX, Subroutine, TableDistribution
from qfwopt.gates.multi_controlled import MultiControlledPhase
from qfwopt.gates.steps import is_standard, steps_of

MAX_QUBITS = 3968
MAX_GATES = 200_000_000
MAX_TERMS = 2**24

# Seconds on one core of a 2.6 GHz server.
_PER_GATE = 1e-6
_PER_TERM = 3e-9

_DIRECT = {"x", "y", "z", "h", "s", "sdg", "t", "tdg", "cx", "cz", "ccx", "swap", "cswap"}

# A method of qblaze's simulator, and its arguments.
_Call = tuple[str, tuple[Any, ...]]


class SparseBackend(Simulator):
    """Runs wide circuits that keep few basis states in superposition, such as arithmetic."""

    name = "sparse"

    def seconds(self, workload: Workload) -> float:
        """Return a forecast of the time that `workload` takes; infinity if it is too large."""
        cost = workload.gate.cost
        terms = workload.sparse_terms or np.inf
        if cost.qubits > MAX_QUBITS or cost.total_gates > MAX_GATES or terms > MAX_TERMS:
            return np.inf
        return workload.runs * cost.total_gates * (_PER_GATE + _PER_TERM * terms)

    def require_fits(self, workload: Workload) -> None:
        cost = workload.gate.cost
        for what, size, limit in (
            ("qubits", cost.qubits, MAX_QUBITS),
            ("gates", cost.total_gates, MAX_GATES),
            ("basis states in superposition", int(workload.sparse_terms or 0), MAX_TERMS),
        ):
            if size > limit:
                raise ValueError(
                    f"the circuit is too big for backend 'sparse': it has {size:,} {what}, and "
                    f"the limit is {limit:,}. Use backend 'exact', a larger eps or a smaller problem"
                )

    def distribution(self, experiment: Experiment) -> Distribution:
        self.require_fits(Workload(experiment.gate))
        zeros = sum(1 << qubit for qubit in experiment.zeros)
        kept = {at: value for at, value in simulate(experiment.gate).items() if not at & zeros}
        values = (gather(at, experiment.register) for at in kept)
        weights = np.abs(np.array(list(kept.values()))) ** 2
        return TableDistribution(weights, integer_array(values, len(experiment.register)))


def simulate(gate: Subroutine, start: int = 0) -> dict[int, complex]:
    """Return the amplitudes that `gate` makes of a basis state, up to a global phase."""
    import qblaze

    simulator = qblaze.Simulator()
    for qubit in range(gate.num_qubits):
        if start >> qubit & 1:
            simulator.x(qubit)
    for method, arguments in _lower(gate):
        getattr(simulator, method)(*arguments)
    return dict(iter(simulator))


def _lower(gate: Subroutine) -> list[_Call]:
    # Each entry holds its gate, so that no id is reused.
    known: dict[tuple[int, tuple[int, ...]], tuple[Gate, list[_Call]]] = {}

    def visit(child: Gate, where: tuple[int, ...]) -> list[_Call]:
        if (direct := _direct_calls(child, where)) is not None:
            return direct
        if (id(child), where) not in known:
            calls: list[_Call] = []
            for inner, own, _ in steps_of(child):
                calls += visit(inner, tuple(where[at] for at in own))
            known[id(child), where] = (child, calls)
        return known[id(child), where][1]

    return visit(gate, tuple(range(gate.num_qubits)))


def _direct_calls(gate: Gate, where: tuple[int, ...]) -> list[_Call] | None:
    def ones(qubits: Sequence[int]) -> list[tuple[int, bool]]:
        return [(qubit, True) for qubit in qubits]

    if isinstance(gate, MultiControlledX):
        return [("mcx", (ones(where[: gate.num_controls]), where[gate.num_controls]))]
    if isinstance(gate, MultiControlledPhase):
        return [("mcphase", (ones(where[: gate.num_involved]), gate.angle))]
    if not is_standard(gate):
        return None
    if gate.name in _DIRECT:
        return [(gate.name, where)]
    if gate.name in ("rx", "ry", "rz", "u"):
        return [("u3" if gate.name == "u" else gate.name, (*where, *gate.params))]
    if gate.name in ("p", "cp", "ccz"):
        return [("mcphase", (ones(where), gate.params[0] if gate.params else pi))]
    return [] if gate.name == "global_phase" else None
