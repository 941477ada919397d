"""Regular calendars, whose periods are numbered by consecutive integers."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nowcycle.errors import InputError, is_number, suggest

Array = NDArray[Any]
Duration = float | str  # a number of observations, or text such as "18m" or "8y"

_KINDS = {
    "Y": (1, "year"),
    "Q": (4, "quarter"),
    "M": (12, "month"),
    "W": (365.25 / 7, "week"),
    "B": (365.25 * 5 / 7, "business day"),
    "D": (365.25, "day"),
}
_FREQUENCIES = {
    **dict.fromkeys(["A", "Y", "ANNUAL"], "Y-DEC"),
    **dict.fromkeys(["Q", "QUARTERLY"], "Q-DEC"),
    **dict.fromkeys(["M", "MONTHLY"], "M"),
}
MONTH_CODES = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]
_WEEKDAYS = ["MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN"]
DAY, MONTH, YEAR = np.timedelta64(1, "D"), np.timedelta64(1, "M"), np.timedelta64(1, "Y")
_MONTHS_IN = {"M": 1, "Q-DEC": 3, "Y-DEC": 12}  # the usual calendars, for which pandas is slow
_FIRST_MONDAY = np.datetime64("1970-01-05")


@dataclass(frozen=True)
class Calendar:
    """`code` is a pandas period frequency, "B" for business days, or "" for no dates at all.

    With no dates, period number n has the label offset + n × step.
    """

    code: str = ""
    step: int = 1
    offset: int = 0

    @classmethod
    def named(cls, frequency: str) -> Calendar:
        if str(frequency).upper() not in _FREQUENCIES:
            raise InputError(f"The frequency cannot be {frequency!r}. {suggest(frequency, 'AQM')}")
        return cls(_FREQUENCIES[frequency.upper()])

    @classmethod
    def fiscal(cls, start: int) -> Calendar:
        """Years that begin in month `start`. Each is named by the year in which it ends."""
        check_fiscal_start(start)
        return cls(f"Y-{MONTH_CODES[start - 2]}")

    @classmethod
    def quarters(cls, start: int) -> Calendar:
        """Quarters of which one begins in month `start`. Their year ends in October or later."""
        return cls(f"Q-{MONTH_CODES[9 + (start + 1) % 3]}")

    @property
    def kind(self) -> str:
        return self.code[:1]

    @property
    def per_year(self) -> float | None:
        return _KINDS[self.kind][0] if self.code else None

    @property
    def year(self) -> float:
        return Clock(self.per_year).year

    @property
    def unit(self) -> str:
        return _KINDS[self.kind][1] if self.code else "period"

    def finer_than(self, other: Calendar) -> bool:
        return bool(self.code) and (not other.code or self.year > other.year)

    def containing(self, days: Array) -> Array:
        """The number of each day's period; a weekend belongs to the Friday before it."""
        if self.kind == "B":
            return np.busday_count(_FIRST_MONDAY, np.busday_offset(days, 0, roll="backward"))
        if self.code in _MONTHS_IN:
            return days.astype("M8[M]").astype("int64") // _MONTHS_IN[self.code]
        return pd.DatetimeIndex(days.astype("M8[s]")).to_period(self.code).asi8

    def periods(self, numbers: Array) -> pd.Index:
        if not self.code:
            return pd.Index(self.offset + self.step * numbers)
        if self.kind == "B":
            days = np.busday_offset(_FIRST_MONDAY, numbers)
            return pd.PeriodIndex.from_ordinals(days.astype("int64"), freq="D")
        return pd.PeriodIndex.from_ordinals(numbers, freq=self.code)

    def label(self, number: int) -> str:
        return _label(self, int(number))

    def first_days(self, numbers: Array) -> Array:
        if self.code in _MONTHS_IN:
            return (np.asarray(numbers) * _MONTHS_IN[self.code]).astype("M8[M]").astype("M8[D]")
        return self.periods(numbers).asfreq("D", "start").asi8.astype("M8[D]")

    def last_days(self, numbers: Array) -> Array:
        if self.code in _MONTHS_IN:
            return self.first_days(np.asarray(numbers) + 1) - np.timedelta64(1, "D")
        return self.periods(numbers).asfreq("D", "end").asi8.astype("M8[D]")

    def locate(self, label: object) -> tuple[int, int]:
        """The first and last period that a label such as "2020", "2020Q1" or a date overlaps."""
        try:
            if not self.code:
                number = (int(label) - self.offset) // self.step  # type: ignore[call-overload]
                return number, number
            text = str(label).strip()
            own = self.kind == ("Q" if "Q" in text.upper() else "Y" if len(text) == 4 else "")
            period: Any = label
            if not isinstance(label, pd.Period):
                period = pd.Period(text, freq=self.code if own else None)
            days = np.array([period.asfreq("D", end).ordinal for end in ("start", "end")], "M8[D]")
        except (ValueError, TypeError, AttributeError, OverflowError):
            example = "2020, 2020Q1, 2020-03 or 2020-03-31" if self.code else "a whole number"
            raise InputError(f"{label!r} is not a period. Write it as {example}.") from None
        first, last = self.containing(days)
        return int(first), int(last)


@lru_cache(maxsize=4096)
def _label(calendar: Calendar, number: int) -> str:
    return format_periods(calendar.periods(np.array([number])))[0]


def check_fiscal_start(start: object) -> None:
    if isinstance(start, bool | float) or start not in range(1, 13):
        raise InputError(
            f"fiscal_start (--fiscal-start) cannot be {start!r}. Give the number of a month, from "
            "1 to 12."
        )


def format_periods(index: pd.Index) -> list[str]:
    """As 1990, 1990Q1, 1990-01 or 1990-01-31; a week is named by its last day."""
    if isinstance(index, pd.PeriodIndex) and index.freqstr.startswith("W"):
        index = index.asfreq("D", "end")
    return list(index.astype(str).to_numpy())


def parse_periods(labels: Any, code: str) -> pd.PeriodIndex:
    """The inverse of `format_periods`, for a known calendar."""
    frequency = "D" if code == "B" else code
    ordinals = [_ordinal(label, frequency) for label in np.asarray(labels, dtype=object)]
    return pd.PeriodIndex.from_ordinals(np.array(ordinals, dtype="int64"), freq=frequency)


@lru_cache(maxsize=50_000)
def _ordinal(label: Any, frequency: str) -> int:
    """Parsing is slow, and a study's tables hold the same few periods over and over."""
    return int(pd.Period(label, freq=frequency).ordinal)


def infer_calendar(days: Array, name: str) -> Calendar:
    """The calendar of distinct dates, any of whose periods may be skipped."""
    days = np.sort(days)
    if len(days) < 2:
        raise InputError(f"{name}: one date does not show a frequency. Give more observations.")
    if usual := _usual_calendar(days):
        return usual
    steps = np.diff(days).astype(int)
    months = np.diff(days.astype("M8[M]")).astype(int)
    if steps.min() >= 25 and months.min() >= 1:
        for code, length in _MONTHS_IN.items():
            if months.min() == length and not (months % length).any():
                return Calendar(code)
    elif steps.min() == 1:
        return Calendar("D" if not np.is_busday(days).all() else "B")
    elif np.median(steps) == 7 and _one_each(weekly := weeks_of(days), days):
        return weekly
    if is_half_yearly(days):
        raise InputError(
            f"{name} is half-yearly, and only years, quarters, months, weeks and days are handled. "
            "Combine its halves into years, or give its values alone, with durations as numbers."
        )
    at = int(steps.argmin())
    raise InputError(
        f"{name}: the dates are not annual, quarterly, monthly, weekly or daily; the closest are "
        f"{days[at]} and {days[at + 1]}. Index it by periods of one of those frequencies, or give "
        "its values alone, with durations as numbers."
    )


def _usual_calendar(days: Array) -> Calendar | None:
    """That of most steps, since some dates may mark a period's end and others its start."""
    steps = np.diff(days).astype(int)
    if len(steps) < 3:
        return None
    for code, least, most in (("M", 25, 35), ("Q-DEC", 84, 98), ("Y-DEC", 355, 375)):
        share = np.mean((least <= steps) & (steps <= most))
        # A date or two off the beat is a slip, and is refused as a repeated period.
        slipped = share >= 0.8 and np.sum(steps < least) <= 2
        if slipped or (share >= 0.5 and _one_each(Calendar(code), days)):
            return Calendar(code)
    if np.mean(steps == 7) >= 0.8 and _one_each(weekly := weeks_of(days), days):
        return weekly
    return None


def _one_each(calendar: Calendar, days: Array) -> bool:
    return bool(np.diff(calendar.containing(days)).min() > 0)


def weeks_of(days: Array) -> Calendar:
    """Weeks that end on the weekday on which most of the days fall."""
    weekdays = (days - _FIRST_MONDAY).astype(int) % 7
    return Calendar("W-" + _WEEKDAYS[np.bincount(weekdays).argmax()])


def is_half_yearly(days: Array) -> bool:
    steps = np.diff(np.unique(days)).astype(int)
    is_half_a_year = np.abs(steps - 182) < 10
    return bool(len(steps) > 1 and steps.min() > 150 and is_half_a_year.mean() > 0.5)


def filled_calendar(calendar: Calendar, days: Array) -> Calendar:
    """A coarser one if the days fill most of it, as quarters do in a table of months."""
    try:
        own = infer_calendar(np.unique(days), "")
    except InputError:
        return calendar
    periods = own.containing(days)
    fills = len(np.unique(periods)) == len(days) > np.ptp(periods) / 2
    return own if fills and calendar.finer_than(own) else calendar


class Clock(NamedTuple):
    """Turns durations into periods of the grid, which may subdivide the series' own periods."""

    per_year: float | None
    subdivisions: int = 1

    @property
    def year(self) -> float:
        """The periods in a year, for priors and rules of thumb. With no dates it is four."""
        return 4 if self.per_year is None else self.per_year

    def need_frequency(self, setting: str) -> float:
        if self.per_year is None:
            raise InputError(
                f"The series has no dates, so {setting} has no default and cannot carry a unit. "
                "Give it as a number, or give the series a PeriodIndex."
            )
        return self.per_year

    def periods(self, duration: Duration, setting: str) -> float:
        number, per_year = parse_duration(duration, setting)
        if per_year is None:
            return number * self.subdivisions
        return number * self.need_frequency(setting) / per_year


def parse_duration(duration: Duration, setting: str) -> tuple[float, float | None]:
    """The number, and how many of its unit make a year (None if it has no unit)."""
    if is_number(duration):
        return float(duration), None
    match = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*([yqmwd]?)\s*", str(duration).lower())
    if not match:
        raise InputError(
            f"{setting} must be a finite number of observations, or a duration such as '18m', "
            f"'6q' or '8y'; got {duration!r}."
        )
    return float(match[1]), _KINDS[match[2].upper()][0] if match[2] else None
