"""The state of a Frank-Wolfe run."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from qfwopt.solvers.frank_wolfe.atoms import Atom
from qfwopt.solvers.frank_wolfe.objectives import Objective


class Iterate:
    """A convex combination of the atoms found so far. Some may have no weight.

    Attributes:
        atoms: In the order found.
        images: One row for each atom.
        weights: One for each atom.
        image: That of the iterate.
        steps: Steps taken.
    """

    def __init__(self, objective: Objective, start: Atom) -> None:
        self.objective = objective
        self.atoms = [start]
        self.images = objective.image(start)[None]
        self.steps = 0
        self._positions = {start: 0}
        self.move_to(np.ones(1))

    def __contains__(self, atom: Atom) -> bool:
        return atom in self._positions

    def add(self, atom: Atom) -> int:
        """Store `atom` with no weight, unless it is stored already, and return its position."""
        if atom not in self._positions:
            self._positions[atom] = len(self.atoms)
            self.atoms.append(atom)
            self.images = np.vstack([self.images, self.objective.image(atom)])
            self.weights: np.ndarray = np.append(self.weights, 0.0)
        return self._positions[atom]

    def move_to(self, weights: np.ndarray) -> None:
        """Set the weights."""
        self.weights = weights
        self.image = weights @ self.images
        self.value = self.objective.value(self.image)

    def gains(self, atoms: Iterable[Atom] | None = None) -> np.ndarray:
        """Return ⟨∇f(x), x − s⟩ for each atom s: by default, the stored ones."""
        images = self.images if atoms is None else np.array([*map(self.objective.image, atoms)])
        return self.objective.slopes(self.image, self.image - images)

    def slope_from_origin(self) -> float:
        """Return ⟨∇f(x), x⟩."""
        return float(self.objective.slopes(self.image, self.image[None])[0])

    def point(self) -> np.ndarray:
        """Return x as a dense array."""
        x = np.zeros(self.objective.shape)
        for atom, weight in zip(self.atoms, self.weights, strict=True):
            if weight:
                atom.add_to(x, weight)
        return x
