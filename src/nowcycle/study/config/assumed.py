"""From the paths that a config states to those that the library takes.

A series' paths lie in layers: its source's own forecasts, then `assume`, then a scenario. A later
layer replaces the earlier ones in its own periods, and leaves them in the others.
"""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from nowcycle.errors import InputError
from nowcycle.notices import collecting
from nowcycle.series.assumptions import continued_series
from nowcycle.series.calendars import Calendar
from nowcycle.series.paths import AssumedPath
from nowcycle.study.config.derivation import finished
from nowcycle.study.config.paths import GROWTH, LEVEL

TRANSFORMED = "transformed"  # as the method sees the series


@dataclass(frozen=True)
class Stretch:
    """Figures of one kind and one frequency."""

    unit: str  # LEVEL, GROWTH or TRANSFORMED
    values: pd.Series

    @property
    def kind(self) -> tuple[str, str]:
        return self.unit, self.values.index.freqstr

    def as_path(self) -> Any:
        """As `extract` takes it for `assume`."""
        return AssumedPath.of_growth(self.values) if self.unit == GROWTH else self.values

    def after(self, period: pd.Period) -> "Stretch":
        """A year counts as long as any part of it lies ahead."""
        return self.only(_last_days(self.values.index) > period.asfreq("D", "end").ordinal)

    def only(self, rows: Any) -> "Stretch":
        return replace(self, values=self.values[rows])


Layer = list[Stretch]


def typed(unit: str, figures: Mapping[str, float], data: pd.Series) -> Layer:
    """Numbers by period. A date, or any finer period, names the period of `data` that holds it."""
    calendar = Calendar(data.index.freqstr)
    by_frequency: dict[str, dict[pd.Period, float]] = {}
    for label, value in figures.items():
        first, last = calendar.locate(label)
        period = calendar.periods(np.array([first]))[0] if first == last else pd.Period(label)
        own = by_frequency.setdefault(period.freqstr, {})
        if period in own:
            raise InputError(
                f"{data.name} has one value a {calendar.unit}, and the path assumed for it has "
                f"several in {period}."
            )
        own[period] = value
    layer = [
        Stretch(unit, pd.Series(own, dtype=float).sort_index()) for own in by_frequency.values()
    ]
    for i, stretch in enumerate(layer):
        if len(twice := stretch.values[_overlaps(stretch, layer[:i])]):
            raise InputError(
                f"The path assumed for {data.name} gives {twice.index[0]} both as a whole and in "
                "parts. Keep one of the two."
            )
    return layer


def of_series(values: pd.Series, spec: Mapping[str, Any]) -> Stretch:
    """A path that is transformed already, in the source's units where that can be undone."""
    if spec["frequency"] or spec["transform"] not in ("none", "log"):
        return Stretch(TRANSFORMED, values)
    return Stretch(LEVEL, np.exp(values / 100) if spec["transform"] == "log" else values)


def of_forecasts(whole: pd.Series, spec: Mapping[str, Any]) -> Stretch:
    """Those of a series in logs go as growth, so that they carry on from any layer above them."""
    if spec["transform"] == "log" and not whole.hasnans:
        return Stretch(GROWTH, 100 * (whole / whole.shift() - 1))
    return Stretch(LEVEL, whole.dropna())


def for_library(
    layers: Sequence[Layer], data: pd.Series, spec: Mapping[str, Any], start: Any
) -> Stretch:
    """One path, in GROWTH or TRANSFORMED. `data` is the series in its source's units.

    A path of one kind goes to the library as it is stated, if the series' transform allows.
    """
    stretches = _flattened(layers, data, spec)
    if len(stretches) == 1:
        (path,) = stretches
        step = None if spec["frequency"] else spec["transform"]
        if path.unit == TRANSFORMED or (path.unit, step) == (GROWTH, "log"):
            return path
        if (path.unit, step) == (LEVEL, "none"):
            return Stretch(TRANSFORMED, path.values)
    longer = _followed(data, stretches, spec)
    with collecting():  # the align stage has said what there is to say of the data
        end = finished(data, spec, start, None).index[-1]
        return Stretch(TRANSFORMED, finished(longer, spec, start, None)).after(end)


def _flattened(layers: Sequence[Layer], data: pd.Series, spec: Mapping[str, Any]) -> Layer:
    """The figures that count, in the order of time."""
    below: Layer = []
    for layer in layers:
        kept = [each.only(~_overlaps(each, layer)) for each in below]
        kinds = {each.kind for each in (*below, *layer)}
        if len(kinds) > 1 and any(unit == TRANSFORMED for unit, _ in kinds):
            raise InputError(
                f"One path for {data.name} is a transformed series, and another is in its "
                "source's units, so neither can continue the other. Give both in one way."
            )
        if below and len(kinds) > 1:  # the layer may begin within a year of the one below
            start = min(_first_days(each.values.index)[0] for each in layer)
            before = Stretch(LEVEL, _followed(data, below, spec).dropna()).after(data.index[-1])
            kept = [each.only(_first_days(each.values.index) >= start) for each in kept]
            kept.append(before.only(_last_days(before.values.index) < start))
        below = _in_order([*kept, *layer])
    return below


def _in_order(stretches: Layer) -> Layer:
    """Neighbours of one kind become one stretch."""
    rows = [(each.kind, at, value) for each in stretches for at, value in each.values.items()]
    rows.sort(key=lambda row: row[1].asfreq("D", "start").ordinal)
    return [
        Stretch(unit, pd.Series({period: value for _, period, value in run}))
        for (unit, _), run in itertools.groupby(rows, lambda row: row[0])
    ]


def _followed(data: pd.Series, stretches: Layer, spec: Mapping[str, Any]) -> pd.Series:
    """The source's series, continued by each stretch in turn."""
    for each in stretches:
        data = continued_series(data, each.as_path(), spec["aggregation"])
    return data


def _overlaps(stretch: Stretch, others: Layer) -> Any:
    first, last = _first_days(stretch.values.index), _last_days(stretch.values.index)
    found = np.zeros(len(first), dtype=bool)
    for each in others:
        starts_by = _first_days(each.values.index) <= last[:, None]
        ends_after = _last_days(each.values.index) >= first[:, None]
        found |= (starts_by & ends_after).any(axis=1)
    return found


def _first_days(index: pd.PeriodIndex) -> Any:
    return index.asfreq("D", "start").asi8


def _last_days(index: pd.PeriodIndex) -> Any:
    return index.asfreq("D", "end").asi8
