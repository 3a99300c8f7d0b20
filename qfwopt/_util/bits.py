"""Little-endian bit arithmetic on integers and arrays of integers."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np


def num_bits(size: int) -> int:
    """Return the qubits needed to index `size` items: ⌈log₂ size⌉, and at least one."""
    return max(1, (int(size) - 1).bit_length())


def gather(values: Any, positions: Iterable[int]) -> Any:
    """Pack the bits of `values` at `positions` into the low bits."""
    return sum((((values >> at) & 1) << bit for bit, at in enumerate(positions)), values & 0)


def scatter(values: Any, positions: Iterable[int]) -> Any:
    """Move the low bits of `values` to `positions`."""
    return sum((((values >> bit) & 1) << at for bit, at in enumerate(positions)), values & 0)


def integer_array(values: Iterable[int], width: int) -> np.ndarray:
    """Return `width`-bit values as an array, of Python integers where int64 is too short."""
    return np.array(list(values), dtype=np.int64 if width <= 62 else object)


def pad(values: np.ndarray, length: int) -> np.ndarray:
    """Cut or zero-pad the first axis to `length`."""
    if len(values) >= length:
        return values[:length]
    padded = np.zeros((length, *values.shape[1:]), values.dtype)
    padded[: len(values)] = values
    return padded
