"""`qfwopt lasso`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from qfwopt.cli.frank_wolfe_options import METHODS
from qfwopt.cli.regression_options import fit_standardised, regression_options
from qfwopt.cli.solver_options import solver_options

if TYPE_CHECKING:
    from qfwopt.solvers.result import Result


@click.command("lasso")
@regression_options
@click.option("--shots", type=int, help="For each circuit of 'sample'.  [default: from eps]")
@solver_options(METHODS, 0.01, "Allowed excess over the optimum, as a share of the loss at zero.")
def command(run: dict[str, Any], **given: Any) -> Result:
    """Sparse regression: least squares over the l1 ball.

    Columns and target are centred and divided by their standard deviation first.
    """
    from qfwopt.problems.lasso import lasso

    return fit_standardised(lasso, **given, **run)
