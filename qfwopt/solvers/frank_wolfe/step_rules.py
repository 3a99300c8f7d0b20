"""How far to move once an atom is found."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence

from qfwopt.solvers.frank_wolfe.atoms import Atom
from qfwopt.solvers.frank_wolfe.iterate import Iterate


class StepRule(ABC):
    """Moves the iterate, using only atoms that have been found.

    Attributes:
        classical: How the result names the work.
    """

    classical: str

    @abstractmethod
    def step(self, iterate: Iterate, atoms: Sequence[Atom]) -> None:
        """Move toward `atoms`, of which the first is the best."""


class FullyCorrective(StepRule):
    """Minimise over the hull of all atoms found so far."""

    classical = "re-optimising over the atoms found"

    def step(self, iterate: Iterate, atoms: Sequence[Atom]) -> None:
        for atom in atoms:
            iterate.add(atom)
        iterate.move_to(iterate.objective.best_weights(iterate.images, iterate.weights))
