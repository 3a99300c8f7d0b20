"""`qfwopt curvature`."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from qfwopt.cli.solver_options import INPUT_FILE, show_notices, solver_options
from qfwopt.cli.table_options import table_options

if TYPE_CHECKING:
    from qfwopt.solvers.result import Result


@click.command("curvature")
@click.argument("file", type=INPUT_FILE)
@click.option("--threshold", type=float, required=True, help="Look for curvature below minus this.")
@click.option(
    "--readout",
    type=click.Choice(["auto", "columns", "tomography"]),
    default="auto",
    show_default=True,
    help="Read the direction as a combination of columns, or entry by entry.",
)
@click.option("--drop", metavar="COL", multiple=True, help="Leave a column out. Repeatable.")
@table_options
@solver_options(
    ("qsve", "qsvt"),
    None,
    "Allowed shortfall from the threshold.  [default: a tenth of it]",
)
def command(
    file: Path, drop: tuple[str, ...], reading: dict[str, Any], run: dict[str, Any], **settings: Any
) -> Result:
    """Find a unit u with u'Hu <= -threshold + eps, for the symmetric H in FILE, or none.

    "None" is an answer, and exits with status 0.
    """
    from qfwopt.io import read_table
    from qfwopt.solvers.curvature import negative_curvature

    table = read_table(file, drop=drop, **reading)
    show_notices(table.notices)
    result = negative_curvature(table.values, **settings, **run)
    return replace(result, labels=table.row_labels or (table.columns if table.has_header else None))
