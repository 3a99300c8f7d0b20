"""A resource report: named figures, each of which says how far it can be trusted."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from qfwopt._util import files

if TYPE_CHECKING:
    import matplotlib.figure

FORMAT_VERSION = 1

EXACT, BOUND, ESTIMATE, ASSUMED = "exact", "upper bound", "estimate", "assumed"


class Figure(NamedTuple):
    """A value, and whether it is "exact", an "upper bound", an "estimate" or "assumed"."""

    value: int | float | None
    kind: str
    label: str


class Share(NamedTuple):
    """How often a subroutine is called, and the two-qubit gates inside all those calls."""

    calls: int
    two_qubit_gates: int


class Exportable:
    """Prints, shows in Jupyter and exports as the report that `_report` returns."""

    def _report(self) -> Report:
        raise NotImplementedError

    def to_json(self) -> str:
        """Return the whole report as JSON. Counts keep every digit."""
        return json.dumps(self._report().to_dict(), allow_nan=False)

    def to_csv(self) -> str:
        """Return one row for each figure, subroutine count and note."""
        return self._formatted("csv")

    def to_markdown(self) -> str:
        """Return Markdown tables."""
        return self._formatted("markdown")

    def to_latex(self) -> str:
        """Return `tabular` environments that need no package."""
        return self._formatted("latex")

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a .json, .csv, .md, .tex or .txt file, as the suffix says."""
        files.write_text(path, self._formatted(format_of(path)))

    def plot(self) -> matplotlib.figure.Figure:
        """Return a figure of the two-qubit gates in each subroutine."""
        from qfwopt.reports.plots import plot_breakdown

        return plot_breakdown(self._report())

    def __repr__(self) -> str:
        return self._formatted("text").rstrip("\n")

    def _repr_html_(self) -> str:
        return self._formatted("html")

    def _formatted(self, name: str) -> str:
        from qfwopt.reports.formats import FORMATS

        return FORMATS[name](self._report())


@dataclass(frozen=True, repr=False)
class Report(Exportable):
    """What a gate, circuit or solve takes. Read a figure as `report.depth` or `report["depth"]`.

    Attributes:
        title: What was counted.
        profile: The profile's name, or None for standard gates.
        figures: Each value with its kind.
        subroutines: The breakdown before routing, the dearest first. A subroutine's count
            includes those that it calls.
        notes: What the figures rest on.
    """

    title: str
    profile: str | None
    figures: Mapping[str, Figure]
    subroutines: Mapping[str, Share] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @property
    def kinds(self) -> dict[str, str]:
        """For each figure: "exact", "upper bound", "estimate" or "assumed"."""
        return {name: figure.kind for name, figure in self.figures.items()}

    def to_dict(self) -> dict[str, Any]:
        """Return the report as JSON types, with the figures at the top level."""
        return {
            "format_version": FORMAT_VERSION,
            "title": self.title,
            "profile": self.profile,
            **{name: None if f.value == math.inf else f.value for name, f in self.figures.items()},
            "kinds": self.kinds,
            "subroutines": {name: share._asdict() for name, share in self.subroutines.items()},
            "notes": list(self.notes),
        }

    def _report(self) -> Report:
        return self

    def __getitem__(self, name: str) -> Any:
        return self.figures[name].value

    def __contains__(self, name: str) -> bool:
        return name in self.figures

    def __getattr__(self, name: str) -> Any:
        figures = self.__dict__.get("figures", {})
        if name not in figures:
            raise AttributeError(f"this report has no figure {name!r}: it has {', '.join(figures)}")
        return figures[name].value

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.figures]


def format_of(path: str | os.PathLike[str]) -> str:
    """Return the format that a file's suffix names, once the file is known to be writable."""
    known = {".json": "json", ".csv": "csv", ".md": "markdown", ".tex": "latex", ".txt": "text"}
    if (suffix := Path(path).suffix.lower()) not in known:
        raise ValueError(f"cannot save a report as {path}: end its name in {', '.join(known)}")
    files.require_writable(path)
    return known[suffix]
