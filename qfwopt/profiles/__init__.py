"""Transpile profiles, and the pipeline that writes a circuit in a profile's gates."""

from qfwopt.profiles.loading import load_profile, profile_names
from qfwopt.profiles.pipeline import transpile
from qfwopt.profiles.profile import Limits, Profile

__all__ = ["Limits", "Profile", "load_profile", "profile_names", "transpile"]
