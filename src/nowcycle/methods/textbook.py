"""The classic filters as methods. They have no model, and so no errors and no forecasts."""

import re
from abc import abstractmethod
from dataclasses import asdict, dataclass, replace
from typing import ClassVar, Self

from nowcycle.engine.solution import Paths
from nowcycle.engine.traits import Traits
from nowcycle.errors import InputError, check_flag, is_number
from nowcycle.linalg import Array
from nowcycle.methods import classic
from nowcycle.methods.base import FixedMethod
from nowcycle.series.calendars import Clock, Duration
from nowcycle.series.observations import Observations
from nowcycle.targets import ExponentialSmoothing, HodrickPrescott
from nowcycle.targets.base import check_band, resolve_band

_LINEAR = Traits(least_observations=3, has_weights=True)


@dataclass(frozen=True)
class _Textbook(FixedMethod):
    traits = _LINEAR

    @abstractmethod
    def _filter(self, x: Array) -> classic.CycleTrend: ...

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
class HpFilter(_Textbook, tag="hp-filter"):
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
        return replace(_LINEAR, is_one_sided=self.one_sided)

    def resolve(self, clock: Clock) -> Self:
        lamb = HodrickPrescott(self.lamb, self.period).penalty(clock)
        return replace(self, lamb=lamb, period=None)

    def _filter(self, x: Array) -> classic.CycleTrend:
        return classic.hp_filter(x, self.lamb, one_sided=self.one_sided)


@dataclass(frozen=True)
class EsFilter(_Textbook, tag="es-filter"):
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

    def _filter(self, x: Array) -> classic.CycleTrend:
        return classic.es_filter(x, self.lamb)


@dataclass(frozen=True)
class _Band(_Textbook):
    low: Duration | None = None
    high: Duration | None = None

    def __post_init__(self) -> None:
        check_band(self.low, self.high)

    def resolve(self, clock: Clock) -> Self:
        low, high = resolve_band(self.low, self.high, clock)
        return replace(self, low=low, high=high)


@dataclass(frozen=True)
class CfFilter(_Band, tag="cf-filter"):
    """`cf_filter` as a method. `Projection(BandPass(), RandomWalk())` adds a band to its cycle.

    >>> import numpy as np
    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp
    >>> np.allclose(nc.extract(gdp, method=nc.CfFilter()).cycle, nc.cf_filter(gdp).cycle)
    True
    """

    drift: bool = True

    title = "Christiano-Fitzgerald"

    def _filter(self, x: Array) -> classic.CycleTrend:
        return classic.cf_filter(x, self.low, self.high, self.drift)


@dataclass(frozen=True)
class BkFilter(_Band, tag="bk-filter"):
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
        return replace(super().resolve(clock), k=classic.count_of(self.k, "k", 3, clock))

    def _filter(self, x: Array) -> classic.CycleTrend:
        return classic.bk_filter(x, self.low, self.high, self.k)


@dataclass(frozen=True)
class FdFilter(_Band, tag="fd-filter"):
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

    def _filter(self, x: Array) -> classic.CycleTrend:
        return classic.fd_filter(x, self.low, self.high, self.detrend)


@dataclass(frozen=True)
class HamiltonFilter(_Textbook, tag="hamilton-filter"):
    """`hamilton_filter` as a method: its regression is run anew on every sample.

    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp
    >>> nc.extract(gdp, method=nc.HamiltonFilter()).model.describe()
    'the Hamilton filter (h = 8, p = 4)'
    """

    h: int | None = None
    p: int | None = None

    names: ClassVar = {"hamilton": {}}
    title = "Hamilton"
    traits = replace(_LINEAR, has_weights=False)

    def resolve(self, clock: Clock) -> Self:
        h, p = classic.count_of(self.h, "h", 2, clock), classic.count_of(self.p, "p", 1, clock)
        return type(self)(h, p)

    def _filter(self, x: Array) -> classic.CycleTrend:
        return classic.hamilton_filter(x, self.h, self.p)
