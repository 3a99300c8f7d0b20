"""The settings that a sweep varies, and their combinations."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any

from qfwopt._util import checks

MAX_SOLVES = 100_000

Axes = dict[str, list[Any]]
# The keywords of one solve.
Point = dict[str, Any]


def _name(parameter: str, value: Any) -> str:
    if not isinstance(value, str):
        raise TypeError(f"{parameter} must be names, got {value!r}")
    return str(value)


# For each keyword of a solver: the parameter of `sweep` that lists its values, and their check.
# Rows are in this order, with the last varying fastest.
PARAMETERS: dict[str, tuple[str, Callable[[str, Any], Any]]] = {
    "size": ("sizes", lambda parameter, value: checks.integer(parameter, value, 1)),
    "eps": ("eps", checks.positive),
    "method": ("methods", _name),
    "backend": ("backends", _name),
    "seed": ("seeds", checks.integer),
}


def checked_axes(**given: Any) -> Axes:
    """Return the values of each keyword that was given. A lone value is a list of one."""
    axes = {
        keyword: _values(given[keyword], parameter, check)
        for keyword, (parameter, check) in PARAMETERS.items()
        if given[keyword] is not None or keyword == "seed"
    }
    if (solves := math.prod(map(len, axes.values()))) > MAX_SOLVES:
        shape = " × ".join(f"{len(values):,} {PARAMETERS[k][0]}" for k, values in axes.items())
        raise ValueError(f"a sweep has at most {MAX_SOLVES:,} solves, got {solves:,}: {shape}")
    return axes


def points_of(axes: Axes) -> list[Point]:
    """Return every combination, in the order of the table's rows."""
    return [dict(zip(axes, each, strict=True)) for each in itertools.product(*axes.values())]


def is_paid(point: Point) -> bool:
    """Whether the solve runs on one of IBM's devices."""
    backend = point.get("backend", "")
    return backend == "least_busy" or backend.startswith("ibm_")


def _values(given: Any, parameter: str, check: Callable[[str, Any], Any]) -> list[Any]:
    if isinstance(given, str | bytes) or not isinstance(given, Iterable):
        given = [given]
    listed = list(itertools.islice(given, MAX_SOLVES + 1))
    if not 1 <= len(listed) <= MAX_SOLVES:
        count = "more" if listed else "none"
        raise ValueError(f"{parameter} must have from 1 to {MAX_SOLVES:,} values, got {count}")
    values = [check(parameter, value) for value in listed]
    commonest, times = Counter(values).most_common(1)[0]
    if times > 1:
        raise ValueError(f"{parameter} must all differ, got {commonest!r} {times} times")
    return sorted(values) if isinstance(given, set | frozenset) else values
