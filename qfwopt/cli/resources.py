"""`qfwopt resources`."""

from __future__ import annotations

import importlib
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from qfwopt.cli import SOLVERS
from qfwopt.cli.solver_options import INPUT_FILE, run_solver

if TYPE_CHECKING:
    from qfwopt.profiles import Profile
    from qfwopt.reports import Report

_SIZES = ("--samples", "--features")
# A solver's options that concern a real run, or that the report has its own of.
_LEFT_OUT = {"backend", "checkpoint", "budget", "decoupling", "twirling", "save_circuits"}

_REPORT_OPTIONS = [
    click.Option(
        ["--profile"],
        default="all_to_all",
        metavar="NAME|FILE",
        show_default=True,
        help="all_to_all, heron, heron_fractional, nighthawk, eagle, clifford_t, "
        "fake_NAME or a TOML file.",
    ),
    click.Option(["--json", "as_json"], is_flag=True, help="Print the report as one JSON object."),
    click.Option(
        ["--format", "style"],
        type=click.Choice(["text", "json", "csv", "markdown", "latex"]),
        help="How to print the report.  [default: text]",
    ),
    click.Option(
        ["--output"],
        type=Path,
        metavar="FILE",
        multiple=True,
        help="Also write a .json, .csv, .md, .tex or .txt file. Repeatable.",
    ),
    click.Option(
        ["--plot"],
        type=Path,
        metavar="FILE",
        help="Draw the breakdown or, from sizes, quantum against classical time.",
    ),
]
_TRANSPILE = click.Option(
    ["--transpile", "transpiled"], is_flag=True, help="Transpile in full, in place of estimating."
)


def _publish(
    build: Callable[[Profile], Report],
    profile: str,
    as_json: bool,
    style: str | None,
    output: tuple[Path, ...],
    plot: Path | None,
) -> None:
    """Check where the report is to go, then build it and send it there."""
    from qfwopt.profiles import load_profile
    from qfwopt.reports.formats import FORMATS
    from qfwopt.reports.report import format_of

    if as_json and style not in (None, "json"):
        raise click.UsageError(f"give either --json or --format {style}")
    for path in output:
        format_of(path)
    if plot is not None:
        from qfwopt._util import figures

        figures.require_image_path(plot)
    report = build(load_profile(profile))
    click.echo(FORMATS["json" if as_json else style or "text"](report), nl=False)
    for path in output:
        report.save(path)
    if plot is not None:
        figures.save_figure(report.plot(), plot)


def _take_report_options(given: dict[str, Any]) -> dict[str, Any]:
    return {str(option.name): given.pop(str(option.name)) for option in _REPORT_OPTIONS}


@click.command(params=list(_REPORT_OPTIONS))
@click.option("--samples", type=int, required=True, help="Rows of the data.")
@click.option("--features", type=int, required=True, help="Columns of the data.")
@click.option("--eps", default=0.01, show_default=True, help="As a share of the loss at zero.")
@click.option("--radius", default=1.0, show_default=True, help="Of the ball.")
@click.option("--method", type=click.Choice(["qsvt", "sample"]), default="qsvt", show_default=True)
@click.option("--loss", default=0.5, show_default=True, help="Expected at the optimum: 1 - R^2.")
@click.option("--compress/--no-compress", default=None, help="As in qfwopt lasso.")
@click.option("--gate-time", type=float, help="Seconds for a layer of gates.  [default: 1e-7]")
@click.option("--classical-rate", type=float, help="Multiply-adds a second.  [default: 1e10]")
@click.option("--classical-passes", type=int, help="Readings of the matrix.  [default: 20]")
def _from_sizes(**given: Any) -> None:
    """Forecast a Lasso solve from its sizes, and compare it with a classical one."""
    from qfwopt.problems.lasso_forecast import lasso_forecast

    outputs = _take_report_options(given)
    settings = {name: value for name, value in given.items() if value is not None}
    _publish(lambda profile: lasso_forecast(**settings, profile=profile), **outputs)


def _for_solver(solver: click.Command) -> click.Command:
    """The solver's own arguments, with a report in place of its answer."""
    taken = _LEFT_OUT | {option.name for option in _REPORT_OPTIONS}

    def run(transpiled: bool, **given: Any) -> None:
        outputs = _take_report_options(given)
        results = []

        def build(profile: Profile) -> Report:
            from qfwopt.reports import resources

            results.append(run_solver(solver, given))
            return resources(results[0], profile, transpiled=transpiled)

        _publish(build, **outputs)
        if not results[0].success:
            click.echo(f"The solve missed its tolerance: {results[0].message}", err=True)
            raise click.exceptions.Exit(1)

    own = [parameter for parameter in solver.params if parameter.name not in taken]
    backend = click.Option(
        ["--backend"], type=click.Choice(["exact"]), default="exact", hidden=True
    )
    hint = "\n\nWith --samples and --features in place of data, it forecasts from the sizes alone."
    return click.Command(
        solver.name,
        context_settings=solver.context_settings,
        callback=run,
        params=[*own, backend, _TRANSPILE, *_REPORT_OPTIONS],
        help=f"Run qfwopt {solver.name} on the exact backend, and report what its circuits take."
        + (hint if solver.name == "lasso" else ""),
    )


class _Resources(click.Command):
    """Reports on a file, unless its words name a solver or give sizes."""

    def make_context(
        self,
        info_name: str | None,
        args: list[str],
        parent: click.Context | None = None,
        **extra: Any,
    ) -> click.Context:
        at = _first_word(args)
        name = args[at] if at < len(args) and args[at] in SOLVERS else None
        rest = args if name is None else [*args[:at], *args[at + 1 :]]
        if name in (None, "lasso") and any(word.split("=")[0] in _SIZES for word in rest):
            chosen = _from_sizes
        elif name is not None:
            chosen = _for_solver(importlib.import_module(f"qfwopt.cli.{name}").command)
        else:
            return super().make_context(info_name, args, parent, **extra)
        return chosen.make_context(f"{info_name} {name or 'lasso'}", rest, parent, **extra)


def _first_word(args: list[str]) -> int:
    """The place of the first word that is neither an option nor the value of one of ours."""
    options = (option for option in _from_sizes.params if not getattr(option, "is_flag", False))
    with_value = {name for option in options for name in option.opts}
    at = 0
    while at < len(args) and args[at].startswith("-"):
        at += 2 if args[at] in with_value else 1
    return at


@click.command(
    "resources", cls=_Resources, params=[*_REPORT_OPTIONS, _TRANSPILE], no_args_is_help=True
)
@click.argument("file", type=INPUT_FILE)
@click.option("--index", type=int, help="Which circuit of a QPY file that holds several.")
def command(file: Path, index: int | None, transpiled: bool, **outputs: Any) -> None:
    """Count the qubits, gates and queries of a circuit or a solve.

    \b
    qfwopt resources circuit.qasm             an OpenQASM or QPY file
    qfwopt resources lasso data.csv           any solver, with its own arguments
    qfwopt resources --samples 1000 --features 5000 --eps 0.01
                                              a Lasso solve, from its sizes alone

    Add --help to the last two for their options.
    """
    from qfwopt.io.circuits import load_circuit
    from qfwopt.reports import resources

    def build(profile: Profile) -> Report:
        circuit = load_circuit(file, index)
        circuit.name = file.name
        return resources(circuit, profile, transpiled=transpiled)

    _publish(build, **outputs)
