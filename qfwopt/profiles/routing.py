"""Placing a circuit on a device, and moving its qubits so that each gate acts on neighbours."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from heapq import nsmallest

import numpy as np
from qiskit.circuit import CONTROL_FLOW_OP_NAMES, CircuitInstruction, QuantumCircuit
from qiskit.circuit.library import SwapGate
from qiskit.passmanager import ConditionalController
from qiskit.transpiler import Layout, PassManager, Target, TranspileLayout, passes
from qiskit.transpiler.preset_passmanagers import common

from qfwopt.profiles.lowering import Leaf, assemble, contents
from qfwopt.profiles.profile import Profile
from qfwopt.profiles.regions import Errors, Region, best_regions, errors_of
from qfwopt.profiles.swap_search import find_swaps

# Two-qubit gates, over all trials, that go through the whole search and through Sabre alone.
_SEARCHED_BUDGET = 2000
_SABRE_BUDGET = 1_000_000
_MIN_LAYOUTS = 4
_LAYOUT_SEARCH_CALLS = 100_000
_MAX_SEARCHED_QUBITS = 24
_MIN_SERIAL_SHARE = 0.7
_OPENING_GATES = 200


def needs_routing(profile: Profile) -> bool:
    """Tell whether only some pairs of qubits can interact."""
    target = profile.target
    return target is not None and any(len(qubits or ()) == 2 for qubits in target.qargs or ())


def route(
    circuit: QuantumCircuit, profile: Profile, tidy: Callable[[QuantumCircuit], QuantumCircuit]
) -> QuantumCircuit:
    """Return the least noisy routing of an unrolled circuit, once `tidy` has merged its swaps."""
    options, target = profile.optimisation, profile.target
    error, size = errors_of(target), circuit.size(_is_pair)
    trials = min(options.routing_trials, math.ceil(_SEARCHED_BUDGET / (1 + size)))
    layouts = max(_MIN_LAYOUTS, min(options.routing_trials // trials, _SABRE_BUDGET // (1 + size)))
    rng = np.random.default_rng(options.seed)

    def candidates() -> Iterator[tuple[list[Leaf], QuantumCircuit, TranspileLayout]]:
        for seed in rng.integers(2**31, size=trials).tolist():
            routed = _sabre(circuit, target, seed, layouts)
            yield list(contents(routed)), routed, routed.layout
            if "swap" not in routed.count_ops():
                return
        if _suits_the_search(circuit, size):
            own = _measuring_last(circuit)
            regions = best_regions(target, circuit.num_qubits, error)
            for trial, region in enumerate(regions[:trials]):
                searched, layout = _searched(own, routed, region, rng if trial else None)
                yield searched, routed, layout

    finalists = nsmallest(1 + trials // 2, candidates(), key=lambda each: _loss(each[0], error))
    done = [tidy(with_layout(assemble(each, like), layout)) for each, like, layout in finalists]
    return min(done, key=lambda each: _loss(contents(each), error)) if done[1:] else done[0]


def _suits_the_search(circuit: QuantumCircuit, size: int) -> bool:
    """Sabre runs gates side by side where it can, and the beam search takes them in turn."""
    if (
        circuit.num_qubits > _MAX_SEARCHED_QUBITS
        or set(circuit.count_ops()) & CONTROL_FLOW_OP_NAMES
    ):
        return False
    return circuit.depth(_is_pair) >= _MIN_SERIAL_SHARE * size


def with_layout(circuit: QuantumCircuit, layout: TranspileLayout | None) -> QuantumCircuit:
    """Give `circuit` a layout, for which Qiskit has no public way."""
    circuit._layout = layout
    return circuit


def _sabre(circuit: QuantumCircuit, target: Target, seed: int, layouts: int) -> QuantumCircuit:
    def given(key: str, tasks: list, wanted: bool = True) -> ConditionalController:
        return ConditionalController(tasks, condition=lambda known: (known[key] is None) != wanted)

    search = {"seed": -1, "call_limit": _LAYOUT_SEARCH_CALLS, "target": target}
    fence = "routing.measurements"
    with_swaps = [
        passes.BarrierBeforeFinalMeasurements(label=fence),
        passes.SabreLayout(
            target, seed=seed, max_iterations=2, swap_trials=4, layout_trials=layouts
        ),
        # Of all places with the same shape, take the one with the least noise.
        passes.VF2PostLayout(strict_direction=False, **search),
        given("post_layout", [passes.ApplyLayout()]),
        passes.FilterOpNodes(lambda node: node.label != fence),
    ]
    without = [common.generate_embed_passmanager(target).to_flow_controller()]
    stages = [
        passes.VF2Layout(**search),
        given("layout", without),
        given("layout", with_swaps, False),
    ]
    return PassManager(stages).run(circuit)


def _searched(
    leaves: list[Leaf], routed: QuantumCircuit, region: Region, rng: np.random.Generator | None
) -> tuple[list[Leaf], TranspileLayout]:
    """Route `leaves` within `region`. `routed` is any routing of them, and lends its qubits."""
    gates = [(leaf.qubits[0], leaf.qubits[1]) for leaf in leaves if _is_pair(leaf)]
    uses = np.bincount(np.ravel(gates), minlength=len(region.places))
    # The busiest qubits go to the centre. Running backward then suits the places to the opening.
    rank = np.argsort(np.argsort(-uses if rng is None else -uses * rng.random(len(uses))))
    guess = [region.places[at] for at in rank]
    _, start = find_swaps(gates[:_OPENING_GATES][::-1], guess, region.edges)
    swaps, _ = find_swaps(gates, start, region.edges)
    # Qubits are known by the places at which they started.
    place, held = list(range(routed.num_qubits)), list(range(routed.num_qubits))
    moved, index = [], 0
    for leaf in leaves:
        if _is_pair(leaf):
            for a, b in swaps.get(index, ()):
                moved.append(Leaf(SwapGate(), (a, b)))
                held[a], held[b] = held[b], held[a]
                place[held[a]], place[held[b]] = a, b
            index += 1
        moved.append(Leaf(leaf.operation, [place[start[q]] for q in leaf.qubits], leaf.clbits))
    final = Layout(dict(zip(routed.qubits, place, strict=True)))
    order = routed.layout.input_qubit_mapping
    everyone = [*start, *sorted(set(place) - set(start))]
    initial = Layout({qubit: everyone[index] for qubit, index in order.items()})
    for register in routed.layout.initial_layout.get_registers():
        initial.add_register(register)
    return moved, replace(routed.layout, initial_layout=initial, final_layout=final)


def _measuring_last(circuit: QuantumCircuit) -> list[Leaf]:
    """Its instructions, with the final measurements where no swap can come after them."""
    body: list[Leaf] = []
    final: list[Leaf] = []
    busy: set[object] = set()
    for leaf in list(contents(circuit))[::-1]:
        wires = (*leaf.qubits, *leaf.clbits)
        if leaf.operation.name == "measure" and busy.isdisjoint(wires):
            final.append(leaf)
        else:
            body.append(leaf)
            busy.update(() if leaf.operation.name == "barrier" else wires)
    return [*body[::-1], *final[::-1]]


def _is_pair(leaf: Leaf | CircuitInstruction) -> bool:
    return len(leaf.qubits) == 2 and leaf.operation.name != "barrier"


def _loss(leaves: Iterable[Leaf], error: Errors) -> float:
    """The expected errors, once each run of gates and swaps on one pair has been merged."""
    loss = 0.0
    runs: list[tuple[tuple[int, int], list[bool]]] = []
    latest: dict[int, list[bool]] = {}
    for leaf in leaves:
        if leaf.operation.name == "measure":
            loss += error(tuple(leaf.qubits))
        elif _is_pair(leaf):
            a, b = leaf.qubits
            if a not in latest or latest[a] is not latest.get(b):
                latest[a] = latest[b] = []
                runs.append(((a, b), latest[a]))
            latest[a].append(leaf.operation.name == "swap")
    for pair, is_swap in runs:
        gates = is_swap.count(False)
        loss += error(pair) * ((2 if gates in (1, 2) else 3) if sum(is_swap) % 2 else min(gates, 3))
    return loss
