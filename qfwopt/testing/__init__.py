"""Checks that hold a gate's three views together. Use them on your own gates too."""

from qfwopt.testing.distributions import distribution_distance
from qfwopt.testing.views import VerificationError, verify

__all__ = ["VerificationError", "distribution_distance", "verify"]
