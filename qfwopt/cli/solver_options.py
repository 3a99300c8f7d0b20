"""The options and the output that all solver commands share."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from qfwopt._util import escape

if TYPE_CHECKING:
    from qfwopt.solvers.result import Result

INPUT_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)

_Solve = Callable[..., "Result"]


_SETTINGS = ("eps", "method", "backend", "seed")
# A solver is given these only where the user gave them.
_RUN_OPTIONS = ("profile", "checkpoint", "budget", "decoupling", "twirling")

_SHARED = [
    click.option(
        "--backend",
        default="auto",
        metavar="NAME",
        show_default=True,
        help="auto, aer, aer-gpu, sparse, exact, fake_NAME, ibm_NAME or least_busy.",
    ),
    click.option("--seed", default=0, type=click.IntRange(0), show_default=True),
    click.option(
        "--profile",
        metavar="NAME|FILE",
        help="The target of --save-circuits. On a device: how to compile, and the job limits.",
    ),
    click.option("--checkpoint", type=Path, metavar="FILE", help="Save progress, and resume."),
    click.option(
        "--budget",
        type=float,
        metavar="SECONDS",
        help="The most device time to spend.  [default: 600 on IBM devices]",
    ),
    click.option("--decoupling", is_flag=True, help="Dynamical decoupling, on IBM devices."),
    click.option("--twirling", is_flag=True, help="Gate and readout twirling, on IBM devices."),
    click.option("--plot", type=Path, metavar="FILE", help="Draw convergence and the answer."),
    click.option(
        "--save-circuits", type=Path, metavar="DIR", help="Write circuits as OpenQASM 3 and QPY."
    ),
    click.option("--json", "as_json", is_flag=True, help="Print the result as one JSON object."),
    click.option("--quiet", is_flag=True, help="Show no progress."),
]


def solver_options(
    methods: Sequence[str], eps: float | None, eps_help: str
) -> Callable[[_Solve], Callable[..., Any]]:
    """Decorate a function that returns a result, making it a command that reports that result.

    The function receives `run`: the keywords `eps`, `method`, `backend`, `seed` and the run
    options, to pass on to its solver. The first method is the default.
    """
    options = [
        click.option("--eps", default=eps, type=float, show_default=True, help=eps_help),
        click.option("--method", type=click.Choice(methods), default=methods[0], show_default=True),
        *_SHARED,
    ]

    def decorate(solve: _Solve) -> Callable[..., Any]:
        @functools.wraps(solve)
        def command(
            plot: Path | None = None,
            save_circuits: Path | None = None,
            as_json: bool = False,
            quiet: bool = False,
            only_solve: bool = False,
            **given: Any,
        ) -> Result:
            run = {name: given.pop(name) for name in _SETTINGS}
            for name in _RUN_OPTIONS:
                if (value := given.pop(name, None)) is not None and value is not False:
                    run[name] = value
            if only_solve:
                return solve(run=run, **given)
            _require_outputs(plot, save_circuits)
            result = solve(run={**run, "progress": not quiet}, **given)
            # The answer goes out first, so that a failure to save loses nothing.
            click.echo(result.to_json() if as_json else str(result))
            _save_outputs(result, plot, save_circuits, run.get("profile"))
            if not result.success:
                raise click.exceptions.Exit(1)
            return result

        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def run_solver(command: click.Command, params: Mapping[str, Any]) -> Result:
    """Run a solver command from its parsed parameters, with no report, output file or exit."""
    assert command.callback is not None
    return command.callback(**params, only_solve=True)


def _require_outputs(plot: Path | None, folder: Path | None) -> None:
    if plot is not None:
        from qfwopt._util import figures

        figures.require_image_path(plot)
    if folder is not None:
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        if not nearest.is_dir() or not os.access(nearest, os.W_OK):
            raise ValueError(f"cannot save circuits in {folder}: {nearest} is no writable folder")


def _save_outputs(result: Result, plot: Path | None, folder: Path | None, profile: Any) -> None:
    if plot is not None:
        from qfwopt._util import figures

        figures.save_figure(result.plot(), plot)
    if folder is not None:
        from qfwopt.io.circuits import save_circuits

        save_circuits(result, folder, profile)


def show_notices(notices: Iterable[str]) -> None:
    """Tell the user, on standard error, what was left out of a file."""
    for notice in notices:
        click.echo(f"Note: {escape.terminal(notice)}", err=True)
