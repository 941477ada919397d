"""One estimate, from the series as they were known at a date."""

import contextlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from nowcycle.analysis.probabilities import probabilities
from nowcycle.diagnostics.degenerate import one_verdict
from nowcycle.engine.data_revisions import is_vintages
from nowcycle.engine.run import run
from nowcycle.errors import InputError
from nowcycle.methods.base import AnyMethod
from nowcycle.notices import Notice, collecting, pass_on
from nowcycle.series.dated import Dated
from nowcycle.series.knowledge import OWN
from nowcycle.series.observations import (
    MIN_OBSERVATIONS,
    Inputs,
    finest_calendar,
)

# Notices that do not concern the last estimate.
_BESIDE_THE_POINT = ("unused", "warm-up")


class Fit(NamedTuple):
    method: Any  # fitted
    names: list[str]  # of the covariates that had joined
    notices: list[Notice]


class Case(NamedTuple):
    series: list[Dated]
    period: int  # the one to estimate, on the first series' calendar
    date: Any = None  # that of the vintage, if it is one
    fit: Fit | None = None  # from an earlier date, to use in place of a new one


class Outcome(NamedTuple):
    numbers: dict[str, float]
    notices: list[Notice]


@dataclass(frozen=True)
class Estimator:
    method: AnyMethod
    component: str
    inputs: Inputs  # today's; a case replaces its series
    chances: bool = False

    @property
    def required(self) -> set[str]:
        """The covariates that given parameters cannot do without."""
        parts = self.method.fitted_parts
        return {name for part in parts for name in getattr(part, "covariates", ())}

    def fit(self, case: Case) -> Fit:
        with _dated(case), collecting() as notices:
            inputs = self._known(case)
            with one_verdict(inputs.series[0].name):
                observations = self.method.arrange(inputs)
                fitted = self.method.as_of(observations).fitted_to(observations)
        return Fit(fitted, [each.name for each in inputs.series[1:]], notices)

    def __call__(self, case: Case) -> Outcome:
        with _dated(case), collecting() as notices:
            inputs = self._known(case)
            pass_on(case.fit.notices if case.fit else ())
            method = case.fit.method if case.fit else self.method
            (numbers,) = replace(self, method=method).at(inputs, [case.period])
        return Outcome(numbers, [each for each in notices if each.kind not in _BESIDE_THE_POINT])

    def at(self, inputs: Inputs, periods: list[int]) -> list[dict[str, float]]:
        """A method that answers by the month gives the last month of each period."""
        own, numbers = inputs.series[0].calendar, np.array(periods)
        if (
            self.method.traits.uses_finest_calendar
            and (grid := finest_calendar(inputs.series)) != own
        ):
            numbers = grid.containing(own.last_days(numbers))
        result = run(inputs, self.method, reach=int(numbers.max()), as_of=True)
        labels = result.observations.calendar.periods(numbers)
        names = (self.component, "se")
        rows = [dict(zip(names, result.at(at, self.component), strict=True)) for at in labels]
        if self.chances:
            table = probabilities(result)
            first = result.observations.first + result.observations.span.start
            rows = [
                row | table.iloc[at - first].to_dict()
                for row, at in zip(rows, numbers, strict=True)
            ]
        return rows

    def _known(self, case: Case) -> Inputs:
        (x, *others), required = case.series, self.required
        if isinstance((today := self.inputs.series[0]).index, pd.DatetimeIndex):
            x = replace(x, index=today.index, numbers=today.numbers)  # for a user's function
        if case.fit:
            others = [z for z in others if z.name in case.fit.names]
        else:
            others = [z for z in others if z.name in required or self._has_history(z, x)]
        names, knowledge = {OWN, *(each.name for each in (x, *others))}, self.inputs.knowledge
        breaks = {name: own for name, own in knowledge.breaks.items() if name in names}
        changes: dict[str, Any] = {"knowledge": replace(knowledge, breaks=breaks)}
        if isinstance(hows := self.inputs.aggregation, Mapping):
            changes["aggregation"] = {name: how for name, how in hows.items() if name in names}
        if case.date is not None and is_vintages(table := self.inputs.vintages):
            changes["vintages"] = table.loc[:, table.columns <= case.date]
        return self.inputs._replace(series=(x, *others), **changes)

    def _has_history(self, covariate: Dated, x: Dated) -> bool:
        """Eight of the series' periods with values that vary, and four that it shares with it."""
        known = cut(covariate, last_within(covariate, x, x.stop - 1))
        periods = known.grid
        if len(periods) and covariate.calendar != x.calendar:
            periods = x.calendar.containing(covariate.calendar.last_days(periods))
        usable = ~np.isnan(known.values)
        for spell in (each.on(x.calendar) for each in self.inputs.knowledge.exclude):
            usable &= (periods < spell.start) | (periods >= spell.stop)
        least = MIN_OBSERVATIONS * max(covariate.calendar.year / x.calendar.year, 1)
        own = x.trimmed()
        shared = usable & (periods >= own.first) & (periods < own.stop)
        return (
            usable.sum() >= least and shared.sum() >= least / 2 and np.ptp(known.values[usable]) > 0
        )


@contextlib.contextmanager
def _dated(case: Case) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        label = case.series[0].calendar.label(case.period)
        raise InputError(f"With the data known in {label}: {error}") from None


def cut(series: Dated, last: int) -> Dated:
    values = series.values[: max(last + 1 - series.first, 0)]
    return replace(series, values=values, index=None, numbers=None)


def ended_by(series: Dated, day: np.ndarray) -> int:
    """The series' last period that is over at the end of `day`."""
    period = series.calendar.containing(day)
    return int(period[0] - (series.calendar.last_days(period)[0] > day[0]))


def last_within(series: Dated, x: Dated, period: int) -> int:
    if series.calendar == x.calendar:
        return period
    return ended_by(series, x.calendar.last_days(np.array([period])))
