"""Cancelling and merging gates without changing the unitary.

Qiskit's passes treat rotations below about 1e-5 as nothing. These make only changes that hold to
rounding error, working on 2 × 2 matrices between CZ gates.
"""

from __future__ import annotations

import cmath
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np
from qiskit.circuit.library import CZGate, GlobalPhaseGate, HGate, UGate

from qfwopt.profiles.lowering import Leaf, is_qiskit_gate
from qfwopt.profiles.pair_blocks import CZ, IDENTITY, merge_blocks

_ROUNDING = 2e-15
_H = HGate().to_matrix()
_Z = np.diag([1.0 + 0j, -1.0])


def simplify(leaves: Iterable[Leaf], use_rzz: bool = False) -> list[Leaf]:
    """Return the same circuit in fewer gates: matrices, CZ and, if allowed, RZZ up to π/2."""
    return _cancel(merge_blocks(_cancel(_as_matrices(leaves)), use_rzz))


def as_gates(leaves: Iterable[Leaf]) -> Iterator[Leaf]:
    """Yield the output of `simplify` with a U gate for each matrix."""
    phase = 0.0
    written: list[Leaf] = []
    latest: dict[int, list[float]] = {}
    for leaf in leaves:
        operation, qubits, _ = leaf
        if isinstance(operation, np.ndarray):
            (a, b), (c, d) = operation.tolist()
            half = cmath.phase(a * d - b * c) / 2
            plus, minus = cmath.phase(d) - half, cmath.phase(c) - half
            phase = math.remainder(phase + half - plus, math.tau)
            angles = [2 * math.atan2(abs(c), abs(a)), plus + minus, plus - minus]
            if (before := latest.get(qubits[0])) is not None:
                # A last turn about Z passes the CZs, and joins the first of the next gate.
                kept = -math.pi / 2 if abs(before[0] - math.pi / 2) < 1e-12 else -math.pi
                angles[2] += before[1] - kept
                before[1] = kept
            latest[qubits[0]] = angles
            leaf = Leaf(angles, qubits)
        elif operation is not CZ:
            for qubit in qubits:
                latest.pop(qubit, None)
        written.append(leaf)
    for leaf in written:
        yield Leaf(UGate(*leaf[0]), leaf.qubits) if isinstance(leaf[0], list) else leaf
    yield Leaf(GlobalPhaseGate(phase), ())


def _as_matrices(leaves: Iterable[Leaf]) -> Iterator[Leaf]:
    for leaf in leaves:
        operation, qubits, _ = leaf
        if not is_qiskit_gate(operation) or not qubits or operation.is_parameterized():
            yield leaf
        elif len(qubits) == 1:
            yield Leaf(operation.to_matrix(), qubits)
        elif isinstance(operation, CZGate):
            yield Leaf(CZ, qubits)
        else:
            yield from (Leaf(_H, qubits[1:]), Leaf(CZ, qubits), Leaf(_H, qubits[1:]))


@dataclass
class _Wire:
    """The end of one qubit's line.

    Attributes:
        pending: The one-qubit gates not yet written, as one matrix.
        partners: Where the CZ with each other qubit stands, of those that commute to the end.
        earlier: For each matrix written since the last fence, its place and the partners before it.
    """

    pending: np.ndarray = field(default_factory=lambda: IDENTITY)
    partners: dict[int, int] = field(default_factory=dict)
    earlier: list[tuple[int, dict[int, int]]] = field(default_factory=list)


def _cancel(leaves: Iterable[Leaf]) -> list[Leaf]:
    """Multiply out one-qubit gates, and drop pairs of CZ that only commuting gates keep apart."""
    written: dict[int, Leaf] = {}
    wires: dict[int, _Wire] = defaultdict(_Wire)
    places = iter(range(2**62))

    def flush(qubit: int) -> None:
        wire = wires[qubit]
        if wire.pending is not IDENTITY:
            written[place := next(places)] = Leaf(wire.pending, (qubit,))
            wire.earlier.append((place, wire.partners))
            wire.pending, wire.partners = IDENTITY, {}

    def flips(qubit: int) -> bool:
        """Leave only a matrix that can pass a CZ, and tell whether it swaps 0 and 1."""
        matrix = wires[qubit].pending
        if abs(matrix[0, 0]) < _ROUNDING:
            return True
        if abs(matrix[0, 1]) > _ROUNDING:
            flush(qubit)
        return False

    def entangle(a: int, b: int) -> None:
        one, other = wires[a], wires[b]
        first, second = flips(a), flips(b)
        if first:
            other.pending = other.pending @ (-_Z if second else _Z)
        if second:
            one.pending = one.pending @ _Z
        place = one.partners.get(b)
        if place is None or other.partners.get(a) != place:
            for wire, partner in ((one, b), (other, a)):
                # A CZ that is forgotten still stands between the end and all earlier matrices.
                if partner in wire.partners:
                    wire.earlier = []
            place = one.partners[b] = other.partners[a] = next(places)
            written[place] = Leaf(CZ, (a, b))
            return
        del written[place], one.partners[b], other.partners[a]
        # Taking back the matrix before lets a whole ladder cancel in one sweep.
        for wire in (one, other):
            if not wire.partners and wire.earlier:
                place, wire.partners = wire.earlier.pop()
                wire.pending = wire.pending @ written.pop(place).operation

    for leaf in leaves:
        operation, qubits, _ = leaf
        if isinstance(operation, np.ndarray):
            wires[qubits[0]].pending = operation @ wires[qubits[0]].pending
        elif operation is CZ:
            entangle(*qubits)
        else:
            for qubit in qubits:
                flush(qubit)
                del wires[qubit]
            written[next(places)] = leaf
    for qubit in list(wires):
        flush(qubit)
    return list(written.values())
