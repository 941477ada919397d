"""Finding the lines of a grid that hold periods. A line is a column, or a row turned into one."""

import datetime
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nowcycle.errors import InputError
from nowcycle.series.calendars import Array, Calendar
from nowcycle.sources.reader import headings
from nowcycle.sources.reader.fiscal import in_year, under_heading
from nowcycle.sources.reader.numbers import is_number
from nowcycle.sources.reader.options import Options, either
from nowcycle.sources.reader.periods import Stamps, calendar_of, convention, resolve, split_years
from nowcycle.sources.reader.sheets import Cell, as_text
from nowcycle.sources.reader.spellings import (
    DOTTED,
    FRACTION,
    NUMBERED,
    PADDED,
    PARTS,
    ROMAN,
    SPAN,
    SPLIT,
    UNORDERED,
    Label,
    parse_label,
)

Lines = Sequence[Sequence[Cell]]

_SAMPLE = 16
_HEADER_ROWS = 20
_PART_OFFSETS = (1, -1, 2, -2, 3)
_UNITS = {"M": headings.MONTH, "Q": headings.QUARTER, "H": headings.HALF, NUMBERED: headings.PERIOD}
_SERIAL_ORIGIN = datetime.date(1899, 12, 30)


@dataclass(frozen=True)
class Axis:
    """The periods of `rows`, spelled in one line or over several, such as year and month."""

    lines: tuple[int, ...]
    rows: Array
    heading: str
    stamps: Stamps
    numeric: bool  # spelled in digits alone, so that it could be a series instead
    doubtful: bool = False  # used only for want of anything better
    problem: str = ""
    year_is: str = ""
    remark: str = ""  # what was assumed in dating it

    @cached_property
    def distinct(self) -> int:
        return len(np.unique(self.stamps.codes()))

    @property
    def titled(self) -> bool:
        return self.heading in headings.TIME

    @property
    def certain(self) -> bool:
        return not self.numeric or self.titled


def find_axes(lines: Lines, options: Options, rows: Iterable[int] | None = None) -> list[Axis]:
    """Among all the columns of a sheet or, if the lines are its rows, among those in `rows`."""
    turned, indices = rows is not None, range(len(lines)) if rows is None else rows
    axes = [axis for i in indices if (axis := _axis_at(lines, i, options, turned))]
    parts = {line for axis in axes for line in axis.lines[1:]}
    axes = [axis for axis in axes if axis.lines[0] not in parts]
    axes = [axis for axis in axes if not any(_is_key(lines, axis, other) for other in axes[:8])]
    most = max((axis.distinct for axis in axes if not axis.doubtful), default=0)
    # One or two dates in a title are no axis.
    axes = [
        replace(a, doubtful=True) if len(a.rows) < min(3, most) and not a.titled else a
        for a in axes
    ]
    sound = [axis for axis in axes if not axis.doubtful]
    if not sound:
        return sorted(axes, key=lambda axis: (axis.heading in headings.OTHER_DATE, -axis.distinct))
    main = next((axis for axis in sound if axis.certain), sound[0])

    def is_kept(axis: Axis) -> bool:
        """Beside the main axis, years in digits are values unless they head a table."""
        line = axis.lines[0]
        heads = line < main.lines[0] or not any(lines[line - 1][row] != "" for row in axis.rows)
        return axis.certain or (not axis.doubtful and (heads or axis.heading == main.heading))

    return list(filter(is_kept, axes))


def _is_key(lines: Lines, axis: Axis, main: Axis) -> bool:
    """Whether it holds codes that tell apart the rows of one period, and only look like dates."""
    if axis.titled or axis.heading in headings.OTHER_DATE or not main.titled or main.doubtful:
        return False
    if main.distinct == len(main.rows) or not np.isin(axis.rows, main.rows).all():
        return False
    low, high = sorted((axis.lines[0], main.lines[0]))
    cells = [lines[axis.lines[0]][row] for row in main.rows.tolist()]
    one_table = all(any(cell != "" for cell in line) for line in lines[low:high])
    pairs = set(zip(main.stamps.codes().tolist(), cells, strict=True))
    return one_table and len(pairs) > main.distinct and len(set(cells)) <= len(cells) / 2 + 1


def stated_axis(lines: Lines, index: int, found: list[Axis], options: Options) -> Axis | None:
    """The axis in the line that the user named, which may be the months beside their years."""
    joined = (axis for axis in found if index in axis.lines[1:])
    return next(joined, None) or _axis_at(lines, index, options, stated=True)


def _axis_at(
    lines: Lines, index: int, options: Options, turned: bool = False, stated: bool = False
) -> Axis | None:
    cells = lines[index]
    if not turned and as_text(cells[0]) in headings.LAST_ACTUAL:
        return None
    labels = _without_spans(_labels(cells, stated))
    first = next((i for i, x in enumerate(labels) if x and x.year is not None), None)
    if first is None:
        return None
    first = _after_titles(cells, labels, first)
    labels[:first] = [None] * first
    heading = "date" if stated else _heading(lines, index, first, turned)
    dated = [i for i, label in enumerate(labels) if label]
    between = cells[first : dated[-1] + 1]
    if len(dated) < (0.25 if heading in headings.TIME else 0.5) * (
        len(between) - between.count("")
    ):
        return None
    sample = dated[:: len(dated) // _SAMPLE + 1]
    numeric = sum(is_number(cells[i]) for i in sample) >= len(sample) / 2
    others = sum(
        x is None and is_number(c) for c, x in zip(cells[first:], labels[first:], strict=True)
    )
    if others > len(dated) * (0.25 if numeric and heading not in headings.TIME else 1):
        return None
    used: tuple[int, ...] = (index,)
    problem = year_is = remark = ""
    distinct = set(filter(None, labels))
    years = split_years(distinct)
    annual = [years.get(x, x) if x else None for x in labels] if years else labels
    if all(years.get(label, label).kind == "Y" for label in distinct):
        annual, used, remark = _with_parts(lines, index, annual, first, options)
    if len(distinct) > 1 or len(used) > 1:  # alone, 2003-04 is a month
        labels = annual
    try:
        rows, whole = _with_years(labels, options)
        whole = under_heading(whole, heading)
        stamps, year_is = resolve(whole, options), whole[0].year_is
        remark = remark or convention(whole, options)
    except InputError as error:
        if numeric and len(used) == 1 and heading not in headings.TIME:
            return None
        rows, problem = np.flatnonzero([x is not None for x in labels]), str(error)
        rows = rows if len(rows) else np.array(dated)
        stamps = Stamps(np.full(len(rows), "D"), rows.astype("M8[D]"))
    numeric = numeric and len(used) == 1
    axis = Axis(used, rows, heading, stamps, numeric, False, problem, year_is, remark)
    if not axis.titled and _are_codes(axis, distinct):
        return replace(axis, numeric=True, doubtful=True)
    if axis.certain:
        repeats_one = axis.distinct == 1 and (len(rows) > 1 or not axis.titled)
        return replace(axis, doubtful=heading in headings.OTHER_DATE or repeats_one)
    if _is_regular(stamps):
        return replace(axis, doubtful=heading in headings.OTHER_DATE)
    leads = not any(is_number(line[row]) for line in lines[:index] for row in rows[:_SAMPLE])
    return replace(axis, doubtful=True) if leads and set(stamps.kinds) == {"Y"} else None


def _are_codes(axis: Axis, labels: set[Label]) -> bool:
    """Whether they are such as 1.1.10 or 2011, by their heading or as they fill no calendar."""
    short = all(x.kind in (DOTTED, UNORDERED) and (x.year or 0) < 100 for x in labels)
    coded = axis.heading in headings.CODE and axis.heading.lower() not in ("", "index")
    if not short or coded:
        return coded and (short or axis.numeric)
    if axis.problem:
        return "ambiguous" not in axis.problem
    numbers = calendar_of("D", axis.stamps.days).containing(axis.stamps.days)
    return bool(axis.distinct < np.ptp(numbers) / 4)


def _without_spans(labels: list[Label | None]) -> list[Label | None]:
    """A few such as Jan-Sep 2020, 2019-20 or 2005-09 among plain periods label their means."""
    distinct = set(filter(None, labels))
    years = {x.year for x in distinct if x.kind == "Y" and not x.year_is}
    spans = {x for x in distinct if x.kind == SPAN or (x.year_is == SPLIT and x.year in years)}
    padded = {x for x in distinct if x.kind == PADDED}
    if all(x.number > (x.year or 0) % 100 and x.number + 2000 in years for x in padded):
        spans |= padded
    if not spans or len(spans) >= len(distinct) / 2:
        return labels
    return [None if label in spans else label for label in labels]


def _heading(lines: Lines, index: int, first: int, turned: bool) -> str:
    """The nearest word for time above the periods, or else the nearest text.

    To the left of periods that run across, such words as "Code" head their own columns.
    """
    beside = lines[index + 1] if index + 1 < len(lines) else ["."] * first
    above = [
        as_text(lines[index][row])
        for row in reversed(range(max(first - _HEADER_ROWS, 0), first))
        # "Released | 2020-01-30" is a fact about the series, not a heading.
        if lines[index][row] != "" and not _is_fact(lines[index][row], beside[row])
    ]
    nearest = "".join(above[:1])
    if turned and (nearest in headings.CODE or (nearest in headings.OTHER_DATE and above[1:])):
        nearest = ""
    timed = (text for text in above if text in headings.TIME and text not in headings.OTHER_DATE)
    return nearest if nearest in headings.OTHER_DATE else next(timed, nearest)


def _is_fact(label: Cell, beside: Cell) -> bool:
    return as_text(label) in headings.OTHER_DATE and (beside == "" or bool(parse_label(beside)))


def _labels(cells: Sequence[Cell], stated: bool) -> list[Label | None]:
    """Nothing if a sample shows that the line is not one of periods."""
    filled = list(filter(None, cells))  # neither nothing nor 0 is a period
    sample = filled if len(filled) <= 3 * _SAMPLE else filled[:: len(filled) // _SAMPLE]
    hits = sum(parse_label(cell) is not None for cell in sample)
    serial = filled and is_serial(filled[len(filled) // 2])
    if serial and not all(map(parse_label, filter(is_serial, sample))):  # 19603 is also 1960Q3
        above = [c for c in filled[:_SAMPLE] if not is_number(c)][-1:]
        if stated or any(as_text(c) in headings.DATE and c not in ("data", "Data") for c in above):
            return [_from_serial(cell) if is_serial(cell) else None for cell in cells]
    if not hits or (sample is not filled and hits < len(sample) / 4):
        return []
    fractions = [x for x in map(parse_label, sample) if x and x.kind == FRACTION]
    if len(fractions) >= _SAMPLE / 4:
        try:
            resolve(fractions, Options(frequency="M"))
        except InputError:  # values near 2000, not decimal years
            return []
    return list(map(parse_label, cells))


def is_serial(cell: Cell) -> bool:
    """Whether it can be a date that a spreadsheet shows as its count of days."""
    return bool(re.fullmatch(r"[1-6]\d{4}(?:[.,]0+)?", as_text(cell)))


def _from_serial(cell: Cell) -> Label:
    day = _SERIAL_ORIGIN + datetime.timedelta(int(as_text(cell)[:5]))
    return Label("D", day.year, day.month, day.day)


def _after_titles(cells: Sequence[Cell], labels: list[Label | None], first: int) -> int:
    """The first period, passing over a date that stands in a title above the heading."""
    for row in range(first + 1, min(first + 8, len(cells) - 1)):
        if as_text(cells[row]) in headings.TIME and sum(map(bool, labels[first:row])) == 1:
            later = (i for i in range(row + 1, len(cells)) if (x := labels[i]) and x.year)
            return next(later, first)
    return first


def are_parts(cells: Sequence[Cell], labels: Sequence[Label | None]) -> bool:
    """Whether they name parts of a year; M1 and M2 alone are money, and 3M and 6M maturities."""
    parts = {x for x in labels if x and x.year is None and x.kind in PARTS}
    coded = all(re.fullmatch(r"m1?\d|\d+ ?(m|month)", as_text(cell), re.I) for cell in cells)
    if all(x.kind in (ROMAN, SPAN) for x in parts):  # x and v are also flags, and 5-9 an age
        lengths = {(x.day - x.number) % 12 for x in parts if x.kind == SPAN}
        numerals = {x.number for x in parts if x.kind == ROMAN}
        return len(parts) > 1 and (lengths == {2} or not numerals <= {1, 5, 10})
    return len(parts) > (6 if coded else 0)


def _with_parts(
    lines: Lines, index: int, years: list[Label | None], first: int, options: Options
) -> tuple[list[Label | None], tuple[int, ...], str]:
    """Years joined to the months, quarters and days in the lines beside them; and any doubt."""
    nearby = [index + step for step in _PART_OFFSETS if 0 <= index + step < len(lines)]
    named = {i: next((as_text(c) for c in lines[i][:first][::-1] if c != ""), "") for i in nearby}
    below = [year for year in years[first:] if year]
    repeated = len(set(below)) < len(below) or "" in lines[index][first : first + 3]
    for beside in nearby:
        parts, doubt = _parts(lines[beside], first, named[beside], repeated)
        if parts and not (doubt and options.calendar == Calendar("Y-DEC")):
            break
    else:
        return years, (index,), ""
    joined: list[Label | None] = [None] * len(years)
    for row in range(first, len(years)):
        year, part = years[row], parts[row]
        if year and year.year is not None and part:
            joined[row] = in_year(part, year)
        elif year and lines[beside][row] == "":
            joined[row] = year
        elif lines[index][row] == "":
            joined[row] = part
    for third in nearby:
        if named[third] in headings.DAY and (days := _counts(lines[third], first, 31)):
            dates = zip(joined, days, strict=True)
            joined = [x._replace(kind="D", day=day) if x and day else None for x, day in dates]
            return joined, (index, beside, third), ""
    return joined, (index, beside), doubt


def _parts(
    cells: Sequence[Cell], first: int, heading: str, repeated: bool
) -> tuple[list[Label | None], str]:
    """Whatever its heading, a count through each year is one of its quarters or months."""
    kind = next((kind for kind, words in _UNITS.items() if heading in words), None)
    spelled_out = kind in ("M", "Q", "H") and len(heading) > 2
    if (repeated or spelled_out) and heading not in headings.DIMENSION:
        counts = _counts(cells, first, {"H": 2, "Q": 4}.get(kind or "", 13))
        seen = set(counts[first:]) - {0}
        steps = np.diff(counts[first:]) % 4  # a panel's key seldom runs up or down in rounds
        in_rounds = max(sum(steps == 1), sum(steps == 3)) > max(0.8 * len(steps), 3)
        quarters = seen == {1, 2, 3, 4} and (in_rounds or not heading)
        whole_years = quarters or seen == set(range(1, 13))
        if counts and (kind or (whole_years and heading not in headings.GROUP)):
            parts = [Label(kind or NUMBERED, None, n) if n else None for n in counts]
            doubt = (
                f"the numbers 1 to {len(seen)} under {heading!r} are taken for parts of the year. "
                f"If they are codes, give {either('frequency', 'A')}"
            )
            parts = [Label("Y", None) if x and x.number == 13 else x for x in parts]
            return parts, doubt if heading and not kind else ""
    filled = [cell for cell in cells[first : first + 10 * _SAMPLE] if cell != ""]
    sample = [x for x in map(parse_label, filled) if x and x.year is None]
    if len(sample) > len(filled) / 2 and (kind or are_parts(filled, sample)):
        parts = [x if x and x.year is None else None for x in map(parse_label, cells)]
        stated = kind if kind in PARTS else ROMAN
        return [x._replace(kind=stated) if x and x.kind == ROMAN else x for x in parts], ""
    return [], ""


def _counts(cells: Sequence[Cell], first: int, most: int) -> list[int]:
    """Whole numbers from 1 to `most`, with 0 for other cells; nothing if those are many."""
    known = {f.format(n): n for n in range(1, most + 1) for f in ("{}", "{:02}", "{}.", "{}.0")}
    counts = [known.get(as_text(cell), 0) for cell in cells]
    filled = len(cells) - first - cells[first:].count("")
    return counts if sum(map(bool, counts[first:])) > 0.7 * filled else []


def _with_years(labels: list[Label | None], options: Options) -> tuple[Array, list[Label]]:
    """A label with no year takes the last one written."""
    rows = [row for row, label in enumerate(labels) if label]
    whole, steps = [label for label in labels if label], set()
    start = next((i for i, label in enumerate(whole) if label.year is not None), len(whole))
    rows, whole = rows[start:], whole[start:]
    for i in [i for i, label in enumerate(whole) if label.year is None]:
        last, label = whole[i - 1], whole[i]
        if last.kind == label.kind not in ("D", SPAN) and last.number != label.number:
            steps.add(label.number > last.number)
        whole[i] = in_year(label, last)
    if len(steps) > 1 and not (options.fiscal_start or whole[0].year_is == SPLIT):
        raise InputError(
            "a year is left out where it changes. Write each year on its first period, or on all."
        )
    if not rows:
        raise InputError("the years have no months or quarters beside them.")
    return np.array(rows), whole


def _is_regular(stamps: Stamps) -> bool:
    """Whether most rows follow the one before by the same step, as values seldom do."""
    unit = "M8[D]" if stamps.kinds[0] == "D" else "M8[M]"
    steps = np.abs(np.diff(stamps.days.astype(unit).astype(int)))
    steps = steps[steps > 0]
    if not len(steps):
        return False
    if stamps.kinds[0] == "D":
        return bool(np.mean(steps <= 366) >= 0.6)
    if np.isin(steps, (1, 3, 12)).mean() >= 0.6:
        return True
    return bool(np.ptp(steps) == 0 and steps[0] in (60, 120))
