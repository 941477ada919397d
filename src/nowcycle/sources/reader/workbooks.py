"""Workbooks (xls, xlsx, ods) and typed tables (parquet, Stata) as grids."""

import datetime
import decimal
import io
import numbers
from collections.abc import Iterable
from functools import lru_cache
from operator import length_hint
from typing import Any

import pandas as pd

from nowcycle.sources.reader.limits import Budget
from nowcycle.sources.reader.sheets import Cell, Sheet

_text = lru_cache(maxsize=1024)(str.strip)  # so that cells which read alike share one object
_STATA_PERIODS = {"%tq": "Q", "%tm": "M", "%ty": "Y"}


def read_workbook(content: bytes, budget: Budget) -> list[Sheet]:
    """Measure the workbook first. The count here catches one part that serves as many sheets."""
    from python_calamine import CalamineWorkbook

    book, sheets = CalamineWorkbook.from_filelike(io.BytesIO(content)), []
    for name in book.sheet_names:
        sheet = book.get_sheet_by_name(name)
        if sheet.end is not None:
            budget.spend(cells=(sheet.end[0] + 1) * (sheet.end[1] + 1))
            rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
            for row in rows:
                row[:] = _cells(row, budget)
            sheets.append(Sheet(name, rows))
    return sheets


def read_parquet(content: bytes, name: str, budget: Budget) -> Sheet:
    import pyarrow as pa
    import pyarrow.parquet as pq

    # Arrow takes periods for whole numbers until pandas has once handed it one.
    pa.array(pd.period_range("2000", periods=1, freq="M").array)
    file = pq.ParquetFile(io.BytesIO(content))
    _measure_parquet(file, budget.fresh())
    table = file.read(use_threads=False).to_pandas(use_threads=False)
    if table.index.name is not None or table.index.dtype.kind != "i" or table.index.min() > 999:
        table = table.reset_index(allow_duplicates=True)
    return _from_frame(table, name, budget)


def _measure_parquet(file: Any, budget: Budget) -> None:
    """A text may be stored once for many rows, so text is counted a few rows at a time."""
    facts, unpacked = file.metadata, budget.fresh()
    groups = [facts.row_group(i) for i in range(facts.num_row_groups)]
    budget.fresh().spend(cells=facts.num_rows * max(facts.num_columns, 1))
    for i in range(facts.num_columns):
        column, chunks = file.schema.column(i), [group.column(i) for group in groups]
        count = sum(chunk.num_values for chunk in chunks)
        longest = max([1, *(chunk.total_uncompressed_size for chunk in chunks)])
        unpacked.spend(size=sum(max(chunk.total_uncompressed_size, 0) for chunk in chunks))
        budget.spend(count, count * max(column.length, 0))
        if column.physical_type == "BYTE_ARRAY" and column.max_repetition_level:
            budget.spend(size=count * longest)  # lists, of which one row may hold them all
        elif column.physical_type == "BYTE_ARRAY":
            rows = max(min(budget.most_bytes // longest, 1 << 16), 1)
            for batch in file.iter_batches(rows, columns=[column.path], use_threads=False):
                budget.spend(size=batch.nbytes)
    budget.reserve()


def read_stata(content: bytes, name: str, budget: Budget) -> Sheet:
    with pd.read_stata(io.BytesIO(content), iterator=True) as file:
        labels = file.variable_labels()
        budget.spend(cells=len(labels) * getattr(file, "_nobs", 0))
        table = file.read()
        # pandas turns Stata's periods into dates, and keeps their formats private.
        for column, shown in zip(table.columns, getattr(file, "_fmtlist", []), strict=False):
            if shown[:3] in _STATA_PERIODS and table[column].dtype.kind == "M":
                table[column] = table[column].dt.to_period(_STATA_PERIODS[shown[:3]])
    sheet = _from_frame(table, name, budget)
    sheet.rows.insert(0, [labels.get(column) or column for column in table.columns])
    return sheet


def _from_frame(table: pd.DataFrame, name: str, budget: Budget) -> Sheet:
    columns = []
    for title, values in table.items():
        if values.dtype == "float32":  # 0.1 stays 0.1, not 0.10000000149
            values = values.astype(str).astype(float)
        cells = values.astype(object).where(values.notna(), "")
        columns.append([str(title), *_cells(cells, budget)])
    return Sheet(name, list(map(list, zip(*columns, strict=True))))


def _cells(values: Iterable[Any], budget: Budget) -> list[Cell]:
    budget.spend(size=sum(map(length_hint, values)))
    return [x if type(x) is float else _text(x) if type(x) is str else _cell(x) for x in values]


def _cell(value: Any) -> Cell:
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    if isinstance(value, pd.Period) and value.freqstr[0] == "Q" and value.freqstr != "Q-DEC":
        return str(value.asfreq("M", "start") + 1)  # a fiscal quarter, by its middle month
    if isinstance(value, bool) or not isinstance(value, numbers.Real | decimal.Decimal):
        return str(value).strip()
    return float(value)
