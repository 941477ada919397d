"""What lies between a table's periods: new headers, titles, footers and mistakes."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from nowcycle.series.calendars import Array
from nowcycle.sources.reader import headings
from nowcycle.sources.reader.axes import Axis, Lines
from nowcycle.sources.reader.numbers import is_missing, is_number, is_numbering, is_whole
from nowcycle.sources.reader.sheets import Cell, as_text
from nowcycle.sources.reader.spellings import PARTS, SPAN, parse_label

_SPAN = re.compile(r".*\d{4}.*(?:[-–—~/]| to ).*\d{4}.*")
_YEARS = re.compile(r"\d\d(\d\d) ?[-–—/] ?(\d\d)")
_LONGEST = 100


class Row(NamedTuple):
    """One that holds no period. It stands before the axis' period at `position`."""

    number: int
    position: int
    label: str  # what stands in the place of a period
    cells: list[Cell]  # in the lines of values
    rest: list[Cell]
    alone: bool = False  # its one text heads the only line that has values below it

    @property
    def has_numbers(self) -> bool:
        return any(map(is_number, set(self.cells)))

    @property
    def has_headings(self) -> bool:
        titled = self.label in headings.TIME and any(self.cells)
        return not self.has_numbers and (titled or not all(map(is_missing, self.cells)))

    @property
    def is_title(self) -> bool:
        """Whether it is one text, which may be centred over the values."""
        if not any(cell != "" for cell in self.cells):
            return True
        lone = len(self.cells) - self.cells.count("") == 1 < len(self.cells)
        return lone and not self.label and not self.alone and self.has_headings

    @property
    def text(self) -> str:
        return self.label or next((as_text(c) for c in self.rest + self.cells if c != ""), "")


class Block(NamedTuple):
    header: range
    start: int  # a position in the axis


@dataclass
class Division:
    blocks: list[Block]
    sections: Array  # the title under which each period stands
    faulty: list[Row] = field(default_factory=list)  # values whose period cannot be read
    passed: list[Row] = field(default_factory=list)  # numbers that belong to no period
    joined: list[Row] = field(default_factory=list)  # titles across which a series runs on


def divide(
    lines: Lines, axis: Axis, numeric: list[int], others: list[int], turned: bool
) -> Division:
    rows, codes, kinds = axis.rows, axis.stamps.codes().tolist(), axis.stamps.kinds
    gaps = _gaps(lines, axis, numeric, others)
    first, last = _valued(lines, rows, numeric)
    header = gaps.pop(0, [])
    ends = rows[[0, first, last, -1]]
    spelling = {_shape(as_text(lines[line][row])) for line in axis.lines for row in ends}
    found = Division([Block(range(rows[0]), 0)], np.full(len(rows), "", object))
    _sort_header(header, spelling, found)
    seen: set[int] = set()
    title = next((row.text for row in reversed(header) if row.is_title and not any(row.cells)), "")
    starts, above = [0, *gaps], header
    for before, position, after in zip(starts, gaps, [*starts[2:], len(rows)], strict=False):
        found.sections[before:position] = title
        seen.update(codes[before:position])
        gap, restarts = gaps[position], not seen.isdisjoint(codes[position:after])
        gap = [_placed(row, lines, numeric, rows[position:after]) for row in gap]
        known = {tuple(row.cells) for row in header}
        headed = [row for row in gap if row.has_headings]
        novel = [row for row in headed if tuple(row.cells) not in known]
        repeats = len(novel) < len(headed) and all(row.is_title for row in novel)
        titles = [row for row in gap if row.is_title and (row in novel or row not in headed)]
        apart = position < len(rows)
        if apart and not repeats and any(_is_header(row, axis, restarts, turned) for row in novel):
            found.blocks.append(Block(range(rows[position - 1] + 1, rows[position]), position))
            header = above = gap
            seen = set()
        elif apart:
            titles = [row for row in titles if repeats or restarts or row not in novel]
            if repeats and restarts and not _new_titles(titles, above):
                title = f"table at {'column' if turned else 'row'} {rows[position] + 1}"
            elif titles:
                title = _retitle(titles, above, found.sections[:position])
            if repeats and not restarts:
                found.joined += _new_titles(titles, above)[-1:]
            apart = repeats or (restarts and bool(titles)) or kinds[position] != kinds[position - 1]
            seen = set() if restarts else seen
        _sort_numbers(gap, first < position <= last and not apart, spelling, found)
    found.sections[starts[-1] :] = title
    return found


def _gaps(lines: Lines, axis: Axis, numeric: list[int], others: list[int]) -> dict[int, list[Row]]:
    """The rows that are not empty, by the position that follows them."""
    own, values = [lines[i] for i in axis.lines], [lines[i] for i in numeric]
    rest = [lines[i] for i in sorted(set(others) - set(numeric))]
    between = np.delete(np.arange(len(own[0])), axis.rows)
    gaps: dict[int, list[Row]] = {}
    for number, position in zip(between.tolist(), axis.rows.searchsorted(between), strict=True):
        label = " ".join(as_text(line[number]) for line in own).strip()
        cells, beside = [line[number] for line in values], [line[number] for line in rest]
        if label or cells.count("") < len(cells) or beside.count("") < len(beside):
            gaps.setdefault(int(position), []).append(Row(number, position, label, cells, beside))
    return gaps


def _placed(row: Row, lines: Lines, numeric: list[int], below: Array) -> Row:
    if not (row.is_title and row.has_headings):
        return row
    bare = (i for i, cell in zip(numeric, row.cells, strict=True) if cell == "")
    return row._replace(alone=all(lines[i][r] == "" for i in bare for r in below))


def _valued(lines: Lines, rows: Array, numeric: list[int]) -> tuple[int, int]:
    """The first and last positions with a number: a date beyond them may be part of a note."""

    def first_in(positions: range) -> int:
        return next((p for p in positions if any(is_number(lines[i][rows[p]]) for i in numeric)), 0)

    return first_in(range(len(rows))), first_in(range(len(rows))[::-1])


def _is_header(row: Row, axis: Axis, restarts: bool, turned: bool) -> bool:
    """Whether text among the periods heads a new table, and is not a note or flags."""
    if turned and not row.label and max(len(as_text(cell)) for cell in row.cells) <= 3:
        return False
    if row.is_title:
        return False
    return restarts or row.label in headings.TIME or row.label == axis.heading


def _new_titles(titles: list[Row], above: list[Row]) -> list[Row]:
    old = {row.text for row in above}
    return [row for row in titles if row.text not in old]


def _retitle(titles: list[Row], above: list[Row], earlier: Array) -> str:
    """The title that differs from the first table's, which takes the one in the same place."""
    own = (_new_titles(titles, above) or titles)[-1]
    firsts = [row for row in above if row.is_title][::-1]
    place = titles[::-1].index(own)
    if place < len(firsts) and earlier[0] == earlier[-1]:
        earlier[:] = firsts[place].text
    return own.text


def _sort_header(header: list[Row], spelling: set[str], found: Division) -> None:
    """Whole numbers in a header are codes and counts, unless they make a table of their own."""
    named = max((row.number for row in header if row.has_headings), default=-1)
    numbered = [row for row in header if row.has_numbers and not _is_fact(row)]
    for row in numbered:
        apart = len(numbered) > 3 and header[-1].number - header[0].number >= len(header)
        coded = all(map(is_whole, filter(is_number, set(row.cells)))) and not apart
        if _is_orphan(row.label, spelling) or _is_mistyped(row.label, spelling):
            found.faulty.append(row)
        elif not coded or -1 < named < row.number:
            found.passed.append(row)


def _sort_numbers(gap: list[Row], inside: bool, spelling: set[str], found: Division) -> None:
    for row in gap:
        if row.has_numbers:
            sums = row.label in headings.SUMMARY or _is_span(row.label)
            if _is_mistyped(row.label, spelling) or (inside and not sums):
                found.faulty.append(row)
            elif not _is_fact(row):
                found.passed.append(row)
        elif sum(map(is_number, row.rest)) > 1:
            found.passed.append(row)


def _is_fact(row: Row) -> bool:
    """Whether its numbers describe the lines: their codes, units or places."""
    kinds = (headings.TIME, headings.DETAIL, headings.CODE)
    described = bool(row.label) and any(row.label in words for words in kinds)
    return described or row.label in headings.IDENTIFIER or is_numbering([row.label, *row.cells])


def _is_span(label: str) -> bool:
    parsed, years = parse_label(label), _YEARS.fullmatch(label)
    if years:
        return years[1] < years[2]
    return bool(_SPAN.fullmatch(label[:_LONGEST]) or (parsed and parsed.kind == SPAN))


def _is_orphan(label: str, spelling: set[str]) -> bool:
    """Whether it is a month or quarter, written as in the periods, whose year is not given."""
    part, alike = parse_label(label), any(_shape(label) in shape for shape in spelling)
    return bool(alike and part and part.year is None and part.kind in PARTS and part.kind != SPAN)


def _is_mistyped(label: str, spelling: set[str]) -> bool:
    """Whether it is written as the periods are, and is none."""
    parsed = parse_label(label)
    alike = _shape(label) in spelling and re.search(r"\d{4}", label)
    return bool(alike) and not _is_span(label) and not (parsed and parsed.year)


def _shape(label: str) -> str:
    return re.sub(r"[^\W\d]+", "a", re.sub(r"\d+", "9", label[:_LONGEST]))
