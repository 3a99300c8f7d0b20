"""Singular values and vectors from samples: estimation, filters and the power method."""

from qfwopt.routines.spectral.singular import (
    SingularPair,
    estimate_singular_values,
    top_singular_pair,
)

__all__ = ["SingularPair", "estimate_singular_values", "top_singular_pair"]
