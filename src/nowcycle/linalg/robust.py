"""Scales and averages that one extreme episode cannot ruin."""

import numpy as np

from nowcycle.linalg import Array
from nowcycle.linalg.lags import recurse

EXTREME = 6.0  # standard deviations


def median(known: Array) -> float:
    """Of values without NaN. On a few of them it is several times as fast as np.median."""
    ordered = np.sort(known)
    return float(ordered[(len(known) - 1) // 2] + ordered[len(known) // 2]) / 2


def robust_sd(known: Array) -> float:
    """The sd with the outer 2.5% on each side pulled in; zero if it hardly ever moves."""
    ordered, cut = np.sort(known), max(int(0.025 * len(known) + 0.5), min(2, len(known) // 10))
    scale = 1.05 * known.clip(ordered[cut], ordered[-1 - cut]).std()
    return float(scale) if scale > 1e-9 * np.abs(known).max() else 0.0


def standardised(x: Array) -> Array:
    """Distance from the median, in robust standard deviations."""
    known = x[~np.isnan(x)]
    scale = robust_sd(known) if len(known) >= 3 else 0
    return (x - np.median(known)) / scale if scale else x * 0


def excess(x: Array, limit: float) -> Array:
    """The part of each value that lies beyond `limit` standard deviations."""
    distance = np.fmax(np.abs(standardised(x)), 0)
    if distance.max() <= limit:
        return np.zeros(len(x))
    return np.nan_to_num(x - np.nanmedian(x)) * (1 - limit / np.maximum(distance, limit))


def local_mean(x: Array, half_life: float) -> Array:
    """A two-sided exponentially weighted mean, which skips missing values."""
    fading = np.array([1, -(0.5 ** (1 / half_life))])
    both = np.column_stack([np.nan_to_num(x), ~np.isnan(x)])
    sums = recurse(fading, both) + recurse(fading, both[::-1])[::-1] - both
    return (sums[:, 0] + 1e-9 * np.nanmean(x)) / (sums[:, 1] + 1e-9)
