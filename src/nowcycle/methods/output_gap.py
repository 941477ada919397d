"""The method that we recommend for economic slack. `models/potential/` has its mathematics."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from nowcycle.diagnostics.covariates import changes_between, check_distinct, check_overlap
from nowcycle.diagnostics.unlogged import WAY_OUT
from nowcycle.engine.solution import (
    POTENTIAL_GROWTH,
    POTENTIAL_STEP,
    SHOCK,
    SPLIT,
    Loadings,
    Solution,
    trend_of,
)
from nowcycle.engine.traits import Traits
from nowcycle.errors import InputError, counted
from nowcycle.inference.projection import Estimate, check_triangle
from nowcycle.linalg import Array
from nowcycle.methods.base import FittedMethod, Method
from nowcycle.methods.unobserved_components import MAX_COVARIATES
from nowcycle.models.potential.economy import USUAL_SD, Economy, Indicator, measure
from nowcycle.models.potential.settings import Settings
from nowcycle.models.potential.structure import GAP, OUTPUT, Potential
from nowcycle.notices import in_words, notify
from nowcycle.series.alignment import part_weights
from nowcycle.series.observations import MIN_OBSERVATIONS, Observations

_ENOUGH = 15  # years
_TRAITS = Traits(
    takes_covariates=True,
    takes_levels=True,
    is_output_gap=True,
    forecasts=True,
    has_weights=True,
    has_draws=True,
)


@dataclass(frozen=True, repr=False, eq=False)
class FittedOutputGap(FittedMethod, tag="potential-output"):
    calendar: str
    covariates: tuple[str, ...]
    economy: Economy
    indicators: Mapping[str, Indicator]
    settings: Settings

    title, traits = "output gap", _TRAITS

    def solve(self, observations: Observations) -> Solution:
        output, covariates = _series_of(observations)
        parameters = (self.economy, self.indicators, self.settings)
        potential = Potential(output, covariates, _periods_a_year(observations), *parameters)
        if np.count_nonzero(~np.isnan(output)) > MIN_OBSERVATIONS:  # or no move is a usual one
            _note_shocks(observations, potential)
        return _OnTheGrid(observations, potential)

    def defines(self, unit: str) -> str:
        return "output's distance from what the economy can sustain"

    def describe(self) -> str:
        text = "a model of potential output with smooth growth, and steps at rare events"
        names = [name for name, each in self.indicators.items() if each.loading]
        return f"{text}, which also draws on {in_words(names)}" if names else text

    def summary(self) -> dict[str, float]:
        economy = self.economy
        own = {"sd of growth": economy.sd, "long-run growth": economy.long_run_growth}
        return own | {f"{name}: slope": each.slope for name, each in self.indicators.items()}


@dataclass(frozen=True)
class OutputGap(Method):
    """How far output is from what the economy can sustain. The series is 100·ln of real GDP.

    Potential grows smoothly, and the gap closes. A move far beyond the economy's usual ones is an
    event, of which a part passes and a part may last, as a step in potential. Covariates are in
    levels, and those called "unemployment", "inflation" and "utilisation" are known for what they
    are. `result.details` has `potential_growth` a year, `potential_step`, the `natural_rate` and
    the other covariates' trends. The method may improve between releases, but a saved fit keeps
    its numbers.

    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp, unemployment
    >>> known = {"unemployment": unemployment}
    >>> run = nc.backtest(gdp, covariates=known, method=nc.OutputGap(), start=2013, end=2013)
    >>> print(run["cycle"].iloc[0] < -1)
    True
    """

    names: ClassVar = {"output-gap": {}}
    title, traits = "output gap", _TRAITS

    def estimate(self, observations: Observations) -> FittedOutputGap:
        per_year = _periods_a_year(observations)
        _check_covariates(observations)
        output, covariates = _series_of(observations, observations.known_rows(2).stop)
        economy, indicators = measure(output, covariates, per_year)
        _note_doubts(observations.name, np.count_nonzero(~np.isnan(output)) / per_year, economy)
        labels = tuple(column.label for column in observations.columns[1:])
        return FittedOutputGap(observations.calendar.code, labels, economy, indicators, Settings())


class _OnTheGrid(Solution):
    """The model starts with GDP. The grid may start earlier, with a covariate."""

    def __init__(self, observations: Observations, potential: Potential) -> None:
        self._observations, self._potential = observations, potential
        self.size, self._start = len(observations.x), observations.span.start
        self.quantities = {**SPLIT, **POTENTIAL_GROWTH, **POTENTIAL_STEP, **SHOCK}
        for name in potential.variable_of:
            self.quantities = {**self.quantities, **trend_of(name)}

    def _padded(self, values: Array, filler: float = np.nan) -> Array:
        if not self._start:
            return values
        return np.concatenate([np.full((self._start, *values.shape[1:]), filler), values])

    def mean(self, name: str, rows: range) -> Array:
        return self._padded(self._potential.mean(name))[rows]

    def estimate(self, name: str, rows: range) -> Estimate:
        mse = self._padded(self._potential.variance(name))[rows]
        return Estimate(self.mean(name, rows), mse, np.full(len(rows), np.nan))

    def covariance_with(self, loadings: Loadings) -> dict[str, Array]:
        own = {name: each[self._start :] for name, each in loadings.items()}
        found = self._potential.covariance_with(own)
        return {name: self._padded(each, 0) for name, each in found.items()}

    def variance_by_block(self, weights: Loadings, blocks: Array) -> Array:
        own = {name: each[self._start :] for name, each in weights.items()}
        return self._potential.variance_by_block(own, blocks - self._start)

    def noise(self, rows: range, count: int, rng: np.random.Generator) -> Array:
        errors = self._potential.chain.errors(count, rng)[:, GAP]
        return self._padded(errors / np.sqrt(self._potential.variance("cycle"))[:, None], 0)[rows]

    def weights(self, name: str, row: int) -> Array:
        """With the size of each event taken as given."""
        observations, potential, period = self._observations, self._potential, row - self._start
        on_cells = potential.chain.weights(potential.combination(name)[period], period)
        on_cells = self._padded(on_cells, 0)
        weights = np.zeros(observations.values.shape)
        weights[:, 0] = on_cells[:, OUTPUT]
        for whole in observations.wholes[1:]:
            column, parts = observations.columns[whole], observations.parts_of(whole)
            own = on_cells[:, potential.variable_of[column.series]]
            is_whole = ~np.isnan(observations.values[:, whole])
            shares = part_weights(observations.values[:, parts], column.aggregation)
            weights[:, whole] = own * is_whole
            weights[:, parts] = (own * ~is_whole)[:, None] * shares
        return weights

    def triangle(self, name: str, rows: range) -> Array:
        check_triangle(self.size)
        start, last = self._start, self._observations.last_row
        first_end = self._observations.known_rows().start - start
        triangle = np.full((self.size, self.size), np.nan)
        combination = self._potential.combination(name)
        triangle[start:, start:] = self._potential.chain.triangle(combination, first_end)
        triangle[:, last:] = triangle[:, -1:]
        return triangle[rows]


def _series_of(
    observations: Observations, stop: int | None = None
) -> tuple[Array, dict[str, Array]]:
    """GDP and each covariate, from GDP's first period. One that is finer than GDP has the mean of
    as much of each period as is known, and one that is coarser is read in its last period."""
    has_parts = len(observations.wholes) < len(observations.columns)
    values = observations.wholes_or_guesses() if has_parts else observations.values
    output, *others = values[observations.span.start : stop].T
    names = [observations.columns[whole].series for whole in observations.wholes[1:]]
    return output, dict(zip(names, others, strict=True))


def _periods_a_year(observations: Observations) -> int:
    per_year = observations.calendar.per_year
    if per_year is None or per_year > 12:
        raise InputError(
            f"An output gap needs annual, quarterly or monthly data. Give {observations.name} "
            "a PeriodIndex of one of these."
        )
    return round(per_year)


def _check_covariates(observations: Observations) -> None:
    wholes = observations.wholes
    if len(wholes) - 1 > MAX_COVARIATES:
        raise InputError(
            f"The output gap takes up to {MAX_COVARIATES} covariates, and was given "
            f"{len(wholes) - 1}. Keep a few measures of slack, in levels, such as unemployment, "
            "inflation and utilisation: many more make it worse. The business cycle can use them "
            "all."
        )
    check_overlap(observations)
    values = observations.values[: observations.known_rows().stop, wholes]
    check_distinct(changes_between(values), [observations.columns[i].series for i in wholes])


def _note_doubts(name: str, years: float, economy: Economy) -> None:
    if years < _ENOUGH:
        notify(
            "short",
            f"{name} has only {counted(round(years), 'year')} of data, which may hold less than "
            "one slump and recovery. A lasting gap cannot then be told from the trend, so this "
            "estimate says little, and leans towards zero.",
            name,
        )
    if not USUAL_SD[0] < economy.sd < USUAL_SD[1]:
        notify(
            "units",
            f"The yearly changes of {name} have a standard deviation of {economy.sd:.3g}, so it "
            f"does not look like 100·ln of GDP, and the gap is not in per cent. {WAY_OUT}",
            name,
        )


def _note_shocks(observations: Observations, potential: Potential) -> None:
    name, start, is_data = observations.name, observations.span.start, observations.published[:, 0]
    for spell in potential.shocks:
        labels = [observations.label(start + at) for at in spell if is_data[start + at]]
        if labels:
            when = f"from {labels[0]} to {labels[-1]}" if len(labels) > 1 else f"in {labels[0]}"
            is_over = is_data[start + spell.stop :].any()
            notify(
                "shock",
                f"{name} had a shock {when}, far beyond its usual moves. The part that passes is "
                "in the gap, and any lasting loss is a step in potential."
                + ("" if is_over else " That split is provisional, until the shock has passed."),
                name,
                labels,
            )
