"""The circuits among which `Lookup` chooses."""
