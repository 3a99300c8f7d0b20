"""Negative-curvature finding: CPU time, read-out shots against size, and verdicts on 200 matrices.

Run: python benchmarks/curvature.py [HEART_SCALE]
"""

import sys
import time
from collections import Counter

import numpy as np

from qfwopt import negative_curvature
from qfwopt.io import read_table
from qfwopt.problems.sigmoid import sigmoid_hessian
from qfwopt.testing import distribution_distance

METHODS = ("qsve", "qsvt")
RANK_5 = [-1, -0.2, 0.3, 0.6, 1.5]

# Each gives eigenvalues from the least one, which is drawn near the threshold of 1.
FAMILIES = {
    "low rank": lambda rng, least, size: [least, *rng.uniform(least, 3, 3)],
    "full rank": lambda rng, least, size: [least, *rng.uniform(least, 2, size - 1)],
    "± pair": lambda rng, least, size: [least, -least, rng.uniform(least, 1)],
    "repeated": lambda rng, least, size: [least, least, -least, -least],
    "crowded": lambda rng, least, size: least + 0.02 * np.arange(size),
    "rank 1": lambda rng, least, size: [least],
    "semidefinite": lambda rng, least, size: rng.uniform(0, 3, size - 1),
    "zero": lambda rng, least, size: [0],
}


def with_eigenvalues(size, values, rng):
    vectors = np.linalg.qr(rng.normal(size=(size, len(values))))[0]
    matrix = (vectors * values) @ vectors.T
    return (matrix + matrix.T) / 2


def timed(name, hessian, threshold, backend):
    for method in METHODS:
        start = time.process_time()
        result = negative_curvature(hessian, threshold, None, method, backend)
        seconds, spent = time.process_time() - start, result.resources
        line = (
            f"{name}, {method} on {backend}: success {result.success}, curvature {result.fun}, "
            f"{len(result.columns or ())} columns, {spent.qubits} qubits, "
            f"{spent.queries:.1e} queries, {seconds:.1f} s"
        )
        if backend == "aer":
            distance = max(map(distribution_distance, result.circuits.experiments))
            line += f", distance from exact {distance:.0e}"
        print(line, flush=True)


def readout_shots():
    print("\nRead-out shots at rank 5, the median of 5 seeds: size, columns, tomography")
    for size in (16, 64, 256, 1024, 4096):
        hessian = with_eigenvalues(size, RANK_5, np.random.default_rng(size))
        medians = [
            np.median(
                [
                    negative_curvature(
                        hessian, 0.8, backend="exact", seed=seed, readout=readout
                    ).readout_shots
                    for seed in range(5)
                ]
            )
            for readout in ("columns", "tomography")
        ]
        print(f"  {size:5} {medians[0]:.1e} {medians[1]:.1e}", flush=True)


def verdicts(method):
    """The least eigenvalue is at or below −1, or above −1 + eps: one verdict alone is right."""
    tally, eps = Counter(), 0.1
    for seed in range(200):
        rng = np.random.default_rng(seed)
        name, size = list(FAMILIES)[seed % len(FAMILIES)], int(rng.integers(4, 25))
        least = rng.choice([-1, rng.uniform(-2, -1), -0.899, rng.uniform(-0.899, -0.3)])
        values = FAMILIES[name](rng, least, size)
        hessian = with_eigenvalues(size, values, rng)
        result = negative_curvature(hessian, 1, eps, method, "exact", seed)
        truth = "found" if min(values) <= -1 else "none"
        right = result.success and result.found == (truth == "found")
        tally[f"{truth}, right" if right else f"{truth}, missed ({name}, seed {seed})"] += 1
        if result.found:
            unit = abs(np.linalg.norm(result.x) - 1) < 1e-9
            tally["broke the bound"] += not (unit and result.x @ hessian @ result.x <= eps - 1)
    print(f"200 matrices, {method}: {dict(tally)}", flush=True)


def main():
    rng = np.random.default_rng(0)
    small = with_eigenvalues(8, [-1, 0.3, 0.6], rng)
    timed("8 × 8, rank 3", small, 0.8, "aer")
    timed("8 × 8, rank 3, none", -small, 0.8, "aer")
    timed("4,096 × 4,096, rank 5", with_eigenvalues(4096, RANK_5, rng), 0.8, "exact")
    if len(sys.argv) > 1:
        X, y, *_ = read_table(sys.argv[1]).split()
        hessian = sigmoid_hessian(X, y, rng.normal(size=X.shape[1]))
        least = np.linalg.eigvalsh(hessian)[0]
        name = f"heart_scale, rank {np.linalg.matrix_rank(hessian)}, least eigenvalue {least:.4f}"
        timed(name, hessian, -least, "exact")
    for method in METHODS:
        verdicts(method)
    readout_shots()


if __name__ == "__main__":
    main()
