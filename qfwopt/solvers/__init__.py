"""Classical loops that learn what they look for from samples of circuits."""

from qfwopt.solvers.result import Result

__all__ = ["Result"]
