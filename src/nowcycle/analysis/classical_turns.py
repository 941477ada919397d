"""Peaks and troughs of the level itself: Bry and Boschan (1971), as in Harding and Pagan (2002)."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from nowcycle.analysis.turning_points import Turn, table_of_turns
from nowcycle.errors import InputError, check_positive
from nowcycle.inference.integrated import fill_gaps
from nowcycle.linalg import Array
from nowcycle.series.dated import name_of, to_dated

_RULES = {"Y": (1, 2), "Q": (2, 5), "M": (5, 15)}  # the window and shortest phase; the cycle


def classical_turns(level: Any, deep: float = 5.0) -> pd.DataFrame:
    """The turns that bound recessions, in the form of `turning_points`. `level` is 100·ln.

    A peak is the highest value within two quarters, five months or one year on each side. A phase
    lasts that long, and a cycle 15 months, unless the fall is over `deep`, as in 2020. A turn is
    `provisional` until a whole cycle has passed, since a later one may still replace it.

    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp
    >>> nc.classical_turns(gdp)["2005":].index.astype(str).tolist()
    ['2008Q2', '2009Q2']
    """
    check_positive("deep", deep)
    series = to_dated(level, name_of(level, "the level")).trimmed()
    if series.calendar.kind not in _RULES:
        raise InputError(f"{series.name} must be annual, quarterly or monthly, on a PeriodIndex.")
    x, (k, cycle) = fill_gaps(series.values), _RULES[series.calendar.kind]
    windows = sliding_window_view(np.pad(x, k, constant_values=np.nan), 2 * k + 1)
    kinds = (x >= windows.max(axis=1)).astype(int) - (x <= windows.min(axis=1))
    turns = [(at, int(kinds[at])) for at in np.flatnonzero(kinds).tolist()]
    while (fault := next(_faults(turns, x, k, cycle, deep), None)) is not None:
        del turns[fault]
    return table_of_turns(series, turns, [at + cycle >= len(x) for at, _ in turns])


def _faults(turns: list[Turn], x: Array, phase: int, cycle: int, deep: float) -> Iterator[int]:
    """The turns to drop, by the first rule that bites."""
    at, kinds = np.array(turns, dtype=int).reshape(-1, 2).T
    heights, pairs = kinds * x[at], range(len(turns) - 1)
    falls = np.append(0, heights[1:] + heights[:-1]) * (kinds < 0)  # into each trough

    def lesser(i: int, j: int) -> int:
        return j if heights[i] > heights[j] else i

    # Peaks and troughs alternate.
    yield from (lesser(i, i + 1) for i in pairs if kinds[i] == kinds[i + 1])
    # A trough lies below the peak before it.
    yield from (i + 1 for i in pairs if falls[i + 1] < 0)
    # A cycle is long enough, or else deep.
    for i in range(len(turns) - 2):
        if at[i + 2] - at[i] < cycle and falls[i + 1 : i + 3].max() <= deep:
            yield lesser(i, i + 2)
    # The first and last turns lie beyond the series' ends.
    for i in (0, -1) if turns else ():
        if heights[i] < kinds[i] * x[i]:
            yield i
    # A phase is long enough, or else deep.
    for i in pairs:
        if at[i + 1] - at[i] < phase and falls[i + 1] <= deep:
            yield i + 1
