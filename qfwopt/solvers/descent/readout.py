"""Reading every coordinate of an iterate, each with its own error bound."""

from __future__ import annotations

import math

import numpy as np

from qfwopt.backends.runner import Runner
from qfwopt.gates import Subroutine
from qfwopt.oracles.state import PrepareUniform
from qfwopt.routines.tomography import Interference
from qfwopt.solvers.descent.schemes.base import Stage

MAX_SHOTS = 2**61
# A pilot of a small share of the shots shows a dead or noisy backend before much is spent.
_PILOT_SHARE, _MIN_PILOT, _MAX_PILOT = 256, 64, 2**15


class Unreadable(Exception):
    """The samples cannot have come from the circuit without noise."""


def readout_circuit(stage: Stage) -> Subroutine:
    """Return the stage's state interfered with the uniform one.

    With amplitudes vᵢ/√n, outcomes 2i and 2i + 1 have probability (vᵢ ± 1)²/4n. Their difference
    is vᵢ/n: linear in the coordinate, sign included, even where the coordinate is 0.
    """
    return Interference(stage.state, PrepareUniform(len(stage.unit)), 1.0)


def shots_for(stage: Stage, error: np.ndarray | float, tail: float) -> int:
    """Return the shots that give each coordinate to `error`, but for a chance of 2·exp(−tail)."""
    relative = float((error / stage.unit).min())
    spread = 1 + stage.peak**2
    return math.ceil(len(stage.unit) * tail * (spread / relative**2 + 6 / relative))


def read(runner: Runner, stage: Stage, shots: int, tail: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the iterate, and a bound on the error of each coordinate."""
    gate, size = readout_circuit(stage), len(stage.unit)
    if not runner.ledger.shots:
        _estimate(runner, gate, size, min(max(shots // _PILOT_SHARE, _MIN_PILOT), _MAX_PILOT), tail)
    values, errors = _estimate(runner, gate, size, shots, tail)
    return stage.offset + stage.unit * values, stage.unit * errors


def _estimate(
    runner: Runner, gate: Subroutine, size: int, shots: int, tail: float
) -> tuple[np.ndarray, np.ndarray]:
    counts = runner.sample(gate, shots)
    # Without noise, at least half of all shots are accepted.
    if not counts.accepted:
        raise Unreadable("the backend rejected every shot")
    plus, minus = counts.histogram(2 * size).reshape(size, 2).T
    values, seen = (plus - minus) * (size / shots), (plus + minus).astype(float)
    # Bernstein's inequality, with an upper confidence limit for the variance.
    errors = (np.sqrt(2 * tail * seen) + 3 * tail) * (size / shots)
    # The sum of the two outcomes is (vᵢ² + 1)/2n, which noise does not respect.
    misfit = np.abs(seen * (size / shots) - (values**2 + 1) / 2)
    if (misfit > 2 * errors * (1 + np.abs(values) + errors)).any():
        raise Unreadable("the samples do not fit the circuit, so the backend is too noisy for eps")
    return values, errors
