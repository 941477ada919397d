"""The boundary between the caller's pandas objects or arrays and values on a regular calendar."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from nowcycle.errors import InputError
from nowcycle.notices import notify
from nowcycle.series.calendars import DAY, MONTH, Array, Calendar, filled_calendar, infer_calendar

MAX_PERIODS = 2_000_000

_ANCHORED = {  # the months in a period, and from that of its date to the start of one
    pd.offsets.QuarterBegin: (3, 0),
    pd.offsets.BQuarterBegin: (3, 0),
    pd.offsets.QuarterEnd: (3, 1),
    pd.offsets.BQuarterEnd: (3, 1),
    pd.offsets.YearBegin: (12, 0),
    pd.offsets.BYearBegin: (12, 0),
    pd.offsets.YearEnd: (12, 1),
    pd.offsets.BYearEnd: (12, 1),
}
_FEWEST_SPACED = 8  # fewer values may lie evenly apart by chance


@dataclass(frozen=True, eq=False)
class Dated:
    """`values[i]` belongs to period `first + i`; a period that the caller skipped holds NaN."""

    name: str
    calendar: Calendar
    first: int
    values: Array
    index: pd.Index | None = None  # the caller's own; None for an array
    numbers: Array | None = None  # the period of each row of `index`

    @property
    def stop(self) -> int:
        return self.first + len(self.values)

    @property
    def grid(self) -> Array:
        return np.arange(self.first, self.stop)

    def label(self, position: int) -> str:
        return self.calendar.label(self.first + position)

    def trimmed(self) -> Dated:
        """Without the missing values at either end."""
        known = np.flatnonzero(~np.isnan(self.values))
        if not len(known):
            raise InputError(f"{self.name} has no observations: every value is missing.")
        values = self.values[known[0] : known[-1] + 1]
        return replace(self, first=self.first + int(known[0]), values=values)

    def to_series(self) -> pd.Series:
        return pd.Series(self.values, self.calendar.periods(self.grid), name=self.name)

    def labels(self, calendar: Calendar, numbers: Array) -> pd.Index:
        """An index for consecutive periods, of the same kind as the caller's."""
        index, own = self.index, calendar == self.calendar
        if index is None or self.numbers is None:
            return calendar.periods(numbers)
        if own and np.array_equal(numbers, self.numbers):
            return index
        if not isinstance(index, pd.DatetimeIndex):
            return calendar.periods(numbers).rename(index.name)
        if own and (stated := _stated_calendar(index)) and not stated.code.endswith("DEC"):
            # Only its freq tells such an index from one of the calendar's quarters or years.
            step = index.freq.base
            start = index.min() + int(numbers[0] - self.numbers.min()) * step
            return pd.date_range(start, None, len(numbers), step, name=index.name, unit=index.unit)
        naive = index.tz_localize(None)
        last = int(self.numbers.argmax())
        start = self.calendar.first_days(self.numbers[[last]])[0]
        days = _same_place(naive[last], start, calendar, numbers, own)
        stamps = days.astype(naive.dtype)
        if own:
            rows = (self.numbers >= numbers[0]) & (self.numbers <= numbers[-1])
            stamps[self.numbers[rows] - numbers[0]] = naive.to_numpy()[rows]
        return pd.DatetimeIndex(stamps, name=index.name).tz_localize(index.tz)


def _same_place(
    stamp: pd.Timestamp, start: np.datetime64, calendar: Calendar, numbers: Array, own: bool
) -> Array:
    """The day that lies in each period where `stamp` lies in the period that begins at `start`."""
    starts, day = calendar.first_days(numbers), np.datetime64(stamp.date())
    if calendar.kind not in "YQM":
        return starts + (day - start)
    months = starts.astype("M8[M]") + (day.astype("M8[M]") - start.astype("M8[M]")) * int(own)
    month_ends = (months + MONTH).astype("M8[D]") - DAY
    return np.minimum(
        months.astype("M8[D]") + (30 if stamp.is_month_end else stamp.day - 1) * DAY, month_ends
    )


def as_floats(data: Any, name: str) -> Array:
    """A float array in which NaN is the only mark of a missing value."""
    try:
        if isinstance(data, pd.Series | pd.DataFrame):
            kinds = [data.dtype] if data.ndim == 1 else data.dtypes
            if any(dtype.kind in "cmM" for dtype in kinds):
                raise TypeError("it holds dates or complex numbers")
            return data.to_numpy(dtype=float, na_value=np.nan)
        if isinstance(data, np.ma.MaskedArray):
            return np.ma.filled(data.astype(float), np.nan)
        if np.asarray(data).dtype.kind in "cmM":
            raise TypeError("it holds dates or complex numbers")
        return np.asarray(data, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold only numbers and NaN, but {error}.") from None


def name_of(data: Any, default: str) -> str:
    name = getattr(data, "name", None)
    return default if name is None else str(name)


def to_dated(data: Any, name: str, as_given: bool = False) -> Dated:
    """Values among empty rows move to the coarser calendar that they fill, unless `as_given`.

    An index that skips most periods keeps its own, as a backtest of one quarter a year must.
    For data, where it would not be meant so, call `at_own_frequency` first.
    """
    if isinstance(data, Dated):
        return data
    if isinstance(data, dict):
        raise InputError(f"{name} must be one series, not a dict. Pick one of {list(data)[:5]}.")
    if isinstance(data, pd.DataFrame) and data.shape[1] == 1:
        data = data.iloc[:, 0]
    values = as_floats(data, name)
    if values.ndim != 1:
        raise InputError(f"{name} must be one series, but has shape {values.shape}. Pick a column.")
    if len(values) == 0:
        raise InputError(f"{name} is empty.")
    if isinstance(data, pd.Series):
        calendar, numbers = number_periods(data.index, name)
        as_given = as_given or len(numbers) <= np.ptp(numbers) / 2 + 1
        own = calendar if as_given else _own_calendar(calendar, numbers[~np.isnan(values)], name)
        if own != calendar:
            return to_dated(_moved(data, name, calendar, own), name, as_given=True)
        spread = np.full(np.ptp(numbers) + 1, np.nan)
        spread[numbers - numbers.min()] = values
        dated = Dated(name, calendar, int(numbers.min()), spread, data.index, numbers)
    else:
        dated = Dated(name, Calendar(), 0, values.copy())
    if np.isinf(dated.values).any():
        raise InputError(
            f"{name} is infinite at {dated.label(int(np.isinf(dated.values).argmax()))}, as after "
            "a log of zero. Correct the value, or make it NaN to treat it as missing."
        )
    return dated


def at_own_frequency(data: Any, name: str = "x") -> Any:
    """A Series or DataFrame on the calendar that its values fill. Anything else stays as it is."""
    if not isinstance(data, pd.Series | pd.DataFrame) or data.size == 0:
        return data
    name = name_of(data, name) if data.ndim == 1 else "the table"
    calendar, numbers = number_periods(data.index, name)
    known = pd.notna(data.to_numpy()).reshape(len(data), -1)
    if known.sum(axis=0).min() > np.ptp(numbers) / 2 + 1:
        return data
    names = [name] if data.ndim == 1 else list(map(str, data.columns))
    columns = zip(names, known.T, strict=True)
    owners = {_own_calendar(calendar, numbers[rows], each): each for each, rows in columns}
    if len(owners) > 1:
        kinds = ", and ".join(f"{each} has one value a {own.unit}" for own, each in owners.items())
        raise InputError(f"The columns differ in frequency: {kinds}. Take each frequency apart.")
    (own,) = owners
    return data if own == calendar else _moved(data, name, calendar, own)


def beside(data: Any, name: str, calendar: Calendar | None) -> Dated:
    """A series for an estimate on `calendar`. If it is indexed by that calendar, each value stays
    in its own period, as in a monthly table with a survey that is taken once a quarter."""
    if calendar is not None and isinstance(data, pd.Series):
        dated = to_dated(data, name, as_given=True)
        if dated.calendar == calendar:
            own = _own_calendar(calendar, dated.grid[~np.isnan(dated.values)], name)
            if own != calendar:
                text = (
                    f"{name} has one value a {own.unit}, and each is taken for that of its own "
                    f"{calendar.unit}. If they are figures for whole {own.unit}s, index it by "
                    f"{own.unit}."
                )
                notify("frequency", text, name)
            return dated
    return to_dated(at_own_frequency(data), name)


def _own_calendar(calendar: Calendar, observed: Array, name: str) -> Calendar:
    """That of the observed periods: a quarterly column of a monthly table is quarterly."""
    sparse = len(observed) >= _FEWEST_SPACED and len(observed) <= np.ptp(observed) / 2 + 1
    if not (calendar.code and sparse):
        return calendar
    own = filled_calendar(calendar, calendar.last_days(observed))
    step = int(np.gcd.reduce(np.diff(observed)))
    if own == calendar and step > 1:
        spacing = "is half-yearly: it has" if 2 * step == calendar.year else "has"
        text = (
            f"{name} {spacing} one value in {step} {calendar.unit}s. Those between are taken for "
            f"missing, and each value for that of its own {calendar.unit}."
        )
        notify("frequency", text, name)
    return own


def _moved(data: Any, name: str, calendar: Calendar, own: Calendar) -> Any:
    """The rows that hold values, one for each period of `own`. A series keeps its dates."""
    text = (
        f"{name} is indexed by {calendar.unit} but has one value a {own.unit}, so it is taken for "
        f"a series of {own.unit}s."
    )
    notify("frequency", text, name)
    numbers = own.containing(calendar.last_days(number_periods(data.index, name)[1]))
    known = pd.notna(data.to_numpy()).reshape(len(data), -1).any(axis=1)
    if isinstance(data.index, pd.DatetimeIndex) and data.ndim == 1:
        return data[known]
    periods = own.periods(numbers[known]).rename(data.index.name)
    return data[known].groupby(periods).first()  # columns may fill different rows of a period


def _stated_calendar(index: pd.Index) -> Calendar | None:
    """The quarters or years that an index names, as with the freq "QS-DEC", or periods of "3M"."""
    offsets, freq = pd.offsets, getattr(index, "freq", None)
    if isinstance(index, pd.PeriodIndex):
        length = index.freq.n * {offsets.MonthEnd: 1, offsets.QuarterEnd: 3}.get(type(freq), 0)
        starts = index.asfreq("M", "start").month
    elif freq is not None and abs(freq.n) == 1 and type(freq) in _ANCHORED:
        length, ahead = _ANCHORED[type(freq)]
        starts = (index.month + ahead - 1) % 12 + 1
    else:
        return None
    if length not in (3, 12) or np.ptp(starts.to_numpy() % length):
        return None
    return (Calendar.quarters if length == 3 else Calendar.fiscal)(int(starts[0]))


def number_periods(index: pd.Index, name: str) -> tuple[Calendar, Array]:
    """The index's calendar, and the period number of each row."""
    if isinstance(index, pd.MultiIndex):
        raise InputError(f"{name} has a MultiIndex. Pick one series, indexed by period alone.")
    if index.hasnans:
        raise InputError(f"{name} has a row with no date. Drop it, or give it one.")
    if index.has_duplicates:
        raise InputError(
            f"{name} has duplicate periods: {index[index.duplicated()][0]} appears more than "
            "once. Keep one value a period."
        )
    if isinstance(index, pd.PeriodIndex) and index.freqstr[0] in "YQMW":
        calendar, numbers = Calendar(index.freqstr), index.asi8
    elif isinstance(index, pd.PeriodIndex | pd.DatetimeIndex):
        stamps = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index
        days = stamps.tz_localize(None).to_numpy().astype("M8[D]")
        if len(np.unique(days)) < len(days):
            raise InputError(f"{name} has several values a day. Aggregate it to days or coarser.")
        calendar = _stated_calendar(index) or infer_calendar(days, name)
        numbers = calendar.containing(days)
        if (repeated := pd.Index(numbers).duplicated()).any():
            raise InputError(
                f"{name} has one date a {calendar.unit}, but several in "
                f"{calendar.label(numbers[repeated][0])}. Keep one value a period."
            )
    elif index.dtype.kind in "iu":
        labels = index.to_numpy(dtype="int64")
        step = max(int(np.gcd.reduce(np.diff(labels))), 1)
        calendar, numbers = Calendar("", step, int(labels[0] % step)), labels // step
    else:
        raise InputError(
            f"{name} is indexed by values such as {index[0]!r}, which are not periods. Use a "
            "PeriodIndex, a DatetimeIndex or integers."
        )
    if np.ptp(numbers) >= MAX_PERIODS:
        raise InputError(
            f"{name} spans {np.ptp(numbers) + 1:,} periods, from {index.min()} to {index.max()}; "
            f"the limit is {MAX_PERIODS:,}. Check its index."
        )
    return calendar, numbers


def on_common_periods(series: Mapping[str, Any]) -> pd.DataFrame:
    """One column each, matched by period whatever the kind of their dates. Rows may hold NaN."""
    dated = {name: to_dated(data, name, as_given=True) for name, data in series.items()}
    if len({each.calendar for each in dated.values()}) > 1:
        dated = {name: to_dated(data, name) for name, data in series.items()}
    first, *others = dated.values()
    for other in others:
        if other.calendar != first.calendar and (other.calendar.code or first.calendar.code):
            calendars = first.calendar, other.calendar
            kinds = [f"{each.unit}s" if each.code else "no dates" for each in calendars]
            if kinds[0] == kinds[1]:
                kinds = [f"the frequency {each.code}" for each in calendars]
            raise InputError(
                f"{first.name} has {kinds[0]} and {other.name} has {kinds[1]}, so their periods "
                "cannot be matched. Give both a PeriodIndex of one frequency."
            )
    return pd.DataFrame({name: each.to_series() for name, each in dated.items()})


def number_triangle(table: pd.DataFrame) -> tuple[Calendar, Array, Array]:
    """The one calendar of a table of periods by sample ends, and the numbers of both."""
    if table.empty:
        raise InputError("The table of revisions is empty.")
    labels = table.index.append(table.columns).unique()
    if labels.inferred_type == "string":  # as from a CSV file
        calendar, numbers = Calendar(), np.argsort(np.argsort(labels))
    else:
        calendar, numbers = number_periods(labels, "the table of revisions")
    rows, columns = (numbers[labels.get_indexer(own)] for own in (table.index, table.columns))
    return calendar, rows, columns
