"""`qfwopt svm`."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from qfwopt.cli.frank_wolfe_options import QUADRATIC_METHODS, max_iter_option, step_option
from qfwopt.cli.solver_options import INPUT_FILE, show_notices, solver_options
from qfwopt.cli.table_options import table_options

if TYPE_CHECKING:
    from qfwopt.solvers.result import Result


@click.command("svm")
@click.argument("file", type=INPUT_FILE)
@click.option("--target", metavar="COL", help="The column of classes.  [default: the last]")
@click.option("--drop", metavar="COL", multiple=True, help="Leave a column out. Repeatable.")
@click.option("--penalty", default=1.0, show_default=True, help="The cost of violating the margin.")
@step_option
@max_iter_option
@table_options
@solver_options(QUADRATIC_METHODS, 0.01, "Allowed excess over the optimum, as a share of its size.")
def command(
    run: dict[str, Any],
    file: Path,
    target: str | None,
    drop: tuple[str, ...],
    reading: dict[str, Any],
    **settings: Any,
) -> Result:
    """A linear support vector machine for two classes, which may be numbers or text.

    The features are used as given. The last weight is the bias.
    """
    from qfwopt.io import read_table
    from qfwopt.problems.classes import two_classes
    from qfwopt.problems.svm import BIAS, svm

    table = read_table(file, drop=drop, keep=[target], **reading)
    X, y, features, name = table.split_classes(target)
    show_notices(table.notices)
    two_classes(y, len(X), f"column {name!r} (choose another with --target)")
    result = svm(X, y, **settings, **run)
    details = {**result.details, "features": list(features), "target": name}
    return replace(result, details=details, labels=[*features, BIAS])
