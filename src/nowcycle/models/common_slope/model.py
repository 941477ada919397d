"""The multivariate local linear trend with a common slope (Marczak and Gómez 2013, eq. 1–2).

    y_it = μ_it + ε_it,    μ_i,t+1 = μ_it + K_i β_t + ζ_it,    β_t+1 = β_t + η_t

The target applies to the trend-cycle μ. The first series has K = 1, and the first state is diffuse.
When it is damped, β_t+1 = φ β_t + η_t, and each μ has a drift of its own.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from nowcycle.diagnostics.covariates import changes_between, check_distinct, check_overlap
from nowcycle.engine.traits import Traits
from nowcycle.errors import InputError, check_choice, check_count, check_flag, counted, own_settings
from nowcycle.linalg import Array
from nowcycle.models.base import Fitted, Model
from nowcycle.models.common_slope.damped import DampedProjection
from nowcycle.models.common_slope.estimation import less_drifts, maximise, mean_growth
from nowcycle.models.common_slope.posterior import SlopeProjection
from nowcycle.models.common_slope.state_space import Layout, Parameters, SlopeModel
from nowcycle.notices import notify
from nowcycle.series.dated import as_floats
from nowcycle.series.observations import Observations

MAX_SERIES = 150
_SINGULAR = (
    "With these variances some observations are exact functions of the others. Give each series a "
    "positive level or irregular variance."
)

BySeries = Mapping[str, Any] | Sequence[Any] | None


def _slope_model(observations: Observations, breaks: Sequence[int]) -> SlopeModel:
    columns = observations.columns
    widths = np.array([1 if column.aggregation == "point" else column.width for column in columns])
    weights = np.where([column.aggregation == "mean" for column in columns], 1 / widths, 1.0)
    regimes = np.searchsorted(breaks, observations.first + np.arange(len(observations.x)), "right")
    return SlopeModel(Layout(~np.isnan(observations.values), widths, weights, regimes))


@dataclass(frozen=True, repr=False, eq=False)
class FittedCommonSlope(Fitted, tag="common-slope"):
    """Arrays follow the series and then `covariates`; a leading axis runs over the regimes."""

    calendar: str
    name: str
    covariates: tuple[str, ...]
    break_periods: tuple[int, ...]
    loadings: Array
    level_variance: Array
    irregular_variance: Array
    slope_variance: Array
    loglike: float
    converged: bool
    damping: float = 1.0
    drifts: Array | None = None  # if it is damped

    traits = Traits(takes_covariates=True, uses_finest_calendar=True, is_joint=True)

    @property
    def first_dated(self) -> int | None:
        return min(self.break_periods, default=None)

    def condition(self, observations: Observations) -> SlopeProjection:
        parameters = Parameters(
            self.loadings, self.level_variance, self.irregular_variance, self.slope_variance
        )
        model = _slope_model(observations, self.break_periods)
        try:
            if self.drifts is None:
                return SlopeProjection(model, parameters, observations.values)
            model = model.damped(self.damping)
            return DampedProjection(model, parameters, self.drifts, observations.values)
        except np.linalg.LinAlgError:
            raise InputError(_SINGULAR) from None

    def describe(self) -> str:
        count, breaks = len(self.loadings), len(self.break_periods)
        text = f"a common slope in {count} series" if count > 1 else "a local linear trend"
        if self.drifts is not None:
            text = f"a damped {text.removeprefix('a ')}"
        if breaks:
            text += f" with {counted(breaks, 'volatility break')}"
        return text if self.converged else f"{text} (the fit did not converge)"

    def summary(self) -> dict[str, float]:
        count = len(self.slope_variance)
        regimes = [f", regime {g + 1}" for g in range(count)] if count > 1 else [""]
        summary = {"log-likelihood": self.loglike}
        if self.drifts is not None:
            summary["damping"] = self.damping
        summary |= {
            f"slope variance{g}": q for g, q in zip(regimes, self.slope_variance, strict=True)
        }
        for i, name in enumerate((self.name, *self.covariates)):
            summary[f"{name}: loading"] = self.loadings[i]
            summary[f"{name}: level variance"] = self.level_variance[i]
            for g, variances in zip(regimes, self.irregular_variance, strict=True):
                summary[f"{name}: irregular variance{g}"] = variances[i]
        return summary


@dataclass(frozen=True)
class CommonSlope(Model):
    """Takes all series in levels, and answers at the finest of their frequencies.

    A quarterly value is by default the mean of its three months, which is right for GDP;
    `extract(..., aggregation="point")` puts it in the last month, as the paper does.

    Args:
        breaks: periods from which the slope's and the irregulars' variances take new values.
        loadings, level_variance, irregular_variance, slope_variance: all four, to fix the
            parameters; by name, or in the order of the series. With breaks, the last two hold
            one value a regime.
        iterations: the most steps that the search may take.
        damped: whether the slope fades, so that each series returns to its mean growth. That makes
            the latest estimates far steadier. It takes no `breaks` and no fixed parameters.

    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp, log_us
    >>> result = nc.extract(gdp, nc.Butterworth(), nc.CommonSlope(), {"ip": log_us("INDPRO")})
    >>> print(result.cycle["2005":].idxmin())
    2009-07
    """

    breaks: Sequence[Any] = ()
    loadings: BySeries = None
    level_variance: BySeries = None
    irregular_variance: BySeries = None
    slope_variance: float | Sequence[float] | None = None
    iterations: int = 1000
    damped: bool = False

    traits = Traits(takes_covariates=True, uses_finest_calendar=True)

    def __post_init__(self) -> None:
        own_settings(self)
        check_count("iterations", self.iterations, least=1)
        given = (self.loadings, self.level_variance, self.irregular_variance, self.slope_variance)
        check_flag("damped", self.damped)
        if self.damped and (np.size(self.breaks) or self.loadings is not None):
            raise InputError("A damped slope takes no volatility breaks and no fixed parameters.")
        if len({part is None for part in given}) > 1:
            raise InputError(
                "Give all of loadings, level_variance, irregular_variance and slope_variance, "
                "or none."
            )

    def as_of(self, observations: Observations) -> Self:
        last = observations.first + np.flatnonzero(~np.isnan(observations.values).all(axis=1))[-1]
        periods = self._labels_by_period(observations)
        known = [label for period, label in sorted(periods.items()) if period <= last]
        if len(known) == len(periods):
            return self
        if self.loadings is None:
            return replace(self, breaks=known)
        names = [column.series for column in observations.columns]
        given, regimes = self._given(names, len(periods) + 1), slice(len(known) + 1)
        irregular, slope = given.irregular[regimes].T, given.slope[regimes].tolist()
        return replace(
            self, breaks=known, irregular_variance=irregular.tolist(), slope_variance=slope
        )

    def estimate(self, observations: Observations) -> FittedCommonSlope:
        names = [column.series for column in observations.columns]
        if len(names) > MAX_SERIES:
            raise InputError(f"CommonSlope takes up to {MAX_SERIES} series; got {len(names)}.")
        check_overlap(observations)
        breaks = self._break_periods(observations)
        model, damping, drifts = _slope_model(observations, breaks), 1.0, None
        if self.loadings is None:
            check_distinct(changes_between(observations.values), names)
            values = observations.values
            if self.damped:
                drifts = mean_growth(values, model.layout)
                values = less_drifts(values, model.layout, drifts)
            found = maximise(model, values, self.iterations, self.damped)
            parameters, damping, loglike, converged = found
        else:
            parameters, converged = self._given(names, len(breaks) + 1), True
            try:
                loglike = model.likelihood(parameters, observations.values[model.layout.observed])[
                    0
                ]
            except np.linalg.LinAlgError:
                raise InputError(_SINGULAR) from None
        if not converged:
            notify(
                "convergence",
                f"The common-slope fit of {names[0]} did not converge. Allow more iterations, put "
                "first a series that follows the cycle, or leave out one that repeats another.",
                names[0],
            )
        code = observations.calendar.code
        return FittedCommonSlope(
            code,
            names[0],
            tuple(names[1:]),
            breaks,
            *parameters,
            loglike,
            converged,
            damping,
            drifts,
        )

    def _labels_by_period(self, observations: Observations) -> dict[int, Any]:
        labels = [self.breaks] if np.ndim(self.breaks) == 0 else self.breaks
        return {observations.calendar.locate(label)[0]: label for label in labels}

    def _break_periods(self, observations: Observations) -> tuple[int, ...]:
        rows = np.flatnonzero(~np.isnan(observations.values).all(axis=1))
        periods = self._labels_by_period(observations)
        for period, label in periods.items():
            if not rows[0] < period - observations.first <= rows[-1]:
                raise InputError(
                    f"The break {label} lies outside the sample, which runs from "
                    f"{observations.label(rows[0])} to {observations.label(rows[-1])}. Give a "
                    "date after its start, or drop the break."
                )
        return tuple(sorted(periods))

    def _given(self, names: list[str], regimes: int) -> Parameters:
        def numbers(setting: str, shape: tuple[int, ...]) -> Array:
            given = getattr(self, setting)
            if hasattr(given, "keys"):
                for name in names:
                    check_choice(f"{setting} needs every series: a key", name, given.keys())
                given = [given[name] for name in names]
            values = as_floats(given, setting)
            valid = np.isfinite(values).all() and (setting == "loadings" or (values >= 0).all())
            if values.size != np.prod(shape) or not valid:
                raise InputError(
                    f"{setting} must hold {' × '.join(map(str, shape))} finite numbers, and a "
                    "variance cannot be negative."
                )
            return values.reshape(shape).copy()

        count = len(names)
        return Parameters(
            numbers("loadings", (count,)),
            numbers("level_variance", (count,)),
            numbers("irregular_variance", (count, regimes)).T,
            numbers("slope_variance", (regimes,)),
        )
