"""Strict real time: at each date, everything is refitted on what was known then."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from nowcycle.errors import InputError, check_choice, is_number
from nowcycle.evaluation.parallel import map_with_progress
from nowcycle.methods.extraction import choose, result_for
from nowcycle.models.base import Fitted, Model
from nowcycle.series.dated import Dated, to_dated
from nowcycle.series.observations import (
    MIN_OBSERVATIONS,
    Aggregation,
    Inputs,
    collect,
    excluded_spells,
    finest_calendar,
)
from nowcycle.targets import Target

_YEARS_TO_LEARN = 10


@dataclass(frozen=True)
class _Method:
    """One estimate from the series as they were known."""

    target: Target
    model: Model | Fitted
    component: str
    exclude: Any
    aggregation: Aggregation

    def __call__(self, case: tuple[list[Dated], int]) -> tuple[float, float]:
        (x, *others), period = case
        if isinstance(self.model, Model):  # a covariate joins once it has some history
            others = [each for each in others if _has_history(each, x)]
        series, aggregation = [x, *others], self.aggregation
        if isinstance(aggregation, Mapping):
            aggregation = {s.name: aggregation[s.name] for s in series if s.name in aggregation}
        try:
            inputs = Inputs(tuple(series), self.exclude, aggregation)
            return self.at(inputs, [period])[0]
        except InputError as error:
            raise InputError(
                f"With the data known in {x.calendar.label(period)}: {error}"
            ) from None

    def at(self, inputs: Inputs, periods: list[int]) -> list[tuple[float, float]]:
        """A model that answers by the month gives the last month of each period."""
        own, numbers = inputs.series[0].calendar, np.array(periods)
        if self.model.uses_finest_calendar and (grid := finest_calendar(inputs.series)) != own:
            numbers = grid.containing(own.last_days(numbers))
        result = result_for(inputs, self.target, self.model, reach=int(numbers.max()))
        return [result._at(int(number), self.component) for number in numbers]


def _has_history(covariate: Dated, x: Dated) -> bool:
    values = _cut(covariate, _last_within(covariate, x, x.stop - 1)).values
    values = values[~np.isnan(values)]
    ratio = max((covariate.calendar.per_year or 1) / (x.calendar.per_year or 1), 1)
    return len(values) >= MIN_OBSERVATIONS * ratio and np.ptp(values) > 0


def _cut(series: Dated, last: int) -> Dated:
    values = series.values[: max(last + 1 - series.first, 0)]
    return replace(series, values=values, index=None, numbers=None)


def _ended_by(series: Dated, day: np.ndarray) -> int:
    """The series' last period that is over at the end of `day`."""
    period = series.calendar.containing(day)
    return int(period[0] - (series.calendar.last_days(period)[0] > day[0]))


def _last_within(series: Dated, x: Dated, period: int) -> int:
    if series.calendar == x.calendar:
        return period
    return _ended_by(series, x.calendar.last_days(np.array([period])))


def backtest(
    x: Any,
    target: Target | None = None,
    model: Model | Fitted | None = None,
    covariates: Any = None,
    start: Any = None,
    end: Any = None,
    *,
    lags: Mapping[str, int] | None = None,
    component: str = "cycle",
    exclude: Any = None,
    aggregation: Aggregation = None,
    jobs: int | None = None,
) -> pd.DataFrame:
    """Each period's `cycle` (or `trend`) and `se`, from a model fitted to the data known then.

    Args:
        x: a series, or a table of its vintages from `read_vintages`. Vintages are taken whole, so
            a rebasing does no harm, and the result also splits each total revision into `data`
            (revised figures) and `sample` (later figures, and the parameters that they bring).
            Its covariates may be such tables too.
        start, end: the periods to estimate; by default from ten years into the sample.
        lags: by name, how many of its own periods a series is behind. At 0 it reaches the end of
            the period that is estimated, or the vintage's date; −3 adds three later months.
        jobs: the cores to use; by default all.

    The other arguments are those of `extract`. `.attrs["hindsight"]` names any that look ahead.
    """
    target, model = choose(target, model)
    check_choice("component", component, ("cycle", "trend"))
    method = _Method(target, model, component, exclude, aggregation)
    vintages = x if _is_vintages(x) else None
    if vintages is not None:
        vintages = vintages.sort_index(axis=1)
        x = vintages.iloc[:, -1].rename(vintages.attrs.get("name", "x"))
    tables = {}
    if vintages is not None and isinstance(covariates, Mapping):
        tables = {str(k): v.sort_index(axis=1) for k, v in covariates.items() if _is_vintages(v)}
        covariates = {str(k): v for k, v in covariates.items()} | {
            k: v.iloc[:, -1] for k, v in tables.items()
        }
    series = collect(x, covariates)
    lags = dict(lags or {})
    for name, lag in lags.items():
        check_choice("A series in lags", name, [each.name for each in series])
        if not is_number(lag) or lag % 1:
            raise InputError(f"The lag of {name} must be a whole number of periods; got {lag!r}.")
    behind = [int(lags.get(each.name, 0)) for each in series]
    periods = _periods(series[0], start, end)
    if vintages is None:
        table = _on_todays_data(method, series, behind, periods, jobs)
    else:
        table = _on_vintages(method, series, behind, periods, jobs, vintages, tables)
    hindsight = {
        "today's revised data": vintages is None or len(series) > 1 + len(tables),
        "the given model's parameters": isinstance(model, Fitted),
        "the excluded periods": bool(excluded_spells(exclude, series[0].calendar)),
    }
    table.attrs["hindsight"] = [what for what, applies in hindsight.items() if applies]
    return table


def _is_vintages(data: Any) -> bool:
    return isinstance(data, pd.DataFrame) and isinstance(data.columns, pd.DatetimeIndex)


def _as_of(table: pd.DataFrame, date: pd.Timestamp, otherwise: Dated) -> Dated:
    known = table.loc[:, :date]
    return to_dated(known.iloc[:, -1], otherwise.name).trimmed() if known.shape[1] else otherwise


def _within(series: Dated, span: Dated) -> Dated:
    values = np.where(series.grid < span.first, np.nan, series.values)
    return _cut(replace(series, values=values), span.stop - 1)


def _periods(x: Dated, start: Any, end: Any) -> range:
    known = x.trimmed()
    learning = min(round(_YEARS_TO_LEARN * (x.calendar.per_year or 4)), len(known.values) // 2)
    first = known.first + learning if start is None else x.calendar.locate(start)[0]
    stop = known.stop if end is None else min(x.calendar.locate(end)[1] + 1, known.stop)
    if not known.first + MIN_OBSERVATIONS - 1 <= first < stop:
        raise InputError(
            f"A backtest from {x.calendar.label(first)} to {x.calendar.label(stop - 1)} does not "
            f"fit {x.name}, which runs from {known.label(0)} to {x.calendar.label(known.stop - 1)} "
            f"and needs {MIN_OBSERVATIONS} observations to start with. Change start or end."
        )
    return range(first, stop)


def _on_todays_data(
    method: _Method, series: list[Dated], behind: list[int], periods: range, jobs: int | None
) -> pd.DataFrame:
    x = series[0]
    cases = [
        ([_cut(s, _last_within(s, x, t) - lag) for s, lag in zip(series, behind, strict=True)], t)
        for t in periods
    ]
    rows = map_with_progress(method, cases, f"Backtest of {x.name}", jobs)
    return pd.DataFrame(rows, x.labels(x.calendar, np.array(periods)), [method.component, "se"])


def _on_vintages(
    method: _Method,
    series: list[Dated],
    behind: list[int],
    periods: range,
    jobs: int | None,
    vintages: pd.DataFrame,
    tables: dict[str, pd.DataFrame],
) -> pd.DataFrame:
    """Orphanides and van Norden's (2002) real-time, quasi-real-time and final estimates."""
    latest, cases, dates = series[0], [], {}
    for date, column in vintages.dropna(axis=1, how="all").items():
        then = to_dated(column, latest.name).trimmed()
        period, day = then.stop - 1, np.array([date.date()], dtype="M8[D]")
        if period in periods and period not in dates:
            dates[period] = date
            others = [
                _cut(s, _ended_by(s, day) - lag)
                for s, lag in zip(series[1:], behind[1:], strict=True)
            ]
            as_published = [
                _as_of(tables[s.name], date, s) if s.name in tables else s for s in others
            ]
            # Both have the same periods, so that only the figures differ.
            pairs = list(zip([latest, *series[1:]], [then, *as_published], strict=True))
            cases += [([then, *as_published], period), ([_within(*pair) for pair in pairs], period)]
    if not cases:
        raise InputError("No vintage ends between start and end. Widen them.")
    rows = np.array(map_with_progress(method, cases, f"Vintages of {latest.name}", jobs))
    final = method.at(Inputs(tuple(series), method.exclude, method.aggregation), list(dates))
    index = latest.calendar.periods(np.array(list(dates)))
    table = pd.DataFrame(rows[::2], index, [method.component, "se"])
    table["vintage"], table["quasi_real_time"] = list(dates.values()), rows[1::2, 0]
    table["final"] = [estimate for estimate, _ in final]
    table["revision"] = table["final"] - table[method.component]
    table["data"] = table["quasi_real_time"] - table[method.component]
    table["sample"] = table["final"] - table["quasi_real_time"]
    return table.sort_index()
