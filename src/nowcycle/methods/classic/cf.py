"""The Christiano-Fitzgerald band-pass filter."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from nowcycle.linalg import Array, smoothing
from nowcycle.methods.classic.base import BandFilter
from nowcycle.methods.classic.columns import Columns, CycleTrend, across_gaps
from nowcycle.series.calendars import Duration
from nowcycle.targets.base import resolve_band


def cf_filter(
    x: Any, low: Duration | None = None, high: Duration | None = None, drift: bool = True
) -> CycleTrend:
    """Christiano and Fitzgerald (2003): the ideal band-pass of a random walk's best extension.

    The band is 1.5 to 8 years by default. Straight lines bridge gaps, which is exact for a random
    walk.

    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp
    >>> print(nc.cf_filter(gdp, 6, 32).cycle["2009Q2"].round(1))
    -2.9
    """
    table = Columns(x)
    low, high = resolve_band(low, high, table.clock)
    band = (2 * np.pi / high, 2 * np.pi / low)
    both = partial(smoothing.christiano_fitzgerald_parts, band=band, drift=drift)
    trend = across_gaps(lambda block: block - smoothing.christiano_fitzgerald(block, band, drift))
    return table.split(trend, 3, both, low=low, high=high, drift=drift, real_time=False)


@dataclass(frozen=True)
class CfFilter(BandFilter, tag="cf-filter"):
    """`cf_filter` as a method. `Projection(BandPass(), RandomWalk())` adds a band to its cycle.

    >>> import numpy as np
    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp
    >>> np.allclose(nc.extract(gdp, method=nc.CfFilter()).cycle, nc.cf_filter(gdp).cycle)
    True
    """

    drift: bool = True

    title = "Christiano-Fitzgerald"

    def _filter(self, x: Array) -> CycleTrend:
        return cf_filter(x, self.low, self.high, self.drift)
