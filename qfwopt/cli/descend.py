"""`qfwopt descend`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from qfwopt.cli.solver_options import solver_options

if TYPE_CHECKING:
    from qfwopt.solvers.result import Result


def _numbers(context: click.Context, parameter: click.Parameter, text: str | None) -> Any:
    try:
        return None if text is None else [float(entry) for entry in text.split(",")]
    except ValueError:
        raise click.BadParameter(f"expected numbers separated by commas, got {text!r}") from None


# An objective may start with a minus sign, which would otherwise be read as an option.
@click.command("descend", context_settings={"ignore_unknown_options": True})
@click.argument("objective")
@click.option("--start", required=True, callback=_numbers, metavar="X1,X2,…", help="Natural order.")
@click.option("--steps", default=10, show_default=True)
@click.option("--rate", type=float, help="Step size.  [default: 1/curvature bound]")
@click.option(
    "--box",
    callback=_numbers,
    metavar="LOW,HIGH",
    help="Where every variable must stay; or a half-width.  [default: 1, or twice the start]",
)
@click.option(
    "--mode", type=click.Choice(["restart", "coherent"]), default="restart", show_default=True
)
@click.option("--restart-every", type=int, metavar="K", help="[default: the cheapest]")
@click.option("--fold/--no-fold", default=True, help="Let separable steps share one polynomial.")
@solver_options(
    ("auto", "monomials", "separable", "quadratic"), 0.01, "Allowed error of each coordinate."
)
def command(run: dict[str, Any], box: list[float] | None, **given: Any) -> Result:
    """Gradient descent on a polynomial, such as "x1^2 + x1*x2^3"."""
    from qfwopt.solvers.descent import gradient_descent

    return gradient_descent(box=box[0] if box and len(box) == 1 else box, **given, **run)
