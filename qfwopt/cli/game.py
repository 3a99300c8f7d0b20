"""`qfwopt game`."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from qfwopt.cli.frank_wolfe_options import max_iter_option, step_option
from qfwopt.cli.solver_options import INPUT_FILE, show_notices, solver_options
from qfwopt.cli.table_options import table_options

if TYPE_CHECKING:
    from qfwopt.solvers.result import Result


@click.command("game")
@click.argument("file", type=INPUT_FILE)
@click.option("--drop", metavar="COL", multiple=True, help="Leave a column out. Repeatable.")
@step_option
@max_iter_option
@table_options
@solver_options(
    ("qsvt", "sample", "classical"),
    0.01,
    "Allowed error of the value, as a share of the payoff range.",
)
def command(
    run: dict[str, Any], file: Path, drop: tuple[str, ...], reading: dict[str, Any], **settings: Any
) -> Result:
    """A zero-sum game, from a table of payoffs to the row player, who maximises."""
    from qfwopt.io import read_table
    from qfwopt.problems.game import game

    table = read_table(file, drop=drop, **reading)
    show_notices(table.notices)
    result = game(table.values, **settings, **run)
    rows = table.row_labels or [f"row {at}" for at in range(1, len(table.values) + 1)]
    details = {**result.details, "rows": list(rows), "columns": list(table.columns)}
    return replace(result, details=details, labels=rows)
