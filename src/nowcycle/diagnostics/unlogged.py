"""A series that grows by proportions, and was given in levels."""

import numpy as np

from nowcycle.notices import notify
from nowcycle.series.dated import Dated
from nowcycle.series.units import NO_LOG

WAY_OUT = (
    "For a cycle in per cent, take logs: 100·ln in Python, --log on the command line, or "
    "transform: log in a config."
)
_WILD_GROWTH = 30  # per cent in a usual year, if the series were 100·ln
_YEARS_TO_TELL, _TRENDING = 15, 0.5  # the second is a correlation with time


def grows_exponentially(series: Dated) -> bool:
    """It is positive, rises in most years, and its log is near a straight line. Unless its size
    alone rules out a log, a rate and a ratio, it must also have done what they hardly ever do:
    trebled, steadily, over decades and by ever larger steps."""
    x, year = series.values, max(round(series.calendar.year), 1)
    if np.nanmax(x) < min(NO_LOG, 3 * np.nanmin(x)):
        return False
    known, both = np.flatnonzero(~np.isnan(x)), ~np.isnan(x[year:] - x[:-year])
    before, after = x[:-year][both], x[year:][both]
    if len(after) < 4 * year or x[known].min() <= 0 or np.mean(after > before) < 0.75:
        return False
    logs, growth = np.log(x[known]), np.log(after) - np.log(before)
    rise = np.exp(min(logs[-year:].mean() - logs[:year].mean(), 10))
    if rise < 1.1:
        return False
    straightness = np.corrcoef(known, logs)[0, 1]
    if np.median(x[known]) > NO_LOG:
        return bool(straightness > 0.9)
    early, late = (np.abs(half).mean() for half in np.array_split(after - before, 2))
    is_steady = straightness > 0.96 and growth.mean() > growth.std()
    return bool(is_steady and len(after) >= 15 * year and rise > 3 and late > 1.5 * early)


def is_no_log(series: Dated) -> bool:
    """Whether its size or its moves show that it is not 100·ln of a level."""
    x, year = series.values, max(round(series.calendar.year), 1)
    moves = np.abs(x[year:] - x[:-year])
    moves = moves[~np.isnan(moves)]
    is_wild = len(moves) > 0 and np.median(moves) > _WILD_GROWTH
    return bool(np.nanmax(np.abs(x)) > NO_LOG or is_wild or grows_exponentially(series))


def is_a_rate(series: Dated) -> bool:
    """It stays between 0 and 100 for many years, and does not trend upwards."""
    known = np.flatnonzero(~np.isnan(series.values))
    x = series.values[known]
    if not 0 < x.min() < x.max() < 100 or len(x) < _YEARS_TO_TELL * series.calendar.year:
        return False
    return bool(np.corrcoef(known, x)[0, 1] < _TRENDING)


def note_unlogged(series: Dated) -> None:
    if grows_exponentially(series):
        notify(
            "unlogged",
            f"{series.name} looks like a level that grows exponentially, so its cycle is in its "
            f"own units and widens as it grows. {WAY_OUT}",
            series.name,
        )
