"""The band-pass filter in the frequency domain."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from nowcycle.linalg import Array, smoothing
from nowcycle.methods.classic.base import BandFilter
from nowcycle.methods.classic.columns import Columns, CycleTrend, across_gaps
from nowcycle.series.calendars import Duration
from nowcycle.targets.base import resolve_band


def fd_filter(
    x: Any, low: Duration | None = None, high: Duration | None = None, detrend: bool = True
) -> CycleTrend:
    """The frequency-domain filter: zero the Fourier ordinates outside the band (Estrella 2007).

    The band is 1.5 to 8 years by default; `low=2` makes it a high-pass. The transform joins the
    sample's ends, so `detrend` first removes a least-squares line. Straight lines bridge gaps.

    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp
    >>> print(nc.fd_filter(gdp).cycle["2005":].idxmin())
    2009Q2
    """
    table = Columns(x)
    shortest, longest = resolve_band(low, high, table.clock)

    def trend(block: Array) -> Array:
        rest = block
        if detrend:
            time = np.arange(len(block)) - (len(block) - 1) / 2
            rest = block - np.outer(time, time @ block / (time @ time))
        return block - smoothing.fourier_band(rest, shortest, longest)

    settings = {"low": shortest, "high": longest, "detrend": detrend}
    return table.split(across_gaps(trend), 3, **settings, real_time=False)


@dataclass(frozen=True)
class FdFilter(BandFilter, tag="fd-filter"):
    """`fd_filter` as a method.

    >>> import numpy as np
    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp
    >>> np.allclose(nc.extract(gdp, method=nc.FdFilter(6, 32)).cycle, nc.fd_filter(gdp).cycle)
    True
    """

    detrend: bool = True

    names: ClassVar = {"fd": {}}
    title = "frequency-domain"

    def _filter(self, x: Array) -> CycleTrend:
        return fd_filter(x, self.low, self.high, self.detrend)
