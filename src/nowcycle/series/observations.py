"""A series and its covariates, whatever their spans and frequencies, on one grid of periods."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from nowcycle.errors import InputError, check_choice, check_count
from nowcycle.notices import Notice, collecting, pass_on
from nowcycle.series.alignment import AGGREGATIONS, coarsen, part_unit, part_weights
from nowcycle.series.calendars import Array, Calendar, Clock
from nowcycle.series.dated import MAX_PERIODS, Dated, as_floats, beside, name_of
from nowcycle.series.knowledge import KEYWORDS, Knowledge

MIN_OBSERVATIONS = 8
MAX_HORIZON = 1_000

Aggregation = str | Mapping[str, str] | None


class Column(NamedTuple):
    series: str
    part: str = ""  # such as "month 2", for a series finer than the grid
    width: int = 1  # the periods that one value covers; it stands in the last of them
    aggregation: str = "mean"

    @property
    def label(self) -> str:
        return f"{self.series} ({self.part})" if self.part else self.series


class Inputs(NamedTuple):
    """The series of interest and then its covariates, and all that the caller said of them."""

    series: tuple[Dated, ...]
    knowledge: Knowledge = Knowledge()
    aggregation: Aggregation = None
    vintages: Any = None
    notices: tuple[Notice, ...] = ()  # from reading them, for the result to carry

    @classmethod
    def of(
        cls,
        x: Any,
        covariates: Any = None,
        aggregation: Aggregation = None,
        vintages: Any = None,
        finest: bool = False,
        **known: Any,
    ) -> Inputs:
        """From the arguments of `extract`. Nothing changes when the caller's objects do."""
        for key in known:
            check_choice("A keyword", key, (*KEYWORDS, "aggregation", "vintages"))
        known = {k: list(v) if isinstance(v, Iterator) else v for k, v in known.items()}
        with collecting() as notices:
            series = tuple(collect(x, covariates, finest))
            knowledge = Knowledge.parse(series, **known)
        return cls(
            series, knowledge, copy.copy(aggregation), copy.deepcopy(vintages), tuple(notices)
        )

    @property
    def hows(self) -> list[str]:
        """For each series, how its periods make up a longer one."""
        names, given = [each.name for each in self.series], self.aggregation
        if given is None or isinstance(given, str):
            given = dict.fromkeys(names, given or "mean")
        for name, how in given.items():
            check_choice("A series in aggregation", name, names)
            check_choice(f"The aggregation of {name}", how, AGGREGATIONS)
        return [given.get(name, "mean") for name in names]


class Marks(NamedTuple):
    """What the analyst knows, cell by cell. Each has the shape of the values."""

    shocked: Array  # within a shock, whether observed or not
    steps: Array  # the sum of the breaks so far, which `values` are without
    step_errors: Array  # at each break, the standard error of its size
    assumed: Array


@dataclass(frozen=True, eq=False)
class Observations:
    """Column 0 is the series of interest. Row i is period `first + i` of `calendar`."""

    values: Array  # NaN where missing, excluded or shocked
    given: Array  # the same before anything was set aside
    columns: tuple[Column, ...]
    calendar: Calendar
    first: int
    span: range  # the rows that a result covers
    inputs: Inputs
    marks: Marks | None = None

    @property
    def source(self) -> Dated:
        return self.inputs.series[0]

    @property
    def name(self) -> str:
        return self.columns[0].series

    @property
    def excluded(self) -> Array:
        """The rows in which `exclude` set an observation of the series aside."""
        dropped = np.isnan(self.x) & ~np.isnan(self.given[:, 0])
        return dropped if self.marks is None else dropped & ~self.marks.shocked[:, 0]

    @property
    def x(self) -> Array:
        return self.values[:, 0]

    @property
    def clock(self) -> Clock:
        return Clock(self.calendar.per_year, self.columns[0].width)

    @property
    def wholes(self) -> list[int]:
        """The first column of each series."""
        return [i for i, column in enumerate(self.columns) if not column.part]

    @property
    def last_row(self) -> int:
        """The last that holds any data."""
        return int(np.flatnonzero(~np.isnan(self.given).all(axis=1))[-1])

    @property
    def published(self) -> Array:
        """True in the cells that hold data, and no assumption."""
        known = ~np.isnan(self.given)
        return known if self.marks is None else known & ~self.marks.assumed

    @property
    def last_published(self) -> int:
        """The row of the series' last observation that is not assumed."""
        return int(np.flatnonzero(self.published[:, 0])[-1])

    def known_rows(self, least: int = 1) -> slice:
        """From the series' first usable observation to its last."""
        known = np.flatnonzero(~np.isnan(self.x))
        if len(known) < least:
            raise InputError(
                f"{self.name} is too short: it has {len(known)} observations, and at least {least} "
                "are needed."
            )
        return slice(int(known[0]), int(known[-1]) + 1)

    def label(self, row: int) -> str:
        return self.calendar.label(self.first + row)

    def labels(self, rows: range) -> pd.Index:
        return self.source.labels(self.calendar, self.first + np.arange(rows.start, rows.stop))

    def dated(self) -> Dated:
        """The series of interest, from its first observation to its last."""
        return Dated(self.name, self.calendar, self.first, self.x).trimmed()

    def select(self, columns: list[int]) -> Observations:
        return replace(
            self,
            values=self.values[:, columns],
            given=self.given[:, columns],
            columns=tuple(self.columns[i] for i in columns),
            marks=self.marks and Marks(*(each[:, columns] for each in self.marks)),
        )

    def until(self, row: int) -> Observations:
        """As they stood when this row was the last."""
        stop = row + 1
        span = range(self.span.start, min(stop, self.span.stop))
        marks = self.marks and Marks(*(each[:stop] for each in self.marks))
        values, given = self.values[:stop], self.given[:stop]
        return replace(self, values=values, given=given, span=span, marks=marks)

    def ahead(self, periods: int) -> Observations:
        """With so many more periods in the span, to forecast."""
        if periods <= 0:
            return self
        span = range(self.span.start, self.span.stop + periods)
        more = max(span.stop - len(self.values), 0)

        def longer(table: Array, last_row: Any) -> Array:
            return np.vstack([table, np.full((more, table.shape[1]), last_row)])

        marks = self.marks and Marks(
            longer(self.marks.shocked, False),
            longer(self.marks.steps, self.marks.steps[-1]),
            longer(self.marks.step_errors, 0),
            longer(self.marks.assumed, False),
        )
        values, given = longer(self.values, np.nan), longer(self.given, np.nan)
        return replace(self, values=values, given=given, span=span, marks=marks)

    def moved(self, path: Array) -> Observations:
        """With a path added to the series of interest."""
        change = np.outer(path, np.eye(len(self.columns))[0])
        return replace(self, values=self.values + change, given=self.given + change)

    def row_of(self, period: Any) -> int:
        """The row of a period of the span. In an array, −1 is the last."""
        span = self.span
        if self.source.index is None and isinstance(period, Integral) and int(period) < 0:
            period = int(period) + len(span)
        first, last = self.calendar.locate(period)
        if first != last or first - self.first not in span:
            raise InputError(
                f"{period} is not one of the result's {self.calendar.unit}s, which run "
                f"from {self.label(span[0])} to {self.label(span[-1])}."
            )
        return first - self.first

    def parts_of(self, whole: int) -> list[int]:
        name = self.columns[whole].series
        return [i for i, column in enumerate(self.columns) if column.part and column.series == name]

    def wholes_or_guesses(self) -> Array:
        """One column a series. A period that is partly known takes the mean of what is."""
        values = self.values[:, self.wholes]
        for own, whole in zip(values.T, self.wholes, strict=True):
            parts = self.values[:, self.parts_of(whole)]
            shares = part_weights(parts, self.columns[whole].aggregation)
            partly = np.isnan(own) & shares.any(axis=1)
            own[partly] = np.nansum(shares * parts, axis=1)[partly]
        return values

    def wholes_or_parts(self) -> Array:
        """The values, with the parts of a period kept only where its whole is not known."""
        values, whole = self.values.copy(), 0
        for i, column in enumerate(self.columns):
            if column.part:
                values[~np.isnan(values[:, whole]), i] = np.nan
            else:
                whole = i
        return values


def collect(x: Any, covariates: Any, finest: bool = False) -> list[Dated]:
    """The series and then its covariates, each on its own calendar. `finest` says that the
    estimate is on the finest of those, and not on the series'."""
    calendar = None
    if finest:
        with collecting():
            calendar = finest_calendar(collect(x, covariates))
    series = [beside(x, name_of(x, "x"), calendar)]
    own = series[0]
    for name, data in named_covariates(covariates):
        if name in [other.name for other in series[1:]]:
            raise InputError(f"Two covariates are called {name!r}. Give each its own name.")
        if name == own.name:  # pandas passes a name on to whatever is made from the series
            series[0] = replace(own, name=f"{name} (itself)")
        if not isinstance(data, pd.Series | pd.DataFrame | Dated):
            rows = len(own.values if own.index is None else own.index)
            if np.shape(data) != (rows,):
                raise InputError(
                    f"The covariate {name!r} has no dates and shape {np.shape(data)}, while "
                    f"{own.name} has {rows} rows, so their periods cannot be matched. Pad it with "
                    "NaN, or pass pandas Series."
                )
            data = data if own.index is None else pd.Series(as_floats(data, name), own.index)
        covariate = replace(beside(data, name, calendar or own.calendar), name=name)
        if covariate.calendar != own.calendar and not (
            covariate.calendar.code and own.calendar.code
        ):
            raise InputError(
                f"The covariate {name!r} and {own.name} have different kinds of index, so their "
                "periods cannot be matched. Give both a PeriodIndex."
            )
        series.append(covariate)
    return series


def named_covariates(covariates: Any) -> list[tuple[str, Any]]:
    if covariates is None:
        return []
    if isinstance(covariates, Mapping | pd.DataFrame):
        return [(str(name), data) for name, data in covariates.items()]
    if isinstance(covariates, pd.Series):
        covariates = [covariates]
    elif not isinstance(covariates, list | tuple) or not all(np.ndim(c) for c in covariates):
        table = as_floats(covariates, "covariates")
        covariates = table.T if table.ndim == 2 else [table]
    return [(name_of(data, f"z{i + 1}"), data) for i, data in enumerate(covariates)]


def check_horizon(horizon: int) -> None:
    check_count("horizon", horizon)
    if horizon > MAX_HORIZON:
        raise InputError(f"horizon is limited to {MAX_HORIZON:,} periods; got {horizon:,}.")


def observe(inputs: Inputs, finest: bool = False, least: int = MIN_OBSERVATIONS) -> Observations:
    """Put the series on the first one's calendar or, if `finest`, on the finest of them."""
    series, own = inputs.series, inputs.series[0]
    pass_on(inputs.notices)
    for each in series:
        each.trimmed()  # refuses a series with no observations
    calendar = finest_calendar(series) if finest else own.calendar
    placed = [
        _place(each if each is own else each.trimmed(), calendar, how, with_parts=not finest)
        for each, how in zip(series, inputs.hows, strict=True)
    ]
    starts, stops = [p.first for p in placed], [p.first + len(p.values) for p in placed]
    first, end = min(starts), max(stops) if finest else stops[0]
    if max(stops) - first > MAX_PERIODS:
        raise InputError(f"Together the series span over {MAX_PERIODS:,} periods. Check the dates.")
    columns = tuple(column for each in placed for column in each.columns)
    given, at = np.full((max(stops) - first, len(columns)), np.nan), 0
    for start, block, own_columns in placed:
        given[start - first : start - first + len(block), at : at + len(own_columns)] = block
        at += len(own_columns)
    excluded = [spell.on(calendar) for spell in inputs.knowledge.exclude]
    values = without_spells(given, excluded, first, columns)
    span = range(starts[0] - first, end - first)
    observations = Observations(values, given, columns, calendar, first, span, inputs)
    count = np.count_nonzero(~np.isnan(observations.x))
    if count < least:
        raise InputError(
            f"{own.name} is too short: it has {count} observations"
            f"{' outside the excluded periods' if values is not given else ''}, and at least "
            f"{least} are needed."
        )
    return observations


def finest_calendar(series: Iterable[Dated]) -> Calendar:
    """Weekly and daily series count as monthly once they meet another calendar."""
    calendars = [each.calendar for each in series]
    if len(set(calendars)) == 1:
        return calendars[0]
    finest = max(calendars, key=lambda calendar: calendar.year)
    return finest if finest.kind in "YQM" else Calendar("M")


class _Placed(NamedTuple):
    first: int
    values: Array
    columns: list[Column]


def _place(series: Dated, calendar: Calendar, how: str, with_parts: bool) -> _Placed:
    column = Column(series.name, aggregation=how)
    if series.calendar == calendar:
        return _Placed(series.first, series.values[:, None], [column])
    if calendar.finer_than(series.calendar) and series.calendar.kind != "B":
        rows = calendar.containing(series.calendar.last_days(series.grid))
        width = round(calendar.year / series.calendar.year)
        values = np.full((rows[-1] - rows[0] + width, 1), np.nan)
        values[rows - rows[0] + width - 1, 0] = series.values
        return _Placed(int(rows[0]) - width + 1, values, [column._replace(width=width)])
    with_parts = with_parts and series.calendar.finer_than(calendar) and calendar.kind != "B"
    first, values = coarsen(series, calendar, how, with_parts)
    unit = part_unit(series.calendar, calendar)
    parts = [column._replace(part=f"{unit} {i}") for i in range(1, values.shape[1])]
    return _Placed(first, values, [column, *parts])


def without_spells(
    given: Array, spells: list[range], first: int, columns: tuple[Column, ...]
) -> Array:
    values = given.copy() if spells else given
    for spell in spells:
        for i, column in enumerate(columns):
            stop = spell.stop + column.width - 1
            values[max(spell.start - first, 0) : max(stop - first, 0), i] = np.nan
    return values
