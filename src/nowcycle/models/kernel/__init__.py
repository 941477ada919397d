"""Autocovariances from a lag window."""
