"""Reversible fixed-point arithmetic."""
