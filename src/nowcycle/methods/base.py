"""The protocol: `Method.fit` gives a `FittedMethod`, whose `apply` gives a `Result`.

A method's author writes `estimate` and `solve`, which see the data as arrays on one grid.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self

from nowcycle.engine.solution import Solution
from nowcycle.models.base import Needs, Parameters
from nowcycle.series.calendars import Clock
from nowcycle.series.observations import Inputs, Observations

if TYPE_CHECKING:
    from nowcycle.engine.result import Result


class Traits(Needs):
    """What a method says of itself, fitted or not."""

    # "weights": it is linear in the data, given its parameters. "contributions": it says what each
    # series adds. "draws": it has a Gaussian posterior.
    offers: ClassVar[frozenset[str]] = frozenset()
    errors_are_revisions: ClassVar[bool] = False  # whether enough later data would end all doubt
    takes_a_ratio: ClassVar[bool] = False  # whether its series is never to be logged
    target: Any = None  # the two-sided filter that it estimates, if there is one

    def has(self, what: str) -> bool:
        """Whether it offers that."""
        return what in self.offers or (what == "contributions" and self.has("weights"))

    @property
    def title(self) -> str:
        """Its name in tables and legends."""
        return type(self).__name__.removeprefix("Fitted")

    @property
    def takes_levels(self) -> bool:
        """Whether its covariates are in levels, and not stationary."""
        return self.uses_finest_calendar

    @property
    def forecasts(self) -> bool:
        """Whether it has estimates for periods after the series' last observation."""
        return False

    @property
    def trend_name(self) -> str:
        """What its users call the trend."""
        return "trend"

    @property
    def is_one_sided(self) -> bool:
        """Whether nothing later than a period, parameters included, enters its estimate."""
        return False


class FittedMethod(Traits, Parameters):
    """A method with its parameters. `extract` takes one as `method`, for any sample.

    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp
    >>> fitted = nc.Projection(nc.BandPass(6, 32), nc.Kernel()).fit(gdp[:"1999"])
    >>> print(fitted.apply(gdp[:"2009Q2"]).cycle.iloc[-1] < 0)
    True
    """

    @abstractmethod
    def solve(self, observations: Observations) -> Solution:
        """The estimates, given observations that went through `prepare`."""

    def defines(self, unit: str) -> str:
        """What its cycle is, in words; `unit` names one period."""
        return f"the series less the trend of {self.title}"

    @cached_property
    def model(self) -> Parameters:
        """The part that was estimated."""
        return self

    def apply(self, x: Any, covariates: Any = None, **options: Any) -> Result:
        """The arguments are those of `extract`."""
        from nowcycle.api import extract

        return extract(x, covariates=covariates, method=self, **options)


class Method(Traits, ABC):
    """A way to a cycle. Each public subclass in a file of `methods/` is known everywhere.

    >>> import nowcycle as nc
    >>> isinstance(nc.HpFilter(), nc.Method), isinstance(nc.Projection(), nc.Method)
    (True, True)
    """

    # Short names for the command line and the config, each with the settings that it stands for.
    names: ClassVar[Mapping[str, Mapping[str, Any]]] = {}

    @abstractmethod
    def estimate(self, observations: Observations) -> FittedMethod: ...

    def fitted_to(self, observations: Observations) -> FittedMethod:
        return self.estimate(observations)

    def fit(self, x: Any, covariates: Any = None, **options: Any) -> Any:
        """Estimate the parameters. The arguments are those of `extract`."""
        from nowcycle.api import fit_to

        return fit_to(Inputs.of(x, covariates, **options), self)


class FixedMethod(Method, FittedMethod):
    """A method with nothing to estimate, which is its own fit."""

    calendar = ""

    @property
    def fitted_parts(self) -> tuple[Parameters, ...]:
        return ()

    def resolve(self, clock: Clock) -> Self:
        """Itself, with the defaults that depend on the frequency filled in."""
        return self

    def estimate(self, observations: Observations) -> Self:
        return self.resolve(observations.clock)

    def fitted_to(self, observations: Observations) -> Self:
        return self.estimate(observations)

    def describe(self) -> str:
        return self.title


AnyMethod = Method | FittedMethod
