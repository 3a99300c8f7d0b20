"""A cone program in units where its entries are near 1."""

from __future__ import annotations

import numpy as np

from qfwopt.solvers.socp.program import ConeProgram

_SWEEPS = 30
_NEGLIGIBLE = 1e-13


class ScaledProgram:
    """Minimise c·x subject to b − Ax ∈ {0}×cones, in dense arrays and equilibrated units.

    Attributes:
        x_units: The user's x is `x_units * x`.
        block_units: The same for each equality's and each cone's slack.
        objective_unit: The same for the objective.
    """

    def __init__(self, program: ConeProgram) -> None:
        self.program, self.layout = program, program._layout
        self.cones, self.num_equalities = self.layout.cones, self.layout.num_equalities
        self.sense = -1.0 if program.maximise else 1.0
        A, b = (self.layout.rotation @ program.A).toarray(), self.layout.rotation @ program.b
        # The rows of a cone must share a unit, or it would not stay a cone.
        starts = np.flatnonzero(np.diff(self.layout.block, prepend=-1))
        sizes = np.maximum.reduceat(np.abs(np.column_stack([A, b])), starts, axis=0)
        self.block_units, self.x_units = _units(sizes, np.abs(program.c))
        self.row_units = self.block_units[self.layout.block]
        self.objective_unit = _typical(program.c * self.x_units)
        self.A = A * self.x_units / self.row_units[:, None]
        self.b = b / self.row_units
        self.c = self.sense * program.c * self.x_units / self.objective_unit

    def user_x(self, x: np.ndarray) -> np.ndarray:
        """Return variables in the user's units."""
        return self.x_units * x

    def user_y(self, y: np.ndarray) -> np.ndarray:
        """Return multipliers in the user's units and order, moved into the dual cone if need be."""
        equalities, conic = np.split(y, [self.num_equalities])
        y = np.append(equalities, self.cones.raised(conic))
        return self.layout.rotation.T @ (self.objective_unit * y / self.row_units)


def _units(sizes: np.ndarray, costs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return units for the rows and the variables, given the sizes of [A, b] and of c."""
    rows, columns = _geometric_units(np.vstack([sizes, np.append(costs, 0)]))
    rows, columns = rows[:-1], columns[:-1]
    A, b = sizes[:, :-1], sizes[:, -1]
    # Ruiz's sweeps then bring the largest entry of each row and column to 1.
    for _ in range(_SWEEPS):
        scaled = A * columns / rows[:, None]
        rows = rows * np.sqrt(_or_one(scaled.max(axis=1, initial=0)))
        columns = columns / np.sqrt(_or_one(scaled.max(axis=0, initial=0)))
    typical = _typical(b / rows)
    # A far-off bound is measured by its own size, so that it does not set the units of the rest.
    return np.maximum(rows * typical, b), columns * typical


def _geometric_units(sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Curtis and Reid's scaling, which does not depend on the units that the data came in."""
    peaks = np.minimum(sizes.max(axis=1, keepdims=True), sizes.max(axis=0))
    counted = sizes > _NEGLIGIBLE * peaks
    logs, weights = np.log(np.where(counted, sizes, 1)), counted.astype(float)
    row_sums, column_sums = logs.sum(axis=1), logs.sum(axis=0)
    row_counts, column_counts = _or_one(weights.sum(axis=1)), _or_one(weights.sum(axis=0))
    columns = np.zeros(sizes.shape[1])
    for _ in range(_SWEEPS):
        rows = (row_sums + weights @ columns) / row_counts
        columns = (rows @ weights - column_sums) / column_counts
    return np.exp(rows), np.exp(columns)


def _typical(values: np.ndarray) -> float:
    sizes = np.abs(values[values != 0])
    return max(float(np.median(sizes)), 1e-6 * float(sizes.max())) if len(sizes) else 1.0


def _or_one(values: np.ndarray) -> np.ndarray:
    return np.where(values > 0, values, 1.0)
