"""The ensemble that we recommend for economic slack. docs/methods.md says how it was chosen."""

import contextlib
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from nowcycle.diagnostics.unlogged import WAY_OUT
from nowcycle.engine.traits import Traits
from nowcycle.errors import InputError, counted
from nowcycle.methods.base import AnyMethod, Method
from nowcycle.methods.ensemble import Ensemble, FittedEnsemble
from nowcycle.methods.hamilton import Hamilton
from nowcycle.methods.projection import Projection
from nowcycle.methods.unobserved_components import MAX_COVARIATES, UnobservedComponents
from nowcycle.models import Arima
from nowcycle.models.unobserved.priors import yearly_sd
from nowcycle.notices import notify
from nowcycle.series.observations import Observations
from nowcycle.targets import HighPass

_LONGEST_SWING = 24  # years: three long business cycles, so that a slump of eight years is inside
_MEMORY = 20  # years over which trend growth is averaged
_ENOUGH = 15  # years: with fewer, Hamilton's regressions are too loose to count
_CORRELATION = 0.3  # of the members' errors
# A short sample may lie wholly in a boom or a slump. That doubt, a gap of the size that is usual in
# any economy, fades to nothing at so many years.
_USUAL_GAP, _WHOLE_STORY = 2.0, 25
_USUAL_SD = (0.2, 20.0)  # of a year's growth in per cent, in any economy


@dataclass(frozen=True)
class OutputGap(Method):
    """How far output is from what the economy can sustain. The series is 100·ln of real GDP.

    A mean of `UnobservedComponents` with the covariates (40%), all swings of under 24 years (40%)
    and `Hamilton(modified=True)` (20%). It may improve between releases.

    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp, unemployment
    >>> known = {"unemployment": unemployment}
    >>> run = nc.backtest(gdp, covariates=known, method=nc.OutputGap(), start=2013, end=2013)
    >>> print(run["cycle"].iloc[0] < -1)
    True
    """

    names: ClassVar = {"output-gap": {}}
    title = "output gap"
    traits = Traits(
        takes_covariates=True,
        takes_levels=True,
        finds_shocks=True,
        is_output_gap=True,
        forecasts=True,
        has_weights=True,
        has_draws=True,
    )

    def estimate(self, observations: Observations) -> FittedEnsemble:
        year = observations.calendar.per_year
        if year is None or year > 12:
            raise InputError(
                f"An output gap needs annual, quarterly or monthly data. Give {observations.name} "
                "a PeriodIndex of one of these."
            )
        if (count := len(observations.wholes) - 1) > MAX_COVARIATES:
            raise InputError(
                f"The output gap takes up to {MAX_COVARIATES} covariates, and was given {count}. "
                "Keep a few measures of slack, in levels, such as unemployment, inflation and "
                "utilisation: many more make it worse. The business cycle can use them all."
            )
        years = np.count_nonzero(~np.isnan(observations.x)) / year
        # ARIMA(0,2,1) is a random walk whose drift is an exponentially weighted mean.
        drifting = Arima((0, 2, 1), ma=[1 / (_MEMORY * year) - 1])
        members: dict[str, AnyMethod] = {
            "Unobserved components": UnobservedComponents(),
            "Long swings": Projection(HighPass(_LONGEST_SWING * year), drifting),
        }
        if years >= _ENOUGH:
            with contextlib.suppress(InputError):  # frequent gaps leave its regressions no rows
                alone = observations.select([0])
                members["Quast-Wolters"] = Hamilton(modified=True).estimate(alone)
        fitted = Ensemble(members, [2, 2, 1][: len(members)], _CORRELATION).estimate(observations)
        _note_doubts(observations, years)
        unseen = _USUAL_GAP * max(1 - years / _WHOLE_STORY, 0) ** 0.5
        definition = "output's distance from what the economy can sustain"
        return replace(
            fitted, name=self.title, definition=definition, trend="potential", level_sd=unseen
        )


def _note_doubts(observations: Observations, years: float) -> None:
    name, size = observations.name, yearly_sd(observations.x, observations.calendar.year)
    if years < _ENOUGH:
        notify(
            "short",
            f"{name} has only {counted(round(years), 'year')} of data, which may hold less than "
            "one slump and recovery. A lasting gap cannot then be told from the trend, so this "
            "estimate says little, and leans towards zero.",
            name,
        )
    if not _USUAL_SD[0] < size < _USUAL_SD[1]:
        notify(
            "units",
            f"The yearly changes of {name} have a standard deviation of {size:.3g}, so it does not "
            f"look like 100·ln of GDP, and the gap is not in per cent. {WAY_OUT}",
            name,
        )
