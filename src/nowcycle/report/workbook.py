"""Workbooks: a study's results, or one table of estimates."""

import pandas as pd

from nowcycle.plotting import GREY, Z90
from nowcycle.report.sheets import Book, Line, with_dates

_LOW, _HIGH = "90% band, low", "90% band, high"
_BAND = [Line(edge, "#7fb8d8", 0.75) for edge in (_LOW, _HIGH)]


def table_workbook(table: pd.DataFrame, title: str) -> bytes:
    """One sheet with the table's own columns, the band of its `cycle`, and charts."""
    if {"cycle", "se"} <= set(table) and table["se"].notna().any():
        half = Z90 * table["se"]
        table = table.assign(**{_LOW: table["cycle"] - half, _HIGH: table["cycle"] + half})
    book = Book()
    sheet = book.sheet(title, reserved=book.reserve("Estimates"))
    sheet.table(with_dates(table))
    sheet.freeze(1)
    sheet.chart([Line("cycle"), *_BAND])
    sheet.chart([Line("trend"), Line("value", GREY, 1)])
    return book.close()
