"""Trends that minimise Σ (x − trend)² + λ Σ (Δ^k trend)², in an infinite sample.

The cycle's gain is λ v^k / (1 + λ v^k), with v = 4 sin²(ω/2) (Estrella 2007, eq. 17–21).
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar, Self

import numpy as np

from nowcycle.errors import InputError, check_positive
from nowcycle.linalg.filters import Filter
from nowcycle.linalg.lags import LagPolynomial
from nowcycle.series.calendars import Clock, Duration
from nowcycle.targets.base import Split, Target, check_cutoff


def lambda_of_period(period: float, order: int) -> float:
    """The λ whose gain is one half at this period."""
    check_cutoff(period)
    return (2 * math.sin(math.pi / period)) ** (-2 * order)


def period_of_lambda(lamb: float, order: int) -> float:
    check_positive("lamb", lamb)
    if lamb <= 4.0**-order:
        raise InputError(f"With λ = {lamb:g} the gain is below one half at every period.")
    return math.pi / math.asin(lamb ** (-0.5 / order) / 2)


@lru_cache(maxsize=32)
def _trend(lamb: float, order: int) -> Filter:
    return Filter(
        LagPolynomial.from_response(lambda w: 1 / (1 + lamb * (2 * np.sin(w / 2)) ** (2 * order)))
    )


@dataclass(frozen=True)
class Penalised(Target):
    lamb: float | None = None
    period: Duration | None = None

    order: ClassVar[int]
    quarterly: ClassVar[float]
    title: ClassVar[str]

    def __post_init__(self) -> None:
        if self.lamb is not None and self.period is not None:
            raise InputError("Give lamb or period, not both: each fixes the other.")
        if self.lamb is not None:
            check_positive("lamb", self.lamb)
        if self.period is not None:
            check_cutoff(self.period)

    def penalty(self, clock: Clock) -> float:
        """λ on the grid."""
        if self.period is not None:
            return lambda_of_period(clock.periods(self.period, "period"), self.order)
        if self.lamb is None:
            return self.quarterly * (clock.need_frequency("lamb") / 4) ** (2 * self.order)
        if clock.subdivisions == 1:
            return float(self.lamb)
        period = period_of_lambda(self.lamb, self.order)
        return lambda_of_period(period * clock.subdivisions, self.order)

    def resolve(self, clock: Clock) -> Self:
        return type(self)(self.penalty(clock))

    def split(self) -> Split:
        trend = _trend(self.penalty(Clock(None)), self.order)
        return Split(trend, trend.complement())

    def describe(self, unit: str) -> str:
        return f"the {self.title} cycle with λ = {self.lamb:,.6g}"


class HodrickPrescott(Penalised, tag="hodrick-prescott"):
    """The two-sided HP filter (k = 2). Give `lamb`, or the `period` at which the gain is one half.

    By default λ = 1600 × (observations a year / 4)⁴: 6.25, 1600 and 129,600.

    >>> import nowcycle as nc
    >>> from nowcycle.examples import log_us
    >>> nc.extract(log_us("INDPRO"), nc.HodrickPrescott(), nc.RandomWalk()).target.lamb
    129600.0
    """

    order, quarterly, title = 2, 1600.0, "Hodrick-Prescott"


class ExponentialSmoothing(Penalised, tag="exponential-smoothing"):
    """Two-sided exponential smoothing (k = 1). Give `lamb`, or the half-gain `period`.

    By default λ = 61.487 × (observations a year / 4)², which has HP's gain at eight years.

    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp
    >>> nc.extract(gdp, nc.ExponentialSmoothing(20), nc.RandomWalk()).target
    ExponentialSmoothing(lamb=20.0, period=None)
    """

    order, quarterly, title = 1, 3200 * (1 - math.cos(math.pi / 16)), "exponential smoothing"
