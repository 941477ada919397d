"""Whether a series needs differencing. By hand, as importing statsmodels takes a second."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nowcycle.linalg import Array

_FIVE_PER_CENT = -2.86  # with a constant, in large samples (Fuller 1976)


def dickey_fuller(x: Array, lags: int) -> tuple[float, float]:
    """The t-ratio of ρ − 1, and ρ, in Δx_t = c + (ρ − 1) x_{t−1} + Σ_j a_j Δx_{t−j} + e_t."""
    windows = sliding_window_view(x, lags + 2)
    windows = windows[~np.isnan(windows).any(axis=1)]
    if len(windows) < lags + 5:
        return -np.inf, 0.0
    changes = np.diff(windows, axis=1)
    controls = np.column_stack([np.ones(len(windows)), changes[:, :-1]])
    pair = np.column_stack([windows[:, -2], changes[:, -1]])
    level, change = (pair - controls @ np.linalg.lstsq(controls, pair)[0]).T
    if level @ level <= 1e-24 * (pair[:, 0] @ pair[:, 0]):
        return -np.inf, 0.0
    slope = level @ change / (level @ level)
    error = change - slope * level
    if error @ error <= 1e-20 * (pair[:, 1] @ pair[:, 1]):  # an exact law, such as a straight line
        return (0.0 if slope > -1e-8 else -np.inf), 1 + float(slope)
    variance = error @ error / (len(windows) - lags - 2)
    return float(slope / np.sqrt(variance / (level @ level))), 1 + float(slope)


def looks_integrated(x: Array) -> bool:
    """A unit root is not rejected at 5%, and the estimated root is near one."""
    if len(x) < 8:
        return False
    ratio, root = dickey_fuller(x, lags=min(int(len(x) ** (1 / 3)) // 2, len(x) // 10))
    # In a short sample the test has no power, and the root's estimate is biased down.
    return ratio > _FIVE_PER_CENT and root > max(min(1 - 14 / len(x), 0.9), 0.6)
