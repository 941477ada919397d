"""Cutting a sheet into tables: which way time runs, and where each table begins."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import filterfalse, islice, pairwise

import numpy as np

from nowcycle.sources.reader.axes import Axis, Lines, find_axes, is_serial, stated_axis
from nowcycle.sources.reader.numbers import is_missing, is_number
from nowcycle.sources.reader.options import Options
from nowcycle.sources.reader.ranges import find_column
from nowcycle.sources.reader.releases import find_releases
from nowcycle.sources.reader.sheets import Cell, Sheet, as_text, columns_of, padded
from nowcycle.sources.reader.spellings import parse_label
from nowcycle.sources.reader.tables import Table

_TITLE_ROWS = 60


def tables_in(sheet: Sheet, options: Options, vintages: bool = False) -> list[Table]:
    """With `vintages`, dates that head the values are taken for those of their release."""
    columns = columns_of(sheet.rows)
    down = find_axes(columns, options)
    if options.period_column is not None:
        index = find_column(sheet, options.period_column)
        if index is None or not (stated := stated_axis(columns, index, down, options)):
            return []
        table = _whole(sheet, columns, stated, down, turned=False)
        return [replace(table, releases=find_releases(columns, stated, options, vintages))]
    sound = [axis for axis in down if not axis.doubtful and axis.distinct > 1]
    top = range(min([_TITLE_ROWS, len(sheet.rows), *map(_reach, sound)]))
    across = find_axes(padded(sheet.rows[: top.stop], len(columns)), options, top)
    if not across and not down:
        sheet = sheet._replace(rows=_with_periods_apart(sheet.rows))
        across = find_axes(padded(sheet.rows[: top.stop], len(columns)), options, top)
    rows = padded(sheet.rows, len(columns)) if across else []
    for expected in sorted({False, vintages}):  # what the values show comes first
        for lines, axes in ((columns, down), (rows, across)):
            for axis in axes[:2]:
                if lines is rows and axis.doubtful:
                    continue
                if releases := find_releases(lines, axis, options, expected):
                    table = _whole(sheet, lines, axis, axes, turned=lines is rows)
                    return [replace(table, releases=releases)]
    if not _runs_across(across, down, sound):
        return list(_side_by_side(sheet, columns, down, turned=False))
    axes = find_axes(rows, options, _heads(rows, max(across, key=lambda axis: _strength([axis]))))
    return list(_side_by_side(sheet, rows, axes, turned=True))


def _heads(rows: Lines, main: Axis) -> Iterator[int]:
    """The rows that may head a table: those with periods, and not values, under the main ones."""
    span = slice(main.rows[0], main.rows[-1] + 1)
    for number, row in enumerate(rows):
        cells = filterfalse(is_missing, filter(None, reversed(row[span])))
        whole = [cell for cell in islice(cells, 4) if type(cell) is str or cell % 1 == 0]
        if number <= main.lines[0] or any(parse_label(x) or is_serial(x) for x in whole):
            yield number


def stacked_parts(sheet: Sheet) -> list[Sheet]:
    """The sheet cut at each empty row that has values above it, and a new header below."""
    cuts, empty, valued = [0], 0, False
    for number, row in enumerate(sheet.rows):
        filled = len(row) - row.count("")
        if not filled and valued and not empty:
            empty = number
        elif filled > 1:
            if empty and all(map(parse_label, filter(is_number, row))) and not parse_label(row[0]):
                cuts, valued = [*cuts, empty], False
            empty, valued = 0, valued or any(map(is_number, row))
    return [
        sheet._replace(rows=sheet.rows[start:stop], top=sheet.top + start)
        for start, stop in pairwise([*cuts, len(sheet.rows)])
    ]


def _reach(down: Axis) -> int:
    """Periods that run across stand above any that run down.

    But what runs down may be a date in a title, the first period across, and a value under it.
    """
    return int(down.rows[0] if down.titled or not down.lines[0] else down.rows[:3][-1] + 1)


def _whole(sheet: Sheet, lines: Lines, axis: Axis, axes: list[Axis], turned: bool) -> Table:
    others = [i for i in range(len(lines)) if i not in axis.lines]
    return Table(sheet, lines, axis, others, _dates_beside(axis, axes), turned)


def _runs_across(across: list[Axis], down: list[Axis], sound: list[Axis]) -> bool:
    if sound and any(_is_remark(sound[0], axis) for axis in across if not axis.doubtful):
        return True
    return not any(axis.titled for axis in sound) and _strength(across) > _strength(down)


def _is_remark(down: Axis, across: Axis) -> bool:
    """Whether a column such as "base year" only says something of each row of values."""
    repeats = down.distinct < 0.8 * len(down.rows) and not down.titled and across.distinct > 2
    return bool(across.rows[-1] < down.lines[0] or (repeats and down.lines[0] < across.rows[0]))


def _strength(axes: list[Axis]) -> tuple[bool, int]:
    return max(((not a.doubtful and a.distinct > 1, a.distinct) for a in axes), default=(False, 0))


def _with_periods_apart(rows: list[list[Cell]]) -> list[list[Cell]]:
    """A row of headings such as "Exports 2020Q1" as a row of names over a row of periods."""
    for number, row in enumerate(rows[:_TITLE_ROWS]):
        found = [
            re.fullmatch(r"(.+?)[ _]+(\d{4}(?: ?\w{1,3})?)", as_text(cell)[:300]) for cell in row
        ]
        pairs = [m.groups() if m and parse_label(m[2]) else None for m in found]
        if sum(map(bool, pairs)) >= max(2, len(row) / 2):
            names: list[Cell] = [pair[0] if pair else "" for pair in pairs]
            periods = [pair[1] if pair else cell for pair, cell in zip(pairs, row, strict=True)]
            return [*rows[:number], names, periods, *rows[number + 1 :]]
    return rows


def _side_by_side(sheet: Sheet, lines: Lines, axes: list[Axis], turned: bool) -> Iterator[Table]:
    """Each axis with the lines up to the next. Several spellings of one axis count once."""
    sound = [axis for axis in axes if not axis.doubtful] or axes[:1]
    dates = {line for axis in axes if axis.certain for line in axis.lines}
    chosen = sound[:1]
    for axis in sound[1:]:
        last = chosen[-1]
        between = [i for i in range(max(last.lines) + 1, min(axis.lines)) if i not in dates]
        after = [i for i in range(max(axis.lines) + 1, len(lines)) if i not in dates]
        apart = _hold_numbers(lines, between, last) and _hold_numbers(lines, after, axis)
        if apart and (turned or not _is_summary(axis, last)) and not _is_summary(last, axis):
            chosen.append(axis)
            dates.update(axis.lines)
        elif axis.numeric and not last.numeric and _differs(axis, last):
            axes = [other for other in axes if other is not axis]  # values, under "last year"
        elif axis.certain:
            chosen[-1] = max(last, axis, key=_preference)
    starts = [0, *(min(axis.lines) for axis in chosen[1:]), len(lines)]
    for axis, start, stop in zip(chosen, starts, starts[1:], strict=False):
        others = [i for i in range(start, stop) if i not in axis.lines]
        yield Table(sheet, lines, axis, others, _dates_beside(axis, axes), turned)


def _dates_beside(axis: Axis, axes: list[Axis]) -> set[int]:
    """The lines that hold some other date for the same rows."""
    beside = (a for a in axes if a.certain and np.isin(a.rows, axis.rows).mean() > 0.5)
    return {line for other in beside for line in other.lines}


def _hold_numbers(lines: Lines, indices: list[int], axis: Axis) -> bool:
    return any(is_number(lines[i][row]) for i in indices for row in axis.rows)


def _is_summary(coarse: Axis, fine: Axis) -> bool:
    """Whether one only repeats, row by row, the year or month of the other."""
    return (
        np.array_equal(coarse.rows, fine.rows)
        and fine.distinct >= 2 * coarse.distinct
        and np.array_equal(coarse.stamps.days.astype("M8[Y]"), fine.stamps.days.astype("M8[Y]"))
    )


def _differs(axis: Axis, other: Axis) -> bool:
    """Whether the two put the same rows years apart."""
    if axis.problem or other.problem or not np.array_equal(axis.rows, other.rows):
        return False
    return bool(np.median(np.abs((axis.stamps.days - other.stamps.days).astype(int))) > 731)


def _preference(axis: Axis) -> tuple[bool, int, bool]:
    return not axis.problem, axis.distinct, axis.stamps.kinds[0] != "D"
