"""Jumps smoothed by a Kaiser window on their Fourier series in arcsin x.

At degree d a jump is spread over angles u/(d + 1), with a profile in u that depends on the
window's shape alone. So the degree follows from the widths without building anything.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from qfwopt.qsp.polynomial import keep_parity


class Profile:
    """A smoothed unit jump whose ripples have a given height.

    Attributes:
        shape: The window's parameter β.
        distances: Values of u, from the first ripple down to the middle of the jump.
        errors: How far short of its plateau the jump is at each distance.
    """

    def __init__(self, ripple: float) -> None:
        from scipy.special import i0

        # The first ripple, at u = √(β² + π²), is the highest: about 1/(π·I₀(β)·u).
        shapes = np.linspace(0, 40, 161)
        heights = 1 / (np.pi * i0(shapes) * np.hypot(shapes, np.pi))
        self.shape = float(np.interp(-math.log(ripple), -np.log(heights), shapes))
        self.distances, spacing = np.linspace(math.hypot(self.shape, np.pi), 0, 257, retstep=True)
        middles = self.distances[1:] - spacing / 2
        kernel = np.sinc(np.sqrt(middles**2 - self.shape**2 + 0j) / np.pi).real
        errors = np.append(0, np.cumsum(kernel)) * -spacing - 1 / self.distances[0]
        self.errors = errors / (np.pi * i0(self.shape))

    def distance(self, error: float) -> float:
        """Return the u from which the jump is within `error` of its plateau."""
        return float(np.interp(error, self.errors, self.distances))


def smoothed_jumps(
    degree: int, shape: float, start: float, jumps: Sequence[tuple[float, float]]
) -> np.ndarray:
    """Return the windowed series, with the parity of `degree`, of a staircase on [0, 1].

    It begins at `start`, and each jump is a pair (arcsin of its place, its height).
    """
    from scipy.special import i0

    parity = degree % 2
    orders = np.arange(2 - parity, degree + 1, 2)
    if parity:
        terms = start + sum(height * np.cos(orders * angle) for angle, height in jumps)
    else:
        terms = -sum(height * np.sin(orders * angle) for angle, height in jumps)
    window = i0(shape * np.sqrt(1 - (orders / (degree + 1)) ** 2)) / i0(shape)
    series = np.zeros(degree + 1)
    series[0] = start + sum(height * (1 - 2 * angle / np.pi) for angle, height in jumps)
    series[orders] = np.where(orders & 2, -4, 4) / (np.pi * orders) * terms * window
    return keep_parity(series, parity)


def round_up(degree: float, parity: int) -> int:
    """Return the least positive integer of this parity that is at least `degree`."""
    return max(2 * math.ceil((degree - parity) / 2) + parity, 2 - parity)
