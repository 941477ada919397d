"""Δx_t = drift + a_t. With `BandPass` this is the filter of Christiano and Fitzgerald (2003)."""

from dataclasses import dataclass

import numpy as np

from nowcycle.engine.traits import Traits
from nowcycle.errors import check_flag
from nowcycle.inference.arma import ArmaProcess
from nowcycle.inference.integrated import IntegratedProjection
from nowcycle.models.base import Fitted, Model
from nowcycle.series.observations import Observations


@dataclass(frozen=True, repr=False)
class FittedRandomWalk(Fitted, tag="random-walk"):
    calendar: str
    mean: float
    variance: float
    finds_shocks: bool = False

    @property
    def traits(self) -> Traits:
        return Traits(finds_shocks=self.finds_shocks, has_one_growth_rate=True)

    def condition(self, observations: Observations) -> IntegratedProjection:
        one = np.ones(1)
        process = ArmaProcess(one, one, np.array([self.mean]), self.variance, differences=1)
        return IntegratedProjection(process, observations.values, observations.span)

    def describe(self) -> str:
        return "a random walk with drift" if self.mean else "a random walk"

    def summary(self) -> dict[str, float]:
        return {"mean of the differences": self.mean, "variance": self.variance}


@dataclass(frozen=True)
class RandomWalk(Model):
    """The drift is the slope from the first observation to the last, or zero.

    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp
    >>> round(nc.RandomWalk().fit(gdp).mean, 2)
    0.75
    """

    drift: bool = True

    def __post_init__(self) -> None:
        check_flag("drift", self.drift)

    def estimate(self, observations: Observations) -> FittedRandomWalk:
        known = np.flatnonzero(~np.isnan(observations.x))
        changes, lengths = np.diff(observations.x[known]), np.diff(known)
        mean = float(changes.sum() / lengths.sum()) if self.drift else 0.0
        variance = float(np.mean((changes - mean * lengths) ** 2 / lengths))
        return FittedRandomWalk(observations.calendar.code, mean, variance)
