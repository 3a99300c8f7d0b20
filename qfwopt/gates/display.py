"""What a gate or a cost shows when it ends a notebook cell."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby

from qfwopt._util import markup
from qfwopt.gates.base import Subroutine
from qfwopt.gates.cost import Cost
from qfwopt.gates.drawing import as_text, named_registers
from qfwopt.gates.outline import MAX_SIBLINGS, shown_name

_MAX_STEPS = 60
_MAX_RUNS = 6


def gate_html(gate: Subroutine) -> str:
    """Return the roles of the qubits, the cost, what the gate says of itself, and its top level."""
    wires = gate.wires
    roles = {
        **named_registers(gate),
        "inputs": wires.inputs,
        "outputs": wires.outputs,
        "flags, 0 on success": wires.flags,
        "garbage": wires.garbage,
        "work, 0 at both ends": gate.work_qubits,
    }
    used = [(role, _runs(qubits)) for role, qubits in roles.items() if qubits]
    facts = gate._facts()
    return markup.card(
        f"{type(gate).__name__}: {shown_name(gate)}",
        markup.table(("property", "value"), facts.items()) if facts else "",
        markup.table(("role", "qubits"), used),
        _totals(gate.cost),
        markup.preformatted(as_text(gate, 1, _MAX_STEPS, fold=-1)),
    )


def cost_html(cost: Cost) -> str:
    """Return the totals, the standard gates, and the dearest subroutines."""
    gates = sorted(cost.gates.items(), key=lambda item: -item[1])
    inside = {name: cost.two_qubit_gates_in.get(name, 0) for name in cost.calls}
    names = sorted(inside, key=lambda name: -inside[name])
    calls = [(n, markup.count(cost.calls[n]), markup.count(inside[n])) for n in names]
    if len(calls) > MAX_SIBLINGS:
        calls[MAX_SIBLINGS:] = [(f"and {len(calls) - MAX_SIBLINGS:,} smaller", "", "")]
    return markup.card(
        "Cost, before optimisation",
        _totals(cost),
        markup.table(("gate", "count"), ((name, markup.count(count)) for name, count in gates)),
        markup.table(("subroutine", "calls", "two-qubit gates inside"), calls) if calls else "",
    )


def _totals(cost: Cost) -> str:
    totals = {
        "qubits": cost.qubits,
        "queries": cost.queries,
        "standard gates": cost.total_gates,
        "two-qubit gates, as CX or CZ": cost.two_qubit_gates,
        "depth, at most": cost.depth,
    }
    return markup.table(("cost", "count"), ((k, markup.count(v)) for k, v in totals.items()))


def _runs(qubits: Sequence[int]) -> str:
    """Write qubits as "q0–q3, q7", in their own order."""
    runs = []
    for _, members in groupby(enumerate(qubits), lambda pair: pair[1] - pair[0]):
        first, *others = (qubit for _, qubit in members)
        runs.append(f"q{first}–q{others[-1]}" if others else f"q{first}")
    if len(runs) > _MAX_RUNS:
        runs[_MAX_RUNS:] = [f"… ({len(qubits):,} in all)"]
    return ", ".join(runs)
