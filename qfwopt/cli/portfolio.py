"""`qfwopt portfolio`."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from qfwopt.cli.socp import METHODS, cone_options, cone_settings
from qfwopt.cli.solver_options import INPUT_FILE, show_notices, solver_options
from qfwopt.cli.table_options import table_options

if TYPE_CHECKING:
    from qfwopt.solvers.result import Result


@click.command("portfolio")
@click.argument("file", type=INPUT_FILE)
@click.option(
    "--risk",
    type=float,
    required=True,
    help="The largest standard deviation of the return from one row to the next, such as 0.01.",
)
@click.option("--drop", metavar="COL", multiple=True, help="Leave a column out. Repeatable.")
@table_options
@cone_options
@solver_options(METHODS, 0.01, "Allowed relative error of the return and of the risk.")
def command(
    run: dict[str, Any],
    file: Path,
    risk: float,
    drop: tuple[str, ...],
    reading: dict[str, Any],
    **given: Any,
) -> Result:
    """Long-only portfolio of the largest mean return at a given risk.

    FILE is a table of prices: a column for each asset, a row for each date, the oldest first.
    """
    from qfwopt.io import read_table
    from qfwopt.problems.portfolio import portfolio, return_statistics

    table = read_table(file, drop=drop, **reading)
    show_notices(table.notices)
    if _newest_first(table.row_labels or ()):
        show_notices(["The dates run backward, but returns are taken from each row to the next."])
    mean, covariance = return_statistics(table.values, table.columns)
    result = portfolio(mean, covariance, risk, **cone_settings(**given), **run)
    assets = list(table.columns)
    return replace(result, labels=assets, details={**result.details, "assets": assets})


def _newest_first(labels: tuple[str, ...]) -> bool:
    are_dates = all(re.match(r"\d{4}[-/]\d\d", label) for label in labels)
    return are_dates and len(labels) > 1 and labels[0] > labels[-1]
