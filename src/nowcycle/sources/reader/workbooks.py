"""Workbooks (xls, xlsx, ods) and typed tables (parquet, Stata) as grids."""

import datetime
import io
import re
import zipfile
from typing import Any

import pandas as pd

from nowcycle.sources.reader.sheets import Cell, Sheet, check_cells, check_unpacked

_XLSX_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Za-z]+)(\d+)["'][^<>]*(?<!/)>""")
_ODS_TAG = re.compile(rb"<(?:\w+:)?(table|table-row|(?:covered-)?table-cell)(?=[\s/>])([^<>]*)>")
_ODS_REPEAT = re.compile(rb"""-repeated\s*=\s*["'](\d+)""")
_STATA_PERIODS = {"%tq": "Q", "%tm": "M", "%ty": "Y"}


def check_extent(archive: zipfile.ZipFile) -> None:
    """Measure the sheets from their XML, since loading one allocates its whole rectangle."""
    cells = 0
    for member in archive.infolist():
        if member.filename == "content.xml":
            cells += _ods_cells(archive.read(member))
        elif member.filename.lower().endswith(".xml"):
            cells += _xlsx_cells(archive.read(member))
        check_cells(cells)


def _xlsx_cells(xml: bytes) -> int:
    places = _XLSX_CELL.findall(xml)
    if not places:
        return 0
    width = 0
    for letter in max({letters.upper() for letters, _ in places}, key=lambda s: (len(s), s)):
        width = 26 * width + letter - ord("@")
    return width * max(int(row) for _, row in places)


def _ods_cells(xml: bytes) -> int:
    earlier = row = column = height = width = 0
    for match in _ODS_TAG.finditer(xml):
        tag, attributes = match.groups()
        repeat = int(found[1]) if (found := _ODS_REPEAT.search(attributes)) else 1
        if tag == b"table":
            earlier, row, height, width = earlier + height * width, 0, 0, 0
        elif tag == b"table-row":
            row, column = row + repeat, 0
        else:
            column += repeat
            if b"value" in attributes or not attributes.endswith(b"/"):
                height, width = row, max(width, column)
    return earlier + height * width


def read_workbook(content: bytes) -> list[Sheet]:
    from python_calamine import CalamineWorkbook

    book, sheets, cells = CalamineWorkbook.from_filelike(io.BytesIO(content)), [], 0
    for name in book.sheet_names:
        sheet = book.get_sheet_by_name(name)
        if sheet.end is not None:
            cells += (sheet.end[0] + 1) * (sheet.end[1] + 1)
            check_cells(cells)
            rows = sheet.to_python(skip_empty_area=False)
            sheets.append(Sheet(name, [list(map(_cell, row)) for row in rows]))
    return sheets


def read_parquet(content: bytes, name: str) -> Sheet:
    import pyarrow.parquet as pq

    file = pq.ParquetFile(io.BytesIO(content))
    facts = file.metadata
    groups = [facts.row_group(i) for i in range(facts.num_row_groups)]
    check_cells(sum(g.column(i).num_values for g in groups for i in range(g.num_columns)))
    check_unpacked(sum(group.total_byte_size for group in groups))
    table = file.read(use_threads=False).to_pandas()
    if table.index.name is not None or table.index.dtype.kind != "i" or table.index.min() > 999:
        table = table.reset_index(allow_duplicates=True)
    return _from_frame(table, name)


def read_stata(content: bytes, name: str) -> Sheet:
    with pd.read_stata(io.BytesIO(content), iterator=True) as file:
        labels = file.variable_labels()
        check_cells(len(labels) * getattr(file, "_nobs", 0))
        table = file.read()
        # pandas turns quarters and months into dates, and keeps their formats private.
        for column, shown in zip(table.columns, getattr(file, "_fmtlist", []), strict=False):
            if shown[:3] in _STATA_PERIODS and table[column].dtype.kind == "M":
                table[column] = table[column].dt.to_period(_STATA_PERIODS[shown[:3]])
    sheet = _from_frame(table, name)
    sheet.rows.insert(0, [labels.get(column) or column for column in table.columns])
    return sheet


def _from_frame(table: pd.DataFrame, name: str) -> Sheet:
    columns = []
    for title, values in table.items():
        if values.dtype == "float32":  # 0.1 stays 0.1, not 0.10000000149
            values = values.astype(str).astype(float)
        cells = values.astype(object).where(values.notna(), "")
        columns.append([str(title), *map(_cell, cells)])
    return Sheet(name, list(map(list, zip(*columns, strict=True))))


def _cell(value: Any) -> Cell:
    if type(value) is float:
        return value
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    if isinstance(value, bool) or not hasattr(value, "__float__"):
        return str(value)
    return float(value)
