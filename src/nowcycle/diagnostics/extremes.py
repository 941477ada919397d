"""Periods in which a series moved far more than it otherwise does."""

import numpy as np

from nowcycle.errors import listed
from nowcycle.linalg import Array
from nowcycle.linalg.robust import EXTREME, standardised
from nowcycle.notices import Notice
from nowcycle.series.observations import Observations

_RECENT_YEARS = 5


def extreme_rows(observations: Observations) -> Array:
    x, step = observations.x, observations.columns[0].width
    rows = step + np.flatnonzero(np.abs(standardised(x[step:] - x[:-step])) > EXTREME)
    return rows[rows >= observations.span.start]


def extreme_notice(observations: Observations) -> Notice | None:
    """Names the extreme periods and, if the last are recent, how to set them aside."""
    rows = extreme_rows(observations)
    if not len(rows):
        return None
    episode = np.split(rows, np.flatnonzero(np.diff(rows) > observations.calendar.year) + 1)[-1]
    labels = [observations.label(row) for row in rows]
    named = listed(labels)
    spell = ":".join(dict.fromkeys(observations.label(row) for row in episode[[0, -1]]))
    text = (
        f"{observations.name} moved by over {EXTREME:g} standard deviations in {named}. Any filter "
        "spreads so large a move over the years around it, so the estimates there are less sure."
    )
    if observations.known_rows().stop - rows[-1] <= _RECENT_YEARS * observations.calendar.year:
        text += (
            " That includes the latest. If it was a passing event, declare it a shock; only if the "
            f"figures mean nothing, exclude {spell}."
        )
    return Notice("extreme", observations.name, tuple(labels), text)
