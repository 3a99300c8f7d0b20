"""Linear oracles: ways to find an atom that improves the linear model."""
