"""`qfwopt ridge`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from qfwopt.cli.frank_wolfe_options import QUADRATIC_METHODS
from qfwopt.cli.regression_options import fit_standardised, regression_options
from qfwopt.cli.solver_options import solver_options

if TYPE_CHECKING:
    from qfwopt.solvers.result import Result


@click.command("ridge")
@regression_options
@solver_options(
    QUADRATIC_METHODS, 0.01, "Allowed excess over the optimum, as a share of the loss at zero."
)
def command(run: dict[str, Any], **given: Any) -> Result:
    """Least squares over the l2 ball. It has no quantum speed-up in the number of features.

    Columns and target are centred and divided by their standard deviation first.
    """
    from qfwopt.problems.ridge import ridge

    return fit_standardised(ridge, **given, **run)
