"""A cone program in units where its entries are near 1."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from qfwopt.solvers.socp.program import ConeProgram, Layout

_SWEEPS = 30
_NEGLIGIBLE = 1e-13


class ScaledProgram:
    """Minimise c·x subject to b − Ax ∈ {0}×cones, in dense arrays and equilibrated units.

    Attributes:
        x_units: The user's x is `x_units * x`.
        row_units: The same for the slacks.
        objective_unit: The same for the objective.
    """

    def __init__(self, program: ConeProgram) -> None:
        self.program, self.layout = program, program._layout
        self.cones, self.num_equalities = self.layout.cones, self.layout.num_equalities
        self.sense = -1.0 if program.maximise else 1.0
        table = self.layout.rotation @ np.column_stack([program.A.toarray(), program.b])
        boost = _boost(table, program.c, self.layout)
        table = boost @ table
        self.row_units, self.x_units = _units(table, program.c, self.layout)
        self.objective_unit = _typical(program.c * self.x_units)
        self.A = table[:, :-1] * self.x_units / self.row_units[:, None]
        self.b = table[:, -1] / self.row_units
        self.c = self.sense * program.c * self.x_units / self.objective_unit
        turn = sparse.diags_array(1 / self.row_units) @ boost @ self.layout.rotation
        self._to_user_y = sparse.csr_array(self.objective_unit * turn.T)

    def user_x(self, x: np.ndarray) -> np.ndarray:
        """Return variables in the user's units."""
        return self.x_units * x

    def user_y(self, y: np.ndarray) -> np.ndarray:
        """Return multipliers in the user's units and order."""
        return self._to_user_y @ y

    def in_dual_cone(self, y: np.ndarray) -> np.ndarray:
        """Return multipliers with their cones' heads raised, if they are outside."""
        return np.append(y[: self.num_equalities], self.cones.raised(y[self.num_equalities :]))


def _boost(table: np.ndarray, c: np.ndarray, layout: Layout) -> sparse.csr_array:
    """Return a map of each cone onto itself that balances those which bound a square.

    t·1 ≥ ‖r‖² is badly scaled where r is large, and no choice of units mends that. It is the same
    constraint as (t/γ)·γ ≥ ‖r‖².
    """
    boost, cones = sparse.eye_array(len(table), format="lil"), layout.cones
    squares, bare = [], table.copy()
    for head, size in zip(layout.num_equalities + cones.heads, cones.sizes, strict=True):
        for sign in (1, -1) if size > 2 and table[head, :-1].any() else ():
            side = table[head] + sign * table[head + 1]
            if side[-1] > 0 and not side[:-1].any():
                squares.append((head, size, sign, side[-1]))
                bare[head : head + 2] = 0
    if squares:
        x_units = _units(bare, c, layout)[1]
        for head, size, sign, constant in squares:
            reach = (np.abs(bare[head : head + size]) @ np.append(x_units, 1)).max()
            # Half way, since r may as well end near 0 as near its reach.
            angle = np.log(max(1.0, reach / constant)) / 2
            along, across = np.cosh(angle), sign * np.sinh(angle)
            boost[head : head + 2, head : head + 2] = [[along, across], [across, along]]
    return sparse.csr_array(boost)


def _units(table: np.ndarray, c: np.ndarray, layout: Layout) -> tuple[np.ndarray, np.ndarray]:
    """Return units for the rows of `table`, which is [A, b], and for the variables."""
    # The rows of a cone must share a unit, or it would not stay a cone.
    sizes = layout.largest(table)
    rows, columns = _geometric_units(np.vstack([sizes, np.append(np.abs(c), 0)]))
    rows, columns = rows[:-1], columns[:-1]
    A, b = sizes[:, :-1], sizes[:, -1]
    # Ruiz's sweeps then bring the largest entry of each row and column to 1.
    for _ in range(_SWEEPS):
        scaled = A * columns / rows[:, None]
        rows = rows * np.sqrt(or_one(scaled.max(axis=1, initial=0)))
        columns = columns / np.sqrt(or_one(scaled.max(axis=0, initial=0)))
    typical = _typical(b / rows)
    # Bounds may be far off, but a constraint that x = 0 violates does show the size of x.
    if needed := (layout.violations(table[:, -1]) / rows).max(initial=0):
        typical = max(needed, np.sqrt(typical * needed))
    return np.maximum(rows * typical, b)[layout.block], columns * typical


def _geometric_units(sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Curtis and Reid's scaling, which does not depend on the units that the data came in."""
    peaks = np.minimum(sizes.max(axis=1, keepdims=True), sizes.max(axis=0))
    counted = sizes > _NEGLIGIBLE * peaks
    logs, weights = np.log(np.where(counted, sizes, 1)), counted.astype(float)
    row_sums, column_sums = logs.sum(axis=1), logs.sum(axis=0)
    row_counts, column_counts = or_one(weights.sum(axis=1)), or_one(weights.sum(axis=0))
    columns = np.zeros(sizes.shape[1])
    for _ in range(_SWEEPS):
        rows = (row_sums + weights @ columns) / row_counts
        columns = (rows @ weights - column_sums) / column_counts
    return np.exp(rows), np.exp(columns)


def _typical(values: np.ndarray) -> float:
    sizes = np.abs(values[values != 0])
    return max(float(np.median(sizes)), 1e-6 * float(sizes.max())) if len(sizes) else 1.0


def or_one(values: np.ndarray) -> np.ndarray:
    """Return sizes that are safe to divide by."""
    return np.where(values > 0, values, 1.0)
