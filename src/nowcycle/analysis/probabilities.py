"""Questions about the cycle's path, answered by counting its draws."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.ndimage import maximum_filter1d

from nowcycle.linalg import Array
from nowcycle.methods.result import Result


def probabilities(result: Result, count: int = 2000, seed: int | None = 0) -> pd.DataFrame:
    """For each period, the chance that the cycle is `negative`; that it is `widening`, or further
    from zero than a period before; and that a peak or a trough has passed.

    `peak_passed` means that the highest point of the last two years lies in the year before this
    period. `trough_passed` is its mirror image.

    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp
    >>> chances = nc.probabilities(nc.extract(gdp))
    >>> (chances.loc["2009Q4"] > 0.5).to_dict()
    {'negative': True, 'widening': False, 'peak_passed': False, 'trough_passed': True}
    """
    draws = pd.DataFrame(result.draws(count, seed))
    found = events(draws.to_numpy(), result.observations.calendar.year)
    return pd.DataFrame({name: each.mean(axis=1) for name, each in found.items()}, draws.index)


def events(paths: Array, year: float) -> dict[str, Any]:
    """One or zero for each period (rows) and path, and NaN where too little comes before."""
    span = max(round(year), 1)

    def lagged(values: Array, lag: int) -> Array:
        return np.pad(values, ((lag, 0), (0, 0)), constant_values=np.nan)[: len(values)]

    def passed(values: Array) -> Array:
        highest = maximum_filter1d(np.nan_to_num(values), span, axis=0, origin=(span - 1) // 2)
        recent, earlier = lagged(highest, 1), lagged(highest, 1 + span)
        return np.where(
            np.isnan(lagged(values, 2 * span)), np.nan, recent > np.maximum(earlier, values)
        )

    before = lagged(paths, 1)
    return {
        "negative": np.where(np.isnan(paths), np.nan, paths < 0),
        "widening": np.where(np.isnan(before), np.nan, np.abs(paths) > np.abs(before)),
        "peak_passed": passed(paths),
        "trough_passed": passed(-paths),
    }
