"""A plain simulator of standard gates, independent of the backends."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cache

import numpy as np
from qiskit.circuit import Gate

from qfwopt._util.bits import scatter
from qfwopt.gates import MultiControlledX, Step
from qfwopt.gates.multi_controlled import MultiControlledPhase
from qfwopt.gates.steps import is_standard, place, steps_of

# Amplitudes by basis state.
State = dict[int, complex]

_MAX_DENSE_QUBITS = 13
_MAX_TERMS = 2**20
_NEGLIGIBLE = 1e-14


def simulated_steps(gate: Gate) -> Iterator[Step]:
    """Yield standard gates, but keep flips and phases with over 12 controls whole.

    Halfway through their synthesis, those put every qubit they touch in superposition.
    """
    for step in steps_of(gate):
        if is_standard(step.gate) or _num_involved(step.gate) > _MAX_DENSE_QUBITS:
            yield step
        else:
            yield from place(simulated_steps(step.gate), step.qubits)


def _num_involved(gate: Gate) -> int:
    if isinstance(gate, MultiControlledX):
        return gate.num_controls + 1
    return gate.num_involved if isinstance(gate, MultiControlledPhase) else 0


def evolve(steps: Iterable[Step], num_qubits: int, state: State) -> State:
    """Apply `simulated_steps` to a state, global phase included."""
    if num_qubits <= _MAX_DENSE_QUBITS:
        return _evolve_dense(steps, num_qubits, state)
    return _evolve_sparse(steps, num_qubits, state)


def _evolve_dense(steps: Iterable[Step], num_qubits: int, state: State) -> State:
    @cache
    def groups(qubits: tuple[int, ...]) -> np.ndarray:
        """Basis states as a table whose row is the value of `qubits`."""
        rest = [qubit for qubit in range(num_qubits) if qubit not in qubits]
        rows = scatter(np.arange(2 ** len(qubits)), qubits)
        return rows[:, None] | scatter(np.arange(2 ** len(rest)), rest)

    vector = np.zeros(2**num_qubits, complex)
    vector[list(state)] = list(state.values())
    for step in steps:
        where = groups(tuple(step.qubits))
        vector[where] = step.gate.to_matrix() @ vector[where]
    return {int(at): vector[at] for at in np.flatnonzero(np.abs(vector) > _NEGLIGIBLE)}


def _evolve_sparse(steps: Iterable[Step], num_qubits: int, state: State) -> State:
    basis = np.array(list(state), dtype=np.int64 if num_qubits <= 62 else object)
    amplitudes = np.array(list(state.values()), complex)
    for step in steps:
        if involved := _num_involved(step.gate):
            is_flip = isinstance(step.gate, MultiControlledX)
            mask = sum(1 << qubit for qubit in step.qubits[: involved - is_flip])
            fires = (basis & mask) == mask
            if is_flip:
                basis[fires] ^= 1 << step.qubits[involved - 1]
            else:
                amplitudes[fires] *= np.exp(1j * step.gate.angle)
            continue
        matrix = step.gate.to_matrix()
        patterns = np.array([scatter(row, step.qubits) for row in range(len(matrix))], basis.dtype)
        columns = np.zeros(len(basis), np.int64)
        for bit, qubit in enumerate(step.qubits):
            columns |= ((basis >> qubit) & 1).astype(np.int64) << bit
        others = basis ^ patterns[columns]
        if np.count_nonzero(matrix) == len(matrix):
            rows = np.abs(matrix).argmax(axis=0)[columns]
            basis, amplitudes = others | patterns[rows], amplitudes * matrix[rows, columns]
            continue
        others, group = np.unique(others, return_inverse=True)
        table = np.zeros((len(matrix), len(others)), complex)
        table[columns, group] = amplitudes
        table = matrix @ table
        rows, group = np.nonzero(np.abs(table) > _NEGLIGIBLE)
        basis, amplitudes = others[group] | patterns[rows], table[rows, group]
        if len(basis) > _MAX_TERMS:
            raise ValueError(f"the state has over {_MAX_TERMS:,} terms: verify a smaller gate")
    return dict(zip(basis.tolist(), amplitudes.tolist(), strict=True))
