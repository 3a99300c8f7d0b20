"""Quantum routines that solvers are built from. Each returns what it found from samples."""

from qfwopt.routines.amplification import amplify
from qfwopt.routines.searching import search

__all__ = ["amplify", "search"]
