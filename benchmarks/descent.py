"""Gradient descent: time on gates and at scale, the error bound, and cost against steps.

The baseline for every iterate is classical gradient descent in NumPy.

Run: python benchmarks/descent.py
"""

import time
from pathlib import Path

import numpy as np

import qfwopt
from qfwopt._util.figures import new_figure, save_figure
from qfwopt.solvers.descent import Separable, descent_circuit
from qfwopt.testing import distribution_distance

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "descent-cost.png"
CROSS, START = "x1^2 + x1*x2^3", [0.3, -0.2]


def timed(function, *arguments, **keywords):
    start = time.perf_counter()
    return function(*arguments, **keywords), time.perf_counter() - start


def classical(gradient, x, steps, rate):
    for _ in range(steps):
        x = x - rate * gradient(x)
    return x


def on_gates():
    quartic = (Separable("x^4 - x^2/2"), [0.3, -0.2, 0.1, 0.4], 2, 0.1)
    for name, arguments, keywords in (
        ("2 coherent steps, folded", quartic, {"mode": "coherent"}),
        ("2 coherent steps, nested", quartic, {"mode": "coherent", "fold": False}),
        ("10 restarted steps, cross term", (CROSS, START, 10, 0.1), {}),
    ):
        result, seconds = timed(qfwopt.gradient_descent, *arguments, backend="aer", **keywords)
        distance = max(map(distribution_distance, result.circuits.experiments))
        print(f"{name}: {seconds:.1f} s, {result.resources.qubits} qubits, distance {distance:.0e}")


def random_polynomials(count=100):
    within = solved = 0
    for seed in range(count):
        rng = np.random.default_rng(seed)
        size = rng.integers(1, 5)
        table = {tuple(rng.integers(0, 3, size).tolist()): rng.uniform(-1, 1) for _ in range(5)}
        powers, coefficients = np.array(list(table)), np.array(list(table.values()))

        def gradient(x, powers=powers, coefficients=coefficients):
            return (coefficients * (x**powers).prod(axis=1)) @ powers / x

        start = rng.uniform(-0.3, 0.3, size)
        result = qfwopt.gradient_descent(table, start, 10, 0.05, backend="exact", seed=seed)
        expected = classical(gradient, start, result.nit, 0.05)
        within += np.abs(result.x - expected).max() <= result.error_bound
        solved += result.success
    print(f"{count} polynomials: {within} within their bound, {solved} bounded by 0.01")


def many_variables():
    start = np.random.default_rng(0).uniform(-0.5, 0.5, 2**16)
    expected = classical(lambda x: 4 * x**3 + x, start, 200, 0.01)
    for every in (1, None):
        arguments = (Separable("x^4 + x^2/2"), start, 200, 0.01)
        result, seconds = timed(
            qfwopt.gradient_descent, *arguments, backend="exact", restart_every=every
        )
        error = np.abs(result.x - expected).max()
        print(
            f"200 steps on 65,536 variables, restarts every {result.restart_every}:"
            f" {seconds:.1f} s, error {error:.1e}, bound {result.error_bound:.1e}"
        )


def cost_against_steps():
    cost, seconds = timed(lambda: descent_circuit(CROSS, START, 20, 0.1).cost)
    print(f"20 coherent steps: {cost.two_qubit_gates:.1e} two-qubit gates, in {seconds:.2f} s")
    steps = [1, 2, 4, 6, 8, 12, 16, 20]
    coherent = [descent_circuit(CROSS, START, t, 0.1).cost.two_qubit_gates for t in steps]
    runs = [qfwopt.gradient_descent(CROSS, START, t, 0.1, backend="exact") for t in steps]
    restarted = [t * run.resources.max_two_qubit_gates for t, run in zip(steps, runs, strict=True)]
    total = [run.resources.two_qubit_gates for run in runs]
    growth = np.exp(np.polyfit(steps[2:], np.log(np.array(coherent[2:], float)), 1)[0])
    power = np.polyfit(np.log(steps), np.log(total), 1)[0]
    print(f"coherent: x{growth:.0f} a step; restarts: {restarted[-1] // 20} gates a step,", end=" ")
    print(f"and steps^{power:.1f} over all shots")
    figure = new_figure(6, 4)
    axes = figure.subplots()
    axes.semilogy(steps, np.array(coherent, float), "o-", label="coherent: one shot")
    axes.semilogy(steps, total, "s-", label="restarts: all shots, for eps 0.01")
    axes.semilogy(steps, restarted, "^-", label="restarts: one shot of each circuit")
    axes.set(xlabel="steps", ylabel="two-qubit gates", xticks=steps)
    axes.legend()
    save_figure(figure, PICTURE)


if __name__ == "__main__":
    on_gates()
    cost_against_steps()
    random_polynomials()
    many_variables()
