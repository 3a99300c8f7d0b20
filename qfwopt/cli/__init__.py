"""The `qfwopt` command. Command modules import heavy packages inside their functions."""

from __future__ import annotations

import importlib
import sys
import warnings
from typing import Any

import click

from qfwopt import __version__
from qfwopt._util import escape

# Each is the function `command` of the module of that name.
SOLVERS = (
    "lasso",
    "ridge",
    "svm",
    "game",
    "complete",
    "curvature",
    "descend",
    "socp",
    "portfolio",
)
_COMMANDS = (*SOLVERS, "resources", "sweep")


class _Refusal(click.ClickException):
    exit_code = 2


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        return importlib.import_module(f"{__name__}.{cmd_name}").command

    def invoke(self, ctx: click.Context) -> Any:
        # Reports hold mathematics and users' names, which some consoles cannot encode.
        if hasattr(sys.stdout, "reconfigure"):
            sys.stdout.reconfigure(errors="backslashreplace")
        try:
            with warnings.catch_warnings():
                warnings.showwarning = _show_warning
                return super().invoke(ctx)
        except BrokenPipeError:
            raise
        except (ValueError, TypeError, OSError, ImportError) as error:
            raise _Refusal(_printable(error)) from error


def _printable(message: Any) -> str:
    return "\n".join(map(escape.terminal, str(message).splitlines()))


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    click.echo(f"Warning: {_printable(message)}", err=True)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="qfwopt")
def main() -> None:
    """Quantum optimisation algorithms as real Qiskit circuits.

    Exit status: 0 answered, 1 tolerance not met, 2 bad input or usage.
    """
