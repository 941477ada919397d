"""Running a filter on each column of the caller's data, and giving back the same kind."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from nowcycle.errors import InputError, check_count
from nowcycle.inference.integrated import fill_gaps
from nowcycle.linalg import Array, smoothing
from nowcycle.series.calendars import Clock
from nowcycle.series.dated import as_floats, at_own_frequency, name_of, number_periods, to_dated

# Takes periods × columns, with no gap at either end, and gives the trend.
Smoother = Callable[[Array], Array]


class CycleTrend(NamedTuple):
    cycle: Any
    trend: Any


def count_of(given: int | None, setting: str, years: float, clock: Clock) -> int:
    """A number of periods, which by default make so many years."""
    if given is None:
        return round(years * clock.need_frequency(setting))
    check_count(setting, given, least=1)
    return given


def across_gaps(smoother: Smoother) -> Smoother:
    def trend(block: Array) -> Array:
        if np.isnan(block[:, 0]).any():
            block = np.apply_along_axis(fill_gaps, 0, block)
        return smoother(block)

    return trend


class Columns:
    """The caller's data as periods × columns, and the way back."""

    def __init__(self, x: Any) -> None:
        x = at_own_frequency(x)
        self._x, self._rows, self.clock = x, None, Clock(None)
        values = as_floats(x, name_of(x, "x"))
        if values.ndim not in (1, 2) or values.size == 0:
            raise InputError(f"x must be a series or a table of them; its shape is {values.shape}.")
        self._shape = values.shape
        self._values = values.reshape(len(values), -1)
        if isinstance(x, pd.Series | pd.DataFrame):
            calendar, numbers = number_periods(x.index, name_of(x, "x"))
            self._rows, self.clock = numbers - numbers.min(), Clock(calendar.per_year)
            self._values = np.full((self._rows.max() + 1, self._values.shape[1]), np.nan)
            self._values[self._rows] = values.reshape(len(values), -1)

    def split(
        self,
        smoother: Smoother,
        least: int,
        both: Callable[[Array], Array] | None = None,
        /,
        **settings: Any,
    ) -> CycleTrend:
        """`both` is a quicker way to the cycle and the trend of a table that has no gap."""
        values = self._values
        try:
            if len(values) < least or not np.isfinite(values).all():
                columns = [self._own_span(i, smoother, least) for i in range(values.shape[1])]
                parts = smoothing.cycle_and_trend(values, np.column_stack(columns))
            elif both:
                parts = both(values)
            else:
                parts = smoothing.cycle_and_trend(values, smoother(values))
        except np.linalg.LinAlgError as error:
            raise InputError(f"The filter failed: {error}.") from None
        return CycleTrend(self._back(parts[0], settings), self._back(parts[1], settings))

    def _own_span(self, i: int, smoother: Smoother, least: int) -> Array:
        x = self._x
        if isinstance(x, pd.DataFrame):
            series = to_dated(x.iloc[:, i], str(x.columns[i]))
        elif len(self._shape) == 2:
            series = to_dated(self._values[:, i], f"column {i}")
        else:
            series = to_dated(x, name_of(x, "x"))
        known = np.flatnonzero(~np.isnan(series.values))
        if len(known) < least:
            raise InputError(
                f"{series.name} is too short: it has {len(known)} observations, and this filter "
                f"needs at least {least}."
            )
        span, trend = slice(known[0], known[-1] + 1), np.full(len(series.values), np.nan)
        trend[span] = smoother(series.values[span, None])[:, 0]
        return trend

    def _back(self, values: Array, settings: dict[str, Any]) -> Any:
        if self._rows is None:
            return values.reshape(self._shape)
        if isinstance(self._x, pd.Series):
            out = pd.Series(values[self._rows, 0], self._x.index, name=self._x.name)
        else:
            out = pd.DataFrame(values[self._rows], self._x.index, self._x.columns)
        out.attrs = dict(settings)
        return out
