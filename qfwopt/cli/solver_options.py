"""The options and the output that all solver commands share."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from qfwopt._util import escape

if TYPE_CHECKING:
    from qfwopt.solvers.result import Result

INPUT_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)

_Solve = Callable[..., "Result"]


def solver_options(
    methods: Sequence[str], eps: float, eps_help: str
) -> Callable[[_Solve], Callable[..., None]]:
    """Decorate a function that returns a result, making it a command that reports that result.

    The function receives `run`: the keywords `eps`, `method`, `backend`, `seed` and the run
    options, to pass on to its solver. The first method is the default.
    """
    options = [
        click.option("--eps", default=eps, type=float, show_default=True, help=eps_help),
        click.option("--method", type=click.Choice(methods), default=methods[0], show_default=True),
        click.option(
            "--backend",
            default="auto",
            metavar="NAME",
            show_default=True,
            help="auto, aer, sparse or exact.",
        ),
        click.option("--seed", default=0, type=click.IntRange(0), show_default=True),
        click.option("--plot", type=Path, metavar="FILE", help="Draw convergence and the answer."),
        click.option(
            "--json", "as_json", is_flag=True, help="Print the result as one JSON object."
        ),
        click.option("--quiet", is_flag=True, help="Show no progress bar."),
    ]

    def decorate(solve: _Solve) -> Callable[..., None]:
        @functools.wraps(solve)
        def command(plot: Path | None, as_json: bool, quiet: bool, **given: Any) -> None:
            run = {name: given.pop(name) for name in ("eps", "method", "backend", "seed")}
            if plot is not None:
                from qfwopt._util import figures

                figures.require_image_path(plot)
            result = solve(run={**run, "progress": not quiet}, **given)
            # The answer goes out first, so that a failure to save loses nothing.
            click.echo(result.to_json() if as_json else str(result))
            if plot is not None:
                figures.save_figure(result.plot(), plot)
            if not result.success:
                raise click.exceptions.Exit(1)

        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def show_notices(notices: Iterable[str]) -> None:
    """Tell the user, on standard error, what was left out of a file."""
    for notice in notices:
        click.echo(f"Note: {escape.terminal(notice)}", err=True)
