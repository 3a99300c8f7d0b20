"""Gates that load data: states, rows, tables and arithmetic."""

from qfwopt.oracles.rows import PrepareRows
from qfwopt.oracles.state import PrepareState, PrepareUniform

__all__ = ["PrepareRows", "PrepareState", "PrepareUniform"]
