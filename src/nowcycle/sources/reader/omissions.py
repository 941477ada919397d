"""Words for the numbers that were not read, and for why a sheet gave none."""

import re
from collections.abc import Sequence
from itertools import islice

from nowcycle.errors import counted
from nowcycle.sources.reader import headings
from nowcycle.sources.reader.keys import Field
from nowcycle.sources.reader.numbers import is_missing, is_number, is_numbering, is_whole
from nowcycle.sources.reader.options import either
from nowcycle.sources.reader.periods import HIJRI, NOT_GREGORIAN
from nowcycle.sources.reader.ranges import cell_name
from nowcycle.sources.reader.scripts import ascii_digits
from nowcycle.sources.reader.sheets import Cell, Sheet, as_text, quoted
from nowcycle.sources.reader.spellings import parse_label

SPELL_PERIODS = "Write periods as 1990, 1990Q1, 1990-01 or 1990-01-31"
_MOST_SHOWN, _ROWS = 4, 500


def holds_values(field: Field) -> bool:
    """Whether a line that is no series holds more than flags, dates and line numbers."""
    filled = [cell for cell in field.cells if cell != ""]
    numbers = set(filter(is_number, set(filled)))
    if field.heading in headings.FLAG:
        return not all(map(is_whole, numbers)) or len(numbers) > max(len(field.cells) / 2, 3)
    if field.heading in headings.CALENDAR or (field.heading and field.heading in headings.CODE):
        return False
    if numbers:
        return not (field.is_counter or is_numbering(filled))
    with_units = (re.match(r"\W{0,3}\d", str(c)) and not parse_label(c) for c in filled[:_ROWS])
    return not field.leading and len(set(filled)) > 1 and all(with_units)


def listing(noun: str, places: Sequence[tuple[str, str]]) -> str:
    """Such as "rows 7 ('Mean'), 9"."""
    shown = [f"{place} ({quoted(text)})" if text else place for place, text in places]
    if len(shown) > _MOST_SHOWN:
        return f"{counted(len(shown), noun)}, from {shown[0]} to {shown[-1]}"
    return f"{noun}{'s' if len(shown) > 1 else ''} {', '.join(shown)}"


def has_table(sheet: Sheet, least: int = 6) -> bool:
    """Whether it has more numbers than a page of notes or contents."""
    numbers = (cell for row in sheet.rows[:_ROWS] for cell in row if is_number(cell))
    telling = (c for c in numbers if least == 1 or not is_whole(c) or len(as_text(c)) > 2)
    return len(list(islice(telling, least))) == least


def is_contents(sheet: Sheet) -> bool:
    """Whether it may be a list of series with their dates, whose only numbers are counts."""
    rows = sheet.rows[:_ROWS]
    return all(is_whole(cell) for row in rows for cell in row if is_number(cell))


def why_no_periods(sheet: Sheet) -> str:
    """Names the first cell that stands where a period would."""
    where = f"or say where they are with {either('period_column', 'B')} or cells (--cells)."
    for number, row in enumerate(sheet.rows[:_ROWS]):
        filled = [(i, cell) for i, cell in enumerate(row) if not is_missing(cell)]
        if any(is_number(cell) for _, cell in filled[1:]):
            column, cell = filled[0]
            example = f"{quoted(cell)} in {cell_name(sheet, number, column)}"
            if _is_hijri(cell) or all(_is_hijri(cell) for _, cell in filled[1:]):
                return f"its years, as in row {sheet.top + number + 1}, {NOT_GREGORIAN}"
            if not parse_label(cell):
                return f"{example} is not one. {SPELL_PERIODS}, {where}"
    if sum(any(cell != "" for cell in row) for row in sheet.rows[:_ROWS]) == 1:
        return "it has only one row. Download or save it again, with its data."
    return f"none was found. {SPELL_PERIODS} under a heading such as 'date', {where}"


def _is_hijri(cell: Cell) -> bool:
    year = re.search(r"(?<![\d.,])\d{4}(?![\d.,])", ascii_digits(as_text(cell)))
    return bool(year and int(year[0]) in HIJRI)
