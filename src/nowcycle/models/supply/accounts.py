"""Potential output as the sum of its parts, year by year. Logs are 100·ln, and α is labour's share.

    participation   p = ln E − ln N − ln(1 − u/100)
    productivity    a = ln Y − α(ln E + ln h) − (1 − α) ln K
    potential   ln Y* = a* + α[ln N + p* + ln(1 − u*/100) + ln h*] + (1 − α) ln K

Each trend is first estimated from its own series. GDP and employment of years that lack another
input, as at a ragged end or in a forecast, then move all the parts by one Gaussian update.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nowcycle.linalg import Array
from nowcycle.models.supply import labour
from nowcycle.models.supply.capital import completed_stock, projected_capital
from nowcycle.models.supply.gaussian import Gaussian, Split, conditioned, independent, interpolated
from nowcycle.models.supply.productivity import Dynamics, estimate_dynamics, trend_productivity

PARTS = ("population", "participation", "unemployment", "hours", "capital", "productivity")
# Short-time work cut hours in that year alone, so the Commission keeps it out of their trend.
_FURLOUGH_YEAR = 2020
# The parts' errors are taken as independent, and their parameters as known. This factor on all of
# them makes up for it: it is set so that the band covers later revisions (benchmarks/supply.py).
WIDENING = 1.2
_STAND_IN_SCALE = (
    3.0  # it gives the stand-in for utilisation the spread that it shares with a survey
)
_STILL = 1e-6  # unemployment whose shocks are smaller than this never moves


@dataclass(frozen=True, eq=False)
class Yearly:
    """One value a year, NaN where it is missing, from the first year that has every input."""

    years: Array
    gdp: Array  # 100·ln; the others are plain levels, or per cent
    employment: Array
    unemployment: Array
    population: Array
    capital: Array
    investment: Array  # may be all NaN, as may the next two
    hours: Array
    utilisation: Array
    # GDP of years that are known only in part: a guess, and its standard error.
    gdp_guess: Array
    gdp_guess_se: Array
    # The years of GDP's declared breaks. Its step is out of `gdp`, but capital or employment may
    # have jumped with it, as in Ireland in 2015, so productivity is free to step too.
    breaks: Array


class Sizes(NamedTuple):
    """Of the shocks to each series of labour. They set the bands."""

    participation: float
    unemployment: float
    hours: float


class Accounts(NamedTuple):
    """Every path loads on the same shocks."""

    parts: dict[str, Gaussian]  # 100·ln of potential is their sum
    gap: Gaussian
    natural_rate: Gaussian


class _Logs(NamedTuple):
    population: Gaussian
    employment: Array
    participation: Array
    hours: Array
    productivity: Array


def _logs(data: Yearly, labour_share: float) -> _Logs:
    years = len(data.years)
    population = labour.population_path(100 * np.log(data.population))
    known_population = _padded(interpolated(100 * np.log(data.population)), years)
    employment = 100 * np.log(data.employment)
    participation = employment - known_population - 100 * np.log(1 - data.unemployment / 100)
    hours = np.zeros(years) if np.isnan(data.hours).all() else 100 * np.log(data.hours)
    capital = _padded(100 * np.log(completed_stock(data.capital, data.investment)[0]), years)
    productivity = data.gdp - labour_share * (employment + hours) - (1 - labour_share) * capital
    return _Logs(population, employment, participation, hours, productivity)


def _padded(values: Array, years: int) -> Array:
    return np.r_[values, np.full(years - len(values), np.nan)]


def estimate(data: Yearly, labour_share: float) -> tuple[Dynamics, Sizes]:
    logs = _logs(data, labour_share)
    usual_hours = np.where(data.years == _FURLOUGH_YEAR, np.nan, logs.hours)
    sizes = Sizes(
        labour.smooth_trend_size(logs.participation),
        labour.natural_rate_size(data.unemployment),
        labour.smooth_trend_size(usual_hours),
    )
    unemployment = labour.natural_rate(data.unemployment, sizes.unemployment)
    utilisation = _utilisation(data, unemployment, sizes)
    return estimate_dynamics(logs.productivity, utilisation, data.breaks), sizes


def _utilisation(data: Yearly, unemployment: Split, sizes: Sizes) -> Array:
    """Where none is given, the fall in cyclical unemployment stands in for it: firms hire when they
    are stretched. In the Commission's data the two have a correlation of 0.6."""
    if not np.isnan(data.utilisation).all() or sizes.unemployment < _STILL:
        return data.utilisation
    fall = -np.diff(data.unemployment - unemployment.trend.mean, prepend=np.nan)
    return _STAND_IN_SCALE * fall / sizes.unemployment


def accounts(data: Yearly, labour_share: float, dynamics: Dynamics, sizes: Sizes) -> Accounts:
    logs = _logs(data, labour_share)
    unemployment = labour.natural_rate(data.unemployment, sizes.unemployment)
    utilisation = _utilisation(data, unemployment, sizes)
    population, *paths = independent(
        [logs.population],
        labour.smooth_trend(logs.participation, sizes.participation),
        unemployment,
        labour.smooth_trend(logs.hours, sizes.hours, passing=data.years == _FURLOUGH_YEAR),
        trend_productivity(logs.productivity, utilisation, data.breaks, dynamics),
    )
    participation, unemployment, hours, productivity = map(Split, paths[::2], paths[1::2])
    employment = population + participation.actual + labour.employment_rate(unemployment.actual)
    parts = {
        "population": labour_share * population,
        "participation": labour_share * participation.trend,
        "unemployment": labour_share * labour.employment_rate(unemployment.trend),
        "hours": labour_share * hours.trend,
        "productivity": productivity.trend,
    }
    without_capital = total(parts)
    gap = productivity.actual + labour_share * (employment + hours.actual) - without_capital
    stock = completed_stock(data.capital, data.investment)
    capital = projected_capital(*stock, without_capital, 1 - labour_share)
    parts["capital"] = (1 - labour_share) * capital

    # Capital brought shocks of its own, on which the earlier paths do not load.
    shocks = capital.loadings.shape[1]
    found = Accounts(
        {name: _on_shocks(parts[name], shocks) for name in PARTS},
        _on_shocks(gap, shocks),
        _on_shocks(unemployment.trend, shocks),
    )
    return _with_unused_data(found, _on_shocks(employment, shocks), data, logs)


def without_steps(
    parts: dict[str, Gaussian], breaks: Array
) -> tuple[dict[str, Gaussian], Gaussian]:
    """At a declared break, each part grows as in the year before. The rest of its move is a step,
    and no growth. Gives the parts without those steps, and the path of the steps' sum."""
    years = np.arange(len(breaks))
    to_steps = np.zeros((len(breaks), len(breaks)))
    for year in np.flatnonzero(breaks[2:]) + 2:
        to_steps[:, year - 2 : year + 1] += np.outer(years >= year, [1, -2, 1])
    steps = {name: part.mapped(to_steps) for name, part in parts.items()}
    return {name: part - steps[name] for name, part in parts.items()}, total(steps)


def total(parts: dict[str, Gaussian]) -> Gaussian:
    first, *others = parts.values()
    return sum(others, first)


def _on_shocks(path: Gaussian, shocks: int) -> Gaussian:
    return Gaussian(
        path.mean, np.pad(path.loadings, [(0, 0), (0, shocks - path.loadings.shape[1])])
    )


def _with_unused_data(found: Accounts, employment: Gaussian, data: Yearly, logs: _Logs) -> Accounts:
    """Condition on the GDP and employment that no part's own series could hold."""
    is_guessed = ~np.isnan(data.gdp_guess)
    unused_gdp = np.where(np.isnan(logs.productivity), data.gdp, np.nan)
    unused_gdp[is_guessed] = data.gdp_guess[is_guessed]
    unused_employment = np.where(np.isnan(logs.participation), logs.employment, np.nan)
    # The widening is for the model's errors, so it must leave a guess's own error as it is.
    guess_errors = np.diag(np.nan_to_num(data.gdp_guess_se))[:, is_guessed] / WIDENING
    wanted = [found.gap, found.natural_rate, *found.parts.values()]
    gdp, employment, *paths, guess_error = independent(
        [total(found.parts) + found.gap, employment, *wanted],
        [Gaussian.zero_mean(guess_errors)],
    )
    observed = Gaussian.stacked([gdp + guess_error, employment])
    updated = conditioned(paths, observed, np.r_[unused_gdp, unused_employment])
    gap, natural_rate, *parts = (path.widened(WIDENING) for path in updated)
    return Accounts(dict(zip(PARTS, parts, strict=True)), gap, natural_rate)
