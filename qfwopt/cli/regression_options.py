"""The data options of the regression commands."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from qfwopt.cli.frank_wolfe_options import max_iter_option, step_option
from qfwopt.cli.solver_options import INPUT_FILE, show_notices
from qfwopt.cli.table_options import table_options

if TYPE_CHECKING:
    import numpy as np

    from qfwopt.solvers.result import Result

_OPTIONS: list[Callable[..., Any]] = [
    click.argument("file", type=INPUT_FILE, required=False),
    click.option("--example", type=click.Choice(["diabetes"]), help="Use this in place of FILE."),
    click.option("--target", metavar="COL", help="The column to predict.  [default: the last]"),
    click.option("--drop", metavar="COL", multiple=True, help="Leave a column out. Repeatable."),
    click.option("--radius", default=1.0, show_default=True, help="Of the ball."),
    click.option(
        "--compress/--no-compress",
        default=None,
        help="Reduce the rows classically by QR.  [default: for up to 512 features]",
    ),
    step_option,
    max_iter_option,
    table_options,
]


def regression_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the options that `fit_standardised` takes."""
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def fit_standardised(
    solver: Callable[..., Result],
    file: Path | None,
    example: str | None,
    target: str | None,
    drop: tuple[str, ...],
    reading: dict[str, Any],
    **settings: Any,
) -> Result:
    """Load the data, standardise it, and call `solver` with `settings`."""
    from qfwopt.problems.regression import Standardised, in_original_units

    X, y, features, target = load_regression(file, example, target, drop, reading)
    columns, response = Standardised.of(X), Standardised.of(y)
    result = solver(columns.values, response.values, **settings)
    return in_original_units(result, columns, response, list(features), target)


def load_regression(
    file: Path | None,
    example: str | None,
    target: str | None,
    drop: tuple[str, ...],
    reading: dict[str, Any],
) -> tuple[np.ndarray, np.ndarray, tuple[str, ...], str]:
    """Return the features, the target, and their names."""
    from qfwopt.io import read_table
    from qfwopt.io.examples import diabetes

    if (file is None) == (example is None):
        raise click.UsageError("give either a FILE or --example diabetes")
    if file is None:
        table = diabetes(drop)
    else:
        table = read_table(file, drop=drop, keep=[target], **reading)
    show_notices(table.notices)
    return table.split(target)
