"""The grid of cells that every format is reduced to."""

from collections.abc import Sequence
from itertools import zip_longest
from typing import NamedTuple

Cell = str | float  # a float only where the format stores numbers; dates are ISO text


class Sheet(NamedTuple):
    name: str
    rows: list[list[Cell]]
    separator: str = ""  # empty unless the cells were cut from text
    top: int = 0  # the rows and columns that were cropped off
    left: int = 0
    problem: str = ""  # why it has no rows


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def texts_of(cells: Sequence[Cell]) -> list[str]:
    return [cell if type(cell) is str else as_text(cell) for cell in cells]


def quoted(cell: Cell) -> str:
    text = as_text(cell)
    return repr(text if len(text) <= 60 else f"{text[:59]}…")


def padded(rows: list[list[Cell]], width: int) -> list[list[Cell]]:
    return [row if len(row) == width else row + [""] * (width - len(row)) for row in rows]


def columns_of(rows: list[list[Cell]]) -> list[list[Cell]]:
    return list(map(list, zip_longest(*rows, fillvalue="")))
