"""Gates that load data: states, rows, tables and arithmetic."""

from qfwopt.oracles.lookup import Lookup
from qfwopt.oracles.lookups.swaps import SelectSwap
from qfwopt.oracles.rows import PrepareRows
from qfwopt.oracles.state import PrepareState, PrepareUniform

__all__ = ["Lookup", "PrepareRows", "PrepareState", "PrepareUniform", "SelectSwap"]
