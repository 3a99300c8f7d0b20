"""What a transpiled circuit takes: its gates, its time and its chance of no error."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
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
    depth, pair_depth, seconds = map(max, zip((0, 0, 0.0), *walk.clocks.values(), strict=True))
    errors = walk.errors or None
    return Measured(len(walk.used), walk.pairs, depth, pair_depth, seconds or None, errors)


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
    """Keeps, for each qubit and bit, the layers, two-qubit layers and seconds until it is free."""

    def __init__(self, target: Target | None) -> None:
        self.target = target
        self.clocks: dict[Any, tuple[Any, ...]] = defaultdict(lambda: (0, 0, 0.0))
        self.used: set[int] = set()
        self.pairs = 0
        self.errors = 0.0
        self._listed = cache(self._look_up)

    def add(self, circuit: QuantumCircuit, place: Sequence[int]) -> None:
        position, clocks = dict(zip(circuit.qubits, place, strict=True)), self.clocks
        for item in circuit.data:
            qubits = tuple([position[qubit] for qubit in item.qubits])
            if not (wires := (*qubits, *item.clbits)):
                continue
            layers, pair_layers, seconds = clocks[wires[0]]
            for wire in wires[1:]:
                layers, pair_layers, seconds = map(
                    max, clocks[wire], (layers, pair_layers, seconds)
                )
            if not (item.is_directive() or item.is_control_flow()):
                time, errors = self._listed(item.name, qubits)
                seconds += self._wait(item.operation) if item.name == "delay" else time
                layers, pair_layers = layers + 1, pair_layers + (len(qubits) == 2)
                self.pairs += len(qubits) == 2
                self.errors += errors
            for wire in wires:
                clocks[wire] = (layers, pair_layers, seconds)
            if item.is_control_flow():
                repeats = len(item.params[0]) if item.name == "for_loop" else 1
                for block in list(item.operation.blocks) * repeats:
                    self.add(block, qubits)

    def _look_up(self, name: str, qubits: tuple[int, ...]) -> tuple[float, float]:
        self.used.update(qubits)
        table = {} if self.target is None else self.target.get(name, {})
        return _time_and_error(table.get(qubits))

    def _wait(self, delay: Any) -> float:
        tick = None if self.target is None else self.target.dt
        unit = {"s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12, "dt": tick}.get(delay.unit)
        return float(delay.duration) * unit if unit else 0.0
