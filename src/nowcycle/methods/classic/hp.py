"""The Hodrick-Prescott filter."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

from nowcycle.engine.traits import Traits
from nowcycle.errors import check_flag
from nowcycle.linalg import Array, smoothing
from nowcycle.methods.classic.base import LINEAR, ClassicFilter
from nowcycle.methods.classic.columns import Columns, CycleTrend
from nowcycle.notices import notify
from nowcycle.series.calendars import Clock, Duration
from nowcycle.targets import HodrickPrescott


def hp_filter(
    x: Any, lamb: float | None = None, *, period: Duration | None = None, one_sided: bool = False
) -> CycleTrend:
    """Hodrick and Prescott (1997): minimise Σ (x − trend)² + λ Σ (Δ² trend)².

    Give `lamb`, or the `period` at which the gain is one half; by default λ is 6.25, 1600 or
    129,600 for annual, quarterly or monthly data. With `one_sided`, the value at t is the last
    value of a run on the data up to t; the first two are zero whatever the data, and it warns so.

    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp
    >>> cycle, trend = nc.hp_filter(gdp, 1600)
    >>> print(cycle["2009Q2"].round(1))
    -2.8
    """
    table = Columns(x)
    lamb = HodrickPrescott(lamb, period).penalty(table.clock)

    def trend(block: Array) -> Array:
        if one_sided:
            return block - smoothing.one_sided_hp_cycle(block, lamb)
        return smoothing.penalised_trend(block, lamb, 2)

    parts = table.split(trend, 3, lamb=lamb, real_time=bool(one_sided))
    if one_sided:
        text = "The one-sided HP cycle's first two values are zero by construction, not estimates."
        notify("warm-up", text)
    return parts


@dataclass(frozen=True)
class HpFilter(ClassicFilter, tag="hp-filter"):
    """`hp_filter` as a method.

    >>> import numpy as np
    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp
    >>> np.allclose(nc.extract(gdp, method=nc.HpFilter(1600)).cycle, nc.hp_filter(gdp).cycle)
    True
    """

    lamb: float | None = None
    period: Duration | None = None
    one_sided: bool = False

    names: ClassVar = {"hp": {}, "hp-one-sided": {"one_sided": True}}

    def __post_init__(self) -> None:
        HodrickPrescott(self.lamb, self.period)
        check_flag("one_sided", self.one_sided)

    @property
    def title(self) -> str:
        return "one-sided Hodrick-Prescott" if self.one_sided else "Hodrick-Prescott"

    @property
    def traits(self) -> Traits:  # type: ignore[override]
        return replace(LINEAR, is_one_sided=self.one_sided)

    def resolve(self, clock: Clock) -> Self:
        lamb = HodrickPrescott(self.lamb, self.period).penalty(clock)
        return replace(self, lamb=lamb, period=None)

    def _filter(self, x: Array) -> CycleTrend:
        return hp_filter(x, self.lamb, one_sided=self.one_sided)
