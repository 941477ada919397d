"""Questions about the cycle's path, answered by counting its draws."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.ndimage import maximum_filter1d

from nowcycle.engine.result import Result
from nowcycle.linalg import Array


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
    found = events(_without_rounding_errors(draws.to_numpy()), result.observations.calendar.year)
    return pd.DataFrame({name: each.mean(axis=1) for name, each in found.items()}, draws.index)


def _without_rounding_errors(paths: Array) -> Array:
    """Where a judgement fixes the cycle, they would decide its sign and break its ties."""
    spread = np.ptp(paths, axis=1, keepdims=True)
    if not (unit := 1e-5 * np.nan_to_num(spread).max()):
        return paths
    return np.where(spread < unit, np.round(paths[:, :1] / unit) * unit, paths)


def events(paths: Array, year: float) -> dict[str, Any]:
    """One or zero for each period (rows) and path, and NaN where too little comes before."""
    span, paths = max(round(year), 1), np.ascontiguousarray(paths)
    is_missing = np.isnan(paths)

    def event(lag: int, holds: Array) -> Array:
        """`holds` begins at row `lag`, the first that can look so far back."""
        whole = np.full(paths.shape, np.nan)
        whole[lag:] = holds
        whole[lag:][is_missing[: len(holds)]] = np.nan
        return whole

    def passed(values: Array) -> Array:
        known = np.where(is_missing, 0, values)
        highest = maximum_filter1d(known, span, axis=0, origin=(span - 1) // 2)  # up to each row
        earlier, recent = highest[span - 1 : -span - 1], highest[2 * span - 1 : -1]
        return event(2 * span, (recent > earlier) & (recent > values[2 * span :]))

    sizes = np.abs(paths)
    return {
        "negative": event(0, paths < 0),
        "widening": event(1, sizes[1:] > sizes[:-1]),
        "peak_passed": passed(paths),
        "trough_passed": passed(-paths),
    }
