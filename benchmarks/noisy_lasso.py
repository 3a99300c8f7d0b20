"""The diabetes Lasso by `sample` on a fake device, over several seeds.

    python benchmarks/noisy_lasso.py [--backend fake_boston] [--seeds 5]

The optimum is cvxpy's. The baseline for speed is the same circuit through the device's own `run`.
"""

from __future__ import annotations

import argparse
import math
import time

import cvxpy
import numpy as np
from qiskit.primitives import BackendSamplerV2
from sklearn.datasets import load_diabetes

import qfwopt
from qfwopt.backends import Experiment, Runner
from qfwopt.profiles.loading import fake_backend
from qfwopt.reports.on_device import measure


def optimum(X: np.ndarray, y: np.ndarray) -> float:
    theta = cvxpy.Variable(X.shape[1])
    loss = cvxpy.sum_squares(X @ theta - y) / len(y)
    return cvxpy.Problem(cvxpy.Minimize(loss), [cvxpy.norm1(theta) <= 1]).solve()


def cpu_seconds(backend: object, experiment: Experiment) -> float:
    start = time.process_time()
    Runner(backend).run([experiment])
    return time.process_time() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--backend", default="fake_boston")
    parser.add_argument("--seeds", type=int, default=5)
    given = parser.parse_args()
    X, y = ((v - v.mean(0)) / v.std(0) for v in load_diabetes(return_X_y=True))
    best, device = optimum(X, y), fake_backend(given.backend)
    print("seed  solved   excess  circuits    shots  most 2q gates  least P(no error)  CPU s")
    for seed in range(given.seeds):
        start = time.process_time()
        result = qfwopt.lasso(X, y, method="sample", backend=given.backend, seed=seed)
        seconds = time.process_time() - start
        routed = [measure(qfwopt.transpile(c, device), device.target) for c in result.circuits]
        print(
            f"{seed:4}  {result.success!s:6}  {result.fun - best:7.0e}  "
            f"{result.resources.circuits:8}  {result.resources.shots:7,}  "
            f"{max(each.two_qubit_gates for each in routed):13}  "
            f"{math.exp(-max(each.errors or 0 for each in routed)):17.2f}  {seconds:5.1f}"
        )
    first = result.circuits.experiments[0]
    ours, theirs = (cpu_seconds(b, first) for b in (device, BackendSamplerV2(backend=device)))
    print(f"one circuit of {first.shots:,} shots: {ours:.1f} s, or {theirs:.1f} s by its own run")


if __name__ == "__main__":
    main()
