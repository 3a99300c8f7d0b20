"""Oracles for least squares over the ℓ₁ ball that block-encode the gradient on a diagonal."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import islice

import numpy as np

from qfwopt import qsp
from qfwopt._util import checks
from qfwopt.backends.runner import Runner
from qfwopt.backends.seam import Workload
from qfwopt.encodings.base import BlockEncoding
from qfwopt.encodings.rows import RowOverlaps
from qfwopt.encodings.transform import qsvt
from qfwopt.gates import Subroutine
from qfwopt.oracles.state import PrepareUniform
from qfwopt.routines.amplification import GroverIterate
from qfwopt.routines.searching import search, search_schedule, search_workload
from qfwopt.solvers.frank_wolfe.atoms import Atom
from qfwopt.solvers.frank_wolfe.domains import L1Ball
from qfwopt.solvers.frank_wolfe.iterate import Iterate
from qfwopt.solvers.frank_wolfe.objectives import LeastSquares
from qfwopt.solvers.frank_wolfe.oracles.base import LazyOracle, best_first


class OverlapOracle(LazyOracle):
    """Gradient entry j is the overlap of column j with the residual, which O_R block-encodes."""

    def __init__(self, objective: LeastSquares, domain: L1Ball) -> None:
        self.objective = objective
        self.domain = domain
        self.size = objective.shape[0]
        self.columns = RowOverlaps(objective.matrix.T)
        self.uniform = PrepareUniform(self.size)
        self._encoded: tuple[np.ndarray, BlockEncoding] | None = None

    def alpha(self, iterate: Iterate) -> float:
        """Return the normalisation of the encoding, which bounds every gradient entry."""
        residual = self.objective.outer_gradient(iterate.image)
        return self.columns.largest_norm * float(np.linalg.norm(residual))

    def gain_bound(self, iterate: Iterate) -> float:
        return iterate.slope_from_origin() + self.domain.radius * self.alpha(iterate)

    def encoding(self, iterate: Iterate) -> BlockEncoding:
        """Return the block-encoding of diag(∇f), which is kept until the iterate moves."""
        if self._encoded is None or self._encoded[0] is not iterate.image:
            residual = self.objective.outer_gradient(iterate.image)
            self._encoded = (iterate.image, self.columns.encode(residual))
        return self._encoded[1]

    def checked(self, iterate: Iterate, index: int, least_gain: float) -> list[Atom]:
        """Return the vertices at a sampled index if one gains enough. Noise can give any index."""
        if index >= self.size:
            return []
        return best_first(iterate, self.domain.vertices(index), least_gain)

    def note(self, runner: Runner) -> None:
        """Name the classical work that this oracle rests on."""
        runner.note("the residual, its norm and the column norms, to load and scale the oracles")
        runner.note("one dot product to check each sampled index")


class QsvtSearch(OverlapOracle):
    """A step polynomial passes the large gradient entries, and amplification finds one of them."""

    # A miss before the last margin costs nothing: the next search sees the same atom.
    _FAILURE = 0.3
    _LAST_FAILURE = 0.002
    # The filter's amplitude is at least this on a passed entry.
    _PASS = 0.9
    # All stopped entries together leak at most this amplitude, relative to one passed entry.
    _LEAK = 0.15

    def filtered(self, encoding: BlockEncoding, low: float, high: float) -> Subroutine:
        """Return the uniform state over the entries of at least `high`, and none below `low`."""
        leak = self._LEAK / math.sqrt(self.size)
        step = qsp.step(low, high, leak, pass_tolerance=1 - self._PASS)
        return qsvt(encoding, step).apply_to(self.uniform)

    def find(self, iterate: Iterate, margin: float, last: bool, runner: Runner) -> Sequence[Atom]:
        self.note(runner)
        scale = self.domain.radius * self.alpha(iterate)
        level, least_gain = -iterate.slope_from_origin(), self.slack * margin
        low, high = max(0.0, level + least_gain) / scale, min(1.0, (level + margin) / scale)
        index = search(
            self.filtered(self.encoding(iterate), low, high) if low < high else self.uniform,
            self._PASS**2 / self.size,
            check=lambda index: bool(self.checked(iterate, index, least_gain)),
            failure=self._LAST_FAILURE if last else self._FAILURE,
            backend=runner,
        )
        return [] if index is None else self.checked(iterate, index, least_gain)

    def workload(self, iterate: Iterate, tolerance: float) -> Workload:
        if self.gain_bound(iterate) <= tolerance:
            return Workload(self.uniform, 0)
        # The residual shrinks during a solve, and the last filter's degree with it.
        scale = self.domain.radius * self.alpha(iterate) / 3
        width = min(0.5, (1 - self.slack) * tolerance / scale)
        prepare = self.filtered(self.encoding(iterate), 0.1, 0.1 + width)
        rounds = search_schedule(self._PASS**2 / self.size, self._LAST_FAILURE)
        return search_workload(GroverIterate(prepare), rounds, searches=2)


class GradientSampling(OverlapOracle):
    """One call of the encoding on the uniform state: accepted shots follow the squared gradient.

    It saves no queries, but it is shallow enough for today's hardware.

    Args:
        shots: For each circuit. By default, enough to resolve the margin.
    """

    _MIN_SHOTS = 4000
    # Before the solve may end, so many of the most frequent new indices must fail their check.
    _LAST_CANDIDATES = 2

    def __init__(self, objective: LeastSquares, domain: L1Ball, shots: int | None = None) -> None:
        super().__init__(objective, domain)
        self.shots = None if shots is None else checks.integer("shots", shots, 1)
        self._seen: tuple[np.ndarray, np.ndarray] | None = None

    def _shots(self, iterate: Iterate, margin: float) -> int:
        # The standard error of a gradient entry is alpha·√(d/shots)/2: a quarter of the margin.
        needed = 4 * self.size * (self.domain.radius * self.alpha(iterate) / margin) ** 2
        return self.shots or max(self._MIN_SHOTS, math.ceil(needed))

    def find(self, iterate: Iterate, margin: float, last: bool, runner: Runner) -> Sequence[Atom]:
        self.note(runner)
        if self._seen is None or self._seen[0] is not iterate.image:
            self._seen = (iterate.image, np.zeros(self.size))
        tally = self._seen[1]
        gate = self.encoding(iterate).apply_to(self.uniform)
        tally += runner.sample(gate, self._shots(iterate, margin)).histogram(self.size)
        ranked = (int(at) for at in np.argsort(-tally, kind="stable") if tally[at])
        new = (at for at in ranked if self.domain.vertices(at)[0] not in iterate)
        for index in islice(new, self._LAST_CANDIDATES if last else 1):
            if atoms := self.checked(iterate, index, self.slack * margin):
                return atoms
        return []

    def workload(self, iterate: Iterate, tolerance: float) -> Workload:
        if self.gain_bound(iterate) <= tolerance:
            return Workload(self.uniform, 0)
        gate = self.encoding(iterate).apply_to(self.uniform)
        return Workload(gate, 10 + min(self.size, 30), self._shots(iterate, 3 * tolerance))
