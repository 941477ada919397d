"""A Bayesian vector autoregression of the series' growth and its covariates.

Extreme periods are left out of the estimation. A large move counts in full in the estimate, but
only its ordinary part is expected to go on.
"""

from dataclasses import dataclass

import numpy as np

from nowcycle.diagnostics.covariates import (
    check_covariates,
    check_differences,
    differenced,
    stationary_values,
)
from nowcycle.diagnostics.extremes import extreme_notice
from nowcycle.engine.traits import Traits
from nowcycle.errors import InputError, check_count, check_positive, counted
from nowcycle.inference.integrated import IntegratedProjection
from nowcycle.inference.projection import Adjusted, Estimate, Posterior
from nowcycle.linalg import Array
from nowcycle.linalg.filters import Filter
from nowcycle.linalg.lags import LagPolynomial
from nowcycle.linalg.robust import EXTREME, excess, standardised
from nowcycle.linalg.unit_root import dickey_fuller
from nowcycle.models.base import Fitted, Model
from nowcycle.models.bvar.autoregression import MAX_ROOT, Regressors
from nowcycle.models.bvar.kalman_posterior import KalmanPosterior
from nowcycle.models.bvar.known_changes import KnownChanges, WithKnownChanges
from nowcycle.models.bvar.minnesota import DRIFT_HALF_LIFE, fit_var
from nowcycle.models.bvar.stacking import Stack, stack_of, stacked
from nowcycle.models.bvar.state_form import StateForm
from nowcycle.models.bvar.state_process import StateProcess
from nowcycle.notices import pass_on
from nowcycle.series.calendars import Calendar
from nowcycle.series.observations import Observations

MAX_STATES = 1_500
# From any of these on, a Kalman pass is the quicker way. At an edge, some series stops or starts.
_MANY_STATES, _MANY_GAPS, _MANY_EDGES = 50, 40, 600
# In robust standard deviations: how much of a move can predict anything. The rest is a jump.
JUMP = 2.5
SHARED = 0.5  # the chance that the covariates' jump is the series' too


@dataclass(frozen=True, repr=False, eq=False)
class FittedBvar(Fitted, tag="bvar"):
    calendar: str
    covariates: tuple[str, ...]
    differences: int
    lags: int
    tightness: float
    means: Array
    coefficients: Array
    covariance: Array
    drift_covariance: Array
    persistence: float
    first_period: int
    jumps: Array  # a row for each: the period, the column and the size
    volatility: Array  # from `first_period` on; the nearest value holds beyond its ends
    fading: float = 0.0
    rise: float = 0.0  # of the differences' mean, along a line over the periods of `volatility`
    finds_shocks: bool = False

    @property
    def traits(self) -> Traits:
        return Traits(takes_covariates=True, finds_shocks=self.finds_shocks)

    @property
    def first_dated(self) -> int:
        return self.first_period

    def condition(self, observations: Observations) -> Posterior:
        stack, values = stack_of(observations.columns), observations.values.copy()
        for group in stack.groups:  # a whole and all its parts would say one thing twice
            values[~np.isnan(values[:, group]).any(axis=1), group[-1]] = np.nan
            if observations.columns[group[0]].aggregation == "point":
                values[~np.isnan(values[:, group[0]]), group[-1]] = np.nan
        form = self._form(stack)
        jumps = self._jumps_in(observations)
        since = slice(int(np.isnan(observations.given[:, 0]).argmin()), None)
        noise = form.to_columns @ form.noise @ form.to_columns.T
        _imply_jumps(jumps[since], noise, ~np.isnan(values[since]))
        known = KnownChanges(jumps, self._path(observations.first), self.differences)
        values -= known.in_levels()
        projection = WithKnownChanges(self._posterior(form, values, observations.span), known)
        rows = observations.first + np.arange(len(values)) - self.first_period
        return _WithVolatility(projection, self.volatility[rows.clip(0, len(self.volatility) - 1)])

    def _posterior(self, form: StateForm, values: Array, span: range) -> Posterior:
        def general() -> Posterior:
            return IntegratedProjection(StateProcess(form, self.differences), values, span)

        missing = np.isnan(values)
        gaps, edges = missing[span, 0].sum(), np.diff(missing, axis=0).any(axis=1).sum()
        is_large = form.size >= _MANY_STATES or gaps >= _MANY_GAPS or edges >= _MANY_EDGES
        if is_large and self.differences < 2:
            return KalmanPosterior(form, values, self.differences, general)
        return general()

    def _jumps_in(self, observations: Observations) -> Array:
        """The fitted jumps that fall on these observations, on their grid."""
        jumps = np.zeros(observations.values.shape)
        rows, columns = (self.jumps[:, :2] - [observations.first, 0]).astype(int).T
        inside = (rows >= 0) & (rows < len(jumps))
        jumps[rows[inside], columns[inside]] = self.jumps[inside, 2]
        return jumps * ~np.isnan(differenced(observations, self.differences))

    def _path(self, origin: int) -> LagPolynomial:
        """The line, by row from `origin`. Beyond its ends it slowly returns to the mean."""
        line = np.linspace(-0.5, 0.5, len(self.volatility))
        steps = round(2 * DRIFT_HALF_LIFE * Calendar(self.calendar).year)
        path = np.pad(line, steps, "linear_ramp")
        return LagPolynomial(self.rise * path, self.first_period - origin - steps)

    def _form(self, stack: Stack) -> StateForm:
        """The state is the regressors and then the intercepts."""
        main, (count, size) = stack.main, self.coefficients.shape
        regressors = Regressors(main, stack.tilts, self.lags, self.fading)
        width = size + main + count
        advance = [
            regressors.transition(np.eye(count, width, size + main)),
            self.persistence * np.eye(main, width, size),
        ]
        return StateForm(
            loading=np.hstack([self.coefficients, np.eye(count, main)]),
            noise=self.covariance,
            advance=np.vstack(advance),
            drift=self.drift_covariance,
            to_columns=stack.to_columns,
            means=stack.to_columns @ self.means,
            root=max(self.persistence, MAX_ROOT),
        )

    def describe(self) -> str:
        count = len(self.drift_covariance) - 1
        text = f"VAR with {counted(count, 'covariate')}," if count else "autoregression"
        drifting = "trend growth" if self.differences == 1 else "the mean"
        return f"a Bayesian {text} in which {drifting} changes slowly"

    def summary(self) -> dict[str, float]:
        return {
            "differences": self.differences,
            "lags": self.lags,
            "tightness of the prior": self.tightness,
            "mean of the differences": self.means[0],
            "its rise over the sample": self.rise,
            "sd of the shocks, lately": np.sqrt(self.covariance[0, 0] * self.volatility[-1]),
            "sd of the intercept's drift": np.sqrt(self.drift_covariance[0, 0]),
        }


@dataclass(frozen=True)
class Bvar(Model):
    """Its standard errors follow the series' recent volatility, and allow for estimation.

    Args:
        lags: by default half a year's worth, from 2 to 6.
        tightness: the Minnesota prior's λ; by default it is chosen from the sample.
        differences: 0, 1 or 2; by default 1, unless the series is plainly stationary.

    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp, log_us
    >>> nc.Bvar().fit(gdp, {"starts": log_us("HOUST").diff()}).describe()
    'a Bayesian VAR with 1 covariate, in which trend growth changes slowly'
    """

    lags: int | None = None
    tightness: float | None = None
    differences: int | None = None

    traits = Traits(takes_covariates=True)

    def __post_init__(self) -> None:
        if self.lags is not None:
            check_count("lags", self.lags, least=1)
        if self.tightness is not None:
            check_positive("tightness", self.tightness)
        if self.differences is not None:
            check_differences(self.differences)

    def estimate(self, observations: Observations) -> FittedBvar:
        differences = _differences(observations.x) if self.differences is None else self.differences
        values = stationary_values(observations, differences)
        check_covariates(observations, values)
        if notice := extreme_notice(observations):
            pass_on([notice])
        per_year = observations.calendar.year
        lags = self.lags or int(np.clip(per_year // 2, 2, 6))
        stack = stack_of(observations.columns)
        if (states := stack.main * (lags + 1) + stack.tilts) > MAX_STATES:
            raise InputError(
                f"{stack.main} series with {lags} lags make {states:,} states, and the limit is "
                f"{MAX_STATES:,}. Use fewer covariates or lags."
            )
        jumps = _jumps(values)
        rows, columns = np.nonzero(jumps)
        own = np.flatnonzero(~np.isnan(values[:, 0]))
        variables = stacked(values, observations.columns, stack)[own[0] : own[-1] + 1]
        variables[np.abs(standardised(variables[:, 0])) > EXTREME] = np.nan
        if not (~np.isnan(np.diff(variables[:, 0]))).sum() >= 3:
            raise InputError(f"{observations.name} has too many gaps for Bvar. Use Arima.")
        var = fit_var(
            variables, _jumps(variables), stack.main, stack.tilts, lags, per_year, self.tightness
        )
        return FittedBvar(
            calendar=observations.calendar.code,
            covariates=tuple(column.label for column in observations.columns[1:]),
            differences=differences,
            lags=lags,
            jumps=np.column_stack([observations.first + rows, columns, jumps[rows, columns]]),
            first_period=observations.first + int(own[0]),
            **var._asdict(),
        )


def _differences(x: Array) -> int:
    known = np.flatnonzero(~np.isnan(x))
    x = x[known[0] : known[-1] + 1]
    ratio, root = dickey_fuller(x, lags=min(4, len(x) // 12))
    return 0 if -np.inf < ratio < -3.43 and root < 0.9 else 1  # rejected at 1%, and far from one


def _imply_jumps(jumps: Array, covariance: Array, observed: Array) -> None:
    """Where the series is missing, expect its jump from its shocks' regression on the others'."""
    for row in np.flatnonzero(~observed[:, 0] & jumps.any(axis=1)):
        seen = np.flatnonzero(observed[row])
        sd = np.sqrt(covariance.diagonal()[seen])
        correlation = covariance[np.ix_(seen, seen)] / np.outer(sd, sd)
        solved = np.linalg.lstsq(correlation, jumps[row, seen] / sd)[0]
        jumps[row, 0] = SHARED * covariance[0, seen] / sd @ solved


def _jumps(values: Array) -> Array:
    return np.column_stack([excess(column, JUMP) for column in values.T])


class _WithVolatility(Adjusted):
    def __init__(self, inner: Posterior, factors: Array) -> None:
        super().__init__(inner)
        self._factors = factors

    def _scaled(self, estimate: Estimate, periods: range) -> Estimate:
        factors = self._factors[periods]
        return Estimate(estimate.mean, estimate.mse * factors, estimate.variance * factors)

    def estimate(self, filter: Filter, periods: range) -> Estimate:
        return self._scaled(super().estimate(filter, periods), periods)

    def complete(self, periods: range) -> Estimate:
        return self._scaled(super().complete(periods), periods)
