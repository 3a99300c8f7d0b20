"""Function oracles: U_f from formulas, tables and circuits."""
