"""Data in, a solver's arguments out."""

from qfwopt.problems.hidden_sets import (
    LassoHiddenSet,
    RidgeHiddenSet,
    lasso_sample_size,
    ridge_sample_size,
)
from qfwopt.problems.sigmoid import sigmoid_hessian

__all__ = [
    "LassoHiddenSet",
    "RidgeHiddenSet",
    "lasso_sample_size",
    "ridge_sample_size",
    "sigmoid_hessian",
]
