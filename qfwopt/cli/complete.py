"""`qfwopt complete`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from qfwopt.cli.solver_options import INPUT_FILE, show_notices, solver_options
from qfwopt.cli.table_options import table_options

if TYPE_CHECKING:
    from qfwopt.solvers.result import Result


@click.command("complete")
@click.argument("file", type=INPUT_FILE)
@click.option(
    "--radius", type=float, required=True, help="The most the singular values may sum to."
)
@click.option(
    "--output",
    "-o",
    type=Path,
    metavar="FILE",
    help="Write the filled table: csv, tsv, xlsx or npy. Known cells keep their values.",
)
@click.option("--drop", metavar="COL", multiple=True, help="Leave a column out. Repeatable.")
@click.option(
    "--step",
    type=click.Choice(["span", "corrective", "pairwise", "line-search", "schedule"]),
    default="span",
    show_default=True,
    help="How far to move toward each sampled pair.",
)
@click.option("--max-iter", type=int, default=10_000, show_default=True, help="The most steps.")
@table_options
@solver_options(
    ("qsvt", "qsve", "power"),
    0.01,
    "Allowed excess over the optimum, as a share of the loss at zero.",
)
def command(
    file: Path,
    output: Path | None,
    drop: tuple[str, ...],
    reading: dict[str, Any],
    run: dict[str, Any],
    **settings: Any,
) -> Result:
    """Fill the empty cells of a table with a matrix of small nuclear norm.

    Values are used as given, and are not centred or scaled.
    """
    import numpy as np

    from qfwopt.io import read_table, write_table
    from qfwopt.problems.completion import complete

    if output is not None:
        _require_table_path(output)
    try:
        table = read_table(file, allow_missing=True, drop=drop, **reading)
    except ValueError as error:
        if "found no numbers" not in str(error):
            raise
        raise ValueError(f"the table has no known cell. {error}") from None
    show_notices(table.notices)
    columns = table.columns if table.has_header else None
    result = complete(table.values, row_labels=table.row_labels, columns=columns, **settings, **run)
    if output is None:
        show_notices(["add --output FILE to write the filled table"] if run.get("progress") else [])
    elif result.success:
        filled = np.where(np.isnan(table.values), result.x, table.values)
        write_table(output, filled, columns, table.row_labels, table.label_name)
    else:
        show_notices([f"{output} was not written, as the tolerance was not met"])
    return result


def _require_table_path(path: Path) -> None:
    from qfwopt._util import checks, files
    from qfwopt.io._write import TABLE_SUFFIXES

    checks.choice("suffix of --output", path.suffix.lower(), TABLE_SUFFIXES)
    files.require_writable(path)
