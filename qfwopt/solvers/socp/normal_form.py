"""A cone program as multiplicative weights needs it: no free variables, and trace 1."""

from __future__ import annotations

import numpy as np
from scipy.linalg import orth

from qfwopt.solvers.socp.cones import Cones
from qfwopt.solvers.socp.scaling import ScaledProgram

_ROUNDING = 1e-10


class SlackForm:
    """Maximise gains·s subject to rows @ s = targets, over the slacks s of the cones.

    Attributes:
        conflict: Multipliers that would prove the equalities inconsistent, if they are.
        drift: A direction that no constraint sees, and that would improve the objective.
    """

    def __init__(self, program: ScaledProgram) -> None:
        self.program, first = program, program.num_equalities
        left, values, right = np.linalg.svd(program.A)
        rank = np.count_nonzero(values > _ROUNDING * values.max())
        self._pseudo_inverse = right[:rank].T / values[:rank] @ left[:, :rank].T
        self._equality_inverse = np.linalg.pinv(program.A[:first].T, _ROUNDING)
        self.gains = (program.c @ self._pseudo_inverse)[first:]
        self.drift = -right[rank:].T @ (right[rank:] @ program.c)

        null = left[:, rank:]
        mixes, sizes, rows = np.linalg.svd(null[first:].T)
        rank = np.count_nonzero(sizes > _ROUNDING)
        self.rows = rows[:rank]
        self.targets = program.b @ null @ mixes[:, :rank] / sizes[:rank]
        idle = null @ mixes[:, rank:]
        self.conflict = -idle @ (program.b @ idle)

    def variables(self, slacks: np.ndarray) -> np.ndarray:
        """Return the x whose slacks are nearest to these."""
        whole = np.append(np.zeros(self.program.num_equalities), slacks)
        return self._pseudo_inverse @ (self.program.b - whole)

    def multipliers(self, conic: np.ndarray, costs: np.ndarray | float) -> np.ndarray:
        """Add to the cones' multipliers those of the equalities that best give Aᵀy + costs = 0."""
        mismatch = conic @ self.program.A[self.program.num_equalities :] + costs
        return np.append(-self._equality_inverse @ mismatch, conic)

    def fixed_trace(self, weights: np.ndarray) -> float | None:
        """Return the weighted sum of the cones' heads, if the constraints fix it above zero."""
        trace = weights * self.program.cones.identity
        shares = self.rows @ trace
        if np.linalg.norm(trace - shares @ self.rows) > _ROUNDING * np.linalg.norm(trace):
            return None
        value = float(shares @ self.targets)
        return value if value > _ROUNDING * np.linalg.norm(trace) else None

    def trace_guess(self) -> float:
        """Return a few times the trace that the slacks of least norm would need."""
        least = self.targets @ self.rows
        return 2 * float(np.abs(self.program.cones.eigenvalues(least)).max(axis=0).sum()) + 1


class NormalForm:
    """Minimise rows[0]·x subject to rows[1:] @ x = 0, x in the cones, and trace x = 1.

    The spectrum of rows[0] spans [−½, ½], and each other row has spectral norm 1.

    Args:
        form: The program.
        weights: x is `weights * slacks / trace`.
        trace: A bound on the weighted trace of the slacks. One more cone takes what is left.
        is_exact: The constraints fix the trace at this value, so that no such cone is needed.
    """

    def __init__(
        self, form: SlackForm, weights: np.ndarray, trace: float, is_exact: bool = False
    ) -> None:
        self.form, self.weights, self.trace, self.is_exact = form, weights, trace, is_exact
        self._units = trace / weights
        spare = 0 if is_exact else 1
        self.cones = cones = Cones([*form.program.cones.sizes, *[1] * spare])
        rows = np.pad(form.rows * self._units, ((0, 0), (0, spare)))
        rows = rows - np.outer(form.targets, cones.identity)
        # Orthogonal rows do not undo each other's updates. A fixed trace leaves one fewer.
        rows = np.linalg.svd(rows, full_matrices=False)[2][: len(rows) - is_exact]
        costs = -np.pad(form.gains * self._units, (0, spare))
        size = float(np.abs(costs).max())
        basis = orth(np.vstack([rows, cones.identity]).T)
        costs = costs - basis @ (basis.T @ costs)
        low, high = cones.eigenvalues(costs)
        self._span = float(high.max() - low.min())
        if self._span > _ROUNDING * size:
            costs = (costs - (high.max() + low.min()) / 2 * cones.identity) / self._span
        else:
            self._span, costs = 0.0, np.zeros(cones.size)
        self.rows = np.vstack([costs, rows / cones.spectral_norm(rows)[:, None]])

    def variables(self, x: np.ndarray) -> np.ndarray:
        """Return the program's variables at a point of trace 1."""
        return self.form.variables(self._units * x[: len(self._units)])

    def headroom(self, x: np.ndarray) -> float:
        """Return the unused trace over the largest eigenvalue of the other cones.

        From 1 up, the dual bound that comes with this Gibbs vector holds whatever the trace.
        """
        if self.is_exact:
            return np.inf
        return float(x[-1] / max(self.cones.eigenvalues(x)[1][:-1].max(), 1e-12))

    def dual(self, y: np.ndarray) -> np.ndarray:
        """Return the program's multipliers, from those of the rows with y[0] > 0."""
        conic = self._span * self._lifted(y @ self.rows / y[0], 1.0)
        return self.form.multipliers(conic, self.form.program.c)

    def farkas(self, y: np.ndarray) -> np.ndarray:
        """Return the program's multipliers, from those of rows that no point of trace 1 meets."""
        # Half the margin keeps the vector inside the cones, where it survives a projection.
        return self.form.multipliers(self._lifted(y[1:] @ self.rows[1:], 0.5), 0.0)

    def _lifted(self, u: np.ndarray, share: float) -> np.ndarray:
        shifted = u - share * self.cones.smallest(u) * self.cones.identity
        return shifted[: len(self._units)] / self._units
