"""The full report: one offline page, small enough to send by mail."""

from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from markupsafe import Markup

from nowcycle.report import (
    cautions,
    changes,
    charts,
    economies,
    frames,
    potential_charts,
    stated,
    time_charts,
    track_record,
    wording,
    yearly,
)
from nowcycle.report.cache import Cache, Files
from nowcycle.report.content import Indicator
from nowcycle.report.explorer import explorer
from nowcycle.report.formats import listed
from nowcycle.report.page import Page
from nowcycle.report.results import Results
from nowcycle.report.world import World

LARGEST = 2_500_000  # bytes
_MOST_IN_FULL = 12  # indicators
_MOST_SERIES = 2000  # of all the panels
_MOST_DRAWN = 400  # economies with a chart, of all the panels of economies
_FRAME, _ROW, _BRIEF = 100_000, 500, 16_000  # bytes: for all else, and for each indicator
_CHART, _SECTION = "chart.html", "section.html"
_HELPERS: dict[str, Any] = {
    "cautions": cautions,
    "changes": changes,
    "charts": charts,
    "economies": economies,
    "explorer_data": explorer,
    "frames": frames,
    "listed": listed,
    "potential_charts": potential_charts,
    "stated": stated,
    "time_charts": time_charts,
    "track_record": track_record,
    "wording": wording,
    "yearly": yearly,
}


def write_full_report(path: Path, results: Results, cache: Cache) -> None:
    page, indicators = Page(path), results.indicators
    most = _MOST_SERIES // max(len(results.panels), 1)
    panels = [Markup(page.render("panel.html", each=each, most=most)) for each in results.panels]
    for panel in results.panels:
        page.keep_table(panel.overview, f"{panel.name}.overview")
    worlds = {world.name: _world(page, world, results) for world in results.worlds}
    if len(results.economies_table):
        page.keep_table(results.economies_table, "economies")
    room = LARGEST - _FRAME - _ROW * len(indicators) - sum(len(p.encode()) for p in panels)
    sections, brief, chart = {}, [], ""
    in_full = _wanted_in_full(results)
    for place, each in enumerate(indicators):
        # Detail gives way until every later indicator has room for its main chart.
        reserved = min(_BRIEF * (len(indicators) - place - 1), room * 3 // 4)
        is_main = each is results.main
        for is_full in (True, False) if each.name in in_full else (False,):
            make = partial(_parts, each, results, is_full, is_main, is_first=place == 0)
            files = cache.kept(each.name, f"section {is_full} {is_main} {place == 0}", make)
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
        title=results.title,
        results=results,
        chart=chart,
        sections=sections,
        panels=panels,
        worlds=worlds,
        is_abridged=bool(brief) or len(sections) < len(indicators),
        **_HELPERS,
    )


def _wanted_in_full(results: Results) -> set[str]:
    """A large study of several economies has the details of the first."""
    chosen = results.indicators
    if len(chosen) > _MOST_IN_FULL and len(results.economies) > 1:
        chosen = next(iter(results.economies.values()))
    return {each.name for each in chosen[:_MOST_IN_FULL]}


def _parts(
    each: Indicator, results: Results, is_full: bool, is_main: bool, is_first: bool
) -> Files:
    """The main indicator's chart heads the page, and any other's is in its section."""
    page = Page()
    context = {"each": each, "recessions": results.recessions, "is_full": is_full, **_HELPERS}
    figure = time_charts.estimate(each, results.recessions)
    data = explorer(each, figure.numbers, with_paths=is_first)
    chart = page.render("main-chart.html", chart=figure, data=data, is_first=is_first, **context)
    section = page.render("indicator.html", chart="" if is_main else Markup(chart), **context)
    tables = {"estimate": figure.numbers} if not is_full else _tables_in_full(each)
    tables |= {"years": yearly.frame(each), "since-round": each.since_round}
    tables |= {"stated": stated.table(each)} if each.stated else {}
    for name, table in tables.items():
        if len(table):
            page.keep_table(table, f"{each.name}.{name}")
    league = each.artifact("backtest", "league")[1]
    for key, suffix in (("csv", "csv"), ("latex", "tex")):
        if league.get(key):
            page.files[f"tables/{each.name}.league.{suffix}"] = league[key].encode()
    return page.files | {_CHART: chart.encode() if is_main else b"", _SECTION: section.encode()}


def _tables_in_full(each: Indicator) -> dict[str, pd.DataFrame]:
    return {
        "reliability": each.table("weights", "reliability"),
        "revisions": each.table("revisions", "statistics"),
        "record": each.table("backtest", "record"),
        "alternatives": each.table("filter", "alternatives"),
    }


def _world(page: Page, world: World, results: Results) -> Markup:
    """The page's script draws an economy's chart when it is opened, so no picture is made here."""
    years = world.by_year
    if len(years):
        page.keep_table(years, f"{world.name}.years")
    most = _MOST_DRAWN // len(results.worlds)
    return Markup(page.render("world.html", world=world, results=results, most=most, **_HELPERS))
