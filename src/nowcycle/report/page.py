"""Rendering a page, and keeping its figures and tables as files."""

import base64
import io
import re
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from nowcycle.report.content import fixed
from nowcycle.report.drawing import Chart, svg
from nowcycle.sources.files import to_csv, write_atomically

_DIGITS = 6  # of the numbers within a page; the files beside it have them all
_FEW_ROWS = 200
_MOST_CELLS = 12_000  # a larger table is only linked to


def data_url(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"


def _csv(table: pd.DataFrame) -> bytes:
    """Arrow writes numbers ten times as fast, so it takes any table whose text needs no care."""
    import pyarrow as pa
    import pyarrow.csv

    columns = [c if c.dtype.kind in "fi" else c.astype("string") for _, c in table.items()]
    words = {word for c in columns if c.dtype.kind not in "fi" for word in c.dropna().unique()}
    if len(table) < _FEW_ROWS or not all(re.fullmatch(r"(\w[\w -]*)?", word) for word in words):
        return to_csv(table.astype(object)).encode("utf-8-sig")
    arrow = pa.table({str(at): pa.array(c, from_pandas=True) for at, c in enumerate(columns)})
    options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
    pyarrow.csv.write_csv(arrow, out := io.BytesIO(), options)
    return to_csv(table[:0]).encode("utf-8-sig") + out.getvalue()


def _rounded(table: pd.DataFrame) -> pd.DataFrame:
    """Each column of numbers to `_DIGITS` of its largest."""
    table = table.copy()
    for at, (_, column) in enumerate(table.items()):
        if column.dtype.kind == "f" and (size := column[np.isfinite(column)].abs().max()) > 0:
            table.isetitem(at, column.round(_DIGITS - int(np.ceil(np.log10(size)))))
    return table


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("nowcycle.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters["fixed"] = fixed
    return environment


class Page:
    """Collects the files that a page embeds, and writes them beside it."""

    def __init__(self, path: Path = Path()) -> None:
        self._path = path
        self.files: dict[str, bytes] = {}

    def figure(self, chart: Chart | None, owner: str) -> dict[str, str] | None:
        if chart is None:
            return None
        name = f"{owner}.{chart.name}"
        image = self.files[f"figures/{name}.svg"] = svg(chart)
        self.keep_table(chart.numbers, name)
        shown, numbers = chart.numbers if chart.shown is None else chart.shown, f"tables/{name}.csv"
        if shown.size <= _MOST_CELLS:
            numbers = data_url("text/csv", _csv(_rounded(shown)))
        return {
            "name": name,
            "title": chart.title,
            "alt": chart.alt,
            "image": data_url("image/svg+xml", image),
            "numbers": numbers,
        }

    def keep_table(self, table: Any, name: str) -> None:
        self.files[f"tables/{name}.csv"] = _csv(table)

    def render(self, template: str, **context: Any) -> str:
        return _environment().get_template(template).render(page=self, **context)

    def write(self, template: str, **context: Any) -> None:
        html = self.render(template, **context)
        for name, content in self.files.items():
            write_atomically(self._path.parent / name, content)
        write_atomically(self._path, html)
