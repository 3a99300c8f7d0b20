"""U_f at the precision that a gradient routine needs."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Sequence

import numpy as np

from qfwopt.gates import Step
from qfwopt.gates.patterns import xor_steps
from qfwopt.oracles.arithmetic.fixed_point import FixedPoint
from qfwopt.oracles.functions.base import FunctionOracle

# Takes the format of each variable and the largest error, as `PolynomialOracle` does.
OracleBuilder = Callable[[FixedPoint, float], FunctionOracle]


class FunctionSource:
    """Builds U_f for each precision asked for, or hands out the one U_f that a user gave.

    Args:
        oracle: A U_f, or a function that builds one.
        size: The length of x.
        extent: A bound on each entry of x.
    """

    def __init__(self, oracle: FunctionOracle | OracleBuilder, size: int, extent: float) -> None:
        if not isinstance(oracle, FunctionOracle) and not callable(oracle):
            raise TypeError(
                "oracle must be a qfwopt.oracles.FunctionOracle, or a function of a format and a "
                f"tolerance that builds one, got {type(oracle).__name__}"
            )
        self.size = size
        self.fixed = self._checked(oracle) if isinstance(oracle, FunctionOracle) else None
        self._oracle = oracle
        self._top = math.ceil(math.log2(1.5 * (extent or 1.0)))
        self._built: dict[tuple[int, int], FunctionOracle] = {}
        self._warned = False

    @property
    def longest_step(self) -> float:
        """A power of two that can be added to any entry of x."""
        if self.fixed is None:
            return 2.0 ** (self._top - 2)
        return self.fixed.input_format.step * 2 ** max(0, self.fixed.input_format.bits - 3)

    def at(self, step: float, tolerance: float) -> FunctionOracle:
        """Return a U_f whose variables resolve `step` and whose error is within `tolerance`."""
        if isinstance(self._oracle, FunctionOracle):
            return self._oracle
        places = -math.floor(math.log2(min(step, self.longest_step)))
        key = (places, math.floor(math.log2(tolerance)))
        if key not in self._built:
            own = FixedPoint(1 + self._top + places, places)
            self._built[key] = self._checked(self._oracle(own, 2.0 ** key[1]))
        return self._built[key]

    def warn_coarse(self) -> None:
        """Say, once, that a user's U_f cannot be shown to be fine enough."""
        if self.fixed is not None and not self._warned:
            self._warned = True
            warnings.warn(
                f"the oracle, with variables in steps of {self.fixed.input_format.step:.3g} and "
                f"an error of {self.fixed.error:.3g}, may be too coarse for eps: give it more "
                "fraction bits and a lower tolerance, or pass a function that builds it",
                stacklevel=2,
            )

    def _checked(self, oracle: FunctionOracle) -> FunctionOracle:
        if not isinstance(oracle, FunctionOracle):
            raise TypeError(f"oracle must build a FunctionOracle, got {type(oracle).__name__}")
        if oracle.num_variables != self.size:
            raise ValueError(
                f"oracle must take {self.size} variables, as x has, got {oracle.num_variables}"
            )
        return oracle


def power_of_two_below(value: float) -> float:
    """Return the largest power of two that is at most `value`."""
    return value if math.isinf(value) else 2.0 ** math.floor(math.log2(value))


def point_codes(oracle: FunctionOracle, x: np.ndarray, down: int = 0, up: int = 0) -> np.ndarray:
    """Return the codes of x, moved in where steps of `down` or `up` codes would overflow."""
    own = oracle.input_format
    low, high = own.range
    if x.min() < low - own.step or x.max() > high + own.step:
        raise ValueError(
            f"the oracle's variables run from {low} to {high}, but x has entries from "
            f"{x.min():.3g} to {x.max():.3g}: give it a wider input_format"
        )
    codes = own.encode(np.clip(x, low, high))
    return np.minimum(np.maximum(codes, own.min_code + down), own.max_code - up)


def load_steps(oracle: FunctionOracle, codes: np.ndarray, qubits: Sequence[int]) -> list[Step]:
    """XOR a point into the variables of `oracle`, which lie on `qubits`."""
    bits, used = oracle.input_format.bits, np.flatnonzero(codes).tolist()
    registers = ((int(codes[at]), qubits[at * bits :][:bits]) for at in used)
    return [step for code, register in registers for step in xor_steps(code, register)]
