"""The exponential smoothing filter."""

from dataclasses import dataclass
from typing import Any, ClassVar, Self

from nowcycle.linalg import Array, smoothing
from nowcycle.methods.classic.base import ClassicFilter
from nowcycle.methods.classic.columns import Columns, CycleTrend
from nowcycle.series.calendars import Clock, Duration
from nowcycle.targets import ExponentialSmoothing


def es_filter(x: Any, lamb: float | None = None, *, period: Duration | None = None) -> CycleTrend:
    """Two-sided exponential smoothing: minimise Σ (x − trend)² + λ Σ (Δ trend)².

    By default λ has HP's gain at eight years: 61.487 for quarterly data (Estrella 2007). The
    filter does not remove a drift, which then shows in the cycle at both ends.

    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp
    >>> round(nc.es_filter(gdp).cycle.attrs["lamb"], 1)
    61.5
    """
    table = Columns(x)
    lamb = ExponentialSmoothing(lamb, period).penalty(table.clock)
    return table.split(
        lambda block: smoothing.penalised_trend(block, lamb, 1), 3, lamb=lamb, real_time=False
    )


@dataclass(frozen=True)
class EsFilter(ClassicFilter, tag="es-filter"):
    """`es_filter` as a method.

    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp
    >>> nc.extract(gdp, method=nc.EsFilter()).model.describe()
    'the exponential smoothing filter (λ = 61.4871)'
    """

    lamb: float | None = None
    period: Duration | None = None

    names: ClassVar = {"es": {}}
    title = "exponential smoothing"

    def __post_init__(self) -> None:
        ExponentialSmoothing(self.lamb, self.period)

    def resolve(self, clock: Clock) -> Self:
        return type(self)(ExponentialSmoothing(self.lamb, self.period).penalty(clock))

    def _filter(self, x: Array) -> CycleTrend:
        return es_filter(x, self.lamb)
