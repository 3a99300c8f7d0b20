"""Targets, lowering and export."""
