"""Rendering a page, and keeping its figures and tables as files."""

import base64
import io
import re
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import quote

import jinja2
import numpy as np
import pandas as pd

from nowcycle.report.drawing import Chart, svg
from nowcycle.report.formats import fixed, shortened, signed
from nowcycle.sources.files import to_csv, write_atomically

_DIGITS = 6  # of the numbers within a page; the files beside it have them all
_FEW_ROWS = 200
_MOST_CELLS = 70_000  # of a download within a page; a longer table gives its last rows


def data_url(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"


def _text_url(content: bytes) -> str:
    """Digits and commas need no escaping, so this is a quarter shorter than base 64."""
    head, _, body = content.partition(b"\n")
    is_plain = re.fullmatch(rb"[\w,.\n-]*", body)  # `quote` is slow
    rows = body.decode().replace("\n", "%0A") if is_plain else quote(body, safe=",")
    return f"data:text/csv;charset=utf-8,{quote(head, safe=',')}%0A{rows}"


def _csv(table: pd.DataFrame) -> bytes:
    """Arrow writes numbers ten times as fast, so it takes any table whose text needs no care."""
    import pyarrow as pa
    import pyarrow.csv

    if len(table) >= _FEW_ROWS:
        columns = [_for_arrow(column) for _, column in table.items()]
        if all(column.dtype.kind in "fi" or _is_plain(column) for column in columns):
            arrays = {str(at): pa.array(c, from_pandas=True) for at, c in enumerate(columns)}
            options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
            pyarrow.csv.write_csv(pa.table(arrays), out := io.BytesIO(), options)
            return to_csv(table[:0]).encode("utf-8-sig") + out.getvalue()
    return to_csv(table.astype(object)).encode("utf-8-sig")


def _for_arrow(column: pd.Series) -> pd.Series:
    return column if column.dtype.kind in "fi" else column.astype("string")


def _is_plain(text: pd.Series) -> bool:
    return bool(text.str.fullmatch(r"(?:[A-Za-z0-9][A-Za-z0-9_ -]*)?", na=True).all())


def _rounded(table: pd.DataFrame) -> pd.DataFrame:
    """Each column of numbers to about `_DIGITS` of its largest."""
    columns = {}
    for at, (_, column) in enumerate(table.items()):
        values = column.to_numpy()
        if values.dtype.kind == "f" and (
            size := np.abs(values[np.isfinite(values)]).max(initial=0)
        ):
            decimals = _DIGITS - int(np.ceil(np.log10(size)))
            values = values.round(min(decimals, 4) if size > 0.1 else decimals) + 0.0
        columns[at] = values
    return pd.DataFrame(columns).set_axis(table.columns, axis=1)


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
    environment.filters |= {"fixed": fixed, "signed": signed, "shortened": shortened}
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
        drawn = chart.numbers if chart.drawn is None else chart.numbers[chart.drawn]
        picture = {
            "title": chart.title,
            "alt": chart.alt,
            "image": data_url("image/svg+xml", image),
        }
        return picture | self.download(drawn, name)

    def download(self, table: pd.DataFrame, name: str) -> dict[str, str]:
        """The numbers are inside the page, so that a copy of it alone still has them."""
        rows = _MOST_CELLS // table.shape[1]
        return {
            "name": name,
            "numbers": _text_url(_csv(_rounded(table.iloc[-rows:]))),
            "link": "CSV" if len(table) <= rows else f"CSV (the last {rows:,} rows)",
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
