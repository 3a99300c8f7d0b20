"""Phases chosen by a register."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from math import nextafter, pi

import numpy as np

from qfwopt._util.bits import pad
from qfwopt.gates.multiplexer import Multiplexer
from qfwopt.gates.steps import Step, global_phase


def phase_table_steps(phases: np.ndarray, qubits: Sequence[int], prune: bool = True) -> list[Step]:
    """Multiply |k⟩ by exp(i·phases[k]). States past the last phase get whatever is cheapest.

    Without `prune` the table must be full, and the gates follow from its size alone.
    """
    steps = []
    for target in range(len(qubits)):
        controls = qubits[target + 1 :]
        # An unpaired last entry is paired with itself, which needs no turn.
        low, high = np.append(phases, phases[-1:])[: (len(phases) + 1) // 2 * 2].reshape(-1, 2).T
        if not prune:
            gate = Multiplexer.lazy("z", len(controls), partial(np.subtract, high, low))
            steps.append(Step(gate, [*controls, qubits[target]]))
        elif (high != low).any():
            gate = padded_multiplexer("z", high - low, len(controls))
            steps.append(Step(gate, [*controls, qubits[target]]))
        phases = (low + high) / 2
    common = float(phases[0])
    if not prune and abs(common) == pi:
        # Under a control, exactly π would turn into other gates than any other phase does.
        common = nextafter(common, 0)
    return [*steps, global_phase(common)] if common or not prune else steps


def padded_multiplexer(axis: str, angles: np.ndarray, num_controls: int) -> Multiplexer:
    """Return a multiplexer that may do anything for control values past the last angle."""
    size = 2**num_controls
    return Multiplexer(axis, pad(angles, size), np.arange(size) < len(angles))
