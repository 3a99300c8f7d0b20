"""Queries against size, rank and spectral gap, beside the papers' bounds and classical Lanczos.

Counts are medians of 5 seeds on `exact`. Bounds are evaluated with constants and logarithms set to
1. Lanczos reads each entry of the matrix once for each product, and stops at the same accuracy.

Run: python benchmarks/spectral_queries.py
"""

import numpy as np

from qfwopt import negative_curvature
from qfwopt.backends import Runner
from qfwopt.routines.spectral import top_singular_pair

SEEDS = range(5)
# Size, rank and gap. The extreme value is 1, and the others fall evenly from 1 − gap to half that.
CASES = [
    *((size, 4, 0.2) for size in (16, 64, 256, 1024)),
    *((256, rank, 0.2) for rank in (16, 64)),
    *((256, 4, gap) for gap in (0.8, 0.05, 0.0125)),
]


def make(size, rank, gap, seed):
    vectors = np.linalg.qr(np.random.default_rng(seed).normal(size=(size, rank)))[0]
    matrix = (vectors * [1, *np.linspace(1 - gap, (1 - gap) / 2, rank - 1)]) @ vectors.T
    return (matrix + matrix.T) / 2


def lanczos_products(matrix, error, seed):
    """Products until the top Ritz value of a symmetric matrix is within `error` of 1."""
    start = np.random.default_rng(seed + 100).normal(size=(len(matrix), 1))
    basis = start / np.linalg.norm(start)
    while np.linalg.eigvalsh(basis.T @ matrix @ basis)[-1] < 1 - error:
        basis = np.linalg.qr(np.column_stack([basis, matrix @ basis[:, -1]]))[0]
    return basis.shape[1]


def pair_queries(matrix, error, method, seed):
    runner = Runner("exact", seed)
    assert top_singular_pair(matrix, error, method, backend=runner).value >= 1 - error
    return runner.resources.queries


def curvature_queries(matrix, error, method, seed):
    result = negative_curvature(-matrix, 1, error, method, "exact", seed, readout="columns")
    assert result.found
    return result.resources.queries


def pair_bounds(size, rank, gap, norm):
    """Theorems 3 and 4 of the Frank-Wolfe paper, the second less its γ′ and 1 − σ₁ factors."""
    error = gap / 2
    return rank * size / (gap * error**2), rank**0.5 * size / error**3


def curvature_bounds(size, rank, gap, norm):
    """Labelling, and read-out less its polynomial in the rank."""
    error = gap / 2
    return norm**5 / error, norm**3 / error**5


def table(title, queries, methods, bounds, bound_names):
    print(f"\n{title}, to an error of half the gap")
    names = ("size", "rank", "gap", *methods, *bound_names, "Lanczos")
    print("".join(f"{name:>10}" for name in names))
    for size, rank, gap in CASES:
        matrices = [make(size, rank, gap, seed) for seed in SEEDS]
        counts = [
            np.median([queries(matrices[seed], gap / 2, method, seed) for seed in SEEDS])
            for method in methods
        ]
        products = np.median([lanczos_products(matrices[seed], gap / 2, seed) for seed in SEEDS])
        counts += [*bounds(size, rank, gap, np.linalg.norm(matrices[0])), products * size**2]
        print(f"{size:10}{rank:10}{gap:10}" + "".join(f"{n:10.1e}" for n in counts), flush=True)


if __name__ == "__main__":
    methods = ("qsvt", "qsve", "power")
    table("Top singular pair", pair_queries, methods, pair_bounds, ("Thm 3", "Thm 4"))
    table("Curvature", curvature_queries, methods[:2], curvature_bounds, ("Prop 2", "Prop 3"))
