"""Tables and native charts in a workbook, in which text stays text and dates are dates."""

import io
import math
import re
import textwrap
from collections.abc import Sequence
from datetime import date, datetime, time
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xlsxwriter

from nowcycle.errors import InputError
from nowcycle.plotting import BLUE, GREY, INK
from nowcycle.series.calendars import format_periods

_HEADER = 3  # the row of a sheet's first headings, below its title and note
_LAST_ROW, _LONGEST_NAME, _CHART_ROWS = 1_048_575, 31, 20
_LONGEST_LINE, _WIDEST = 160, 60  # characters
_NIL = 1e-12
_LATER = "After the data"
_LINE_HEIGHT, _TALLEST = 15, 409  # points
_FIRST_DATE = datetime(1900, 3, 1)  # spreadsheets have no earlier dates that they agree on
_RIGHT = {"align": "right", "indent": 1}
_STYLES: dict[str, dict[str, Any]] = {
    "text": {},
    "title": {"bold": True, "font_size": 14, "font_color": INK},
    "note": {"font_color": GREY},
    "heading": {"bold": True, "text_wrap": True, "bottom": 1, "bg_color": "#e8f0f6"},
    "date": {"num_format": "yyyy-mm-dd", "align": "left"},
    "time": {"num_format": "yyyy-mm-dd hh:mm", "align": "left"},
    "number": {"num_format": "#,##0.00", **_RIGHT},
    "small": {"num_format": "0.0000", **_RIGHT},
    "tiny": {"num_format": "0.00E+00", **_RIGHT},
    "whole": {"num_format": "0", "align": "left"},
    "long": {"text_wrap": True, "valign": "top"},
    "ahead": {"num_format": "#,##0.00", "italic": True, "bg_color": "#f1f6fa", **_RIGHT},
    "share": {"num_format": "0%", **_RIGHT},
}


class Line(NamedTuple):
    heading: str
    colour: str = BLUE
    width: float = 2.0
    dash: str = "solid"


class Book:
    def __init__(self) -> None:
        self._out, self._taken = io.BytesIO(), {"history"}  # Excel keeps that name for itself
        self.file = xlsxwriter.Workbook(self._out, {"in_memory": True})
        self.file.set_properties({"created": datetime.combine(date.today(), time())})
        self.styles = {name: self.file.add_format(style) for name, style in _STYLES.items()}
        self.styles["number heading"] = self.file.add_format(_STYLES["heading"] | _RIGHT)

    def reserve(self, name: str) -> str:
        """A name that a sheet may have, and that no other has."""
        plain = " ".join(re.sub(r"""[][:*?/\\'"!\x00-\x1f]""", " ", name).split()) or "Sheet"
        name, count = _cut(plain, _LONGEST_NAME), 1
        while name.lower() in self._taken:
            count += 1
            name = f"{_cut(plain, _LONGEST_NAME - 6)} ({count})"
        self._taken.add(name.lower())
        return name

    def sheet(self, title: str, note: str = "", reserved: str = "") -> "Sheet":
        return Sheet(self, reserved or self.reserve(title), title, note)

    def close(self) -> bytes:
        self.file.close()
        return self._out.getvalue()


def _cut(text: str, length: int) -> str:
    """Excel counts UTF-16 units."""
    return text.encode("utf-16-le")[: 2 * length].decode("utf-16-le", "ignore").rstrip()


class Sheet:
    """Tables go one below another, and charts to the right of the last."""

    def __init__(self, book: Book, name: str, title: str, note: str) -> None:
        self._book, self._sheet = book, book.file.add_worksheet(name)
        self._next, self._charts = _HEADER, 0
        self._table, self._top = pd.DataFrame(), _HEADER
        self._rows_of_data = 0
        self._widths: dict[int, float] = {}
        self._text(0, 0, title, "title")
        self._text(1, 0, note, "note")
        self._sheet.hide_gridlines(2)
        self._sheet.set_landscape()
        self._sheet.fit_to_pages(1, 0)

    def table(
        self, table: pd.DataFrame, caption: str = "", shares: Sequence[str] = (), ahead: Any = ()
    ) -> None:
        """The columns named in `shares` are in per cent. The rows masked `ahead` are not data."""
        top = self._next + bool(caption)
        if top + len(table) > _LAST_ROW:
            raise InputError(f"{len(table):,} rows do not fit a sheet. Use .csv or .parquet.")
        self._text(self._next, 0, caption, "title")
        lines, later = 1, set(np.flatnonzero(ahead).tolist())
        for at, (heading, column) in enumerate(table.items()):
            is_number = column.dtype.kind == "f"
            self._cell(top, at, heading, "number heading" if is_number else "heading")
            if is_number:
                width = self._numbers(top + 1, at, column.to_numpy(float), heading in shares, later)
            else:
                width = self._others(top + 1, at, column.tolist())
            width = self._widths[at] = max(width, self._widths.get(at, 0))
            self._sheet.set_column(at, at, width)
            lines = max(lines, math.ceil(len(str(heading)) / (width - 3)))
        self._sheet.set_row(top, _LINE_HEIGHT * min(lines + 1, 7) + 2)
        self._fit_long_texts(top + 1, table)
        self._table, self._top, self._next = table, top, top + len(table) + 2
        self._rows_of_data = min(later, default=len(table))

    def lines(self, lines: Sequence[str], caption: str = "") -> None:
        self._text(self._next, 0, caption, "title")
        top = self._next + bool(caption)
        wrapped = [part for line in lines for part in textwrap.wrap(line, _LONGEST_LINE)]
        for row, line in enumerate(wrapped, top):
            self._text(row, 0, line, "text")
        self._next = top + len(wrapped) + 1

    def freeze(self, columns: int) -> None:
        self._sheet.freeze_panes(self._top + 1, columns)
        self._sheet.repeat_rows(self._top)

    def chart(
        self,
        lines: Sequence[Line],
        unit: str = "",
        rows: slice = slice(None),
        bars: Sequence[Line] = (),
    ) -> None:
        """Beside the table, against its first column in these `rows`. The first line names it."""
        table, name = self._table.iloc[rows], self._sheet.name
        filled = set(table.columns[table.notna().to_numpy().any(axis=0)])
        lines, bars = ([each for each in own if each.heading in filled] for own in (lines, bars))
        if not lines:
            return
        start, headings = self._top + 1 + rows.indices(len(self._table))[0], list(table)
        end = start + len(table) - 1

        def series(line: Line) -> dict[str, Any]:
            # Words are taken from cells, since a chart reads "=…" as a formula.
            at = headings.index(line.heading)
            cells = {"categories": [name, start, 0, end, 0], "values": [name, start, at, end, at]}
            return cells | {"name": [name, self._top, at]}

        chart = self._book.file.add_chart({"type": "line"})
        last_data = self._top + self._rows_of_data
        for line in lines:
            look = {"color": line.colour, "width": line.width, "dash_type": line.dash}
            whole = series(line) | {"line": look}
            if line is lines[0] and start <= last_data < end:
                # A line has one style, so a solid one for the data lies over a dotted one for all.
                dotted = look | {"dash_type": "round_dot"}
                chart.add_series(whole | {"name": _LATER, "line": dotted})
                at = headings.index(line.heading)
                whole["values"] = [name, start, at, last_data, at]
            chart.add_series(whole)
        if bars:
            stacked = self._book.file.add_chart({"type": "column", "subtype": "stacked"})
            for bar in bars:
                stacked.add_series(series(bar) | {"fill": {"color": bar.colour}, "gap": 30})
            stacked.combine(chart)
            chart = stacked
        at = headings.index(lines[0].heading)
        chart.set_title({"name": [name, self._top, at], "name_font": {"size": 12}})
        chart.set_x_axis({"label_position": "low", **_time_axis(table.iloc[:, 0])})
        chart.set_y_axis(
            {
                "num_format": "General",
                "line": {"none": True},
                "major_gridlines": {"visible": True, "line": {"color": "#e5e7eb"}},
                **({"name": f"({unit})", "name_font": {"bold": False}} if unit else {}),
            }
        )
        chart.set_legend({"position": "bottom"} if len(lines) + len(bars) > 1 else {"none": True})
        chart.set_size({"width": 760, "height": 380})
        row = self._top + 2 + _CHART_ROWS * self._charts
        self._sheet.insert_chart(row, len(headings) + 1, chart)
        self._charts += 1

    def _fit_long_texts(self, top: int, table: pd.DataFrame) -> None:
        """Not every program makes a row grow to its wrapped text."""
        for row, cells in enumerate(table.select_dtypes(exclude="number").to_numpy(), top):
            long = [cell for cell in cells if isinstance(cell, str) and len(cell) > _WIDEST]
            lines = max((len(textwrap.wrap(cell, _WIDEST - 4)) for cell in long), default=1)
            if lines > 1:
                self._sheet.set_row(row, min(_LINE_HEIGHT * lines, _TALLEST))

    def _numbers(
        self, top: int, at: int, values: np.ndarray, is_share: bool, later: set[int]
    ) -> float:
        known = np.flatnonzero(np.isfinite(values))
        largest = np.abs(values[known]).max(initial=0)
        is_small = _NIL < largest < 0.01
        small = "small" if largest > 1e-4 else "tiny"
        style = self._book.styles["share" if is_share else small if is_small else "number"]
        ahead = style if is_share or is_small else self._book.styles["ahead"]
        for row, value in zip(known.tolist(), values[known].tolist(), strict=True):
            self._sheet.write_number(top + row, at, value, ahead if row in later else style)
        return max(12, len(f"{largest:,.2f}") + 3)

    def _others(self, top: int, at: int, values: list[Any]) -> float:
        for row, value in enumerate(values, top):
            self._cell(row, at, value)
        texts = [len(value) for value in values if isinstance(value, str)]
        has_time = any(isinstance(value, datetime) for value in values)
        return min(max([16 if has_time else 10, *texts]) + 2, _WIDEST)

    def _cell(self, row: int, at: int, value: Any, style: str = "") -> None:
        styles = self._book.styles
        if isinstance(value, str):
            is_long = len(value) > _WIDEST and " " in value
            self._text(row, at, value, style or ("long" if is_long else "text"))
        elif pd.isna(value):
            return
        elif isinstance(value, bool):
            self._sheet.write_boolean(row, at, value)
        elif isinstance(value, date) and _is_shown_as_date(value):
            kind = "time" if isinstance(value, datetime) else "date"
            self._sheet.write_datetime(row, at, value, styles[kind])
        elif isinstance(value, int | float) and math.isfinite(value):
            own = "whole" if isinstance(value, int) else "text"
            self._sheet.write_number(row, at, value, styles[style or own])
        else:
            self._text(row, at, str(value), style or "text")

    def _text(self, row: int, at: int, text: str, style: str) -> None:
        own = self._book.styles[style]
        if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take it for XML
            text += " "
        if text:
            self._sheet.write_string(row, at, text, own)


def _is_shown_as_date(value: Any) -> bool:
    return isinstance(value, date) and value.toordinal() >= _FIRST_DATE.toordinal()


def _time_axis(dates: pd.Series) -> dict[str, Any]:
    first, last = dates.iloc[[0, -1]]
    if not _is_shown_as_date(first):
        return {"interval_unit": max(len(dates) // 8, 1)}
    years = (last - first).days / 365
    if years < 3:
        return {"date_axis": True, "num_format": "yyyy-mm"}
    step = next((step for step in (1, 2, 5, 10) if years / step <= 12), 20)
    return {"date_axis": True, "num_format": "yyyy", "major_unit": step, "major_unit_type": "years"}


def with_dates(table: pd.DataFrame) -> pd.DataFrame:
    """The index as the first columns: each period's first day, and its name."""
    index = table.index
    if not isinstance(index, pd.PeriodIndex):
        return table.reset_index(names="Period")
    days = index.asfreq("D", "start").asi8.astype("M8[D]").tolist()
    front = pd.DataFrame({"Date": days, "Period": format_periods(index)})
    return pd.concat([front, table.reset_index(drop=True)], axis=1)
