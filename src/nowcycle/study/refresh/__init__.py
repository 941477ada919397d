"""Bringing a study up to date: fetching, the gate on new data, and the run."""
