"""Marczak and Gómez's common slope, for series of mixed frequencies in levels."""
