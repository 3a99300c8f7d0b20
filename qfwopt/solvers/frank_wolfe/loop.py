"""The Frank-Wolfe loop."""

from __future__ import annotations

import math
from functools import partial
from typing import Any, Unpack

import numpy as np

from qfwopt._util import checks
from qfwopt.backends.runner import Runner, RunOptions, open_runner
from qfwopt.solvers.frank_wolfe.domains import Domain
from qfwopt.solvers.frank_wolfe.iterate import Iterate
from qfwopt.solvers.frank_wolfe.objectives import Objective
from qfwopt.solvers.frank_wolfe.oracles.base import LinearOracle
from qfwopt.solvers.frank_wolfe.step_rules import StepRule
from qfwopt.solvers.result import Result

MAX_ITER = 10_000


def minimise(
    objective: Objective,
    domain: Domain,
    oracle: LinearOracle,
    rule: StepRule,
    tolerance: float,
    *,
    method: str,
    backend: Any,
    seed: int | None,
    max_iter: int = MAX_ITER,
    classical: tuple[str, ...] = (),
    **options: Unpack[RunOptions],
) -> Result:
    """Minimise `objective` over `domain` to within the absolute `tolerance`.

    The oracle's samples alone decide when to stop. The dual gap is computed afterwards, and
    decides only whether the result is called a success.

    `classical` names the work that the caller did to set the problem up.
    """
    checks.integer("max_iter", max_iter, 1)
    iterate = Iterate(objective, domain.start(objective.shape))
    forecast = partial(oracle.workload, iterate, tolerance)
    with open_runner(backend, seed, forecast, **options) as runner:
        for work in classical:
            runner.note(work)
        converged = _descend(iterate, oracle, rule, tolerance, max_iter, runner)
        runner.note("the final dual gap, from the full gradient; it does not steer the run")
        x, gradient = iterate.point(), objective.gradient(iterate.image)
        gap = max(0.0, float(np.vdot(gradient, x)) - domain.support(gradient))
        return Result.from_run(
            runner,
            x=x,
            fun=iterate.value,
            success=gap <= tolerance,
            message=_verdict(gap, tolerance, converged, max_iter),
            nit=iterate.steps,
            method=method,
            gap=gap,
        )


def _descend(
    iterate: Iterate,
    oracle: LinearOracle,
    rule: StepRule,
    tolerance: float,
    max_iter: int,
    runner: Runner,
) -> bool:
    """Take steps until the oracle sees no gain above `tolerance`. Return whether it got there."""
    runner.record(0.0, iteration=0, fun=iterate.value)
    first_gap = least_gap = math.inf
    while iterate.steps < max_iter:
        answer = oracle(iterate, tolerance, runner)
        if answer.gap <= tolerance:
            runner.show(1.0)
            return True
        first_gap = answer.gap if math.isinf(first_gap) else first_gap
        least_gap = min(least_gap, answer.gap)
        known = math.isfinite(first_gap) and tolerance > 0
        done = math.log(first_gap / least_gap) / math.log(first_gap / tolerance) if known else 0.0
        if answer.atoms:
            runner.note(rule.classical)
            rule.step(iterate, answer.atoms)
            iterate.steps += 1
            runner.record(done, iteration=iterate.steps, fun=iterate.value)
        else:
            runner.show(done)
    return False


def _verdict(gap: float, tolerance: float, converged: bool, max_iter: int) -> str:
    if gap <= tolerance:
        return f"solved, with a certified gap of {gap:.3g} (allowed: {tolerance:.3g})"
    cause = (
        "the samples showed no better atom. Try another seed, or a less noisy backend"
        if converged
        else f"the limit of {max_iter:,} steps was reached. Raise max_iter or eps"
    )
    return f"tolerance not met, the certified gap is {gap:.3g} (allowed: {tolerance:.3g}): {cause}"
