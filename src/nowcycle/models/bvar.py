"""A Bayesian vector autoregression of the series' growth and its covariates.

A finer covariate is stacked: each period has its whole value and the contrasts between its parts,
so that single months count up to the last one. The tilt from first month to last also predicts the
next period. Extreme periods are left out of the estimation. They count in full in the
estimate, but are not expected to go on.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from nowcycle.data.observations import Column, Observations
from nowcycle.errors import InputError, check_count, check_positive, warn
from nowcycle.linalg import Array
from nowcycle.linalg.filters import Filter
from nowcycle.linalg.integrated import IntegratedProjection
from nowcycle.linalg.jumps import WithJumps, in_levels
from nowcycle.linalg.minnesota import companion, fit_var
from nowcycle.linalg.projection import Adjusted, Estimate, Posterior
from nowcycle.linalg.robust import EXTREME, excess, standardised
from nowcycle.linalg.state_process import StateProcess
from nowcycle.linalg.unit_root import dickey_fuller
from nowcycle.models.base import Fitted, Model
from nowcycle.models.covariates import (
    check_covariates,
    check_differences,
    differenced,
    stationary_values,
)
from nowcycle.models.extremes import extreme_notice

MAX_STATES = 1_500
# In robust standard deviations: how much of a move can predict anything. The rest is a jump.
OWN_JUMP, COVARIATE_JUMP = 2.5, 6.0


class _Stack(NamedTuple):
    """The VAR's variables are the wholes, then the tilts, then the other contrasts."""

    main: int
    tilts: int
    to_variables: Array  # variables × columns
    to_columns: Array  # columns × variables
    groups: list[list[int]]  # for each finer covariate: its whole, and its parts


def _stack(columns: tuple[Column, ...]) -> _Stack:
    names = list(dict.fromkeys(column.series for column in columns))
    by_series = [[i for i, column in enumerate(columns) if column.series == name] for name in names]
    groups = [own for own in by_series if len(own) > 1]
    count = len(columns) - len(groups)
    to_variables, to_columns = np.zeros((count, len(columns))), np.zeros((len(columns), count))
    tilt, other = len(names), len(names) + len(groups)
    for variable, (whole, *parts) in enumerate(by_series):
        to_variables[variable, whole] = to_columns[whole, variable] = 1
        if parts:
            size, how = len(parts), columns[whole].aggregation
            contrasts = np.cos(np.pi * np.outer(np.arange(size) + 0.5, np.arange(1, size)) / size)
            contrasts *= np.sqrt(2 / size)
            own = [tilt, *range(other, other + size - 2)]
            tilt, other = tilt + 1, other + size - 2
            to_variables[np.ix_(own, parts)] = contrasts.T
            to_columns[np.ix_(parts, own)] = contrasts - contrasts[-1] * (how == "point")
            to_columns[parts, variable] = 1 / size if how == "sum" else 1
    return _Stack(len(names), len(groups), to_variables, to_columns, groups)


@dataclass(frozen=True, repr=False, eq=False)
class FittedBvar(Fitted):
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

    takes_covariates = True

    def condition(self, observations: Observations) -> Posterior:
        stack, values = _stack(observations.columns), observations.values.copy()
        for group in stack.groups:  # a whole and all its parts would say one thing twice
            values[~np.isnan(values[:, group]).any(axis=1), group[-1]] = np.nan
            if observations.columns[group[0]].aggregation == "point":
                values[~np.isnan(values[:, group[0]]), group[-1]] = np.nan
        jumps = self._jumps_in(observations)
        values -= in_levels(jumps, self.differences)
        projection: Posterior = IntegratedProjection(
            self._process(stack), values, observations.span
        )
        if jumps.any():
            projection = WithJumps(projection, jumps, self.differences)
        rows = observations.first + np.arange(len(values)) - self.first_period
        return _WithVolatility(projection, self.volatility[rows.clip(0, len(self.volatility) - 1)])

    def _jumps_in(self, observations: Observations) -> Array:
        """The fitted jumps that fall on these observations, on their grid."""
        jumps = np.zeros(observations.values.shape)
        rows, columns = (self.jumps[:, :2] - [observations.first, 0]).astype(int).T
        inside = (rows >= 0) & (rows < len(jumps))
        jumps[rows[inside], columns[inside]] = self.jumps[inside, 2]
        return jumps * ~np.isnan(differenced(observations, self.differences))

    def _process(self, stack: _Stack) -> StateProcess:
        """The state is the regressors and then the intercepts; the shocks are e and then η."""
        main, tilts, (count, size) = stack.main, stack.tilts, self.coefficients.shape
        variables = np.hstack([self.coefficients, np.eye(count, main), np.eye(count, count + main)])
        intercepts = np.hstack(
            [
                np.zeros((main, size)),
                self.persistence * np.eye(main),
                np.eye(main, count + main, count),
            ]
        )
        outputs = np.vstack(
            [stack.to_columns @ variables, companion(variables, main, tilts, self.lags), intercepts]
        )
        shocks = block_diag(self.covariance, self.drift_covariance)
        loading, on_shocks = np.hsplit(outputs, [size + main])
        means = stack.to_columns @ self.means
        return StateProcess(loading, on_shocks @ shocks @ on_shocks.T, means, self.differences)

    def describe(self) -> str:
        count = len(self.drift_covariance) - 1
        text = f"a Bayesian VAR with {count} covariate{'s' * (count > 1)}"
        return f"{text if count else 'a Bayesian autoregression'} and a drifting mean"

    def summary(self) -> dict[str, float]:
        return {
            "differences": self.differences,
            "lags": self.lags,
            "tightness of the prior": self.tightness,
            "mean of the differences": self.means[0],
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
    """

    lags: int | None = None
    tightness: float | None = None
    differences: int | None = None

    takes_covariates = True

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
            warn(notice)
        per_year = observations.calendar.per_year or 4
        lags = self.lags or int(np.clip(per_year // 2, 2, 6))
        stack = _stack(observations.columns)
        if (states := stack.main * (lags + 1) + stack.tilts) > MAX_STATES:
            raise InputError(
                f"{stack.main} series with {lags} lags make {states:,} states, and the limit is "
                f"{MAX_STATES:,}. Use fewer covariates or lags."
            )
        limits = [OWN_JUMP] + [COVARIATE_JUMP] * (values.shape[1] - 1)
        jumps = np.column_stack(list(map(excess, values.T, limits)))
        rows, columns = np.nonzero(jumps)
        own = np.flatnonzero(~np.isnan(values[:, 0]))
        variables = _variables(values, observations.columns, stack)[own[0] : own[-1] + 1]
        means = np.nansum(variables, axis=0) / np.maximum((~np.isnan(variables)).sum(axis=0), 1)
        if not (~np.isnan(np.diff(variables[:, 0]))).sum() >= 3:
            raise InputError(f"{observations.name} has too many gaps for Bvar. Use Arima.")
        var = fit_var(variables - means, stack.main, stack.tilts, lags, per_year, self.tightness)
        return FittedBvar(
            calendar=observations.calendar.code,
            covariates=tuple(column.label for column in observations.columns[1:]),
            differences=differences,
            lags=lags,
            means=means,
            jumps=np.column_stack([observations.first + rows, columns, jumps[rows, columns]]),
            first_period=observations.first + int(own[0]),
            **var._asdict(),
        )


def _differences(x: Array) -> int:
    ratio, root = dickey_fuller(x, lags=min(4, len(x) // 12))
    return 0 if -np.inf < ratio < -3.43 and root < 0.9 else 1  # rejected at 1%, and far from one


def _variables(values: Array, columns: tuple[Column, ...], stack: _Stack) -> Array:
    """The VAR's variables for estimation, without the series' extreme periods, and with any other
    value that is twice as extreme pulled in."""
    for i, column in enumerate(columns):
        for _ in range(column.width - 1):  # a coarser series stands until its next value
            values[1:, i] = np.where(np.isnan(values[1:, i]), values[:-1, i], values[1:, i])
    variables = np.nan_to_num(values) @ stack.to_variables.T
    # Months that repeat one value leave contrasts of pure rounding error.
    variables[
        np.abs(variables) < 1e-13 * (np.abs(np.nan_to_num(values)) @ np.abs(stack.to_variables.T))
    ] = 0
    variables[np.isnan(values) @ (stack.to_variables.T != 0)] = np.nan
    variables[np.abs(standardised(variables[:, 0])) > EXTREME] = np.nan
    for column in variables.T:
        usual = column[np.abs(standardised(column)) <= 2 * EXTREME]
        if len(usual):
            column.clip(usual.min(), usual.max(), out=column)
    return variables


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
