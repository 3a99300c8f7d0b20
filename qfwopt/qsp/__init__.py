"""Polynomials chosen by tolerance, and the phases that make QSVT apply them."""

from qfwopt.qsp.notch import inverse
from qfwopt.qsp.phases import find_phases, headroom, response
from qfwopt.qsp.plateaus import sign, step, window
from qfwopt.qsp.plot import plot_response
from qfwopt.qsp.polynomial import BoundedPolynomial, as_polynomial
from qfwopt.qsp.smooth import approximate, exponential, linear_amplification, power

__all__ = [
    "BoundedPolynomial",
    "approximate",
    "as_polynomial",
    "exponential",
    "find_phases",
    "headroom",
    "inverse",
    "linear_amplification",
    "plot_response",
    "power",
    "response",
    "sign",
    "step",
    "window",
]
