"""Quantum routines that solvers are built from. Each returns what it found from samples."""

from qfwopt.routines.amplification import amplify
from qfwopt.routines.combination import combine_states
from qfwopt.routines.estimation import estimate_amplitude
from qfwopt.routines.exact_search import find_all, search_exact
from qfwopt.routines.gradient import estimate_gradient
from qfwopt.routines.minimum import find_minimum
from qfwopt.routines.overlaps import hadamard_test, overlap, swap_test
from qfwopt.routines.phase_estimation import estimate_phase
from qfwopt.routines.searching import search
from qfwopt.routines.spectral import estimate_singular_values, top_singular_pair
from qfwopt.routines.tomography import tomography

__all__ = [
    "amplify",
    "combine_states",
    "estimate_amplitude",
    "estimate_gradient",
    "estimate_phase",
    "estimate_singular_values",
    "find_all",
    "find_minimum",
    "hadamard_test",
    "overlap",
    "search",
    "search_exact",
    "swap_test",
    "tomography",
    "top_singular_pair",
]
