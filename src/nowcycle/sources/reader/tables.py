"""The series in one table: wide, long, stacked in blocks, or a grid of years by months."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from nowcycle.errors import InputError
from nowcycle.series.calendars import MONTH, Array
from nowcycle.sources.reader import headings
from nowcycle.sources.reader.axes import Axis, Lines, are_parts
from nowcycle.sources.reader.keys import Field, Groups, Releases, split_rows
from nowcycle.sources.reader.naming import Header, Name, name_columns, name_groups, name_in_titles
from nowcycle.sources.reader.numbers import Numbers, is_missing, is_number, shared_mark
from nowcycle.sources.reader.options import Options
from nowcycle.sources.reader.periods import MONTHS_IN, Stamps
from nowcycle.sources.reader.sheets import Cell, Sheet, as_text
from nowcycle.sources.reader.spellings import Label, parse_label
from nowcycle.sources.reader.vintages import EDITION, KNOWN_FROM, release_days

_MISTYPED_PERIOD = re.compile(r"(?=.*\d{4})[\d\-/.: ]*[A-Za-z]{0,4}[\d\-/.: ]*")


class Found(NamedTuple):
    """One series as the table has it. A `problem` counts only if the series is asked for."""

    name: Name
    stamps: Stamps
    values: Array
    problem: str


class _Block(NamedTuple):
    header: range
    start: int  # a position in the axis


@dataclass(frozen=True)
class Table:
    """Time runs along the lines; `turned` says that they are the sheet's rows."""

    sheet: Sheet
    lines: Lines
    axis: Axis
    others: list[int]
    dates: set[int]
    turned: bool

    def series(self, options: Options) -> list[Found]:
        if not self._numeric:
            return []
        if self.axis.problem:
            raise InputError(self.axis.problem)
        self._check_widths()
        blocks, sections = self._blocks()
        habit = shared_mark(self._fields[line].numbers for line in self._numeric)
        stops = [block.start for block in blocks[1:]] + [len(self.axis.rows)]
        values = {line: self._values(line, options.decimal, habit) for line in self._numeric}
        found: list[Found] = []
        for block, stop in zip(blocks, stops, strict=True):
            span = np.arange(block.start, stop)
            found += self._in_block(block.header, span, sections[span], values, options)
        return found

    @cached_property
    def _fields(self) -> dict[int, Field]:
        rows, fields = self.axis.rows.tolist(), {}
        for line in self.others:
            whole = self.lines[line]
            cells = [whole[row] for row in rows]
            if cells.count("") < len(cells):
                above = [as_text(cell) for cell in whole[: rows[0]] if cell != ""]
                own = as_text(whole[self._heading_row]) if self._heading_row >= 0 else ""
                heading = own or (above[-1] if above else "")
                fields[line] = Field(line, heading, cells, line < min(self.axis.lines))
        return fields

    @cached_property
    def _heading_row(self) -> int:
        above = [as_text(cell) for cell in self.lines[self.axis.lines[0]][: self.axis.rows[0]]]
        timed = [row for row, text in enumerate(above) if text in headings.TIME]
        return timed[-1] if timed else len(above) - 1

    @cached_property
    def _numeric(self) -> list[int]:
        return [
            line
            for line, field in self._fields.items()
            if line not in self.dates and not (self.turned and field.leading) and field.is_numeric
        ]

    def _place(self, row: int) -> str:
        if self.turned:
            return f"column {self.sheet.left + row + 1}"
        return f"row {self.sheet.top + row + 1}"

    def _check_widths(self) -> None:
        """A separator inside a value, or a value left out between spaces, moves the others."""
        if not self.sheet.separator:
            return
        rows = self.sheet.rows
        if self.turned:
            heading, body = self.axis.lines[0], self._numeric
        else:
            heading, body = self._heading_row, self.axis.rows.tolist()
            if heading >= 0 and len(rows[heading]) < 2:
                heading = -1
        spaced = self.sheet.separator == " "
        if heading < 0 and not spaced:
            return
        width = len(rows[heading if heading >= 0 else body[0]])
        for row in body:
            cells = rows[row]
            if len(cells) != width and (spaced or any(map(is_number, cells[width:]))):
                raise InputError(
                    f"row {self.sheet.top + row + 1} has {len(cells)} cells where {width} are "
                    "expected. Give every column a heading, put quotes around values such as 1,5, "
                    "and mark missing ones."
                )

    def _blocks(self) -> tuple[list[_Block], Array]:
        """Where new headers begin, and the title under which each period stands."""
        rows, own = self.axis.rows, [self.lines[line] for line in self.axis.lines]
        numeric = [self.lines[line] for line in self._numeric]
        blocks, sections = [_Block(range(rows[0]), 0)], np.full(len(rows), "", object)
        between = np.delete(np.arange(len(own[0])), rows)
        for row, position in zip(between.tolist(), rows.searchsorted(between), strict=True):
            label = " ".join(as_text(line[row]) for line in own).strip()
            cells = [line[row] for line in numeric]
            inside, headed = 0 < position < len(rows), blocks[-1].start == position
            if any(map(is_number, cells)):
                if inside and not headed and label not in headings.SUMMARY:
                    self._refuse_label(row, label)
                if _MISTYPED_PERIOD.fullmatch(label) or self._is_orphan(row, position):
                    self._refuse_label(row, label)
            elif not all(map(is_missing, cells)) or (label in headings.TIME and any(cells)):
                repeated = any(cells == [line[r] for line in numeric] for r in blocks[-1].header)
                if (
                    inside
                    and not headed
                    and not repeated
                    and self._is_header(label, cells, position)
                ):
                    blocks.append(_Block(range(rows[position - 1] + 1, rows[position]), position))
            elif not any(cells) and position < len(rows):
                texts = (as_text(self.lines[line][row]) for line in self.others)
                if title := label or next(filter(None, texts), ""):
                    sections[position:] = title
        return blocks, sections

    def _is_header(self, label: str, cells: list[Cell], position: int) -> bool:
        """Whether text among the periods heads a new table, and is not a note or flags."""
        if self.turned and not label and max(len(as_text(cell)) for cell in cells) <= 3:
            return False
        codes = self.axis.stamps.codes()
        restarts = codes[position] in codes[:position]
        return restarts or label in headings.TIME or label == self.axis.heading

    def _is_orphan(self, row: int, position: int) -> bool:
        """Whether it is a month or quarter above the first year, which it may or may not share."""
        labels = (parse_label(self.lines[line][row]) for line in self.axis.lines)
        return position == 0 and any(x and x.year is None and x.kind in "QM" for x in labels)

    def _refuse_label(self, row: int, label: str) -> None:
        fault = f"{label!r} is not a period" if label else "there are values but no period"
        raise InputError(
            f"in {self._place(row)}, {fault}. Write it as 1990, 1990Q1, 1990-01 or 1990-01-31, "
            "or remove it."
        )

    def _values(self, line: int, decimal: str | None, habit: str | None) -> tuple[Array, dict]:
        """The numbers, and a problem for each position that spoils its series."""
        numbers: Numbers = self._fields[line].numbers
        try:
            values = numbers.values(decimal, habit, self.sheet.separator)
        except InputError as error:
            return np.zeros(len(numbers.cells)), dict.fromkeys(
                range(len(numbers.cells)), str(error)
            )
        values[numbers.strays] = 0
        return values, {
            i: f"{numbers.cells[i]!r} in {self._place(self.axis.rows[i])} is not a number. "
            "Correct it, or leave the cell empty."
            for i in numbers.strays
        }

    def _in_block(
        self,
        above: range,
        span: Array,
        sections: Array,
        values: dict[int, tuple[Array, dict]],
        options: Options,
    ) -> Iterator[Found]:
        whole = len(span) == len(self.axis.rows)
        fields = [f if whole else f.part(span) for f in self._fields.values()]
        stamps, releases = self.axis.stamps.take(span), self._releases(fields, options)
        fields = [f for f in fields if f.line not in self.dates and not _is_edition(f)]
        groups = split_rows(fields, set(self._numeric), stamps, sections, releases)
        if self.turned and not above:  # the labels follow the values
            above = range(self.axis.rows[-1] + 1, len(self.lines[0]))
        header = Header(
            [as_text(self.lines[self.axis.lines[0]][row]) for row in above],
            {line: [as_text(self.lines[line][row]) for row in above] for line in self.others},
            self.turned,
        )
        variables = self._variables(header, groups, stamps)
        for name, parts in variables:
            names = name_groups(groups, name, len(variables) == 1)
            for rows, full_name in zip(groups.rows, names, strict=True):
                own, places = stamps.take(rows), span[rows]
                pieces = [_within_year(own, part) for part in parts.values()]
                problems = (
                    values[line][1][i]
                    for line in parts
                    if values[line][1]
                    for i in places.tolist()
                    if i in values[line][1]
                )
                yield Found(
                    full_name,
                    Stamps(*map(np.concatenate, zip(*pieces, strict=True))),
                    np.concatenate([values[line][0][places] for line in parts]),
                    next(problems, ""),
                )

    def _releases(self, fields: list[Field], options: Options) -> Releases | None:
        for field in fields:
            whole = _is_edition(field)
            if whole or (KNOWN_FROM.fullmatch(field.heading) and field.line in self.dates):
                return Releases(release_days(field.cells, whole, options), whole)
        return None

    def _variables(
        self, header: Header, groups: Groups, stamps: Stamps
    ) -> list[tuple[Name, dict[int, Label | None]]]:
        """Each variable's name, and its lines with the part of the year that each holds."""
        row, grids = _grids(header, groups.values) if (stamps.kinds == "Y").all() else (0, [])
        if not grids:
            names = name_columns(header, groups.values, self.sheet.name)
            return [(name, {line: None}) for name, line in zip(names, groups.values, strict=True)]
        if len(grids) == 1:
            return [(name_in_titles(header, row, self.sheet.name), grids[0])]
        names = name_columns(header.above(row), [min(grid) for grid in grids], self.sheet.name)
        return list(zip(names, grids, strict=True))


def _is_edition(field: Field) -> bool:
    return bool(EDITION.fullmatch(field.heading)) and all(map(parse_label, field.cells))


def _grids(header: Header, lines: list[int]) -> tuple[int, list[dict[int, Label | None]]]:
    """The header row that names months or quarters, and each run of them."""
    for row in reversed(range(len(header.labels))):
        texts = [header.texts[line][row] for line in lines]
        labels = [x if x and x.year is None else None for x in map(parse_label, texts)]
        if [text.lstrip("0") for text in texts[:12]] == [str(n) for n in range(1, 13)]:
            labels = [Label("M", None, n + 1) if n < 12 else None for n in range(len(texts))]
        count = sum(label is not None and label.kind in "QM" for label in labels)
        named = [text for text, label in zip(texts, labels, strict=True) if label]
        if count < max(2, len(lines) / 2) or not are_parts(named, labels):
            continue
        grids: list[dict[int, Label | None]] = [{}]
        for line, label in zip(lines, labels, strict=True):
            if label and label.kind in "YQM":
                if label in grids[-1].values():
                    grids.append({})
                grids[-1][line] = label
        return row, grids
    return 0, []


def _within_year(stamps: Stamps, part: Label | None) -> Stamps:
    if part is None:
        return stamps
    months = stamps.days.astype("M8[M]") + (part.number - 1) * MONTHS_IN[part.kind] * MONTH
    return Stamps(np.full(len(months), part.kind), months.astype("M8[D]"))
