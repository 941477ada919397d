"""The Baxter-King band-pass filter."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from nowcycle.linalg import Array, smoothing
from nowcycle.methods.classic.base import BandFilter
from nowcycle.methods.classic.columns import Columns, CycleTrend, across_gaps, count_of
from nowcycle.series.calendars import Clock, Duration
from nowcycle.targets.base import resolve_band


def bk_filter(
    x: Any, low: Duration | None = None, high: Duration | None = None, k: int | None = None
) -> CycleTrend:
    """Baxter and King (1999): the ideal weights up to lag k, shifted to sum to zero.

    By default the band is 1.5 to 8 years and k is three years. The first and last k values are
    NaN. Straight lines bridge gaps.

    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp
    >>> print(nc.bk_filter(gdp).cycle.last_valid_index())
    2016Q4
    """
    table = Columns(x)
    low, high = resolve_band(low, high, table.clock)
    band, k = (2 * np.pi / high, 2 * np.pi / low), count_of(k, "k", 3, table.clock)
    trend = across_gaps(lambda block: block - smoothing.baxter_king(block, band, k))
    return table.split(trend, 2 * k + 1, low=low, high=high, k=k, real_time=False)


@dataclass(frozen=True)
class BkFilter(BandFilter, tag="bk-filter"):
    """`bk_filter` as a method. It has no estimate for the last `k` periods.

    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp
    >>> nc.extract(gdp, method=nc.BkFilter()).latest
    Period('2016Q4', 'Q-DEC')
    """

    k: int | None = None

    names: ClassVar = {"bk": {}}
    title = "Baxter-King"

    def resolve(self, clock: Clock) -> Self:
        return replace(super().resolve(clock), k=count_of(self.k, "k", 3, clock))

    def _filter(self, x: Array) -> CycleTrend:
        return bk_filter(x, self.low, self.high, self.k)
