"""Ideal filters: a gain of exactly 1 within a band of periods, and 0 outside it."""

from dataclasses import dataclass
from typing import Self

from nowcycle.linalg.filters import Filter
from nowcycle.series.calendars import Clock, Duration
from nowcycle.targets.base import Split, Target, check_band, check_cutoff, resolve_band


@dataclass(frozen=True)
class BandPass(Target, tag="band-pass"):
    """The cycle is the periods from `low` to `high`: by default 1.5 to 8 years.

    Longer periods are trend and shorter ones noise (Valle e Azevedo 2008, section 4).

    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp
    >>> nc.extract(gdp, nc.BandPass("18m", "8y"), nc.RandomWalk()).target
    BandPass(low=6.0, high=32.0)
    """

    low: Duration | None = None
    high: Duration | None = None

    def __post_init__(self) -> None:
        check_band(self.low, self.high)

    @property
    def band(self) -> tuple[Duration | None, ...]:
        return self.low, self.high

    def resolve(self, clock: Clock) -> Self:
        return type(self)(*resolve_band(self.low, self.high, clock))

    def split(self) -> Split:
        low, high = resolve_band(self.low, self.high, Clock(None))
        return Split(Filter.ideal(2, high).complement(), Filter.ideal(low, high))

    def describe(self, unit: str) -> str:
        return f"the swings that last {self.low:.4g} to {self.high:.4g} {unit}s"


@dataclass(frozen=True)
class HighPass(Target, tag="high-pass"):
    """The trend is the low-pass of periods above `period` (by default 8 years), and the cycle is
    all the rest (van Norden 2002, section 2.2).

    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp
    >>> growth = 4 * gdp.diff().dropna()
    >>> print(nc.extract(growth, nc.HighPass("20y"), nc.Arima((1, 0, 0))).trend.iloc[-1].round(1))
    2.6
    """

    period: Duration | None = None

    def __post_init__(self) -> None:
        if self.period is not None:
            check_cutoff(self.period)

    def resolve(self, clock: Clock) -> Self:
        return type(self)(clock.periods("8y" if self.period is None else self.period, "period"))

    def split(self) -> Split:
        return BandPass(2, self.period).split()

    def describe(self, unit: str) -> str:
        return f"the swings that last less than {self.period:.4g} {unit}s"
