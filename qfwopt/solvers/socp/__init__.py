"""Second-order cone programming, by an interior-point method or by multiplicative weights."""

from qfwopt.solvers.socp.program import ConeProgram
from qfwopt.solvers.socp.solve import socp

__all__ = ["ConeProgram", "socp"]
