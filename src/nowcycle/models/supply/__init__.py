"""Potential output from labour, capital and productivity, on arrays with one value a year."""
