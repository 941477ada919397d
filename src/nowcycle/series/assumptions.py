"""The user's own path for a series, put after its data."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from nowcycle.errors import InputError, check_choice
from nowcycle.notices import notify
from nowcycle.series.calendars import Array
from nowcycle.series.dated import Dated, as_floats, to_dated
from nowcycle.series.observations import MAX_HORIZON


def with_assumptions(series: tuple[Dated, ...], assume: Any) -> tuple[Dated, ...]:
    """`assume` is a path for the first series, or paths by name."""
    if assume is None:
        return series
    by_name = isinstance(assume, Mapping | pd.DataFrame)
    paths = {str(k): v for k, v in assume.items()} if by_name else {series[0].name: assume}
    for name in paths:
        check_choice("A series in assume", name, [each.name for each in series])
    return tuple(_extended(s, paths[s.name]) if s.name in paths else s for s in series)


def _extended(series: Dated, path: Any) -> Dated:
    stop = series.trimmed().stop
    periods, values = _placed(series, path, stop)
    periods, values = periods[~np.isnan(values)], values[~np.isnan(values)]
    if not np.isfinite(values).all():
        raise InputError(f"The path assumed for {series.name} is infinite. Correct it.")
    ahead, end = periods >= stop, series.calendar.label(stop - 1)
    if not ahead.any():
        text = f"The path assumed for {series.name} is unused, as its data already run to {end}."
        notify("unused", text, series.name)
        return series
    if periods.max() - stop >= MAX_HORIZON:
        raise InputError(f"An assumed path may reach {MAX_HORIZON:,} periods past the data.")
    longer = np.pad(
        series.values, (0, max(periods.max() + 1 - series.stop, 0)), constant_values=np.nan
    )
    longer[periods[ahead] - series.first] = values[ahead]
    return replace(series, values=longer)


def _placed(series: Dated, path: Any, stop: int) -> tuple[Array, Array]:
    """An array follows the last observation."""
    name = f"the path assumed for {series.name}"
    if not isinstance(path, pd.Series):
        values = to_dated(np.atleast_1d(as_floats(path, name)), name).values
        return stop + np.arange(len(values)), values
    ends = np.array([series.calendar.locate(label) for label in path.index]).reshape(-1, 2)
    is_dated = isinstance(path.index, pd.PeriodIndex | pd.DatetimeIndex)
    other_kind = (
        isinstance(path.index, pd.PeriodIndex)
        and series.calendar.kind in "YQMW"
        and path.index.freqstr != series.calendar.code
    )
    if isinstance(path.index, pd.DatetimeIndex) and len(path) > 2:
        other_kind = to_dated(path, name).calendar.kind != series.calendar.kind
    if (
        other_kind
        or (is_dated and not series.calendar.code)
        or (ends[:, 0] != ends[:, 1]).any()
        or len(set(ends[:, 0])) < len(ends)
    ):
        raise InputError(
            f"{series.name} has one value a {series.calendar.unit}, and so must {name}."
        )
    return ends[:, 0], as_floats(path, name)
