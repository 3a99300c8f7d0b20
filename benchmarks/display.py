"""CPU time to show huge gates in a notebook, beside the time to count them, which it includes."""

import time

import numpy as np

import qfwopt
from qfwopt import qsp
from qfwopt.oracles import Lookup, PrepareRows
from qfwopt.solvers.descent import descent_circuit

rng = np.random.default_rng(0)
GATES = {
    "QSVT of degree 1.8·10⁷": lambda: qfwopt.qsvt(
        qfwopt.block_encode(rng.normal(size=(4, 4))), qsp.step(1e-6, 2e-6, 1e-4)
    ),
    "Lookup of 2²⁰ bytes": lambda: Lookup(rng.integers(0, 256, 2**20), 8),
    "Row oracle of 2³⁰ rows": lambda: PrepareRows(np.broadcast_to(1.0, (2**30, 4))),
    "20 nested descent steps": lambda: descent_circuit("x^2 + x*y^3", [0.3, -0.2], 20, 0.01),
}

if __name__ == "__main__":
    print("| Gate | Standard gates | Counting | Showing, with counting | `draw(level=100)` after |")
    print("|---|---|---|---|---|")
    for name, build in GATES.items():
        gate, start = build(), time.process_time()
        size = gate.cost.total_gates
        counted = time.process_time()
        gate._repr_html_()
        shown = time.process_time()
        gate.draw(level=100)
        seconds = (counted - start, shown - start, time.process_time() - shown)
        print(f"| {name} | {size:.0e} | " + " | ".join(f"{s:.2f} s" for s in seconds) + " |")
