"""Potential output from labour, capital and productivity, as the European Commission, the OECD and
CBO get it. `models/supply/accounts.py` has the identity, and docs/supply.md the calibration."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from nowcycle.engine.solution import (
    POTENTIAL_GROWTH,
    POTENTIAL_STEP,
    SPLIT,
    FactorPaths,
    Quantity,
    trend_of,
)
from nowcycle.engine.traits import Traits
from nowcycle.errors import InputError, counted, is_number
from nowcycle.linalg import Array
from nowcycle.linalg.robust import robust_sd
from nowcycle.methods.base import FittedMethod, Method
from nowcycle.models.supply import accounts
from nowcycle.models.supply.accounts import Sizes, Yearly
from nowcycle.models.supply.gaussian import last_known
from nowcycle.models.supply.periods import by_period
from nowcycle.models.supply.productivity import Dynamics
from nowcycle.models.supply.years import LEVELS, RATES, REQUIRED, YearGrid, yearly
from nowcycle.notices import in_words, notify
from nowcycle.series.observations import Observations

_ENOUGH_YEARS = 15
_SLUMP_RISE, _SLUMP_YEARS = 5, 20  # of the natural rate, in points, within so many years of the end
_REVIVAL, _RECENT_YEARS = 0.75, 5  # points of potential growth, above the best of so many years
_MATURE_GROWTH = 3.0  # per cent: a projection up to this is no catching up
_TITLE = "production function"
_TRAITS = Traits(
    takes_covariates=True,
    takes_levels=True,
    required_covariates=frozenset(REQUIRED),
    plain_levels=frozenset(LEVELS),
    is_output_gap=True,
    forecasts=True,
    has_draws=True,
)
_QUANTITIES = {
    **SPLIT,
    **POTENTIAL_GROWTH,
    **POTENTIAL_STEP,
    **trend_of("unemployment"),
    **{name: Quantity("part", name.capitalize(), unit="% a year") for name in accounts.PARTS},
}


@dataclass(frozen=True, repr=False, eq=False)
class FittedProductionFunction(FittedMethod, tag="production-function"):
    calendar: str
    covariates: tuple[str, ...]
    labour_share: float
    productivity: Mapping[str, float]  # the fields of `Dynamics`
    labour: Mapping[str, float]  # those of `Sizes`
    step_sd: float  # of GDP's change from one period to the next

    title, traits = _TITLE, _TRAITS

    def solve(self, observations: Observations) -> FactorPaths:
        grid = YearGrid(observations)
        data = yearly(observations, grid, self.step_sd)
        _note_limits(data, observations, grid)
        dynamics, sizes = Dynamics(**self.productivity), Sizes(**self.labour)
        found = accounts.accounts(data, self.labour_share, dynamics, sizes)
        _note_long_slump(found.natural_rate.mean, data)
        _note_revival(found, data, grid.year_of(observations.span[-1]))
        gdp = grid.by_year(observations.x)[-len(data.years) :]
        paths = by_period(found, gdp, self.step_sd, data.breaks)
        means = {name: grid.on_rows(path.mean) for name, path in paths.items()}
        factors = {name: grid.on_rows(path.loadings) for name, path in paths.items()}
        return FactorPaths(_QUANTITIES, means, factors)

    def defines(self, unit: str) -> str:
        return "output less what trend labour, the capital stock and trend productivity would yield"

    def describe(self) -> str:
        names = {label.split(" (")[0] for label in self.covariates}  # without "(month 2)"
        return (
            f"a production function with a labour share of {self.labour_share:g}, which draws on "
            f"{in_words(name for name in LEVELS + RATES if name in names)}"
        )

    def summary(self) -> dict[str, float]:
        return {
            "labour_share": self.labour_share,
            **{f"productivity.{name}": value for name, value in self.productivity.items()},
            **{f"{name}.shock_size": value for name, value in self.labour.items()},
        }


@dataclass(frozen=True)
class ProductionFunction(Method):
    """Potential output as Y* = A*·(L*)^α·K^(1 − α), with trend labour L* and productivity A*.

    The series is 100·ln of real GDP. The covariates are known by the names of the arguments of
    `production_function`, and are in its units. They may be annual where GDP is quarterly.

    Args:
        labour_share: α.

    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp, supply_side
    >>> fitted = nc.ProductionFunction(labour_share=0.67).fit(gdp, supply_side())
    >>> print(fitted.summary()["productivity.loading"] > 1)
    True
    """

    labour_share: float = 0.65

    names: ClassVar = {"production-function": {}}
    title, traits = _TITLE, _TRAITS

    def __post_init__(self) -> None:
        if not is_number(self.labour_share) or not 0 < self.labour_share < 1:
            raise InputError(
                f"labour_share must lie between 0 and 1, such as 0.65; got {self.labour_share!r}."
            )

    def estimate(self, observations: Observations) -> FittedProductionFunction:
        grid = YearGrid(observations)
        step_sd = robust_sd(np.diff(observations.x[~np.isnan(observations.x)]))
        dynamics, sizes = accounts.estimate(yearly(observations, grid, step_sd), self.labour_share)
        return FittedProductionFunction(
            observations.calendar.code,
            tuple(column.label for column in observations.columns[1:]),
            float(self.labour_share),
            dynamics._asdict(),
            sizes._asdict(),
            step_sd,
        )


def _note_limits(data: Yearly, observations: Observations, grid: YearGrid) -> None:
    """What these data cannot give. The figures are those of benchmarks/supply.py."""
    if np.isnan(data.utilisation).all():
        notify(
            "omitted",
            "Without utilisation, changes in unemployment stand in for it, to tell the cycle in "
            "productivity from its trend. That can double the distance from official gaps and "
            "potential growth. A survey of capacity utilisation is the input that helps most.",
            "utilisation",
        )
    if np.isnan(data.hours).all():
        notify(
            "omitted",
            "Without hours, they are taken as constant, so their trend and their cycle are counted "
            "as productivity. That puts the gap about a fifth further from official figures, and "
            "twice as far around the short-time work of 2020.",
            "hours",
        )
    if (years := int(np.sum(~np.isnan(data.gdp + data.employment)))) < _ENOUGH_YEARS:
        notify(
            "short",
            f"The inputs have only {counted(years, 'year')} in common, which may hold less than "
            "one slump and recovery. The trends then rest on priors, and the gap says little.",
            observations.name,
        )
    last_shown = grid.year_of(observations.span[-1])
    if (last := data.years[last_known(data.population)]) < last_shown - 1:
        notify(
            "extended",
            f"population ends in {last}, so from then on it is taken to grow as in its last "
            "five years. Give a population forecast for a better projection.",
            "population",
        )


def _note_long_slump(natural_rate: Array, data: Yearly) -> None:
    """Every trend is estimated from its own series, and so takes in much of a long slump."""
    recent = slice(max((end := last_known(data.unemployment) + 1) - _SLUMP_YEARS, 0), end)
    rates, years = natural_rate[recent], data.years[recent]
    rises = rates - np.minimum.accumulate(rates)
    if rises.max() > _SLUMP_RISE:
        peak = years[rises.argmax()]
        notify(
            "slump",
            f"The natural rate rises by {rises.max():.0f} points up to {peak}, so much of a long "
            "slump is counted as lost potential, and the recovery may read as a boom. Official "
            "estimates anchor the natural rate, and find a lower gap, at times by several points. "
            "Compare with output_gap, or give a judgement on natural_rate or the gap.",
            "unemployment",
            [str(peak)],
        )


def _note_revival(found: accounts.Accounts, data: Yearly, last_year: int) -> None:
    """Productivity and investment return to their long-run means, which an economy that has caught
    up does not see again."""
    growth = np.diff(accounts.total(found.parts).mean, prepend=np.nan)
    now, then = last_known(data.gdp), int(np.searchsorted(data.years, last_year))
    recent = np.nanmax(growth[max(now + 1 - _RECENT_YEARS, 0) : now + 1])
    if then > now and growth[then] > max(recent + _REVIVAL, _MATURE_GROWTH):
        notify(
            "projection",
            f"Potential growth is projected to rise to {growth[then]:.1f}% by {last_year}, above "
            "any rate of the last five years, as productivity and investment return to their "
            "long-run means. If the years of faster growth are over, give a judgement on "
            "productivity, or start the sample later.",
            "productivity",
            [str(last_year)],
        )
