"""Placing a circuit on a device, and moving its qubits so that each gate acts on neighbours."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.transpiler import PassManager, Target, passes

from qfwopt.profiles.lowering import contents
from qfwopt.profiles.profile import ENTANGLERS, Profile

# Trials stop once they have routed this many two-qubit gates between them.
_TRIAL_BUDGET = 6000
_LAYOUT_SEARCH_CALLS = 100_000


def needs_routing(profile: Profile) -> bool:
    """Tell whether only some pairs of qubits can interact."""
    target = profile.target
    return target is not None and any(len(qubits or ()) == 2 for qubits in target.qargs or ())


def route(
    circuit: QuantumCircuit, profile: Profile, finish: Callable[[QuantumCircuit], QuantumCircuit]
) -> QuantumCircuit:
    """Return the best of several routings, each judged after `finish` has tidied its swaps."""
    options, target = profile.optimisation, profile.target
    trials = min(options.routing_trials, math.ceil(_TRIAL_BUDGET / (1 + two_qubit_gates(circuit))))
    best, least = circuit, math.inf
    for seed in np.random.default_rng(options.seed).integers(2**31, size=trials).tolist():
        routed = _route_once(circuit, target, seed)
        candidate = finish(routed)
        if (loss := _loss(candidate, target)) < least:
            best, least = candidate, loss
        if "swap" not in routed.count_ops():
            break
    return best


def two_qubit_gates(circuit: QuantumCircuit) -> int:
    """Count the gates on two qubits in an unrolled circuit."""
    return circuit.size(lambda item: len(item.qubits) == 2 and item.name != "barrier")


def _route_once(circuit: QuantumCircuit, target: Target, seed: int) -> QuantumCircuit:
    from qiskit.passmanager import ConditionalController
    from qiskit.transpiler.preset_passmanagers import common

    def unless(key: str, tasks: list) -> ConditionalController:
        return ConditionalController(tasks, condition=lambda found: found[key] is None)

    def given(key: str, tasks: list) -> ConditionalController:
        return ConditionalController(tasks, condition=lambda found: found[key] is not None)

    search = {"seed": -1, "call_limit": _LAYOUT_SEARCH_CALLS, "target": target}
    fence = "routing.measurements"
    sabre = passes.SabreLayout(target, seed=seed, max_iterations=2, swap_trials=4, layout_trials=4)
    return PassManager(
        [
            passes.VF2Layout(**search),
            given("layout", [common.generate_embed_passmanager(target).to_flow_controller()]),
            unless(
                "layout",
                [
                    passes.BarrierBeforeFinalMeasurements(label=fence),
                    sabre,
                    # Of all places with the same shape, take the one with the least noise.
                    passes.VF2PostLayout(strict_direction=False, **search),
                    given("post_layout", [passes.ApplyLayout()]),
                    passes.FilterOpNodes(lambda node: node.label != fence),
                ],
            ),
        ]
    ).run(circuit)


def _loss(circuit: QuantumCircuit, target: Target) -> float:
    """Two-qubit gates and measurements, weighed by their errors where those are known."""
    entangler = target[next(name for name in ENTANGLERS if name in target)]
    readout = target.get("measure", {})
    loss = 0.0
    for operation, qubits, _ in contents(circuit):
        if operation.name == "measure" or (len(qubits) == 2 and operation.name != "barrier"):
            table = entangler if len(qubits) == 2 else readout
            found = table.get(tuple(qubits)) or table.get(tuple(qubits[::-1]))
            loss += 1e-6 + (getattr(found, "error", None) or 0.0)
    return loss
