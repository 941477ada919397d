"""Tables with a line for each vintage: which series it gives, and when that was published."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from nowcycle.errors import InputError
from nowcycle.series.calendars import DAY, MONTH, Array
from nowcycle.sources.reader.axes import Axis, Lines
from nowcycle.sources.reader.numbers import Numbers, is_number
from nowcycle.sources.reader.options import Options
from nowcycle.sources.reader.periods import Stamps, calendar_of, resolve, stamps_of
from nowcycle.sources.reader.sheets import Cell, as_text
from nowcycle.sources.reader.spellings import FRACTION, SPAN, Label, parse_label

_CODED = re.compile(r"(.*)_(\d{4}-?\d\d-?\d\d)|(.*?(?<!\b19)(?<!\b20))(\d\d[QM]\d\d?)", re.I)
_WORD_START = re.compile(r"(?<=[ _])(?=\w)|(?<=[^\W\d])(?=\d)")
_HEADER_ROWS, _SAMPLE, _LONGEST = 12, 20, 80


class Release(NamedTuple):
    series: str
    title: str
    day: np.datetime64
    guessed: bool = False  # the others have a day, and this only a month or quarter


class _Heading(NamedTuple):
    series: str
    label: Label
    coded: bool  # like GDPC1_20200130 or ROUTPUT65Q4, as only vintages are named


def find_releases(lines: Lines, axis: Axis, options: Options, expected: bool) -> dict[int, Release]:
    """The lines that are vintages. Unless they are `expected`, dates alone do not make them so."""
    top = int(axis.rows[0])
    others = [i for i in range(len(lines)) if i not in axis.lines]
    sample = others[:: len(others) // _SAMPLE + 1] + others[:3] + others[-3:]
    sample = [i for i in sample if any(map(is_number, lines[i][top:]))]
    above = range(max(top - _HEADER_ROWS, 0), top)
    if axis.problem or not any(_heading(lines[i][row]) for i in sample for row in above):
        return {}
    latest_first = axis.rows[np.argsort(axis.stamps.days)[::-1]].tolist()
    days = dict(zip(axis.rows.tolist(), axis.stamps.days, strict=True))
    lasts = {i: next((r for r in latest_first if is_number(lines[i][r])), None) for i in others}
    ends = {i: days[row] for i, row in lasts.items() if row is not None}
    dated: list[dict[int, tuple[Release, bool]]] = []
    coded = named = False
    for row in above:
        cells = {i: lines[i][row] for i in ends if lines[i][row] != ""}
        found = {i: heading for i, cell in cells.items() if (heading := _heading(cell))}
        own = len(found) >= len(cells) / 2 and any(x.coded for x in found.values())
        if found and (own or len({x.label for x in found.values()}) >= 0.8 * len(found)):
            dated.append(_dated(found, cells, options))
            coded = coded or own
        names = {as_text(cell) for i, cell in cells.items() if i not in found}
        names |= {x.series for x in found.values()} - {""}
        named = named or len(names) > (1 if len(ends) > 1 else 0)
    releases = _best_dates(dated)
    if coded and (expected or len(releases) > 1):
        return releases
    if not releases or not _fills_calendar(axis):
        return {}
    order = sorted(releases, key=lambda i: releases[i].day)
    if len(axis.rows) > 2 and _is_staircase([(releases[i].day, ends[i]) for i in order]):
        return releases if not named or _agree([lines[i] for i in order], axis) else {}
    return releases if expected and not named and len(releases) > len(ends) / 2 else {}


@lru_cache(maxsize=4096)
def _heading(cell: Cell) -> _Heading | None:
    text = as_text(cell)
    if len(text) > _LONGEST or not re.search(r"\d\d", text):
        return None
    match = _CODED.fullmatch(text)
    if match and (series := match[1] or match[3]) and (label := parse_label(match[2] or match[4])):
        return _Heading(series, label, True) if label.kind != "Y" else None
    for start in [0, *(match.start() for match in _WORD_START.finditer(text))]:
        label = parse_label(text[start:])
        if label and label.year is not None:
            vague = label.kind in ("Y", "H", FRACTION, SPAN)
            return None if vague else _Heading(text[:start].strip(" _-:,"), label, False)
    return None


def _dated(
    found: dict[int, _Heading], cells: dict[int, Cell], options: Options
) -> dict[int, tuple[Release, bool]]:
    """Each line's release, and whether its very day is given."""
    try:
        stamps = resolve([x.label for x in found.values()], Options("M", None, options.date_order))
    except InputError:
        if any(x.coded for x in found.values()):
            raise
        return {}
    return {
        i: (Release(x.series, as_text(cells[i]), day), kind == "D")
        for (i, x), day, kind in zip(found.items(), _middles(stamps), stamps.kinds, strict=True)
    }


def _best_dates(rows: list[dict[int, tuple[Release, bool]]]) -> dict[int, Release]:
    """A day where there is one. Else the month or quarter, as late as the known days run."""
    rows = sorted(rows, key=len)
    days = {i: x for row in rows for i, (x, exact) in row.items() if exact}
    names = {i: x for row in rows for i, (x, exact) in row.items() if not exact}
    lags = [(days[i].day - names[i].day) / DAY for i in days if i in names]
    lag = round(float(np.median(lags))) if lags and np.median(lags) > 46 else 0
    best = days | {
        i: x._replace(day=x.day + lag * DAY, guessed=bool(days)) for i, x in names.items()
    }
    for i in days.keys() & names.keys():
        best[i] = names[i]._replace(day=days[i].day)
    return dict(sorted(best.items()))


def _fills_calendar(axis: Axis) -> bool:
    """Periods do; the dates on which several series start do not."""
    kinds, days = axis.stamps
    if axis.distinct < len(days) or kinds[0] == "H":
        return False
    return bool(len(days) > np.ptp(calendar_of(kinds[0], days).containing(days)) / 2)


def _is_staircase(vintages: list[tuple[np.datetime64, np.datetime64]]) -> bool:
    """Whether later releases run further, and seldom past their own dates."""
    days, ends = np.array(vintages, "M8[D]").T
    steps = np.diff(ends).astype(int)
    return bool(np.mean(ends > days) <= 0.25 and np.sum(steps > 0) > 4 * np.sum(steps < 0))


def _agree(vintages: list[Sequence[Cell]], axis: Axis) -> bool:
    """Whether each gives nearly the values of the last, as different series do not."""
    rows = axis.rows[:: len(axis.rows) // _SAMPLE + 1].tolist()
    table = np.array([[_size(line[row]) for row in rows] for line in vintages])
    changes = np.abs(np.diff(table, axis=0)) - 0.003 * table[1:]
    return bool(np.sum(changes <= 0) > np.sum(changes > 0))


def _size(cell: Cell) -> float:
    """Marks need only be read alike in all the cells."""
    numbers = Numbers([cell])
    mark = max(numbers.fitting, default="")
    size = abs(numbers.values(mark, None, "")[0]) if mark else np.nan
    return size if size < 1e300 else np.nan


def _middles(stamps: Stamps) -> Array:
    """The 15th of a month, or of a quarter's middle month."""
    months = stamps.days.astype("M8[M]") + np.where(stamps.kinds == "Q", 1, 0) * MONTH
    whole = np.isin(stamps.kinds, ["Q", "M"])
    return np.where(whole, months.astype("M8[D]") + 14 * DAY, stamps.days)


def release_days(cells: Sequence[Cell], editions: bool, options: Options) -> Array:
    """For a table with a row for each revision. What is stated of its periods does not apply."""
    stamps = stamps_of(cells, Options("M" if editions else None, None, options.date_order))
    return _middles(stamps) if editions else stamps.days


def families(releases: Sequence[tuple[str, Release]]) -> list[str]:
    """The series of each (sheet, release). It runs on over sheets that share no date."""
    homes: dict[tuple[str, np.datetime64], set[str]] = {}
    for sheet, release in releases:
        homes.setdefault((release.series, release.day), set()).add(sheet)
    shared = {series for (series, _), sheets in homes.items() if len(sheets) > 1}
    return [
        x.series if x.series and x.series not in shared else f"{sheet} {x.series}".strip()
        for sheet, x in releases
    ]
