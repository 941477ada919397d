"""The gap as a state, which unemployment, inflation and utilisation help to pin down.

`models/unobserved/` has the equations and the priors.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from nowcycle.diagnostics.covariates import changes_between, check_distinct, check_overlap
from nowcycle.engine.traits import Traits
from nowcycle.errors import InputError, check_choice, check_flag, is_number, own_settings
from nowcycle.methods.base import FittedMethod, Method
from nowcycle.models.unobserved.estimation import estimate
from nowcycle.models.unobserved.states import States
from nowcycle.models.unobserved.structure import Layout
from nowcycle.notices import in_words
from nowcycle.series.observations import Observations

MAX_COVARIATES = 12
_TRAITS = Traits(
    takes_covariates=True,
    takes_levels=True,
    finds_shocks=True,
    forecasts=True,
    has_weights=True,
    has_draws=True,
)


@dataclass(frozen=True, repr=False, eq=False)
class FittedUnobservedComponents(FittedMethod, tag="unobserved-components"):
    calendar: str
    covariates: tuple[str, ...]
    parameters: Mapping[str, float]
    loglike: float

    traits = _TRAITS

    def solve(self, observations: Observations) -> States:
        return States(observations, self.parameters)

    def defines(self, unit: str) -> str:
        return "the part of the series that passes, as against a trend whose shocks last"

    def describe(self) -> str:
        p = self.parameters
        names = [key.removesuffix(".noise_sd") for key in p if key.endswith(".noise_sd")]
        cycle = "a trigonometric" if "period" in p else "an AR(2)"
        text = f"an unobserved-components model of a trend and {cycle} cycle"
        if "correlation" in p:
            text += " with correlated shocks"
        return f"{text}, which also draws on {in_words(names)}" if names else text

    def summary(self) -> dict[str, float]:
        return {**self.parameters, "log-likelihood": self.loglike}


@dataclass(frozen=True)
class UnobservedComponents(Method):
    """A trend with drifting growth plus a stationary cycle (Clark 1987), at the posterior mode.

    Covariates are in levels, at any frequency, and each has a trend of its own. Those called
    "unemployment", "inflation" and "utilisation" have priors that know which way they move.
    `result.details` has `potential_growth` a year, the `natural_rate` and other covariates' trends.

    Args:
        cycle: "ar", or "trigonometric" (Harvey and Jaeger 1993).
        correlated: whether the trend's and the cycle's shocks are (Morley, Nelson and Zivot 2003).
        parameters: any to hold fixed, named as in the fit's `summary()`. `drift` makes the trend's
            growth that constant.

    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp, unemployment
    >>> method = nc.UnobservedComponents()
    >>> result = nc.extract(gdp, covariates={"unemployment": unemployment}, method=method)
    >>> print(result.cycle["2010Q1"] < -4, list(result.details)[::2])
    True ['potential_growth', 'natural_rate']
    """

    cycle: str = "ar"
    correlated: bool = False
    parameters: Mapping[str, float] | None = None

    names: ClassVar = {"uc": {}}
    traits = _TRAITS

    def __post_init__(self) -> None:
        own_settings(self)
        check_choice("cycle", self.cycle, ("ar", "trigonometric"))
        check_flag("correlated", self.correlated)
        if self.correlated and self.cycle != "ar":
            raise InputError("Correlated shocks need cycle='ar'.")
        given = self.parameters or {}
        if not isinstance(given, Mapping) or not all(map(is_number, given.values())):
            raise InputError(f"parameters takes numbers by name; got {given!r}.")
        if any(value < 0 for key, value in given.items() if str(key).endswith("_sd")):
            raise InputError("A standard deviation in parameters is negative.")

    def estimate(self, observations: Observations) -> FittedUnobservedComponents:
        wholes = observations.select(observations.wholes)
        if len(wholes.columns) > MAX_COVARIATES + 1:
            raise InputError(
                f"UnobservedComponents takes up to {MAX_COVARIATES} covariates; got "
                f"{len(wholes.columns) - 1}. BeveridgeNelson and Bvar take more."
            )
        check_overlap(observations)
        last = int(np.flatnonzero(~np.isnan(observations.x))[-1])
        check_distinct(
            changes_between(wholes.values[: last + 1]), [c.series for c in wholes.columns]
        )
        layout, year = Layout(observations, last + 1), observations.calendar.year
        found = estimate(layout, year, self.cycle, self.correlated, self.parameters or {})
        labels = tuple(column.label for column in observations.columns[1:])
        return FittedUnobservedComponents(observations.calendar.code, labels, *found)
