"""The grid of cells that every format is reduced to, and the limits on its size."""

from typing import NamedTuple

from nowcycle.errors import InputError

MAX_FILE_BYTES = 200_000_000
MAX_UNPACKED_BYTES = 500_000_000
MAX_CELLS = 20_000_000

Cell = str | float  # a float only where the format stores numbers; dates are ISO text


class Sheet(NamedTuple):
    name: str
    rows: list[list[Cell]]
    separator: str = ""  # empty unless the cells were cut from text
    top: int = 0  # the rows and columns that were cropped off
    left: int = 0


def check_cells(count: int) -> None:
    if count > MAX_CELLS:
        raise InputError(
            f"it spans more than the limit of {MAX_CELLS:,} cells, empty ones included. "
            "Save only the table that you need."
        )


def check_unpacked(size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise InputError(
            f"it unpacks to more than the limit of {MAX_UNPACKED_BYTES // 10**6} MB. "
            "Save only the table that you need."
        )


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def padded(rows: list[list[Cell]], width: int) -> list[list[Cell]]:
    return [row if len(row) == width else row + [""] * (width - len(row)) for row in rows]


def columns_of(rows: list[list[Cell]]) -> list[list[Cell]]:
    width = max(map(len, rows), default=0)
    full = padded(rows, width)
    return [[row[i] for row in full] for i in range(width)]
