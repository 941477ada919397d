"""The gap as a state, which unemployment, inflation and utilisation help to pin down.

`models/unobserved/` has the equations and the priors.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from nowcycle.diagnostics.covariates import changes_between, check_distinct, check_overlap
from nowcycle.errors import InputError, check_choice, check_flag, is_number, own_settings
from nowcycle.inference.equations import System
from nowcycle.inference.projection import Estimate
from nowcycle.linalg import Array
from nowcycle.methods.base import FittedMethod, Method, Traits
from nowcycle.models.unobserved.estimation import estimate
from nowcycle.models.unobserved.structure import CYCLE, PADDING, SLOPE, Layout, X
from nowcycle.notices import in_words
from nowcycle.series.observations import Observations

MAX_COVARIATES = 12
_PARTS = {"cycle": {CYCLE: 1.0}, "trend": {X: 1.0, CYCLE: -1.0}, "completed": {X: 1.0}}


class _Traits(Traits):
    offers = frozenset({"weights", "draws"})
    takes_covariates = takes_levels = forecasts = finds_shocks = True


@dataclass(frozen=True, repr=False, eq=False)
class FittedUnobservedComponents(_Traits, FittedMethod, tag="unobserved-components"):
    calendar: str
    covariates: tuple[str, ...]
    parameters: Mapping[str, float]
    loglike: float

    def solve(self, observations: Observations) -> "_States":
        return _States(observations, self.parameters)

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
class UnobservedComponents(_Traits, Method):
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
    >>> print(result.cycle["2010Q1"] < -4, list(result.details))
    True ['potential_growth', 'natural_rate']
    """

    cycle: str = "ar"
    correlated: bool = False
    parameters: Mapping[str, float] | None = None

    names: ClassVar = {"uc": {}}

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


class _States:
    def __init__(self, observations: Observations, parameters: Mapping[str, float]) -> None:
        self._observations, self._parameters = observations, parameters
        self._layout = layout = Layout(observations)
        equations = layout.equations(parameters)
        system = System(layout.grid, equations)
        try:
            self._solved = system.solve(system.coefficients(equations)[0][:, 0])
        except np.linalg.LinAlgError:
            raise InputError(
                f"{observations.name} is too short to tell trend from cycle."
            ) from None

    def estimate(self, part: str, rows: range) -> Estimate:
        solved, weights = self._solved, _PARTS[part]
        mean = solved.mean[:, list(weights)] @ list(weights.values())
        paths = (self._layout.on_observations(p)[rows] for p in (mean, solved.variance(weights)))
        return Estimate(next(paths), next(paths), np.full(len(rows), np.nan))

    @property
    def details(self) -> dict[str, Array]:
        mean, drift = self._solved.mean, self._parameters.get("drift")
        growth = mean[:, SLOPE] if drift is None else np.full(len(mean), drift)
        paths = {"potential_growth": growth * self._observations.calendar.year}
        for each in self._layout.covariates:
            name = "natural_rate" if each.name == "unemployment" else f"trend_{each.name}"
            paths[name] = mean[:, each.at + 1]
        return {name: self._layout.on_observations(path) for name, path in paths.items()}

    def weights(self, part: str, row: int) -> Array:
        on_grid = self._solved.weights(_PARTS[part], max(row - self._layout.start, 0) + PADDING)
        return self._layout.weights_on(self._observations, on_grid)

    def expected(self) -> Array:
        """No level is special, as every series has a trend of its own."""
        return np.zeros(self._observations.values.shape)

    def on_mean_path(self, part: str, row: int) -> float:
        moved = np.nansum(self.weights(part, row) * self._observations.values)
        return float(self.estimate(part, range(row, row + 1)).mean[0] - moved)

    def noise(self, rows: range, count: int, rng: np.random.Generator) -> Array:
        errors = self._solved.errors(CYCLE, count, rng)
        errors /= np.sqrt(self._solved.variance(_PARTS["cycle"]))[:, None]
        return errors[PADDING:][(np.array(rows) - self._layout.start).clip(0)]
