"""Eigenvalue labelling, and the two tests that keep a verdict honest."""

from __future__ import annotations

import math

import numpy as np

from qfwopt.backends.runner import Runner
from qfwopt.backends.seam import Workload
from qfwopt.routines.overlaps import hadamard_test
from qfwopt.routines.spectral.access import Access
from qfwopt.routines.spectral.estimation import Labelled
from qfwopt.routines.spectral.filters import FilteredStarts
from qfwopt.routines.spectral.finders import Band, FilterFinder, QsveFinder, Target

# An eigenvalue that matters is expected in so many shots. It is believed from the smaller count.
_EXPECTED_HITS = 40
_BELIEVED_HITS = 16
_CONTROL_SHOTS = 100
_CONTROL_SHARE = 0.25
# A finer sign test would take more shots than can be counted.
_FINEST_BIAS = 1e-7


class LabelSampler(QsveFinder):
    """Measures labels without amplification, which keeps each circuit to one phase estimation."""

    def least_label(
        self, gate: Labelled, cut: int, weight: float, failure: float, runner: Runner
    ) -> tuple[int, int] | None:
        counts = runner.sample(gate, math.ceil(_EXPECTED_HITS / weight))
        if counts.accepted < _BELIEVED_HITS:
            return None
        # A quantile passes over the kernel's tails, where the minimum would not.
        outcomes = np.repeat(counts.values, counts.counts)
        shuffled = runner.rng.permutation(outcomes)
        order = np.argsort(shuffled >> gate.index_bits, kind="stable")
        index, label = gate.split(int(shuffled[order[_BELIEVED_HITS - 1]]))
        return (index, label) if label < cut else None

    def workload(self, band: Band, failure: float, calls: float) -> Workload:
        gate, _, weight = self.labelling(band)
        return Workload(gate, 4 * calls, _EXPECTED_HITS / weight)


def could_reach(access: Access, target: Target, bound: float, runner: Runner) -> bool:
    """Sign discrimination: tell whether the target's curvature may be as low as `bound` < 0.

    The test's qubit reads 1 with chance (1 − λ/‖H‖_F)/2 on an eigenvector.
    """
    error = max(-bound, _FINEST_BIAS * access.rows.alpha)
    curvature = hadamard_test(
        target.gate, access.rows, error, min_success=target.success / 100, backend=runner
    )
    return curvature is not None and curvature <= bound + error


def sees_the_rest(finder: FilterFinder, band: Band, runner: Runner) -> bool:
    """Tell whether the opposite filter passes, as it must where a search rightly found nothing.

    A search that noise has ruined finds nothing too.
    """
    gate = FilteredStarts(finder.access, finder.complement(band))
    return runner.sample(gate, _CONTROL_SHOTS).accepted >= _CONTROL_SHARE * _CONTROL_SHOTS
