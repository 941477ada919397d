"""Conditioning that any model can use, on arrays: projection, Kalman filter and smoothing."""
