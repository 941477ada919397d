"""The cycle as the distance from the long-run forecast. `models/long_run/` has the estimators."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from nowcycle.diagnostics.covariates import check_covariates, check_distinct
from nowcycle.engine.solution import Paths, Quantity
from nowcycle.engine.traits import Traits
from nowcycle.errors import InputError, check_choice, check_count, check_positive
from nowcycle.inference.integrated import fill_gaps
from nowcycle.linalg import Array
from nowcycle.methods.base import FittedMethod, Method
from nowcycle.models.long_run import multivariate, univariate
from nowcycle.notices import notify
from nowcycle.series.observations import Observations

MAX_REGRESSORS = 600
_DEFINITION = "the series less its long-run forecast, net of drift"
_BAND = "its band is the cycle's own spread under the model, not that of its revisions"
_TITLE = "Beveridge-Nelson"
_TRAITS = Traits(takes_covariates=True, finds_shocks=True, forecasts=True, has_sources=True)


def _on_grid(
    observations: Observations, level: Array, cycle: Array, mse: Array, sources: Array
) -> Paths:
    """From paths that begin with the series' first observation."""
    before = ((0, 0), (observations.known_rows().start, 0))
    paths = np.pad([level, cycle, mse, *sources.T], before, constant_values=np.nan)
    level, cycle, mse, *by_source = paths
    names = [observations.columns[i].series for i in observations.wholes]
    described = {
        f"from_{name}": Quantity("source", f"From {name}", name if i else "")
        for i, name in enumerate(names)
    }
    details = dict(zip(described, by_source, strict=True))
    return Paths(cycle, level - cycle, mse, details, level, described)


@dataclass(frozen=True, repr=False, eq=False)
class FittedBnFilter(FittedMethod, tag="bn-filter"):
    """`means` and `variances` run from `first_period` on; the nearest holds beyond their ends."""

    calendar: str
    edition: int
    delta: float
    ar: Array
    before: Array
    first_period: int
    means: Array
    variances: Array

    title, traits = _TITLE, replace(_TRAITS, takes_covariates=False)

    @property
    def first_dated(self) -> int:
        return self.first_period

    def solve(self, observations: Observations) -> Paths:
        own = observations.known_rows(2)
        periods = observations.first + np.arange(own.start, len(observations.x))
        at = (periods - self.first_period).clip(0, len(self.means) - 1)
        mean_growth = self.means[at[1:]]
        # The backcasts of growth belong only before the sample that was fitted.
        before = self.before * (periods[0] + 1 == self.first_period)
        growth = np.diff(fill_gaps(observations.x[own]))
        departures = [*before, *(growth - mean_growth[: len(growth)])]
        for _ in range(len(observations.x) - own.stop):  # the autoregression's forecasts
            latest_first = departures[: -len(self.ar) - 1 : -1]
            departures.append(self.ar @ latest_first)
        changes = np.array(departures[len(before) :])
        level = observations.x[own.start] + np.append(0, changes + mean_growth).cumsum()
        cycle = univariate.cycle_of(changes, self.ar, before)
        if self.edition == 2018:
            cycle[0] = np.nan
        return _on_grid(observations, level, cycle, self.variances[at], cycle[:, None])

    def defines(self, unit: str) -> str:
        return _DEFINITION

    def describe(self) -> str:
        return (
            f"the Beveridge-Nelson filter of Kamber, Morley and Wong ({self.edition}), with a "
            f"signal-to-noise ratio of {self.delta:.4g}; {_BAND}"
        )

    def summary(self) -> dict[str, float]:
        return {"delta": self.delta, "lags": len(self.ar), "mean growth, lately": self.means[-1]}


@dataclass(frozen=True, repr=False, eq=False)
class FittedBnVar(FittedMethod, tag="bn-var"):
    calendar: str
    covariates: tuple[str, ...]
    tightness: float
    means: Array
    coefficients: Array
    covariance: Array
    variance: float

    title, traits = _TITLE, _TRAITS

    def solve(self, observations: Observations) -> Paths:
        var = multivariate.Var(self.coefficients, self.covariance)
        x, errors = multivariate.complete(_stationary(observations) - self.means, var)
        sources = np.vstack([np.full(len(self.means), np.nan), multivariate.by_source(errors, var)])
        first = observations.x[observations.known_rows().start]
        level = first + np.append(0, x[:, 0] + self.means[0]).cumsum()
        mse = np.full(len(level), self.variance)
        return _on_grid(observations, level, sources.sum(axis=1), mse, sources)

    def defines(self, unit: str) -> str:
        return _DEFINITION

    def describe(self) -> str:
        return f"Morley and Wong's Bayesian VAR in {len(self.means)} series; {_BAND}"

    def summary(self) -> dict[str, float]:
        return {"tightness of the prior": self.tightness, "mean growth": self.means[0]}


def _stationary(observations: Observations) -> Array:
    """The series' growth and its covariates, from its second observation on."""
    own, values = observations.known_rows(2), observations.wholes_or_guesses()
    values[own, 0] = fill_gaps(values[own, 0])
    values[1:, 0] = np.diff(values[:, 0])
    return values[own.start + 1 :]


@dataclass(frozen=True)
class BeveridgeNelson(Method):
    """Alone, the filter of Kamber, Morley and Wong; with stationary covariates, Morley and Wong's.

    `result.details` and `contributions()` say what each series' forecast errors add. `se` is the
    authors': the cycle's own standard deviation under the model.

    Args:
        edition: 2025 chooses δ for the smoothest trend, and backcasts growth. 2018 chooses it for
            the largest amplitude to noise, and starts from zeros.
        delta: the signal-to-noise ratio; by default chosen, from 0.01 to 1.
        mean: of growth: "rolling" over ten years (2025's default), "sample" (2018's) or "none".
        lags: by default three years' worth, or one with covariates.
        tightness: with covariates, the prior's λ; by default the best for forecasts of growth.

    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp
    >>> print(nc.extract(gdp, method=nc.BeveridgeNelson()).cycle["2005":].idxmin())
    2009Q1
    """

    edition: int = 2025
    delta: float | None = None
    mean: str | None = None
    lags: int | None = None
    tightness: float | None = None

    names: ClassVar = {"bn": {}, "bn-2018": {"edition": 2018}}
    title, traits = _TITLE, _TRAITS

    def __post_init__(self) -> None:
        check_choice("edition", self.edition, (2018, 2025))
        if self.mean is not None:
            check_choice("mean", self.mean, ("rolling", "sample", "none"))
        if self.lags is not None:
            check_count("lags", self.lags, least=1)
        for name in ("delta", "tightness"):
            if getattr(self, name) is not None:
                check_positive(name, getattr(self, name))

    def estimate(self, observations: Observations) -> FittedMethod:
        own, alone = observations.known_rows(), len(observations.columns) == 1
        values = _stationary(observations)[: own.stop - own.start - 1]
        usual = round(observations.calendar.year * (3 if alone else 1))
        most = min(max(len(values) // 4, 2), 36)
        p = self.lags or int(np.clip(usual, 2, most))
        if len(values) < 2 * p + 3 or p * values.shape[1] > MAX_REGRESSORS:
            raise InputError(
                f"{p} lags need {2 * p + 4} observations, and {observations.name} has "
                f"{len(values) + 1}; lags × series are limited to {MAX_REGRESSORS}."
            )
        check_distinct(values[:, :1], [observations.name])
        try:
            return (self._filter if alone else self._var)(observations, values, p)
        except np.linalg.LinAlgError:
            raise InputError(
                f"{observations.name} follows an exact law: it has no shocks."
            ) from None

    def _filter(self, observations: Observations, values: Array, p: int) -> FittedBnFilter:
        growth, revised, own = values[:, 0], self.edition == 2025, observations.known_rows()
        window = max(round(10 * observations.calendar.year), 2 * p + 4)
        mean = self.mean or ("rolling" if revised else "sample")
        fit, means = univariate.fit_with_mean(growth, p, self.delta, revised, mean, window)
        if self.delta is None and fit.delta in univariate.DELTAS[[0, -1]]:
            text = (
                f"The Beveridge-Nelson filter's signal-to-noise ratio for {observations.name} is "
                f"at its limit of {fit.delta:g}, so the size of the cycle is poorly determined."
            )
            notify("limit", text, observations.name)
        usable = ~np.isnan(np.diff(observations.x[own]))
        variances = univariate.cycle_variance(
            growth - means, fit.ar, window if revised else None, usable
        )
        if np.isnan(variances).all():
            text = (
                f"The Beveridge-Nelson filter finds no stable pattern in the growth of "
                f"{observations.name}, so its estimate has no band and says little."
            )
            notify("limit", text, observations.name)
        first = observations.first + own.start + 1
        code = observations.calendar.code
        return FittedBnFilter(
            code, self.edition, float(fit.delta), fit.ar, fit.before, first, means, variances
        )

    def _var(self, observations: Observations, values: Array, p: int) -> FittedBnVar:
        if self.delta is not None or self.mean is not None or self.edition != 2025:
            raise InputError(
                "edition, delta and mean belong to the filter, which has no covariates."
            )
        check_covariates(observations.select(observations.wholes), values)
        means = np.nanmean(values, axis=0)
        x = np.nan_to_num(values - means)
        training = min(round(20 * observations.calendar.year), len(x) // 2)
        first_forecast = max(training, 2 * p + 1)
        tightness = self.tightness or multivariate.choose_tightness(x, p, first_forecast)
        var = multivariate.fit_var(x, p, tightness)
        roots = np.linalg.eigvals(multivariate.companion(var))
        if np.abs(roots).max() >= 1:
            raise InputError(
                "The VAR is explosive, so it has no long-run forecast. Pass the covariates' "
                "changes or growth rates."
            )
        labels = tuple(column.label for column in observations.columns[1:])
        variance = multivariate.cycle_variance(var)
        return FittedBnVar(observations.calendar.code, labels, tightness, means, *var, variance)
