"""The trends of labour: participation, hours per worker, the natural rate and population.

The recipes follow the European Commission's (Havik and others, 2014), with one setting for all
economies. Each series has one value a year, NaN where it is missing, and runs to the last year
that is wanted.
"""

import numpy as np
from scipy import linalg

from nowcycle.linalg import Array
from nowcycle.linalg.lags import recurse
from nowcycle.linalg.robust import robust_sd
from nowcycle.models.supply.gaussian import (
    DIFFUSE,
    Gaussian,
    Split,
    accumulated,
    autoregression,
    conditioned,
    independent,
    interpolated,
    last_known,
    shock_size,
    unknown_level,
    white_noise,
)

# Participation and hours.
_SMOOTHNESS = 10  # the HP filter's λ
_RECENT_YEARS, _YEARS_ADDED = 5, 6
_FADING = 0.8  # of the trend's slope, each year
_PERSISTENCE = 0.5  # of a departure from the trend

# Unemployment. Only the ratios of the variances move the estimate; their size is estimated.
_CYCLE_AR = (1.2, -0.55)
_LEVEL_VARIANCE, _SLOPE_VARIANCE, _CYCLE_VARIANCE = 0.01, 0.02, 0.4
# After the data the natural rate moves on by half of its last change in all: ⅓ + ⅑ + … = ½.
_SLOPE_KEPT = 1 / 3
_SURGE = 2.5  # a year's rise beyond so many standard deviations of the changes
_SD_OF_CHANGES = 0.8  # what the variances above imply
_SURGE_KEPT = 0.3  # after a year, of one that passes

_POPULATION_SD = 0.1  # of the yearly change in its growth rate, past the forecast that was given


def smooth_trend(values: Array, size: float, passing: Array | None = None) -> Split:
    """The HP trend of participation or hours, in 100·ln, after extending them by six years.

    Year T + j adds 0.8ʲ times the mean change of the last five years. `passing` marks years that
    are kept out of the trend. The errors are those of a model whose best estimate is nearly this
    filter: a trend with a fading slope, and an AR(1) about it whose shocks have sd `size`.
    """
    years, last = len(values), last_known(values)
    usual = values if passing is None else np.where(passing, np.nan, values)
    trend = _extended_hp(interpolated(usual), years)
    departure = interpolated(values - trend)
    fading = departure[-1] * _PERSISTENCE ** np.arange(1, years - last)
    model = _slow_model(values)
    errors = Split(*(e.widened(size) for e in conditioned(model, model.actual, values)))
    return Split(errors.actual.around(trend + np.r_[departure, fading]), errors.trend.around(trend))


def smooth_trend_size(values: Array) -> float:
    """The `size` under which the values are most likely."""
    return shock_size(_slow_model(values).actual, values, diffuse=1)


def _extended_hp(values: Array, years: int) -> Array:
    recent_change = np.diff(values[-_RECENT_YEARS - 1 :]).mean()
    extended = np.r_[values, _faded(values[-1], recent_change, _YEARS_ADDED)]
    identity = np.eye(len(extended))
    bends = np.diff(identity, 2, axis=0)
    trend = linalg.solve(identity + _SMOOTHNESS * bends.T @ bends, extended, assume_a="pos")
    return np.r_[trend, _faded(trend[-1], trend[-1] - trend[-2], years)][:years]


def _faded(level: float, change: float, years: int) -> Array:
    return level + change * np.cumsum(_FADING ** np.arange(1, years + 1))


def _slow_model(values: Array) -> Split:
    years = len(values)
    level, slope, departure = independent(
        [unknown_level(years, float(np.nanmean(values)))],
        [autoregression(years, _FADING, 0, 1 / _SMOOTHNESS)],
        [autoregression(years, _PERSISTENCE, 0, 1)],
    )
    trend = level + accumulated(slope)
    return Split(trend + departure, trend)


def natural_rate(unemployment: Array, size: float) -> Split:
    """u = u* + g, where u* has a drifting slope and g is an AR(2), with room for surges. Rates are
    in per cent.

    `size` multiplies the standard deviation of every shock.
    """
    model = _unemployment_model(unemployment)
    return Split(*(e.widened(size) for e in conditioned(model, model.actual, unemployment)))


def natural_rate_size(unemployment: Array) -> float:
    """The `size` under which the rates are most likely."""
    return shock_size(_unemployment_model(unemployment).actual, unemployment, diffuse=2)


def _unemployment_model(unemployment: Array) -> Split:
    years, last = len(unemployment), last_known(unemployment)
    slopes = np.sqrt(_SLOPE_VARIANCE) * np.eye(years)
    slopes[0, 0] = DIFFUSE
    for year in range(1, years):
        slopes[year] += (1 if year < last else _SLOPE_KEPT) * slopes[year - 1]
    level, shifts, slope, cycle, surge = independent(
        [unknown_level(years, float(np.nanmean(unemployment)))],
        [white_noise(years, _LEVEL_VARIANCE)],
        [Gaussian.zero_mean(slopes)],
        [autoregression(years, *_CYCLE_AR, _CYCLE_VARIANCE)],
        [_surges(unemployment)],
    )
    trend = level + accumulated(shifts + slope)
    return Split(trend + cycle + surge, trend)


def _surges(unemployment: Array) -> Gaussian:
    """Under a normal law, a sudden rise would lift the natural rate for years before it. So a rise
    v beyond the threshold k gets two further shocks of size √(v² − k²). One runs on as the cycle
    does, as in 2009, and the other soon passes, as in 2020."""
    changes = np.diff(unemployment, prepend=np.nan)
    usual = robust_sd(changes[~np.isnan(changes)]) or np.inf
    rises = np.fmax(changes / usual, _SURGE)
    shocks = np.diag(_SD_OF_CHANGES * np.sqrt(rises**2 - _SURGE**2))[:, rises > _SURGE]
    dynamics = (np.r_[1, -np.array(_CYCLE_AR)], np.array([1, -_SURGE_KEPT]))
    return Gaussian.zero_mean(np.hstack([recurse(each, shocks) for each in dynamics]))


def employment_rate(unemployment: Gaussian) -> Gaussian:
    """100·ln(1 − u/100), with errors to first order."""
    share = 1 - unemployment.mean / 100
    return Gaussian(100 * np.log(share), -unemployment.loadings / share[:, None])


def population_path(values: Array) -> Gaussian:
    """100·ln of population. After its last value it grows as in the five years before."""
    known = interpolated(values)
    ahead = np.arange(len(values) - len(known))
    recent_growth = np.diff(known[-_RECENT_YEARS - 1 :]).mean()
    years_since = np.arange(len(values))[:, None] - (len(known) - 1 + ahead)
    mean = np.r_[known, known[-1] + recent_growth * (ahead + 1)]
    return Gaussian(mean, _POPULATION_SD * years_since.clip(0))
