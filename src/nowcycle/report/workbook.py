"""Workbooks: a study's results, or one table of estimates."""

import json
from datetime import datetime
from typing import Any

import pandas as pd

from nowcycle.analysis.news import CAUSES
from nowcycle.evaluation import league_table
from nowcycle.plotting import GREY, Z90
from nowcycle.report import cautions, changes, economies, track_record, wording
from nowcycle.report.formats import capitalised, day
from nowcycle.report.indicator_sheets import (
    BAND,
    DATES,
    HIGH,
    LOW,
    beside,
    indicator_sheets,
    last_years,
    years_with_headings,
)
from nowcycle.report.panels import Panel
from nowcycle.report.results import Results
from nowcycle.report.sheets import Book, Line, with_dates
from nowcycle.report.world import World

_OF_ECONOMIES = {
    "economy": "Code",
    "name": "Economy",
    "period": "Period",
    "gap": "Estimate",
    "gap_low": LOW,
    "gap_high": HIGH,
    "potential_growth": "Potential growth, %",
    "official_gap": "Official figure",
    "official_period": "Its period",
    "assumed": "Rests on an assumed path",
    "judged": "Includes judgement",
    "notices": "Notices, or why there is no estimate",
}
# Beyond these a sheet has only the latest periods, so that the file stays quick to make and open.
_MOST_PAST_CELLS, _MOST_PANEL_CELLS, _MOST_COLUMNS = 100_000, 200_000, 16_000


def table_workbook(table: pd.DataFrame, title: str) -> bytes:
    """One sheet with the table's own columns, the band of its `cycle`, and charts."""
    if {"cycle", "se"} <= set(table) and table["se"].notna().any():
        half = Z90 * table["se"]
        table = table.assign(**{LOW: table["cycle"] - half, HIGH: table["cycle"] + half})
    book = Book()
    sheet = book.sheet(title, reserved=book.reserve("Estimates"))
    sheet.table(with_dates(table))
    sheet.freeze(1)
    sheet.chart([Line("cycle"), *BAND])
    sheet.chart([Line("trend"), Line("value", GREY, 1)])
    return book.close()


def study_workbook(results: Results) -> bytes:
    book = Book()
    sheets = ["Summary", "Economies", "Since the last round"]
    sheets += ["Past runs", "News", "Leagues", "Sources"]
    fixed = {name: book.reserve(name) for name in sheets}
    names = {each.name: book.reserve(each.title) for each in [*results.indicators, *results.panels]}
    title = ": ".join(filter(None, [results.title, results.round_name]))
    sheet = book.sheet(title, results.answer, fixed["Summary"])
    if results.indicators:
        sheet.table(_summary(results, names), shares=["Chance below zero"])
    if results.main and (said := results.what_changed(results.main)):
        sheet.lines([" ".join(said)], "What changed, and why")
    if notes := cautions.on_sources(results.settings) + cautions.notes_on_sources(results.settings):
        sheet.lines(notes, "Cautions")
    if results.compared or results.worlds:
        _economies(book, fixed["Economies"], results)
    for each in results.indicators:
        indicator_sheets(book, names[each.name], each)
    for world in results.worlds:
        _world(book, world)
    for panel in results.panels:
        _panel(book, names[panel.name], panel)
    _since_round(book, fixed["Since the last round"], results)
    if results.indicators:
        _past_runs(book, fixed["Past runs"], results)
        _news(book, fixed["News"], results)
        _leagues(book, fixed["Leagues"], results)
    _sources(book, fixed["Sources"], results)
    return book.close()


def _summary(results: Results, sheets: dict[str, str]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Indicator": each.title,
            "Sheet": sheets[each.name],
            "Unit": each.unit,
            "Period": each.now["period"],
            "Estimate": each.now["estimate"],
            LOW: each.now["low"],
            HIGH: each.now["high"],
            "Chance below zero": each.now["below_zero"] if each.is_cycle else float("nan"),
            "Likely revision": track_record.likely_revision(each),
            "Note": " ".join([*cautions.notices(each).warnings, *economies.basis(each, 4)]),
        }
        for each in results.indicators
    )


def _economies(book: Book, name: str, results: Results) -> None:
    unit = f"Unit: {results.compared[0].unit}. " if results.compared else ""
    note = f"{unit}A band that rests on an assumed path is conditional on it."
    sheet = book.sheet("The latest estimate for each economy", note, name)
    table = results.economies_table[list(_OF_ECONOMIES)].rename(columns=_OF_ECONOMIES)
    sheet.table(table if results.worlds else table.drop(columns="Code"))
    sheet.freeze(2 if results.worlds else 1)


def _world(book: Book, world: World) -> None:
    if (table := world.by_year).empty:
        return
    names = {each.code: each.settings["economy"] for each in world.economies}
    sheet = book.sheet(
        f"{world.topic} by economy and year", "", book.reserve(f"Years, {world.topic}")
    )
    shown = years_with_headings(world.economies[0], table)
    shown.insert(0, "Economy", table["economy"].map(names))
    sheet.table(shown, ahead=table["status"] != "data")
    sheet.freeze(2)


def _since_round(book: Book, name: str, results: Results) -> None:
    every = [*results.indicators, *(each for world in results.worlds for each in world.economies)]
    if not (compared := [each for each in every if len(each.since_round)]):
        return
    table = pd.concat(each.since_round.assign(indicator=each.title) for each in compared)
    table["quantity"] = table["quantity"].map(changes.QUANTITIES).map(capitalised)
    last = compared[0].last_round
    headings = {
        "indicator": "Indicator",
        "quantity": "Quantity",
        "year": "Year",
        "status": "Status",
    }
    headings |= {"before": f"In {last}", "after": "Now", "change": "Change"}
    headings |= {cause: f"From {words}" for cause, words in CAUSES.items()}
    note = " ".join(["The causes add up to the change.", *results.round_notes])
    sheet = book.sheet(f"What has changed since {last}, and why", note, name)
    table = table[table["year"] > table["year"].max() - _MOST_PAST_CELLS // (40 * len(compared))]
    sheet.table(table[list(headings)].rename(columns=headings), ahead=table["status"] != "data")
    sheet.freeze(3)


def _latest_that_fit(table: pd.DataFrame, cells: int) -> tuple[pd.DataFrame, str]:
    rows = max(cells // max(table.shape[1], 1), 12)
    if len(table) <= rows:
        return table, ""
    return table.iloc[-rows:], f" Only the last {rows:,} periods are shown."


def _panel(book: Book, name: str, panel: Panel) -> None:
    sheet = book.sheet(panel.title, f"{panel.verdict}. Unit: {panel.unit}.", name)
    if panel.overview.empty:
        return
    headings = {"series": "Series", "period": "Period", "estimate": "Estimate"}
    headings |= {"error": "Standard error", "z": "In standard deviations", "model": "Model"}
    sheet.table(panel.overview[list(headings)].rename(columns=headings))
    sheet.freeze(1)
    for wide in panel.wide("estimate").values():
        for first in range(0, wide.shape[1], _MOST_COLUMNS):
            part, cut = _latest_that_fit(
                wide.iloc[:, first : first + _MOST_COLUMNS], _MOST_PANEL_CELLS
            )
            note = f"Unit: {panel.unit}. {DATES}{cut}"
            sheet = book.sheet(panel.title, note, book.reserve(f"Paths, {panel.title}"))
            sheet.table(with_dates(part))
            sheet.freeze(1)
            sheet.chart([Line(part.columns[0])])


def _past_runs(book: Book, name: str, results: Results) -> None:
    """A list of the runs, and a sheet with their whole paths for each indicator that has any."""
    note = "The latest estimate of each archived run in which the indicator changed. Times are UTC."
    listing, rows = book.sheet("The estimates as they stood at each past run", note, name), []
    with_past = [each for each in results.indicators if results.past_runs.get(each.name)]
    for each in with_past:
        component, past = each.settings["component"], results.past_runs[each.name]
        today = each.path.set_index("period")["estimate"]
        for time, table in sorted(past.items()):
            for period, then in changes.as_it_stood(each, table).iloc[-1:].items():
                now = today.get(period, float("nan"))
                rows.append([each.title, _naive(time), period, then, now, now - then, each.unit])
        paths = {
            f"Run of {time:%Y-%m-%d %H:%M:%S}": each.shown(
                table.set_index("period")[component].reindex(today.index)
            )
            for time, table in sorted(past.items())[-_MOST_COLUMNS:]
        }
        wide = pd.DataFrame({"This run": today, **dict(reversed(paths.items()))})
        wide, cut = _latest_that_fit(
            wide.set_axis(each.path.index), _MOST_PAST_CELLS // len(with_past)
        )
        note = f"Unit: {each.unit}. {DATES}{cut}"
        sheet = book.sheet(f"{each.title}, at each run", note, book.reserve(f"Runs, {each.title}"))
        sheet.table(with_dates(wide))
        sheet.freeze(1)
        lines = [Line("This run"), *beside(wide.columns[1:5])]
        sheet.chart(lines, each.unit, last_years(each, wide.index, 10))
    if rows:
        headings = ["Indicator", "Run", "Period", "Estimate then", "Today", "Revision", "Unit"]
        listing.table(pd.DataFrame(rows, columns=headings))
        listing.freeze(1)
    else:
        listing.lines(
            ["There is no run on earlier data yet. Each “nowcycle refresh” archives one."]
        )


def _naive(time: datetime) -> datetime:
    return time.replace(tzinfo=None)


def _news(book: Book, name: str, results: Results) -> None:
    totals, parts = [], []
    for each in results.indicators:
        if (table := changes.news(each)).empty:
            continue
        facts, table = each.facts("news"), table.rename(columns=_cause)
        totals.append(
            {"Indicator": each.title, "Period": facts["period"]}
            | {"Before": each.shown(facts["before"]), "Now": each.shown(facts["after"])}
            | table.sum().to_dict()
            | {"Unit": each.unit, "Compared with": changes.compared_with(each)}
        )
        groups = each.settings.get("groups") or {}
        parts += [
            {"Indicator": each.title, "Series": each.series_title(str(series))}
            | {"Group": groups.get(series, "")}
            | row
            for series, row in table.to_dict("index").items()
        ]
    note = "The causes add up to the change from before to now."
    sheet = book.sheet("Why the latest estimates moved", note, name)
    sheet.table(pd.DataFrame(totals))
    sheet.table(pd.DataFrame(parts), "By series")


def _cause(name: str) -> str:
    return capitalised(CAUSES[name])


def _leagues(book: Book, name: str, results: Results) -> None:
    scored = [each for each in results.indicators if len(each.table("backtest", "league"))]
    if not scored:
        return
    note = "Each method's estimates in strict real time. RMSE is the root mean squared error."
    sheet = book.sheet("How the methods compare", note, name)
    for each in scored:
        scores, facts = each.artifact("backtest", "league")
        titles = {key: wording.method_title(key, title) for key, title in facts["titles"].items()}
        table = league_table.with_headings(scores.set_index("method"), titles)
        sheet.table(table.reset_index(), each.title)
        sheet.lines([" ".join(facts.get("notes", ()))])


def _sources(book: Book, name: str, results: Results) -> None:
    settings = results.settings
    note = f"Made by nowcycle {results.version} on {day(results.today)}. Times are UTC."
    sheet = book.sheet("Sources, vintages and settings", note, name)
    sources = settings["sources"].items()
    sheet.table(
        pd.DataFrame(
            {"Source": key, "Publisher": own.get("publisher") or "", "From": own["origin"]}
            | {"File": own["file"], "SHA-256": own["sha256"]}
            for key, own in sources
        )
    )
    if left_out := [f"{key} {why}." for key, why in settings["left_out"].items()]:
        sheet.lines(left_out, "Left out")
    vintages = [(key, datetime.fromisoformat(t)) for key, own in sources for t in own["vintages"]]
    if vintages:
        sheet.table(pd.DataFrame(vintages, columns=["Source", "Fetched"]), "Vintages")
    for part, heading in (("series", "Series"), ("indicators", "Indicator")):
        entries = settings["config"].get(part, {}).items()
        if rows := [(key, k, _setting(v)) for key, own in entries for k, v in own.items()]:
            table = pd.DataFrame(rows, columns=[heading, "Setting", "Value"])
            sheet.table(table, f"Settings of the {part}")


def _setting(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
