"""Data in, a solver's arguments out."""
