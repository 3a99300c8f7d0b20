"""A beam search for the swaps of a circuit whose two-qubit gates come one after another.

A swap takes three CZ, but only one more where it follows a CZ on the same pair. Sabre does not
know that, and it is what lets a multiplexer's target visit its controls cheaply.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from heapq import nsmallest
from operator import itemgetter
from typing import Any

Pair = tuple[int, int]

_BEAM = 12
# A gate's pull on its qubits fades by this factor for each gate before it.
_FADE = 0.9
_FAINTEST = 0.04
# The CZ gates that one step of distance is expected to cost.
_PULL = 0.5

# Cost, the place of each qubit, the qubits swapped since their last gate (as bits), and the swaps
# as a linked list.
_State = tuple[int, tuple[int, ...], int, Any]


def find_swaps(
    gates: Sequence[Pair], start: Sequence[int], edges: Sequence[Pair]
) -> tuple[dict[int, list[Pair]], tuple[int, ...]]:
    """Return the places to swap before each gate, by its index, and where the qubits end.

    Args:
        gates: The qubits of each two-qubit gate, in order.
        start: The place of each qubit.
        edges: The places that are coupled. They must connect the qubits of each gate.
    """
    neighbours = neighbours_of(edges)
    distance = {place: distances(place, neighbours, len(neighbours)) for place in neighbours}
    latest: dict[int, int] = {}
    beam: list[_State] = [(0, tuple(start), 0, None)]

    def moves(state: _State, index: int) -> Iterator[_State]:
        """Each swap that brings the qubits of the gate one step closer."""
        cost, places, swapped, trail = state
        for mover, goal in (gates[index], gates[index][::-1]):
            here, to_goal = places[mover], distance[places[goal]]
            for there in neighbours[here]:
                if to_goal[there] < to_goal[here]:
                    moved, bits, price = list(places), 1 << mover, 3
                    moved[mover] = there
                    if there in places:
                        moved[other := places.index(there)] = here
                        bits |= 1 << other
                        if not swapped & bits and latest.get(mover, -1) == latest.get(other):
                            price = 1
                    yield cost + price, tuple(moved), swapped | bits, (trail, index, (here, there))

    for index, ((a, b), pulls) in enumerate(zip(gates, _pulls(gates), strict=True)):
        ready = [state for state in beam if distance[state[1][a]][state[1][b]] == 1]
        if len(ready) < len(beam):
            apart = [state for state in beam if distance[state[1][a]][state[1][b]] > 1]
            while apart:
                moved = [each for state in apart for each in moves(state, index)]
                ready += [state for state in moved if distance[state[1][a]][state[1][b]] == 1]
                apart = [state for state in moved if distance[state[1][a]][state[1][b]] > 1]
                apart = _best(apart, pulls, distance)
            ready = _best(ready, pulls, distance)
        others = ~(1 << a | 1 << b)
        beam = [(cost, places, swapped & others, trail) for cost, places, swapped, trail in ready]
        latest[a] = latest[b] = index

    swaps: dict[int, list[Pair]] = {}
    _, end, _, trail = min(beam, key=itemgetter(0))
    while trail is not None:
        trail, index, pair = trail
        swaps.setdefault(index, []).insert(0, pair)
    return swaps, end


def _best(
    states: list[_State],
    pulls: list[tuple[int, int, float]],
    distance: Mapping[int, dict[int, int]],
) -> list[_State]:
    """The cheapest way to each placing, and of those the most promising."""
    cheapest = {state[1]: state for state in sorted(states, key=itemgetter(0), reverse=True)}

    def outlook(state: _State) -> float:
        places = state[1]
        return state[0] + sum([pull * distance[places[a]][places[b]] for a, b, pull in pulls])

    found = list(cheapest.values())
    return found if len(found) <= _BEAM else nsmallest(_BEAM, found, key=outlook)


def _pulls(gates: Sequence[Pair]) -> Iterator[list[tuple[int, int, float]]]:
    """For each gate, how strongly those after it want each pair of qubits close."""
    chunk, horizon = 1000, 100
    for first in range(0, len(gates), chunk):
        lists = []
        ahead: list[tuple[int, int, float]] = []
        for pair in gates[first : first + chunk + horizon][::-1]:
            lists.append(ahead)
            low, high = sorted(pair)
            own = _PULL + sum(_FADE * pull for a, b, pull in ahead if a == low and b == high)
            ahead = [
                (a, b, _FADE * p) for a, b, p in ahead if p > _FAINTEST and (a, b) != (low, high)
            ]
            ahead.append((low, high, own))
        yield from lists[::-1][:chunk]


def neighbours_of(edges: Sequence[Pair]) -> dict[int, list[int]]:
    """Return the places that each place is coupled to."""
    neighbours: dict[int, list[int]] = {}
    for a, b in edges:
        neighbours.setdefault(a, []).append(b)
        neighbours.setdefault(b, []).append(a)
    return neighbours


def distances(origin: int, neighbours: Mapping[int, list[int]], count: int) -> dict[int, int]:
    """Return the steps to at least the `count` nearest places, the nearest first."""
    found, queue = {origin: 0}, [origin]
    for place in queue:
        if len(found) >= count:
            break
        for other in neighbours[place]:
            if other not in found:
                found[other] = found[place] + 1
                queue.append(other)
    return found
