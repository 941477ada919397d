"""The measures of a series' movement that the gate's tests share."""

import numpy as np
import pandas as pd

from nowcycle.linalg import Array
from nowcycle.study.config.selection import last_period

LEAST_VALUES = 8  # below which a series' history says nothing


def actual(x: pd.Series) -> pd.Series:
    """Without what is marked as forecasts, which may change at will."""
    last = x.attrs.get("last_actual")
    return x[x.index.asi8 <= last_period(x.index, last)] if last else x


def is_among(x: pd.Series, other: pd.Series) -> Array:
    return np.isin(x.index.asi8, other.index.asi8)


def overlap(new: pd.Series, old: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Both, in the periods in which both have a value."""
    new, old = new.dropna(), old.dropna()
    return new[is_among(new, old)], old[is_among(old, new)]


def robust_sd(changes: Array) -> float:
    """By the median where the series moves, and by the mean where it mostly stands still."""
    distance = np.abs(changes - np.median(changes))
    return float(max(1.48 * np.median(distance), distance.mean()))


def unit_factor(now: Array, before: Array) -> float:
    """By which the units changed."""
    ratios = now[before != 0] / before[before != 0]
    return float(np.median(ratios) or 1) if len(ratios) else 1.0


def changes_of(*series: Array, lag: int = 1) -> list[Array]:
    """In logs if all are positive."""
    is_positive = all((x > 0).all() for x in series)
    scaled = [np.log(x) if is_positive else x for x in series]
    return [x[lag:] - x[:-lag] for x in scaled]


def days_a_period(x: pd.Series) -> float:
    return {"Y": 365.25, "Q": 365.25 / 4, "M": 365.25 / 12, "W": 7}.get(x.index.freqstr[0], 1)
