"""Series from files as they are published and saved.

    bytes → sheets of cells → tables around an axis of periods → named series

A file is read rightly or refused with the ambiguity named. docs/files.md lists what is understood.
"""

import pandas as pd

from nowcycle.errors import InputError
from nowcycle.notices import notify
from nowcycle.sources.files import PathLike
from nowcycle.sources.reader.assembly import Piece, at_frequency, by_name, pieces_of, to_series
from nowcycle.sources.reader.grid import read_grid
from nowcycle.sources.reader.layouts import tables_in
from nowcycle.sources.reader.naming import legend
from nowcycle.sources.reader.options import Options, either
from nowcycle.sources.reader.picking import match, pick
from nowcycle.sources.reader.sheets import Sheet
from nowcycle.sources.reader.vintages import read_vintages

__all__ = ["pick", "read", "read_grid", "read_vintages"]


def read(
    path: PathLike,
    series: str | None = None,
    frequency: str | None = None,
    *,
    decimal: str | None = None,
    date_order: str | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    cells: str | None = None,
    period_column: str | None = None,
    fiscal_start: int | None = None,
) -> dict[str, pd.Series]:
    """Every series in the file by name, or just the one that `series` stands for.

    Each is on a PeriodIndex from its first value to its last, with NaN in the gaps, and has its
    other names in `attrs["aliases"]`. A series given at several frequencies comes at the finest.

    `frequency` ("A", "Q" or "M") picks another, or settles what the dates do not show. `decimal`
    ("." or ","), `date_order` ("dmy", "mdy" or "ymd") and `encoding` settle what the file leaves
    open. `sheet` is a name, or a number from 1; by default all sheets are read.

    `cells` ("B5:F80", "B5:F" or "B5") says where the table is, and `period_column` (a heading or
    a letter) where its periods are. `fiscal_start` (1 to 12) is a fiscal year's first month.

    >>> import nowcycle as nc
    >>> from nowcycle.examples import DATA
    >>> print(nc.read(DATA / "GDPC1.csv")["GDPC1"].index[0])
    1947Q1
    """
    options = Options(
        frequency, decimal, date_order, sheet, encoding, cells, period_column, fiscal_start
    )
    sheets = read_grid(path, sheet=sheet, encoding=encoding, cells=cells)
    named = by_name(_pieces(sheets, options, path), legend(sheets))
    if series is not None:
        named = _only(series, named, options, path)
    try:
        chosen = at_frequency(named, options.calendar)
        return {name: to_series(piece) for name, piece in chosen.items()}
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _pieces(sheets: list[Sheet], options: Options, path: PathLike) -> list[Piece]:
    pieces: list[Piece] = []
    faults, dated = [], False
    for sheet in sheets:
        for table in tables_in(sheet, options):
            axis, dated = table.axis, True
            if len(sheets) > 1 and axis.doubtful and axis.distinct < len(axis.rows):
                continue  # a list of contents, with the dates on which its entries start
            try:
                for found in table.series(options):
                    pieces += pieces_of(found, sheet.name, axis.stamps)
            except InputError as error:
                place = f"{path}, sheet {sheet.name!r}" if len(sheets) > 1 else path
                faults.append(f"{place}: {error}")
    if faults and (not pieces or len(sheets) == 1):
        raise InputError(faults[0])
    if not pieces and dated:
        raise InputError(f"{path} has periods but no numbers beside them: every value is missing.")
    if not pieces and options.period_column is not None:
        raise InputError(
            f"{path} has no periods in a column {options.period_column!r}. Give period_column "
            "(--period-column) the heading or the letter of the column that holds them."
        )
    if not pieces:
        raise InputError(
            f"{path} has no column or row of periods with values beside it. Write periods as "
            "1990, 1990Q1, 1990-01 or 1990-01-31, under a heading such as 'date'."
        )
    for fault in faults:
        remedy = f"To read just one sheet, give {either('sheet', 'NAME')}."
        notify("skipped", f"Skipped a table in {fault} {remedy}")
    return pieces


def _only(
    series: str, named: dict[str, list[Piece]], options: Options, path: PathLike
) -> dict[str, list[Piece]]:
    asked = options.calendar
    having = {n: own for n, own in named.items() if any(p.calendar == asked for p in own)}
    aliases = {name: [a for piece in own for a in piece.aliases] for name, own in named.items()}
    try:
        name = match(aliases, series, path)
    except InputError:
        if not having:
            raise
        name = match({name: aliases[name] for name in having}, series, path)
    return {name: named[name]}
