"""Checking sampled answers and certificates against the user's own data."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import orth

from qfwopt.solvers.socp.scaling import ScaledProgram

# A certificate must rule out every point up to 1/this times the program's own scale.
CERTIFICATE_TOLERANCE = 1e-8
# And its value must stand this far clear of the rounding in its own terms.
_CLEARANCE = 1e-10


@dataclass(frozen=True)
class Candidate:
    """A primal and a dual point in the user's units, and how good they are.

    Attributes:
        residual: The larger of both violations in equilibrated units.
        excess: The largest of gap, violation and residual, each as a multiple of what is allowed.
    """

    x: np.ndarray
    y: np.ndarray
    fun: float
    dual_bound: float
    gap: float
    violation: float
    dual_violation: float
    residual: float
    excess: float

    def row(self) -> dict[str, Any]:
        """Return the figures that a history shows."""
        return {name: getattr(self, name) for name in ("fun", "dual_bound", "gap", "violation")}


@dataclass(frozen=True)
class Outcome:
    """How a method ended. `reason` says why for "limit", and how for an answer of presolve."""

    status: str
    candidate: Candidate | None = None
    certificate: np.ndarray | None = None
    reason: str = ""


class Judge:
    """Decides what may be called optimal, infeasible or unbounded.

    Args:
        scaled: The program. Points come in its units, and are checked in the user's.
        eps: The tolerance.
        floor: The gap may be eps·max(floor, |objective|).
        repair: Maps a point to the one that will be reported, before it is checked.
    """

    def __init__(
        self,
        scaled: ScaledProgram,
        eps: float,
        floor: float = 1.0,
        repair: Callable[[np.ndarray], np.ndarray] | None = None,
    ) -> None:
        self.scaled, self.program, self.layout = scaled, scaled.program, scaled.layout
        self.eps, self.floor, self._repair = eps, floor, repair
        self.allowed_violation = eps * float(np.abs(self.program.b).max(initial=1))
        self._transpose = self.program.A.T.tocsr()

    def allowed_gap(self, fun: float) -> float:
        """Return the gap that counts as optimal at this objective."""
        return self.eps * max(self.floor, abs(fun))

    def assess(self, scaled_x: np.ndarray, scaled_y: np.ndarray) -> Candidate:
        """Measure a primal and a dual point."""
        program, scaled = self.program, self.scaled
        x, y = scaled.user_x(scaled_x), scaled.user_y(scaled_y)
        x = x if self._repair is None else self._repair(x)
        violations = self.layout.violations(program.b - program.A @ x)
        mismatch = np.abs(self._transpose @ y + scaled.sense * program.c)
        # Weak duality holds up to mismatch·x at the optimum, for which x and a margin stand in.
        lowest = -float(program.b @ y + mismatch @ (np.abs(x) + 0.1 * scaled.x_units))
        fun, bound = program.objective(x), scaled.sense * lowest + program.offset
        # A violated constraint lets x beat the optimum, by about its multiplier times as much.
        prices = np.abs(self.layout.rotation @ y)
        first = self.layout.num_equalities
        overshoot = np.append(prices[:first], prices[first:][scaled.cones.heads]) @ violations
        gap = max(abs(fun - bound), float(overshoot))
        violation = float(violations.max(initial=0))
        costs = np.maximum(1, np.abs(scaled.c)) * scaled.objective_unit / scaled.x_units
        residual = float(np.append(violations / scaled.block_units, mismatch / costs).max())
        # The user's units alone can hide a constraint that is small beside the others.
        shares = (gap / self.allowed_gap(fun), violation / self.allowed_violation)
        excess = max(*shares, residual / min(3 * self.eps, 0.15))
        return Candidate(x, y, fun, bound, gap, violation, float(mismatch.max()), residual, excess)

    def infeasibility(self, scaled_y: np.ndarray) -> np.ndarray | None:
        """Return a y in the dual cone with Aᵀy = 0 and b·y = −1, if `scaled_y` is close to one."""
        program, scaled = self.program, self.scaled
        if not scaled.b @ scaled_y < 0:
            return None
        for guess in (_without(self._range, scaled_y), scaled_y):
            y = scaled.user_y(guess)
            depth = -float(program.b @ y)
            mismatch = np.abs(self._transpose @ y) * scaled.x_units
            if _is_proof(depth, mismatch, np.abs(program.b) @ np.abs(y)):
                return y / depth
        return None

    def ray(self, scaled_x: np.ndarray) -> np.ndarray | None:
        """Return a d with −Ad in the cones that gains 1 in objective, if `scaled_x` is near one."""
        program, scaled = self.program, self.scaled
        if not scaled.c @ scaled_x < 0:
            return None
        for guess in (_without(self._equality_rows, scaled_x), scaled_x):
            ray = scaled.user_x(guess)
            gain = -scaled.sense * float(program.c @ ray)
            violations = self.layout.violations(-(program.A @ ray)) / scaled.block_units
            if _is_proof(gain, violations * scaled.objective_unit, np.abs(program.c) @ np.abs(ray)):
                return ray / gain
        return None

    @cached_property
    def _range(self) -> np.ndarray:
        return orth(self.scaled.A)

    @cached_property
    def _equality_rows(self) -> np.ndarray:
        return orth(self.scaled.A[: self.layout.num_equalities].T)


def _without(basis: np.ndarray, vector: np.ndarray) -> np.ndarray:
    return vector - basis @ (basis.T @ vector)


def _is_proof(value: float, errors: np.ndarray, terms: float) -> bool:
    return value > _CLEARANCE * terms and errors.max(initial=0) <= CERTIFICATE_TOLERANCE * value
