"""Compact patches of a device, around its best-connected and quietest qubits."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from statistics import median
from typing import NamedTuple

from qiskit.transpiler import Target

from qfwopt.profiles.profile import ENTANGLERS
from qfwopt.profiles.swap_search import Pair, distances, neighbours_of

# The error of a measurement on one qubit, or of a gate on two.
Errors = Callable[[tuple[int, ...]], float]

# Couplings that are this many times noisier than the median are not used.
_NOISY = 3


class Region(NamedTuple):
    """Qubits of a device, from the centre outward, and the couplings among them."""

    places: list[int]
    edges: list[Pair]


def errors_of(target: Target) -> Errors:
    """Return the target's errors, and a little where it gives none, so that gates still count."""
    tables = {1: target.get("measure", {}), 2: target[next(n for n in ENTANGLERS if n in target)]}

    @cache
    def error(qubits: tuple[int, ...]) -> float:
        table = tables[len(qubits)]
        return 1e-6 + (getattr(table.get(qubits) or table.get(qubits[::-1]), "error", None) or 0.0)

    return error


def best_regions(target: Target, size: int, error: Errors) -> list[Region]:
    """Return regions of `size` qubits, the most promising first. There may be none."""
    pairs = sorted({(min(pair), max(pair)) for pair in target.qargs if len(pair or ()) == 2})
    limit = _NOISY * median(map(error, pairs))
    neighbours = neighbours_of([pair for pair in pairs if error(pair) <= limit])
    most = max(map(len, neighbours.values()))
    ranked = []
    for centre in (place for place, others in neighbours.items() if len(others) == most):
        steps = distances(centre, neighbours, size)
        if len(places := list(steps)[:size]) == size:
            edges = [(a, b) for a in places for b in neighbours[a] if a < b and b in places]
            # The couplings near the centre do most of the work.
            weights = [0.5 ** min(steps[a], steps[b]) for a, b in edges]
            noise = sum(w * error(edge) for w, edge in zip(weights, edges, strict=True))
            spread = sum(steps[place] for place in places)
            ranked.append((spread * noise / sum(weights), Region(places, edges)))
    return [region for _, region in sorted(ranked)]
