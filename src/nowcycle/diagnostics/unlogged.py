"""A series that grows by proportions, and was given in levels."""

import numpy as np

from nowcycle.notices import notify
from nowcycle.series.dated import Dated

WAY_OUT = (
    "For a cycle in per cent, take logs: 100·ln in Python, --log on the command line, or "
    "transform: log in a config."
)
_NO_LOG = 5_000  # 100·ln of 5 × 10²¹: no logged series, rate or ratio is this large


def grows_exponentially(series: Dated) -> bool:
    """It is positive, rises in most years, and its log is near a straight line. Unless its size
    alone rules out a log, a rate and a ratio, it must also have done what they hardly ever do:
    trebled, steadily, over decades and by ever larger steps."""
    x, year = series.values, max(round(series.calendar.year), 1)
    if np.nanmax(x) < min(_NO_LOG, 3 * np.nanmin(x)):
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
    if np.median(x[known]) > _NO_LOG:
        return bool(straightness > 0.9)
    early, late = (np.abs(half).mean() for half in np.array_split(after - before, 2))
    is_steady = straightness > 0.96 and growth.mean() > growth.std()
    return bool(is_steady and len(after) >= 15 * year and rise > 3 and late > 1.5 * early)


def note_unlogged(series: Dated) -> None:
    if grows_exponentially(series):
        notify(
            "unlogged",
            f"{series.name} looks like a level that grows exponentially, so its cycle is in its "
            f"own units and widens as it grows. {WAY_OUT}",
            series.name,
        )
