"""Rendering the page, and writing its figures and tables as files."""

import base64
import io
from pathlib import Path
from typing import Any

import jinja2
import matplotlib
from matplotlib.figure import Figure

from nowcycle.data.files import to_csv, write_atomically
from nowcycle.plotting import STYLE
from nowcycle.report import charts
from nowcycle.report.charts import Chart
from nowcycle.report.content import METHODS, Indicator, Spells


def _svg(chart: Chart) -> bytes:
    with matplotlib.rc_context({**STYLE, "svg.fonttype": "none"}):
        figure, out = Figure(chart.size, layout="constrained"), io.BytesIO()
        chart.draw(figure.subplots())
        figure.savefig(out, format="svg", metadata={"Date": None, "Creator": None})
    return out.getvalue()


def _data_url(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"


class Page:
    """Collects the files that a page embeds, and writes them beside it."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._files: dict[str, bytes] = {}

    def figure(self, chart: Chart | None, owner: str) -> dict[str, str] | None:
        if chart is None:
            return None
        name = f"{owner}.{chart.name}"
        image = self._files[f"figures/{name}.svg"] = _svg(chart)
        numbers = self._files[f"tables/{name}.csv"] = to_csv(chart.numbers).encode("utf-8-sig")
        return {
            "name": name,
            "title": chart.title,
            "alt": chart.alt,
            "image": _data_url("image/svg+xml", image),
            "numbers": _data_url("text/csv", numbers),
        }

    def keep_table(self, table: Any, name: str) -> None:
        self._files[f"tables/{name}.csv"] = to_csv(table).encode("utf-8-sig")

    def write(self, template: str, **context: Any) -> None:
        environment = jinja2.Environment(
            loader=jinja2.PackageLoader("nowcycle.report"),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        environment.filters["fixed"] = _fixed
        html = environment.get_template(template).render(page=self, **context)
        for name, content in self._files.items():
            write_atomically(self._path.parent / name, content)
        write_atomically(self._path, html)


def _fixed(value: float, spec: str = ".2f") -> str:
    return (
        "–" if value != value or abs(value) == float("inf") else f"{value:{spec}}".replace("-", "−")
    )


def write_report(
    path: Path, title: str, indicators: list[Indicator], recessions: Spells, code: dict[str, Any]
) -> None:
    page = Page(path)
    for indicator in indicators:
        page.keep_table(indicator.table("weights", "reliability"), f"{indicator.name}.reliability")
        page.keep_table(indicator.table("revisions", "statistics"), f"{indicator.name}.revisions")
    page.write(
        "report.html",
        title=title,
        indicators=indicators,
        recessions=recessions,
        charts=charts,
        methods=METHODS,
        code=code,
    )
