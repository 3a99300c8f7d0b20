"""CPU time and error of `find_phases`, beside nlft-qsp's own solver; degrees of steps.

Run: python benchmarks/phases.py
"""

import time

import numpy as np
from numpy.polynomial.chebyshev import chebval
from scipy.special import erf, erfcinv

from qfwopt import qsp


def timed(function, *arguments):
    start = time.process_time()
    return function(*arguments), time.process_time() - start


def error(phases, polynomial):
    """Compare the product of 2 × 2 matrices with Clenshaw's sum, in extended precision."""
    x = np.concatenate([np.linspace(-1, 1, 201), np.linspace(0, 0.005, 50)]).astype(np.longdouble)
    sine = np.sqrt(1 - x**2)
    turns = np.exp(1j * phases.astype(np.longdouble))
    top, bottom = turns[-1] + 0 * x, 0
    for turn in turns[-2::-1]:
        top, bottom = (x * top + sine * bottom) * turn, (sine * top - x * bottom) / turn
    return float(np.abs(top.real - chebval(x, polynomial.coefficients)).max())


def cosine(tau):
    return qsp.approximate(lambda x: 0.9 * np.cos(tau * x), 1e-10)


def erf_step(low, high, tolerance):
    """The usual construction: two error functions, truncated to their lowest degree."""
    slope, middle = 2 * erfcinv(tolerance) / (high - low), (low + high) / 2
    return qsp.approximate(
        lambda x: 1 + (erf(slope * (x - middle)) - erf(slope * (x + middle))) / 2, tolerance / 2
    )


def main():
    from nlft_qsp import ChebyshevTExpansion, chebqsp_solve

    qsp.find_phases(cosine(10))
    print(f"{'polynomial':<12}{'degree':>8}{'seconds':>9}{'error':>9}{'nlft-qsp alone':>16}")
    for tau in (70, 450, 1900, 9840):
        polynomial = cosine(tau)
        phases, seconds = timed(qsp.find_phases, polynomial)
        _, peer = timed(chebqsp_solve, ChebyshevTExpansion(list(polynomial.coefficients)))
        row = f"{polynomial.degree:>8}{seconds:>9.2f}{error(phases, polynomial):>9.0e}"
        print(f"{'0.9cos(τx)':<12}{row}{peer:>16.2f}")
    polynomial = qsp.step(0.00172, 0.00344, 1e-4)
    phases, seconds = timed(qsp.find_phases, polynomial)
    print(f"{'step':<12}{polynomial.degree:>8}{seconds:>9.2f}{error(phases, polynomial):>9.0e}")

    print("\nstep from 0.01 to 0.02, tolerance 1e-4")
    print(f"  two error functions: degree {erf_step(0.01, 0.02, 1e-4).degree}")
    for passing in (1e-4, 0.1):
        polynomial, seconds = timed(lambda p=passing: qsp.step(0.01, 0.02, 1e-4, pass_tolerance=p))
        print(f"  pass tolerance {passing}: degree {polynomial.degree}, {1e3 * seconds:.1f} ms")

    polynomial = qsp.step(0.0034, 0.0068, 1e-4)
    _, seconds = timed(polynomial, np.random.default_rng(0).uniform(-1, 1, 10**6))
    print(f"\na million points at degree {polynomial.degree}: {seconds:.2f} s")


if __name__ == "__main__":
    main()
