"""Rewriting each run of gates on one pair of qubits in fewer two-qubit gates."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache, lru_cache

import numpy as np
from qiskit.circuit.library import CZGate, HGate, RXGate, RZZGate, XGate
from qiskit.exceptions import QiskitError
from qiskit.synthesis import TwoQubitBasisDecomposer, TwoQubitWeylDecomposition

from qfwopt.profiles.lowering import Leaf, contents

CZ = CZGate()
IDENTITY = np.eye(2, dtype=complex)

# A rewritten block is kept only if its matrix agrees this well.
_TOLERANCE = 5e-14


def merge_blocks(leaves: Sequence[Leaf], use_rzz: bool) -> Iterator[Leaf]:
    """Yield `leaves`, which are matrices, CZ and fences, with blocks rewritten where that saves."""
    replaced: dict[int, list[Leaf]] = {}
    for block in _blocks(leaves):
        pair = leaves[block[0]].qubits
        local = [Leaf(leaves[at][0], [pair.index(q) for q in leaves[at].qubits]) for at in block]
        count = sum(leaf.operation is CZ for leaf in local)
        if (shorter := _rewrite(_product(local).tobytes(), count, use_rzz)) is not None:
            replaced.update((at, []) for at in block)
            replaced[block[0]] = [Leaf(each, [pair[q] for q in own]) for each, own, _ in shorter]
    for at, leaf in enumerate(leaves):
        yield from replaced.get(at, (leaf,))


def _blocks(leaves: Sequence[Leaf]) -> list[list[int]]:
    """The places of each run that starts and ends with a CZ on the same pair."""
    blocks: list[list[int]] = []
    current: dict[int, list[int]] = {}
    trailing: dict[int, list[int]] = {}
    for at, (operation, qubits, _) in enumerate(leaves):
        if isinstance(operation, np.ndarray):
            trailing.setdefault(qubits[0], []).append(at)
            continue
        between = [place for qubit in qubits for place in trailing.pop(qubit, ())]
        own = [current.pop(qubit, None) for qubit in qubits]
        if operation is CZ:
            block = own[0]
            if block is not None and block is own[1]:
                block += [*between, at]
            else:
                blocks.append(block := [at])
            current.update(dict.fromkeys(qubits, block))
    return [block for block in blocks if len(block) > 1]


def _product(leaves: Sequence[Leaf]) -> np.ndarray:
    unitary = np.eye(4, dtype=complex)
    for operation, qubits, _ in leaves:
        if len(qubits) == 2:
            unitary = operation.to_matrix() @ unitary
        else:
            shape = (2, 2, 4) if qubits[0] == 0 else (2, 8)
            unitary = (operation @ unitary.reshape(shape)).reshape(4, 4)
    return unitary


@lru_cache(maxsize=4096)
def _rewrite(entries: bytes, count: int, use_rzz: bool) -> list[Leaf] | None:
    unitary = np.frombuffer(entries, complex).reshape(4, 4).copy()
    try:
        if not use_rzz and _decomposer().num_basis_gates(unitary) >= count:
            return None
        leaves = list(_in_rzz(unitary) if use_rzz else _in_cz(unitary))
    except QiskitError:
        return None
    made = _product(leaves)
    overlap = np.vdot(made, unitary)
    phase = overlap / abs(overlap)
    saves = sum(len(leaf.qubits) == 2 for leaf in leaves) < count
    if not saves or np.abs(phase * made - unitary).max() > _TOLERANCE:
        return None
    return [*leaves, Leaf(phase * IDENTITY, [0])]


def _in_cz(unitary: np.ndarray) -> Iterator[Leaf]:
    for gate, qubits, _ in contents(_decomposer()(unitary, approximate=False)):
        if qubits:
            yield Leaf(gate.to_matrix() if len(qubits) == 1 else CZ, qubits)


def _in_rzz(unitary: np.ndarray) -> Iterator[Leaf]:
    """One RZZ for each term of exp(i·(a·XX + b·YY + c·ZZ)), where a, b and |c| are at most π/4."""
    weyl = TwoQubitWeylDecomposition(unitary, fidelity=None)
    yield from (Leaf(weyl.K2r, [0]), Leaf(weyl.K2l, [1]))
    bases = (HGate().to_matrix(), RXGate(np.pi / 2).to_matrix(), IDENTITY)
    for angle, basis in zip((weyl.a, weyl.b, weyl.c), bases, strict=True):
        if abs(angle) > _TOLERANCE / 4:
            turns = [basis, XGate().to_matrix() @ basis if angle > 0 else basis]
            yield from (Leaf(turn, [qubit]) for qubit, turn in enumerate(turns))
            yield Leaf(RZZGate(min(2 * abs(angle), np.pi / 2)), [0, 1])
            yield from (Leaf(turn.conj().T, [qubit]) for qubit, turn in enumerate(turns))
    yield from (Leaf(weyl.K1r, [0]), Leaf(weyl.K1l, [1]))


@cache
def _decomposer() -> TwoQubitBasisDecomposer:
    return TwoQubitBasisDecomposer(CZ, euler_basis="U")
