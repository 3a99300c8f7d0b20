"""What the commands on the Frank-Wolfe loop share."""

from __future__ import annotations

import click

# Written out here, so that `--help` need not import the solvers.
METHODS = ("qsvt", "sample", "arithmetic", "jordan", "amplitude", "classical")
QUADRATIC_METHODS = tuple(method for method in METHODS if method != "amplitude")
STEP_RULES = ("corrective", "pairwise", "line-search", "schedule")

step_option = click.option(
    "--step",
    type=click.Choice(STEP_RULES),
    default=STEP_RULES[0],
    show_default=True,
    help="How far to move. 'schedule' is the papers' 2/(t+2).",
)
max_iter_option = click.option(
    "--max-iter", type=click.IntRange(1), default=10_000, show_default=True, help="The most steps."
)
