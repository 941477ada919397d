"""Rendering the page, and writing its figures and tables as files."""

import base64
import io
from datetime import date, datetime
from pathlib import Path
from typing import Any

import jinja2
import matplotlib
import pandas as pd
from matplotlib.figure import Figure

from nowcycle.plotting import STYLE, time_axis
from nowcycle.report import charts, explorer, gap_charts
from nowcycle.report.charts import Chart
from nowcycle.report.content import Indicator, Spells
from nowcycle.report.panels import Panel
from nowcycle.sources.files import to_csv, write_atomically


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
        environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
        environment.filters["fixed"] = _fixed
        html = environment.get_template(template).render(page=self, **context)
        for name, content in self._files.items():
            write_atomically(self._path.parent / name, content)
        write_atomically(self._path, html)


def _fixed(value: float, spec: str = ".2f") -> str:
    return (
        "–" if value != value or abs(value) == float("inf") else f"{value:{spec}}".replace("-", "−")
    )


def _age(indicators: list[Indicator], panels: list[Panel], today: date, refreshable: bool) -> str:
    """How old the headline's data are, and what to do about it."""
    ends = [
        (time_axis(pd.PeriodIndex([each.now.name]))[0], each.now["period"])
        for each in indicators[:1]
    ]
    ends = ends or [(row.time, row.period) for row in panels[0].overview.itertuples()]
    if not ends:
        return ""
    time, period = max(ends)
    months = round(12 * (time_axis(pd.PeriodIndex([today], freq="D"))[0] - time))
    if months < 6:
        return f"the data end in {period}"
    old = f"{months} months" if months < 24 else f"{months // 12} years"
    remedy = "; “nowcycle refresh” brings them up to date" if refreshable else ""
    return f"the data end in {period} and are {old} old{remedy}"


def _by_economy(indicators: list[Indicator]) -> dict[str, dict[str, Indicator]]:
    economies: dict[str, dict[str, Indicator]] = {}
    for each in indicators:
        if each.settings["economy"]:
            economies.setdefault(each.settings["economy"], {})[each.topic] = each
    return economies


def write_report(
    path: Path,
    settings: dict[str, Any],
    indicators: list[Indicator],
    panels: list[Panel],
    recessions: Spells,
    code: dict[str, Any],
    past_runs: dict[str, dict[datetime, pd.DataFrame]],
) -> None:
    page, today = Page(path), date.today()
    for indicator in indicators:
        tables = {
            "reliability": ("weights", "reliability"),
            "revisions": ("revisions", "statistics"),
        }
        if indicator.has_backtest:
            tables |= {"league": ("backtest", "league"), "record": ("backtest", "record")}
        for name, artifact in tables.items():
            if len(table := indicator.table(*artifact)):
                page.keep_table(table, f"{indicator.name}.{name}")
    for panel in panels:
        page.keep_table(panel.overview, f"{panel.name}.overview")
    page.write(
        "report.html",
        title=settings["title"],
        **{
            key: settings[key]
            for key in ("stale", "held", "data_notes", "damage", "ended", "left_out")
        },
        economies=_by_economy(indicators),
        today=today,
        age=_age(indicators, panels, today, settings["refreshable"]),
        indicators=indicators,
        panels=panels,
        recessions=recessions,
        charts=charts,
        gap_charts=gap_charts,
        explorer=explorer.explorer,
        years=explorer.YEARS,
        code=code,
    )
