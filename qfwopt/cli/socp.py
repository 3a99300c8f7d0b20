"""`qfwopt socp`."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from qfwopt.cli.solver_options import INPUT_FILE, solver_options

if TYPE_CHECKING:
    from qfwopt.solvers.result import Result

METHODS = ("interior", "weights")

_OPTIONS = [
    click.option("--max-iter", type=int, help="The most steps.  [default: 100; weights: 20000]"),
    click.option(
        "--presummed", is_flag=True, help="For weights: shallow circuits, with no speed-up."
    ),
    click.option(
        "--finder",
        type=click.Choice(["sampling", "search"]),
        help="For weights: how violated constraints are found.  [default: sampling]",
    ),
    click.option(
        "--rule",
        type=click.Choice(["momentum", "greedy", "textbook"]),
        help="For weights: the update.  [default: momentum; with search: greedy]",
    ),
    click.option(
        "--angle-bits", type=int, help="For weights: look angles up in this many bits, as in QRAM."
    ),
]


def cone_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the options that `cone_settings` takes."""
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def cone_settings(presummed: bool, **given: Any) -> dict[str, Any]:
    """Return the keywords for `socp`. On the command line, --encoding is that of a text file."""
    return {**given, "encoding": "presummed" if presummed else None}


@click.command("socp")
@click.argument("file", type=INPUT_FILE)
@click.option("--encoding", metavar="NAME", help="Text encoding of FILE. Detected by default.")
@click.option(
    "--trace-bound",
    type=float,
    help="For weights: a first bound on the sum of all slacks and cone heads.  [default: guessed]",
)
@cone_options
@solver_options(
    METHODS,
    None,
    "Allowed gap and violation, relative above 1.  [default: 0.001; weights: 0.01]",
)
def command(run: dict[str, Any], file: Path, encoding: str | None, **given: Any) -> Result:
    """Second-order cone program from a CBF file.

    The status is optimal, infeasible, unbounded or limit.
    """
    from qfwopt.io.cbf import read_cbf
    from qfwopt.solvers.socp import socp

    return socp(read_cbf(file, encoding=encoding), **cone_settings(**given), **run)
