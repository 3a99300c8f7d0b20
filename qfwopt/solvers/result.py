"""The one result type of all solvers."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from qiskit.circuit import QuantumCircuit

from qfwopt.backends.runner import Runner
from qfwopt.backends.seam import Experiment
from qfwopt.reports.ledger import Resources

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FORMAT_VERSION = 1


class Circuits(Sequence[QuantumCircuit]):
    """The measured circuits of a solve, each built when it is asked for.

    A long or wide solve keeps its first circuits and its largest, so that memory stays bounded.
    `resources.circuits` counts them all.
    """

    def __init__(self, experiments: Sequence[Experiment] = ()) -> None:
        self.experiments = tuple(experiments)

    def __len__(self) -> int:
        return len(self.experiments)

    @overload
    def __getitem__(self, index: int) -> QuantumCircuit: ...
    @overload
    def __getitem__(self, index: slice) -> Circuits: ...
    def __getitem__(self, index: int | slice) -> QuantumCircuit | Circuits:
        if isinstance(index, slice):
            return Circuits(self.experiments[index])
        return self.experiments[index].circuit()

    def __repr__(self) -> str:
        return f"<{len(self)} circuits, built on demand>"

    def _repr_html_(self) -> str:
        from qfwopt._util import markup

        rows = []
        for index, each in enumerate(self.experiments[:20]):
            cost = each.gate.cost
            counts = (cost.qubits, cost.queries, cost.two_qubit_gates, each.shots)
            rows.append((str(index), each.gate.name, *map(markup.count, counts)))
        title = f"{len(self):,} circuits" + (", the first 20" if len(self) > 20 else "")
        header = ("", "gate", "qubits", "queries", "two-qubit gates", "shots")
        return markup.card(title, markup.table(header, rows))


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """What a solver found, and what it spent.

    Attributes:
        x: The answer.
        fun: The objective at `x`.
        success: Whether the tolerance was met.
        message: Why the solver stopped.
        nit: Steps taken.
        method: The method that ran.
        backend: The backend that ran, never "auto".
        seed: Gives the same result again on a simulator.
        history: One row for each step, with at least `iteration`, `fun` and `queries`.
        resources: Qubits, queries, shots and gates.
        circuits: The circuits that ran.
        gap: A certified bound on the distance from `fun` to the optimum, where one exists.
        classical: What was computed classically, beyond loading data into oracles.
        models: Simplified models that `exact` used in place of a circuit's own law.
        details: Fields of this problem alone. They can be read as attributes too.
        labels: A name for each entry of `x`, or for each row.
    """

    x: Any
    fun: Any
    success: bool
    message: str
    nit: int
    method: str
    backend: str
    seed: int
    history: list[dict[str, Any]]
    resources: Resources
    circuits: Circuits
    gap: float | None = None
    classical: tuple[str, ...] = ()
    models: tuple[str, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    labels: Sequence[str] | None = None
    presentation: Presentation = field(default_factory=lambda: Presentation())

    @classmethod
    def from_run(cls, runner: Runner, **fields: Any) -> Result:
        """Build a result from the solver's own fields and the runner's records."""
        return cls(
            backend=runner.backend.name,
            seed=runner.seed,
            history=list(runner.history),
            resources=runner.resources,
            circuits=Circuits(runner.experiments),
            classical=tuple(runner.classical),
            models=tuple(runner.models),
            **{**fields, "success": bool(fields["success"])},
        )

    def __getattr__(self, name: str) -> Any:
        details = self.__dict__.get("details", {})
        if name in details:
            return details[name]
        raise AttributeError(f"this result has no field {name!r}")

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.details]

    def to_dict(self) -> dict[str, Any]:
        """Return all fields but `circuits` as JSON types. Values that are not finite are None."""
        names = ["x", "fun", "success", "message", "nit", "method", "backend", "seed", "gap"]
        names += ["resources", "classical", "models", "history"]
        fields = {name: getattr(self, name) for name in names}
        return _plain({"format_version": FORMAT_VERSION, **fields, **self.details})

    def to_json(self) -> str:
        """Return `to_dict` as JSON text."""
        return json.dumps(self.to_dict(), allow_nan=False)

    def plot(self) -> Figure:
        """Return a figure of the convergence and the answer."""
        from qfwopt.solvers.plots import plot_result

        return plot_result(self)

    def __repr__(self) -> str:
        from qfwopt.solvers.display import as_text

        return as_text(self)

    def _repr_html_(self) -> str:
        from qfwopt.solvers.display import as_html

        return as_html(self)


@dataclass(frozen=True)
class Presentation:
    """How a problem's result is worded and drawn.

    Attributes:
        title: The problem's name.
        objective: What `fun` is.
        entry: What one entry of `x` is.
        columns: Heading and name of further `details` that have one value for each entry of `x`.
        draw: Draws the answer, in place of the default bars or heat map.
    """

    title: str = "Result"
    objective: str = "objective"
    entry: str = "value"
    columns: Mapping[str, str] = field(default_factory=dict)
    draw: Callable[[Axes, Result], None] | None = None


def _plain(value: Any) -> Any:
    if hasattr(value, "to_dict"):
        return _plain(value.to_dict())
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
