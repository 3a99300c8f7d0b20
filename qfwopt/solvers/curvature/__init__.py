"""Negative-curvature finding."""

from qfwopt.solvers.curvature.solver import negative_curvature

__all__ = ["negative_curvature"]
