"""Helpers that every layer may use. Not public."""
