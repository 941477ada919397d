"""A population forecast comes as part of a covariate, but it is an assumption and not data."""

from dataclasses import replace

import numpy as np
import pandas as pd

from nowcycle.series.dated import Dated
from nowcycle.series.observations import Inputs

_MAY_BE_PROJECTED = ("population",)


def first_projected(series: Dated, inputs: Inputs) -> int:
    """The first period that ends after the data of the series of interest, if the covariate runs
    on for more than a year from there. Otherwise it is all data, and this is its `stop`."""
    own, stop = inputs.series[0], series.trimmed().stop
    if series.name not in _MAY_BE_PROJECTED or not (own.calendar.code and series.calendar.code):
        return stop
    next_day = own.calendar.first_days(np.array([own.trimmed().stop]))
    first = int(series.calendar.containing(next_day)[0])
    return first if series.trimmed().first < first < stop - series.calendar.year else stop


def continued_as(series: Dated, earlier: Dated, start: int) -> Dated:
    """`series` before the period `start`, and from there with the growth that `earlier` had.

    If both have the same figures from there, the projection was left alone, and so it stays.
    """
    new, old = (pd.Series(each.values, each.grid).dropna() for each in (series, earlier))
    if new.loc[start:].equals(old.loc[start:]) or start - 1 not in new:
        return series
    joined = new.loc[: start - 1]
    if start - 1 in old:
        joined = pd.concat([joined, old.loc[start:] * (new[start - 1] / old[start - 1])])
    values = joined.reindex(range(series.first, joined.index[-1] + 1)).to_numpy()
    return replace(series, values=values)
