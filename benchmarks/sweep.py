"""A sweep of 40 solves on two workers, beside the same sweep on one.

Run on a quiet machine: python benchmarks/sweep.py [--cases large small] [--repeats 3]
Each time is the best wall time of the whole `qfwopt sweep` command, start-up included. "From CPU"
is the speed-up that the CPU times allow on two idle cores. The two tables must agree.
"""

from __future__ import annotations

import argparse
import json
import os
import subprocess
import sys
import time
from typing import NamedTuple

# Random Lasso problems of 64 samples, by qsvt on the exact backend, with eps = 0.01.
CASES = {
    "large": ["--sizes", "4096,16384", "--seeds", "0:20"],
    "medium": ["--sizes", "256,1024", "--seeds", "0:20"],
    "small": ["--sizes", "8,16", "--seeds", "0:20"],
}
# The command, and then the CPU time of its own process, which no worker can take over.
COMMAND = """
import sys, time
from qfwopt.cli import main
try:
    main()
finally:
    print(time.process_time(), file=sys.stderr)
"""


class Run(NamedTuple):
    wall: float
    own_cpu: float
    worker_cpu: float
    rows: list[dict]


def run(case: str, workers: int) -> Run:
    """Time the command in a fresh process."""
    words = ["sweep", *CASES[case], "--workers", str(workers), "--json", "--quiet"]
    before, start = os.times(), time.perf_counter()
    ran = subprocess.run([sys.executable, "-c", COMMAND, *words], capture_output=True, check=True)
    wall, after = time.perf_counter() - start, os.times()
    cpu = after.children_user + after.children_system
    cpu -= before.children_user + before.children_system
    own = float(ran.stderr.split()[-1])
    rows = [row | {"seconds": None} for row in json.loads(ran.stdout)["rows"]]
    return Run(wall, own, cpu - own, rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--repeats", type=int, default=1)
    arguments = parser.parse_args()
    print(
        "| Features | One worker | Two | Speed-up | From CPU | CPU of one, of two, of the sweep |"
    )
    print("|---|---|---|---|---|---|")
    for case in arguments.cases:
        one, two = (min(run(case, n) for _ in range(arguments.repeats)) for n in (1, 2))
        assert len(one.rows) == 40 and one.rows == two.rows
        allowed = (one.own_cpu + one.worker_cpu) / (two.own_cpu + two.worker_cpu / 2)
        print(
            f"| {CASES[case][1].replace(',', ' and ')} | {one.wall:.1f} s | {two.wall:.1f} s "
            f"| {one.wall / two.wall:.2f} | {allowed:.2f} "
            f"| {one.worker_cpu:.1f} s, {two.worker_cpu:.1f} s, {two.own_cpu:.1f} s |",
            flush=True,
        )


if __name__ == "__main__":
    main()
