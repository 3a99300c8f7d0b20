"""What a transpiled circuit takes: its gates, its time and its chance of no error."""

from __future__ import annotations

import math
from dataclasses import dataclass
from statistics import median
from typing import Any

from qiskit.circuit import QuantumCircuit
from qiskit.transpiler import Target

from qfwopt.profiles.lowering import contents


@dataclass(frozen=True)
class Measured:
    """The figures of a circuit in a target's gates.

    Attributes:
        seconds: With every gate as early as it can be. None if the target gives no times.
        errors: The expected number: minus the log of the chance of none. Idle qubits add nothing.
    """

    qubits: int
    two_qubit_gates: int
    depth: int
    two_qubit_depth: int
    seconds: float | None
    errors: float | None


def measure(circuit: QuantumCircuit, target: Target | None) -> Measured:
    """Return the figures of a transpiled circuit, with every branch of a condition taken."""
    walk = _Walk(target)
    walk.add(circuit, range(circuit.num_qubits))
    ends = [max(column) for column in zip((0, 0, 0.0), *walk.clocks.values(), strict=True)]
    seconds, errors = (ends[2] or None) if walk.used else 0.0, walk.errors or None
    return Measured(len(walk.used), walk.pairs, ends[0], ends[1], seconds, errors)


def fits(circuit: QuantumCircuit, target: Target) -> bool:
    """Tell whether the circuit can run on the target as it stands."""
    return all(
        operation.name == "barrier" or target.instruction_supported(operation.name, tuple(qubits))
        for operation, qubits, _ in contents(circuit)
        if qubits
    )


def typical_readout(target: Target) -> tuple[float, float]:
    """Return the median time and error of a measurement."""
    pairs = [_time_and_error(each) for each in target.get("measure", {}).values()] or [(0.0, 0.0)]
    return median(time for time, _ in pairs), median(error for _, error in pairs)


def _time_and_error(properties: Any) -> tuple[float, float]:
    error = getattr(properties, "error", None) or 0.0
    return getattr(properties, "duration", None) or 0.0, -math.log1p(-min(error, 1 - 1e-16))


class _Walk:
    def __init__(self, target: Target | None) -> None:
        self.target = target
        self.clocks: dict[Any, tuple[Any, ...]] = {}
        self.used: set[int] = set()
        self.pairs = 0
        self.errors = 0.0

    def add(self, circuit: QuantumCircuit, place: Any) -> None:
        for operation, own, clbits in contents(circuit):
            qubits = tuple(place[qubit] for qubit in own)
            blocks = getattr(operation, "blocks", ())
            is_fence = bool(blocks) or operation.name == "barrier"
            step = (0, 0, 0.0) if is_fence or not qubits else self._book(operation, qubits)
            wires = [*qubits, *clbits]
            starts = zip(
                (0, 0, 0.0), *(self.clocks.get(w, (0, 0, 0.0)) for w in wires), strict=True
            )
            end = tuple(max(start) + more for start, more in zip(starts, step, strict=True))
            self.clocks.update(dict.fromkeys(wires, end))
            repeats = len(operation.params[0]) if operation.name == "for_loop" else 1
            for block in list(blocks) * repeats:
                self.add(block, qubits)

    def _book(self, operation: Any, qubits: tuple[int, ...]) -> tuple[int, int, float]:
        table = {} if self.target is None else self.target.get(operation.name, {})
        seconds, errors = _time_and_error(table.get(qubits))
        if operation.name == "delay" and self.target is not None:
            units = {"s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12, "dt": self.target.dt}
            unit = units.get(operation.unit)
            seconds = float(operation.duration) * unit if unit else 0.0
        self.used.update(qubits)
        self.pairs += len(qubits) == 2
        self.errors += errors
        return 1, len(qubits) == 2, seconds
