"""A column of period labels as dates, settling from the whole column what one label leaves open."""

from calendar import month_abbr
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from nowcycle.errors import InputError
from nowcycle.series.calendars import DAY, Array, Calendar, infer_calendar, is_half_yearly, weeks_of
from nowcycle.sources.reader.fiscal import to_calendar
from nowcycle.sources.reader.options import DATE_ORDERS, Options, either
from nowcycle.sources.reader.sheets import Cell, quoted
from nowcycle.sources.reader.spellings import (
    DOTTED,
    ENDING,
    FISCAL,
    FRACTION,
    NUMBERED,
    PADDED,
    ROMAN,
    SPAN,
    SPLIT,
    UNORDERED,
    Label,
    parse_label,
)

MONTHS_IN = {"Y": 12, "H": 6, "Q": 3, "M": 1}
_STATED = {"Y": Calendar("Y-DEC"), "Q": Calendar("Q-DEC"), "W": Calendar("W-SUN")}
_LAST_SHORT_YEAR = 2045
_BUDDHIST = range(2400, 2600)
HIJRI = range(1300, 1500)
NOT_GREGORIAN = (
    "may be of a Hijri calendar, whose months and years are not the Gregorian ones. Download "
    "the series with Gregorian dates."
)
HALF_YEARLY = "it is half-yearly, and only years, quarters, months, weeks and days are read."


class Stamps(NamedTuple):
    """For each label, its kind (Y, H, Q, M, W or D) and its first day."""

    kinds: Array
    days: Array

    def take(self, rows: Array) -> "Stamps":
        return Stamps(self.kinds[rows], self.days[rows])

    def codes(self) -> Array:
        """Integers that are equal where the periods are."""
        return self.days.astype("int64") * 128 + self.kinds.view("uint32")


def resolve(labels: Sequence[Label], options: Options) -> Stamps:
    """Every label must have a year."""
    places: dict[Label, int] = {}
    rows = np.array([places.setdefault(label, len(places)) for label in labels])
    distinct = _settle_numbered(_settle_fractions(list(places)), options)
    distinct = _settle_spans(_settle_roman(_gregorian(_with_centuries(distinct)), options))
    distinct = to_calendar(distinct, options.fiscal_start)
    kind, year, number, day, *_ = map(np.array, zip(*distinct, strict=True))
    unordered = (kind == UNORDERED) | (kind == DOTTED)
    if unordered.any():
        fields = number[unordered], day[unordered], year[unordered]
        settled = _settle_order(fields, bool((kind == DOTTED).any()), options)
        year[unordered], number[unordered], day[unordered] = settled
    kind = np.where(unordered, "D", kind).astype("U1")
    month = number.copy()
    for name, length in MONTHS_IN.items():
        month[kind == name] = (number[kind == name] - 1) * length + 1
    weeks = kind == "W"
    month[weeks], day[weeks] = 1, 4  # ISO week 1 holds 4 January
    days = _dates(year, month, day)
    if np.isnat(days).any():
        at = np.isnat(days).argmax()
        raise InputError(f"{year[at]}-{month[at]:02}-{day[at]:02} is not a date. Correct it.")
    days[weeks] += 7 * (number[weeks] - 1) - (days[weeks].astype(int) + 3) % 7
    return Stamps(kind, days).take(rows)


def stamps_of(cells: Sequence[Cell], options: Options) -> Stamps:
    labels = []
    for cell in cells:
        if (label := parse_label(cell)) is None or label.year is None:
            raise InputError(f"{quoted(cell)} is not a period. Write it as 1990Q1 or 1990-01-31.")
        labels.append(label)
    return resolve(labels, options)


@lru_cache(maxsize=256)
def label_of(text: str) -> str | None:
    """A period as we write it, or None if the text is none."""
    try:
        kinds, days = stamps_of([text], Options())
    except InputError:
        return None
    calendar = calendar_of(kinds[0], days)
    return calendar.label(calendar.containing(days)[0])


def convention(labels: Sequence[Label], options: Options) -> str:
    """What was assumed in dating the labels, if the user should know."""
    distinct = set(labels)
    if any(label.kind == SPAN for label in distinct):
        return "each span of three months is dated at its middle month"
    if any((label.year or 0) in _BUDDHIST for label in distinct):
        return "the years are taken for those of the Buddhist era"
    open_ = (
        x.year_is in (FISCAL, ENDING) or (x.kind == "Q" and not x.named and x.year_is != SPLIT)
        for x in distinct
        if x.kind != "Y"
    )
    if options.fiscal_start not in (None, 1) and any(open_):
        return "the years are taken as fiscal"
    return ""


def _with_centuries(labels: list[Label]) -> list[Label]:
    """Dates in an order that is still open keep their fields as written."""
    rows = [i for i, label in enumerate(labels) if label.kind not in (UNORDERED, DOTTED)]
    years = with_century(np.array([labels[i].year for i in rows], int))
    for i, year in zip(rows, years.tolist(), strict=True):
        if year != labels[i].year:
            labels[i] = labels[i]._replace(year=year)
    return labels


def _gregorian(labels: list[Label]) -> list[Label]:
    years = {label.year or 0 for label in labels}
    if all(year in _BUDDHIST for year in years):
        return [label._replace(year=(label.year or 0) - 543) for label in labels]
    if all(year in HIJRI for year in years):
        raise InputError(f"a year such as {max(years)} {NOT_GREGORIAN}")
    if odd := [year for year in years if year >= _BUDDHIST.start]:
        raise InputError(f"the year {odd[0]} lies centuries from the others. Correct it.")
    return labels


def _settle_roman(labels: list[Label], options: Options) -> list[Label]:
    open_ = [label for label in labels if label.kind == ROMAN]
    if not open_:
        return labels
    most, asked = max(label.number for label in open_), options.calendar
    if most > 4 or (asked and asked.kind == "M"):
        kind = "M"
    else:
        kind = "H" if most == 2 and len({label.year for label in open_}) > 1 and not asked else "Q"
    return [x._replace(kind=kind, named=kind == "M") if x.kind == ROMAN else x for x in labels]


def _settle_spans(labels: list[Label]) -> list[Label]:
    """Spans of three months as their middle months.

    The year of Nov-Jan is that of the last, middle or first month: whichever fills the calendar.
    """
    spans = [label for label in labels if label.kind == SPAN]
    if not spans:
        return labels
    if odd := [label for label in spans if (label.day - label.number) % 12 != 2]:
        raise InputError(
            f"the periods are spans such as {month_abbr[odd[0].number]}-{month_abbr[odd[0].day]}, "
            "as in totals for the year to date. Only spans of three months are read."
        )
    if any(label.year_is in (SPLIT, FISCAL, ENDING) for label in spans):
        raise InputError("spans of months in a fiscal year are not read. Write each as a date.")
    rows = [i for i, x in enumerate(labels) if x.kind == SPAN or (x.kind == "Q" and x.named)]
    firsts = np.array([x.number if x.kind == SPAN else 3 * x.number - 2 for x in labels])[rows] - 1
    months = 12 * np.array([labels[i].year for i in rows]) + firsts + 1
    readings = [months - 12 * ((firsts + dated) // 12) for dated in (2, 1, 0)]
    middles = min(readings, key=lambda reading: np.abs(np.diff(reading)).sum())
    for i, middle in zip(rows, middles.tolist(), strict=True):
        labels[i] = Label("M", middle // 12, middle % 12 + 1)
    return labels


def with_century(years: Array) -> Array:
    """Two-digit years as one stretch of time, which begins after their longest absence."""
    short = np.unique(years[years < 100])
    if not len(short):
        return years
    last = short[np.diff(short, append=short[0] + 100).argmax()]
    end = _LAST_SHORT_YEAR - (_LAST_SHORT_YEAR - last) % 100
    return np.where(years < 100, end - (end - years) % 100, years)


def _dates(year: Array, month: Array, day: Array) -> Array:
    months = ((year - 1970) * 12 + month - 1).astype("M8[M]")
    days = months.astype("M8[D]") + (day - 1) * DAY
    valid = (month >= 1) & (month <= 12) & (days.astype("M8[M]") == months) & (year >= 1000)
    return np.where(valid, days, np.datetime64("NaT", "D"))


def _settle_fractions(labels: list[Label]) -> list[Label]:
    if not any(label.kind == FRACTION for label in labels):
        return labels
    rows = [i for i, label in enumerate(labels) if label.kind in (FRACTION, "Y")]
    digits = np.array([labels[i].number * (labels[i].kind == FRACTION) for i in rows])
    shares = digits / 10.0 ** np.array([labels[i].day for i in rows])
    tenths_and_hundredths = len({labels[i].day for i in rows}) == 2
    readings = [
        ("Q", 4 * shares + 1, 4, 0.001),
        ("Q", 10 * shares, 4, 0.001),  # 1957.4
        (NUMBERED, 100 * shares, 12, 0.001),  # 1957.04, and 1957.1 for October
        (NUMBERED, digits + 0.0, 12 * tenths_and_hundredths, 0.001),  # 1957.9, 1957.10
        ("M", 12 * shares + 1, 12, 0.061),
        ("Q", 4 * shares + 0.5, 4, 0.021),  # the middle of each period
        ("M", 12 * shares + 0.5, 12, 0.061),
    ]
    for kind, numbers, most, tolerance in readings:
        whole = np.rint(numbers).astype(int)
        if np.abs(numbers - whole).max() < tolerance and whole.min() >= 1 and whole.max() <= most:
            halves = set(digits) == {1, 2} and len(rows) > 2  # or so they may be
            for i, number in zip(rows, whole.tolist(), strict=True):
                labels[i] = Label(NUMBERED if halves else kind, labels[i].year, number)
            return labels
    raise InputError("its decimal years are neither quarters nor months.")


def _settle_numbered(labels: list[Label], options: Options) -> list[Label]:
    open_ = [label for label in labels if label.kind in (NUMBERED, PADDED)]
    if not open_:
        return labels
    if len(labels) > 1 and (years := split_years(open_)):
        return [years.get(label, label) for label in labels]
    numbers, asked = {label.number for label in open_}, options.calendar
    padded = any(label.kind == PADDED for label in open_)
    wraps = len({label.year for label in open_}) > 1 and max(numbers) == 4 and len(numbers) > 2
    if max(numbers) > 4:
        kind = "M"
    elif asked and asked.kind in "QM" and not (padded and numbers == {1, 4}):
        kind = asked.kind
    elif wraps:
        kind = "Q"
    elif padded or numbers == {1}:
        kind = "M"
    else:
        raise InputError(
            f"the periods are ambiguous: number {open_[-1].number} of {open_[-1].year} may be a "
            "half-year, which is not read, or a "
            f"quarter or a month. Say which with {either('frequency', 'Q', 'M')}."
        )
    return [x._replace(kind=kind) if x.kind in (NUMBERED, PADDED) else x for x in labels]


def split_years(labels: Iterable[Label]) -> dict[Label, Label]:
    """Each label such as 2003-04 as the year that runs into 2004, if all can be read so."""
    open_ = [label for label in labels if label.kind in (NUMBERED, PADDED)]
    if all(((label.year or 0) + 1) % 100 == label.number for label in open_):
        return {label: Label("Y", label.year, year_is=SPLIT) for label in open_}
    return {}


def _settle_order(
    fields: tuple[Array, Array, Array], dotted: bool, options: Options
) -> tuple[Array, ...]:
    """Years, months and days, in the one order that gives valid dates on a regular calendar."""
    readings, fullness, periods = {}, {}, {}
    for order in [options.date_order] if options.date_order else DATE_ORDERS:
        year, month, day = (fields[order.index(part)] for part in "ymd")
        reading = with_century(year), month, day
        days = _dates(*reading)
        if not np.isnat(days).any():
            calendar = options.calendar or calendar_of("D", days)
            numbers = calendar.containing(days)
            readings[order], periods[order] = reading, (calendar.kind, numbers.tobytes())
            distinct = len(np.unique(numbers))
            fullness[order] = distinct / (np.ptp(numbers) + 1) * distinct / len(np.unique(days))
    first, second, third = (int(field[len(field) // 2]) for field in fields)
    example = f"{first:02}/{second:02}/{third:02}"
    if not readings:
        orders = options.date_order or "any one"
        raise InputError(
            f"the dates, such as {example}, are not all valid in {orders} order of day, month "
            f"and year. Correct them, or give {either('date_order', 'dmy', 'mdy')}."
        )
    likely = [order for order in readings if fullness[order] > max(fullness.values()) / 2]
    if len(likely) > 1 and "ymd" in likely:
        likely.remove("ymd")
    if dotted and "dmy" in likely:
        likely = ["dmy"]
    regular = fullness[likely[0]] >= 0.5 or dotted
    rivals = likely if regular else list(readings)
    if len({periods[order] for order in rivals}) > 1:
        raise InputError(
            f"dates such as {example} are ambiguous: the day or the month may come first. "
            f"Say which with {either('date_order', *rivals)}."
        )
    return readings[likely[0]]


def calendar_of(kind: str, days: Array) -> Calendar:
    """The calendar that labels of one kind show; months three apart are quarters."""
    if kind in _STATED:
        return _STATED[kind]
    days = np.unique(days)
    if kind == "M" and len(days) < 3:
        return Calendar("M")
    try:
        return infer_calendar(days, "")
    except InputError:
        steps = np.diff(days).astype(int)
    if kind == "M" or (len(steps) and steps.min() >= 28):
        return Calendar("M")
    if len(steps) > 1 and not (steps % 7).any():  # weeks, many of them skipped
        return weeks_of(days)
    return Calendar("D" if not np.is_busday(days).all() else "B")


def are_halves(kind: str, days: Array) -> bool:
    return kind == "H" or (kind in "MD" and is_half_yearly(days))
