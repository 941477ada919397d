"""The full report: one offline page, small enough to send by mail."""

from functools import partial
from pathlib import Path
from typing import Any

from markupsafe import Markup

from nowcycle.report import cautions, charts, time_charts, track_record, wording
from nowcycle.report.cache import Cache, Files
from nowcycle.report.content import Indicator
from nowcycle.report.explorer import explorer
from nowcycle.report.page import Page
from nowcycle.report.results import Results

LARGEST = 2_500_000  # bytes
_MOST_IN_FULL = 12  # indicators
_MOST_SERIES = 2000  # of all the panels
_FRAME, _ROW, _BRIEF = 100_000, 500, 16_000  # bytes: for all else, and for each indicator
_CHART, _SECTION = "chart.html", "section.html"
_HELPERS: dict[str, Any] = {
    "cautions": cautions,
    "charts": charts,
    "time_charts": time_charts,
    "track_record": track_record,
    "wording": wording,
}


def write_full_report(path: Path, results: Results, cache: Cache) -> None:
    page, indicators = Page(path), results.indicators
    most = _MOST_SERIES // max(len(results.panels), 1)
    panels = [Markup(page.render("panel.html", each=each, most=most)) for each in results.panels]
    for panel in results.panels:
        page.keep_table(panel.overview, f"{panel.name}.overview")
    room = LARGEST - _FRAME - _ROW * len(indicators) - sum(len(p.encode()) for p in panels)
    sections, brief, chart = {}, [], ""
    in_full = _wanted_in_full(results)
    for place, each in enumerate(indicators):
        # Detail gives way until every later indicator has room for its main chart.
        reserved = min(_BRIEF * (len(indicators) - place - 1), room * 3 // 4)
        for is_full in (True, False) if each.name in in_full else (False,):
            make = partial(_parts, each, results, is_full, is_first=place == 0)
            files = cache.kept(each.name, f"section {is_full} {place == 0}", make)
            own = {name: files.pop(name) for name in (_CHART, _SECTION)}
            page.files |= files
            size = sum(map(len, own.values()))
            if size <= room - (reserved if is_full else 0) or not (place or is_full):
                room, chart = room - size, chart or Markup(own[_CHART].decode())
                sections[each.name] = Markup(own[_SECTION].decode())
                brief += [] if is_full else [each]
                break
    page.write(
        "report.html",
        title=results.settings["title"],
        results=results,
        chart=chart,
        sections=sections,
        panels=panels,
        is_abridged=bool(brief) or len(sections) < len(indicators),
        **_HELPERS,
    )


def _wanted_in_full(results: Results) -> set[str]:
    """A large study of several economies has the details of the first."""
    chosen = results.indicators
    if len(chosen) > _MOST_IN_FULL and len(results.economies) > 1:
        chosen = next(iter(results.economies.values()))
    return {each.name for each in chosen[:_MOST_IN_FULL]}


def _parts(each: Indicator, results: Results, is_full: bool, is_first: bool) -> Files:
    """The first indicator's main chart heads the page, and any other's is in its section."""
    page = Page()
    context = {"each": each, "recessions": results.recessions, "is_full": is_full, **_HELPERS}
    data = explorer(each, with_paths=is_first)
    chart = page.render("explorer.html", data=data, is_first=is_first, **context)
    section = page.render("indicator.html", chart="" if is_first else Markup(chart), **context)
    tables = {"reliability": ("weights", "reliability"), "revisions": ("revisions", "statistics")}
    if each.has_backtest:
        tables |= {"league": ("backtest", "league"), "record": ("backtest", "record")}
    for name, artifact in tables.items() if is_full else ():
        if len(table := each.table(*artifact)):
            page.keep_table(table, f"{each.name}.{name}")
    if not is_full:
        page.keep_table(each.table("filter"), f"{each.name}.estimate")
    return page.files | {_CHART: chart.encode() if is_first else b"", _SECTION: section.encode()}
