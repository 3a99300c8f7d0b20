"""Running measured circuits on any Qiskit sampler."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit import transpile
from qiskit.primitives import BaseSamplerV2

from qfwopt._util.bits import integer_array
from qfwopt.backends.seam import Backend, Counts, Experiment


class SamplerBackend(Backend):
    """Sends circuits for the sampler's backend if it shows one, else in standard gates."""

    def __init__(self, sampler: BaseSamplerV2) -> None:
        self.sampler = sampler
        shown = getattr(sampler, "backend", None)
        self.device = shown() if callable(shown) else shown
        self.name = type(sampler).__name__ if self.device is None else self.device.name

    def run(self, experiments: Sequence[Experiment], rng: np.random.Generator) -> list[Counts]:
        circuits = [experiment.circuit(flat=True) for experiment in experiments]
        if self.device is not None:
            circuits = transpile(circuits, self.device, seed_transpiler=0)
        pubs = [(c, None, e.shots) for c, e in zip(circuits, experiments, strict=True)]
        results = self.sampler.run(pubs).result()
        return [read_counts(e, r.data) for e, r in zip(experiments, results, strict=True)]


def read_counts(experiment: Experiment, data: Any) -> Counts:
    """Turn a sampler's bit arrays for `experiment.circuit()` into counts."""
    shots = next(iter(data.values())).num_shots
    accepted = ~data["flags"].array.any(axis=-1) if experiment.zeros else np.ones(shots, bool)
    rows = data["value"].array if experiment.register else np.zeros((shots, 1), np.uint8)
    distinct, counts = np.unique(rows[accepted], axis=0, return_counts=True)
    values = (int.from_bytes(row.tobytes(), "big") for row in distinct)
    rejected = shots - int(accepted.sum())
    return Counts(integer_array(values, len(experiment.register)), counts, rejected)
