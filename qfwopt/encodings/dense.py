"""Choosing a block-encoding for a matrix."""

from __future__ import annotations

from numpy.typing import ArrayLike

from qfwopt._util import checks
from qfwopt.encodings.base import BlockEncoding
from qfwopt.encodings.rows import RowsEncoding


def block_encode(matrix: ArrayLike, method: str = "rows") -> BlockEncoding:
    """Return a gate whose top-left corner is `matrix` divided by the gate's `alpha`.

    Args:
        matrix: Real, of any shape.
        method: "rows" uses the row oracle, with alpha the Frobenius norm.
    """
    checks.choice("method", method, ("rows",))
    return RowsEncoding(matrix)
