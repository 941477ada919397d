"""The cycle as a forecast error: Hamilton (2018), and Quast and Wolters (2022)."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from nowcycle.engine.rerunning import bridged
from nowcycle.engine.solution import Paths
from nowcycle.engine.traits import Traits
from nowcycle.errors import InputError, check_count, check_flag
from nowcycle.linalg import Array
from nowcycle.methods.base import FittedMethod, Method
from nowcycle.methods.classic.columns import count_of
from nowcycle.methods.classic.hamilton import hamilton_coefficients, hamilton_forecast
from nowcycle.models.random_walk import RandomWalk
from nowcycle.series.observations import Observations

_MOST_HORIZONS = 120
_TRAITS = Traits(finds_shocks=True, forecasts=True, has_weights=True)


@dataclass(frozen=True, repr=False, eq=False)
class FittedHamilton(FittedMethod, tag="hamilton"):
    calendar: str
    horizons: tuple[int, ...]
    coefficients: Array  # a row for each horizon
    drift: float  # carries the series beyond its end

    traits = _TRAITS

    def solve(self, observations: Observations) -> Paths:
        x = bridged(observations.x, self.drift)
        x[: np.isnan(observations.x).argmin()] = np.nan
        each = zip(self.horizons, self.coefficients, strict=True)
        trend = np.mean([hamilton_forecast(x, h, own) for h, own in each], axis=0)
        return Paths(x - trend, trend, completed=x)

    def defines(self, unit: str) -> str:
        ahead = " to ".join(map(str, sorted({self.horizons[0], self.horizons[-1]})))
        return f"the error of forecasts that were made {ahead} {unit}s before"

    def describe(self) -> str:
        if len(self.horizons) > 1:
            return "Quast and Wolters' mean of Hamilton regressions"
        return "Hamilton's regression"


@dataclass(frozen=True)
class Hamilton(Method):
    """x_t less its regression on a constant and x_{t−h}, …, x_{t−h−p+1}. It has no band.

    By default h is two years and p one. `modified` takes the mean of the errors over all horizons
    from h/2 to 3h/2, each fitted on its own longest sample, which gives a smoother trend.

    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp
    >>> print(nc.extract(gdp, method=nc.Hamilton(modified=True)).cycle["2009Q2"].round())
    -7.0
    """

    modified: bool = False
    h: int | None = None
    p: int | None = None

    names: ClassVar = {"quast-wolters": {"modified": True}}
    traits = _TRAITS

    def __post_init__(self) -> None:
        check_flag("modified", self.modified)
        for name in ("h", "p"):
            if getattr(self, name) is not None:
                check_count(name, getattr(self, name), least=1)

    @property
    def title(self) -> str:
        return "Quast-Wolters" if self.modified else "Hamilton"

    def estimate(self, observations: Observations) -> FittedHamilton:
        clock = observations.clock
        h, p = count_of(self.h, "h", 2, clock), count_of(self.p, "p", 1, clock)
        horizons = range(h - h // 2, h + h // 2 + 1) if self.modified else [h]
        if len(horizons) > _MOST_HORIZONS:
            raise InputError(
                f"Hamilton averages up to {_MOST_HORIZONS} horizons. Use monthly data."
            )
        try:
            coefficients = [hamilton_coefficients(observations.x, each, p) for each in horizons]
        except InputError as error:
            raise InputError(f"{observations.name} is too short: {error}") from None
        drift = RandomWalk().estimate(observations).mean
        code = observations.calendar.code
        return FittedHamilton(code, tuple(horizons), np.array(coefficients), drift)
