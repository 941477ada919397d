"""Places in a sheet, as spreadsheets name them: B5, B5:F80, B5:F, B:F, 5:80."""

import re

from nowcycle.errors import InputError
from nowcycle.sources.reader.scripts import fold
from nowcycle.sources.reader.sheets import Sheet, as_text

_CORNER = r"\$?([A-Z]{1,3})?\$?([1-9][0-9]{0,7})?"
_HEADER_ROWS = 200


def parse_range(text: object) -> tuple[slice, slice]:
    """The rows and columns. What is left out runs to the edge: one cell is the top left corner."""
    match = re.fullmatch(f"{_CORNER}(?::{_CORNER})?", str(text).upper().replace(" ", ""))
    if match and any(match.groups()):
        left, top, right, bottom = match.groups()
        rows = slice(int(top or 1) - 1, int(bottom) if bottom else None)
        columns = slice(column_number(left or "A") - 1, column_number(right) if right else None)
        if all(side.stop is None or side.start < side.stop for side in (rows, columns)):
            return rows, columns
    raise InputError(
        f"cells (--cells) cannot be {text!r}. Give the top left and bottom right cells, as in "
        "B5:F80, or leave the end open, as in B5:F or B5."
    )


def cropped(sheet: Sheet, text: str) -> Sheet:
    rows, columns = parse_range(text)
    kept = [row[columns] for row in sheet.rows[rows]]
    return sheet._replace(rows=kept, top=rows.start, left=columns.start)


def column_number(letters: str) -> int:
    number = 0
    for letter in letters.upper():
        number = 26 * number + ord(letter) - ord("@")
    return number


def column_letters(index: int) -> str:
    letters, number = "", index + 1
    while number:
        number, last = divmod(number - 1, 26)
        letters = chr(ord("A") + last) + letters
    return letters


def cell_name(sheet: Sheet, row: int, column: int) -> str:
    return f"{column_letters(sheet.left + column)}{sheet.top + row + 1}"


def find_column(sheet: Sheet, name: str) -> int | None:
    """The first column with that heading, or else the one with that letter."""
    wanted = fold(name).split()
    for row in sheet.rows[:_HEADER_ROWS]:
        for column, cell in enumerate(row):
            if fold(as_text(cell)).split() == wanted:
                return column
    if re.fullmatch("[A-Za-z]{1,3}", name):
        column = column_number(name) - 1 - sheet.left
        if 0 <= column < max(map(len, sheet.rows), default=0):
            return column
    return None
