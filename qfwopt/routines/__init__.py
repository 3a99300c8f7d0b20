"""Quantum routines that solvers are built from. Each returns what it found from samples."""

from qfwopt.routines.amplification import amplify
from qfwopt.routines.estimation import estimate_amplitude
from qfwopt.routines.minimum import find_minimum
from qfwopt.routines.phase_estimation import estimate_phase
from qfwopt.routines.searching import search

__all__ = ["amplify", "estimate_amplitude", "estimate_phase", "find_minimum", "search"]
