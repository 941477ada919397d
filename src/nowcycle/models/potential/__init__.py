"""Potential output: a smooth path with a few steps, and a gap that closes.

`settings` holds the numbers that all economies share, and `economy` measures the few that each has
of its own. `events` finds the falls and leaps, `structure` writes the equations, and `chain` solves
them.
"""
