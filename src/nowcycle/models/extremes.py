"""Periods in which a series moved far more than it otherwise does."""

import numpy as np

from nowcycle.errors import listed
from nowcycle.linalg import Array
from nowcycle.linalg.robust import EXTREME, standardised
from nowcycle.notices import Notice
from nowcycle.series.observations import Observations


def extreme_rows(observations: Observations) -> Array:
    x, step = observations.x, observations.columns[0].width
    rows = step + np.flatnonzero(np.abs(standardised(x[step:] - x[:-step])) > EXTREME)
    return rows[rows >= observations.span.start]


def extreme_notice(observations: Observations) -> Notice | None:
    """Names the extreme periods and the `exclude` that sets the latest episode aside, if any."""
    rows = extreme_rows(observations)
    if not len(rows):
        return None
    episode = np.split(rows, np.flatnonzero(np.diff(rows) > observations.calendar.year) + 1)[-1]
    labels = [observations.label(row) for row in rows]
    named = listed(labels)
    spell = ":".join(dict.fromkeys(observations.label(row) for row in episode[[0, -1]]))
    text = (
        f"{observations.name} moved by over {EXTREME:g} standard deviations in {named}. Any filter "
        f"spreads that over the years around it. If it was a passing shock, name it in shocks; if "
        f"the figures mean nothing, exclude {spell}, or a longer spell."
    )
    return Notice("extreme", observations.name, tuple(labels), text)
