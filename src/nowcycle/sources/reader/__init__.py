"""Series from files as they are published and saved.

    bytes → sheets of cells → tables around an axis of periods → named series

A file is read rightly or refused with the ambiguity named. docs/files.md lists what is understood.
"""

import pandas as pd

from nowcycle.sources.files import PathLike
from nowcycle.sources.reader.contents import read_series
from nowcycle.sources.reader.grid import read_grid
from nowcycle.sources.reader.limits import in_memory
from nowcycle.sources.reader.options import Options
from nowcycle.sources.reader.picking import pick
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
    Of a table of vintages comes the latest, with their number in `attrs["vintages"]` if each has
    a column. A series that cannot be read is left out with a warning, unless there is no other.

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
    with in_memory(path):
        sheets = read_grid(path, sheet=sheet, encoding=encoding, cells=cells)
        return read_series(sheets, series, options, path)
