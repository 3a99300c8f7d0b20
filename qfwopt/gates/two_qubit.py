"""One- and two-qubit unitaries in a fixed list of gates, accurate on degenerate input too."""

from __future__ import annotations

from math import atan2, pi

import numpy as np
from qiskit.circuit.library import (
    CXGate,
    CZGate,
    RXGate,
    RYGate,
    RZGate,
    SdgGate,
    SGate,
    UGate,
)

from qfwopt.gates.steps import Step, conjugate, global_phase

# G·O·G† is a product of one-qubit gates for every O in SO(4). `_MAGIC_STEPS` is the circuit of G.
_MAGIC = np.array([[1, 0, 1j, 0], [0, 1j, 0, -1], [0, 1j, 0, 1], [1, 0, -1j, 0]]) / 2**0.5
_MAGIC_STEPS = (Step(SGate(), [0]), Step(UGate(pi / 2, 0, -pi / 2), [1]), Step(CXGate(), [1, 0]))
# The eigenvalues of II, XX, YY and ZZ on the columns of G.
_SIGNS = np.array([[1, 1, 1, 1], [1, 1, -1, -1], [-1, 1, 1, -1], [1, -1, 1, -1]])


def small_unitary_steps(matrix: np.ndarray) -> list[Step]:
    """Return the gates of a 2 × 2 or 4 × 4 unitary. If it is real, its determinant must be 1."""
    if np.iscomplexobj(matrix):
        return _one_qubit(matrix, 0) if len(matrix) == 2 else _two_qubits(matrix)
    if len(matrix) == 2:
        return [Step(RYGate(2 * atan2(matrix[1, 0], matrix[0, 0])), [0])]
    return list(conjugate(_MAGIC_STEPS, _local(matrix)))


def _one_qubit(matrix: np.ndarray, qubit: int) -> list[Step]:
    common = np.angle(matrix[0, 0] * matrix[1, 1] - matrix[0, 1] * matrix[1, 0]) / 2
    column = matrix[:, 0] * np.exp(-1j * common)
    (cos, sin), (upper, lower) = np.abs(column).tolist(), np.angle(column).tolist()
    gate = UGate(2 * atan2(sin, cos), lower - upper, -lower - upper)
    return [Step(gate, [qubit]), global_phase(float(common) + upper)]


def _local(rotation: np.ndarray) -> list[Step]:
    """The two one-qubit gates of G·rotation·G†."""
    pairs = (_MAGIC @ rotation @ _MAGIC.conj().T).reshape(2, 2, 2, 2).swapaxes(1, 2).reshape(4, 4)
    low = pairs[np.linalg.norm(pairs, axis=1).argmax()]
    low = low * 2**0.5 / np.linalg.norm(low)
    high = pairs @ low.conj() / 2
    return [*_one_qubit(low.reshape(2, 2), 0), *_one_qubit(high.reshape(2, 2), 1)]


def _two_qubits(matrix: np.ndarray) -> list[Step]:
    """Three CX around one-qubit gates, from G†·matrix·G = left·diag(exp(i·phases))·rightᵀ."""
    rotated = _MAGIC.conj().T @ matrix @ _MAGIC
    square = rotated.T @ rotated
    # A real part merges two eigenvalues at six angles at most, so one of seven is safe.
    trials = np.linalg.eigh((np.exp(1j * pi / 7 * np.arange(7))[:, None, None] * square).real)[1]
    strays = np.abs(trials.swapaxes(1, 2) @ square @ trials) * (1 - np.eye(4))
    right = trials[strays.sum(axis=(1, 2)).argmin()]
    right[:, 0] *= np.sign(np.linalg.det(right))
    phases = np.angle(np.diag(right.T @ square @ right)) / 2
    left = (rotated @ right * np.exp(-1j * phases)).real
    if np.linalg.det(left) < 0:
        left[:, 0] *= -1
        phases[0] += pi
    common, xx, yy, zz = (_SIGNS @ phases / 4).tolist()
    return [
        *_local(right.T),
        Step(SdgGate(), [1]),
        Step(CXGate(), [0, 1]),
        Step(SGate(), [0]),
        Step(RXGate(2 * yy), [0]),
        Step(CZGate(), [0, 1]),
        Step(RXGate(-2 * xx), [0]),
        Step(RZGate(pi / 2 - 2 * zz), [1]),
        Step(CXGate(), [0, 1]),
        global_phase(common + pi / 4),
        *_local(left),
    ]
