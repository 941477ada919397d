"""The series in one table: wide, long, stacked in blocks, or a grid of years by months."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from nowcycle.errors import InputError
from nowcycle.series.calendars import Array
from nowcycle.sources.reader import headings
from nowcycle.sources.reader.axes import Axis, Lines
from nowcycle.sources.reader.blocks import Block, Division, Row, divide
from nowcycle.sources.reader.keys import Field, Groups, Revisions, split_rows
from nowcycle.sources.reader.naming import Header, Name, name_columns, name_groups, name_in_titles
from nowcycle.sources.reader.numbers import is_missing, is_number, is_numbering, shared_mark
from nowcycle.sources.reader.omissions import SPELL_PERIODS, holds_values, listing, why_no_periods
from nowcycle.sources.reader.options import Options
from nowcycle.sources.reader.periods import Stamps
from nowcycle.sources.reader.ranges import cell_name, column_letters
from nowcycle.sources.reader.releases import Release, release_days
from nowcycle.sources.reader.sheets import Cell, Sheet, as_text, quoted, texts_of
from nowcycle.sources.reader.spellings import SPLIT, parse_label
from nowcycle.sources.reader.year_grids import Grid, find_grids, within_years

_LONGEST_KEY = 200  # a longer text is a note


class Found(NamedTuple):
    """One series as the table has it. A `problem` spoils no other."""

    name: Name
    stamps: Stamps
    values: Array
    problem: str
    release: Release | None
    keys: dict[str, str]  # what the table says of it, by heading


class _Column(NamedTuple):
    values: Array
    problems: dict[int, str]  # by position


@dataclass(frozen=True)
class Table:
    """Time runs along the lines; `turned` says that they are the sheet's rows."""

    sheet: Sheet
    lines: Lines
    axis: Axis
    others: list[int]
    dates: set[int]
    turned: bool
    releases: Mapping[int, Release] = field(default_factory=dict)

    def read(self, options: Options) -> tuple[list[Found], list[tuple[str, str]]]:
        """The series, and the kind and text of each notice."""
        if self.axis.problem:
            raise InputError(self.axis.problem)
        self._check_rivals()
        division = divide(self.lines, self.axis, self.numeric, self.others, self.turned)
        habit = shared_mark(self.fields[line].numbers for line in self.numeric)
        columns = {line: self.column(line, options.decimal, habit) for line in self.numeric}
        stops = [block.start for block in division.blocks[1:]] + [len(self.axis.rows)]
        found: list[Found] = []
        unused: dict[int, str] = {}
        for block, stop in zip(division.blocks, stops, strict=True):
            found += self._in_block(block, stop, division, columns, unused, options)
        found = [each for each in found if each.problem or not np.isnan(each.values).all()]
        if not found:
            raise InputError(self.why_no_values())
        return found, list(self._remarks(division, unused, found, options))

    def known_from(self, expected: bool) -> Field | None:
        """The dates of release, if there is a row for each revision. Digits must be `expected`."""
        for own in self.fields.values():
            edition = own.heading in headings.EDITION and all(map(parse_label, own.cells))
            dated = own.line in self.dates or (expected and any(map(parse_label, own.cells)))
            if edition or (dated and own.heading in headings.KNOWN_FROM):
                return own
        return None

    def why_no_values(self) -> str:
        for line, own in self.fields.items():
            filled = (i for i, cell in enumerate(own.cells) if not is_missing(cell))
            if line in self.dates or own.leading or (at := next(filled, None)) is None:
                continue
            cell, place = own.cells[at], self._cell(line, self.axis.rows[at])
            if is_number(cell):
                return f"its numbers, as in {place}, are taken for flags or codes by their heading."
            return (
                f"it has periods, but text beside them: {quoted(cell)} in {place} is not a number."
            )
        if self.dates & self.fields.keys():
            return "it has periods, but only other dates beside them."
        if any(any(map(is_number, self.lines[line])) for line in self.others):
            return f"its numbers have no periods beside them: {why_no_periods(self.sheet)}"
        return "it has periods but no numbers beside them: every value is missing."

    @cached_property
    def fields(self) -> dict[int, Field]:
        rows, fields = self.axis.rows.tolist(), {}
        for line in self.others:
            whole = self.lines[line]
            cells = [whole[row] for row in rows]
            numbering = self.turned and line == max(self.axis.lines) + 1 and is_numbering(whole)
            # A column of NA may be a key, for Namibia.
            void = all(map(is_missing, reversed(cells))) if self.turned else set(cells) == {""}
            if not void and not (numbering and any(whole[: rows[0]])):
                above = [*whole[: rows[0]], *whole[self._heading_row : self._heading_row + 1]]
                heading = as_text(next((cell for cell in reversed(above) if cell != ""), ""))
                fields[line] = Field(line, heading, cells, line < min(self.axis.lines))
        return fields

    @cached_property
    def _heading_row(self) -> int:
        above = texts_of(self.lines[self.axis.lines[0]][: self.axis.rows[0]])
        timed = [row for row, text in enumerate(above) if text in headings.TIME]
        return timed[-1] if timed else len(above) - 1

    @cached_property
    def numeric(self) -> list[int]:
        return [
            line
            for line, own in self.fields.items()
            if line not in self.dates and not (self.turned and own.leading) and own.is_numeric
        ]

    def _cell(self, line: int, row: int) -> str:
        return cell_name(self.sheet, *((line, row) if self.turned else (row, line)))

    def _place(self, index: int, is_line: bool = False) -> tuple[str, str]:
        """As the sheet has it, such as ("row", "7") or ("column", "C")."""
        if self.turned == is_line:
            return "row", str(self.sheet.top + index + 1)
        return "column", column_letters(self.sheet.left + index)

    def _remarks(
        self, division: Division, unused: dict[int, str], found: list[Found], options: Options
    ) -> Iterator[tuple[str, str]]:
        if rows := [(self._place(row.number)[1], row.text) for row in division.passed]:
            passed = listing(self._place(0)[0], rows)
            yield "skipped", f"passed over the numbers in {passed}, which have no period."
        if lines := [(self._place(line, True)[1], unused[line]) for line in sorted(unused)]:
            passed = listing(self._place(0, True)[0], lines)
            yield "skipped", f"passed over the numbers in {passed}, which make no series."
        if rows := [(self._place(row.number)[1], row.text) for row in division.joined]:
            joined = listing(self._place(0)[0], rows)
            yield "joined", f"joined the tables before and after {joined}. Check their units."
        remark, first = self.axis.remark, found[0].stamps
        if len(first.days) > len(self.axis.rows) and self.axis.year_is != SPLIT:
            remark = remark or (
                "the years are taken as fiscal" if (options.fiscal_start or 1) > 1 else ""
            )
        if remark:
            valued = first.days[~np.isnan(found[0].values)].astype("M8[M]")
            start = f" The first value is dated from {valued.min()}." if len(valued) else ""
            yield "dated", f"{remark}.{start}"

    def _check_rivals(self) -> None:
        """Values that look like years must not stand in for periods that cannot be read."""
        for line, own in self.fields.items():
            rival = own.leading and own.heading in headings.TIME and not self.axis.certain
            if rival and not any(map(parse_label, own.cells)):
                raise InputError(
                    f"{quoted(own.cells[0])} in {self._cell(line, self.axis.rows[0])} is not a "
                    f"period. {SPELL_PERIODS}, or give period_column (--period-column)."
                )

    def _misshapen(self, block: Block, stop: int) -> dict[int, str]:
        """A separator inside a value, or a value left out between spaces, moves the others."""
        if not self.sheet.separator:
            return {}
        rows = self.sheet.rows
        if self.turned:
            heading, body = self.axis.lines[0], self.numeric
        else:
            heading, body = self._heading_row, self.axis.rows[block.start : stop].tolist()
            if block.start:
                heading = max(block.header, key=lambda row: len(rows[row]))
            if heading >= 0 and len(rows[heading]) < 2:
                heading = -1
        spaced = self.sheet.separator == " "
        if heading < 0 and not spaced:
            return {}
        width = len(rows[heading if heading >= 0 else body[0]])
        return {
            row: f"row {self.sheet.top + row + 1} has {len(rows[row])} cells where {width} are "
            "expected. Give every column a heading, put quotes around values such as 1,5, and "
            "mark missing ones."
            for row in body
            if len(rows[row]) != width and (spaced or any(map(is_number, rows[row][width:])))
        }

    def _no_period(self, row: Row) -> str:
        fault = f"{quoted(row.label)} is not a period"
        fault = fault if row.label else "there are values but no period"
        return f"in {' '.join(self._place(row.number))}, {fault}. {SPELL_PERIODS}, or remove it."

    def column(self, line: int, decimal: str | None, habit: str | None) -> _Column:
        numbers = self.fields[line].numbers
        try:
            values = numbers.values(decimal, habit, self.sheet.separator)
        except InputError as error:
            filled = [not is_missing(cell) for cell in numbers.cells]
            problems = dict.fromkeys(np.flatnonzero(filled).tolist(), str(error))
            return _Column(np.where(filled, 0, np.nan), problems)
        faults = dict.fromkeys(numbers.strays, "is not a number")
        faults |= dict.fromkeys(np.isinf(values).nonzero()[0].tolist(), "is infinite")
        problems = {}
        for i, fault in faults.items():
            row, values[i] = self.axis.rows[i], 0
            problems[i] = (
                f"{quoted(numbers.cells[i])} in {' '.join(self._place(row))} {fault}. "
                f"Correct cell {self._cell(line, row)}, or leave it empty."
            )
        return _Column(values, problems)

    def _in_block(
        self,
        block: Block,
        stop: int,
        division: Division,
        columns: dict[int, _Column],
        unused: dict[int, str],
        options: Options,
    ) -> Iterator[Found]:
        """Adds to `unused` the lines of numbers that go into no series."""
        span = np.arange(block.start, stop)
        fields = [f if len(span) == len(f.cells) else f.part(span) for f in self.fields.values()]
        stamps, dates, revisions = self.axis.stamps.take(span), self.dates, None
        if released := self.known_from(expected=False):
            whole, dates = released.heading in headings.EDITION, dates | {released.line}
            revisions = Revisions(release_days(released.part(span).cells, whole, options), whole)
        marks = [f for f in fields if f.heading in headings.LAST_ACTUAL and not self.turned]
        fields = [f for f in fields if f.line not in dates and f.cells.count("") < len(span)]
        groups = split_rows(fields, set(self.numeric), stamps, division.sections[span], revisions)
        variables = self._variables(self._header(block.header), groups, stamps, options)
        used = {line for _, parts in variables for line in parts} | {f.line for f in groups.labels}
        unused |= {f.line: f.heading for f in fields if f.line not in used and holds_values(f)}
        misshapen = self._misshapen(block, stop)
        faulty = self._faulty_by_group(division, groups, block.start, stop)
        places = {line: i for i, line in enumerate(self.numeric)}

        def problems(parts: Grid, group: int, positions: Array) -> Iterator[str]:
            if misshapen:
                rows = parts if self.turned else self.axis.rows[positions].tolist()
                yield from (misshapen[row] for row in rows if row in misshapen)
            for line in parts:
                own = (row for row in faulty[group] if is_number(row.cells[places[line]]))
                yield from map(self._no_period, own)
                if known := columns[line].problems:
                    yield from (known[i] for i in positions.tolist() if i in known)

        facts, labels = self._facts(block), groups.labels + marks
        members = [(span[rows], stamps.take(rows)) for rows in groups.rows]
        titles = [f.heading for f in labels]
        keys = [_keys(titles, [f.cells[rows[0]] for f in labels]) for rows in groups.rows]
        for name, parts in variables:
            line = min(parts)
            described = _keys(facts, [self.lines[line][row] for row in facts.values()])
            for group, full_name in enumerate(name_groups(groups, name, len(variables) == 1)):
                positions, own = members[group]
                yield Found(
                    full_name,
                    within_years(own, parts),
                    np.concatenate([columns[line].values[positions] for line in parts]),
                    next(problems(parts, group, positions), ""),
                    self.releases.get(line),
                    described | keys[group],
                )

    def _facts(self, block: Block) -> dict[str, int]:
        """The rows that describe each line, by their labels. Across, they may follow the values."""
        own = self.lines[self.axis.lines[0]]
        after = range(self.axis.rows[-1] + 1, len(own)) if self.turned else ()
        labels = ((as_text(own[row]).rstrip(":"), row) for row in [*block.header, *after])
        return {x: row for x, row in labels if x not in headings.TIME or x in headings.OTHER_DATE}

    def _faulty_by_group(
        self, division: Division, groups: Groups, start: int, stop: int
    ) -> list[list[Row]]:
        """A row with no period spoils the series whose keys it has, or else all in its block."""
        faulty: list[list[Row]] = [[] for _ in groups.rows]
        rows = self.axis.rows
        owners = {
            tuple(key.cells[members[0]] for key in groups.keys): [own]
            for members, own in zip(groups.rows, faulty, strict=True)
        }
        for row in division.faulty:
            # Between two sections or blocks, it goes with the period that it touches.
            below = row.position < len(rows) and rows[row.position] == row.number + 1
            at = row.position if below else max(row.position - 1, 0)
            if start <= at < stop:
                keys = tuple(
                    self.lines[key.line][row.number] if key.line >= 0 else division.sections[at]
                    for key in groups.keys
                )
                for own in owners.get(keys, faulty):
                    own.append(row)
        return faulty

    def _header(self, above: range) -> Header:
        if self.turned and not above:  # the labels follow the values
            above = range(self.axis.rows[-1] + 1, len(self.lines[0]))
        return Header(
            texts_of(self.lines[self.axis.lines[0]][above.start : above.stop]),
            {line: texts_of(self.lines[line][above.start : above.stop]) for line in self.others},
            self.turned,
            self.sheet.top if self.turned else self.sheet.left,
        )

    def _variables(
        self, header: Header, groups: Groups, stamps: Stamps, options: Options
    ) -> list[tuple[Name, Grid]]:
        """Each variable's name, and its lines with the part of the year that each holds."""
        row, grids = 0, list[Grid]()
        if (stamps.kinds == "Y").all():
            row, grids = find_grids(header, groups.values, self.axis, options)
        if len(grids) == 1:
            return [(name_in_titles(header, row, self.sheet.name), grids[0])]
        if grids:
            names = name_columns(header.above(row), [min(grid) for grid in grids], self.sheet.name)
            return list(zip(names, grids, strict=True))
        names = name_columns(header, groups.values, self.sheet.name)
        return [
            (Name(self.releases[line].title) if line in self.releases else name, {line: None})
            for name, line in zip(names, groups.values, strict=True)
        ]


def _keys(labels: Iterable[str], cells: list[Cell]) -> dict[str, str]:
    pairs = zip(labels, texts_of(cells), strict=True)
    return {label: text for label, text in pairs if label and 0 < len(text) <= _LONGEST_KEY}
