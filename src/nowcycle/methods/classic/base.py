"""A classic filter as a method. It has no model, and so no errors and no forecasts."""

import re
from abc import abstractmethod
from dataclasses import asdict, dataclass, replace
from typing import Self

from nowcycle.engine.solution import Paths
from nowcycle.engine.traits import Traits
from nowcycle.errors import InputError, is_number
from nowcycle.linalg import Array
from nowcycle.methods.base import FixedMethod
from nowcycle.methods.classic.columns import CycleTrend
from nowcycle.series.calendars import Clock, Duration
from nowcycle.series.observations import Observations
from nowcycle.targets.base import check_band, resolve_band

LINEAR = Traits(least_observations=3, has_weights=True)


@dataclass(frozen=True)
class ClassicFilter(FixedMethod):
    traits = LINEAR

    @abstractmethod
    def _filter(self, x: Array) -> CycleTrend: ...

    def solve(self, observations: Observations) -> Paths:
        try:
            return Paths(*self._filter(observations.x))
        except InputError as error:
            raise InputError(re.sub("^x ", lambda _: f"{observations.name} ", str(error))) from None

    def describe(self) -> str:
        shown = [f"{k} = {v:g}" for k, v in asdict(self).items() if is_number(v)]
        return f"the {self.title} filter ({', '.join(shown).replace('lamb', 'λ')})"

    def defines(self, unit: str) -> str:
        return f"what the {self.title} filter finds"


@dataclass(frozen=True)
class BandFilter(ClassicFilter):
    low: Duration | None = None
    high: Duration | None = None

    def __post_init__(self) -> None:
        check_band(self.low, self.high)

    def resolve(self, clock: Clock) -> Self:
        low, high = resolve_band(self.low, self.high, clock)
        return replace(self, low=low, high=high)
