"""Workbooks: a study's results, or one table of estimates."""

import itertools
import json
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from nowcycle.plotting import GREY, INK, Z90
from nowcycle.report import cautions, track_record, wording
from nowcycle.report.content import Indicator
from nowcycle.report.panels import Panel
from nowcycle.report.results import Results
from nowcycle.report.sheets import Book, Line, Sheet, with_dates
from nowcycle.report.time_charts import PEER_STYLES

_LOW, _HIGH = "90% band, low", "90% band, high"
_BAND = [Line(edge, "#7fb8d8", 0.75) for edge in (_LOW, _HIGH)]
_DATES = "A date is the first day of its period."
_DETAILS = {
    "potential_growth": "Underlying growth",
    "natural_rate": "Natural rate of unemployment (%)",
    "buffer": "Buffer guide (% of risk-weighted assets)",
}
_NEWS = {"releases": "New data", "revisions": "Revised data", "parameters": "Re-estimation"}
_TRANSFORMS = {
    "log": "100 × log",
    "growth": "% change",
    "annualised_growth": "% a year",
    "yearly_growth": "% a year",
    "deviation": "%",
}
# Beyond these a sheet has only the latest periods, so that the file stays quick to make and open.
_MOST_PAST_CELLS, _MOST_PANEL_CELLS, _MOST_COLUMNS = 100_000, 200_000, 16_000


def table_workbook(table: pd.DataFrame, title: str) -> bytes:
    """One sheet with the table's own columns, the band of its `cycle`, and charts."""
    if {"cycle", "se"} <= set(table) and table["se"].notna().any():
        half = Z90 * table["se"]
        table = table.assign(**{_LOW: table["cycle"] - half, _HIGH: table["cycle"] + half})
    book = Book()
    sheet = book.sheet(title, reserved=book.reserve("Estimates"))
    sheet.table(with_dates(table))
    sheet.freeze(1)
    sheet.chart([Line("cycle"), *_BAND])
    sheet.chart([Line("trend"), Line("value", GREY, 1)])
    return book.close()


def study_workbook(results: Results) -> bytes:
    book = Book()
    fixed = {name: book.reserve(name) for name in ("Summary", "Past runs", "News", "Sources")}
    names = {each.name: book.reserve(each.title) for each in [*results.indicators, *results.panels]}
    sheet = book.sheet(results.settings["title"], results.answer, fixed["Summary"])
    if results.indicators:
        sheet.table(_summary(results, names), shares=["Chance below zero"])
    if notes := cautions.on_sources(results.settings):
        sheet.lines(notes, "Cautions")
    for each in results.indicators:
        _indicator(book, names[each.name], each, sheet if each is results.indicators[0] else None)
    for panel in results.panels:
        _panel(book, names[panel.name], panel)
    if results.indicators:
        _past_runs(book, fixed["Past runs"], results)
        _news(book, fixed["News"], results)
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
            _LOW: each.now["estimate"] - Z90 * each.now["error"],
            _HIGH: each.now["estimate"] + Z90 * each.now["error"],
            "Chance below zero": each.now["below_zero"] if each.is_cycle else float("nan"),
            "Likely revision": track_record.likely_revision(each),
        }
        for each in results.indicators
    )


def _indicator(book: Book, name: str, each: Indicator, summary: Sheet | None) -> None:
    path, half = each.path, Z90 * each.path["error"]
    unit = _TRANSFORMS.get(each.series[each.settings["series"]]["transform"], "units of the series")
    estimate, value = f"{each.topic} ({each.unit})", f"{each.subject} ({unit})"
    trend = f"{each.trend_name.capitalize()} ({unit})"
    columns = [(estimate, path["estimate"])]
    if path["error"].notna().any():
        columns += [(_LOW, path["estimate"] - half), (_HIGH, path["estimate"] + half)]
        columns += [("Standard error", path["error"])]
    columns += [(value, path["value"]), *([(trend, path["trend"])] if each.is_cycle else [])]
    if each.is_output_gap and each.is_log:
        value, trend = f"{each.subject} (level)", "Potential (level)"
        columns += [(value, np.exp(path["value"] / 100)), (trend, np.exp(path["trend"] / 100))]
    official = {title: _on_periods(line, path.index) for title, line in each.official.items()}
    columns += [*official.items(), *((f"Method: {k}", line) for k, line in each.members.items())]
    for key, heading in _DETAILS.items():
        if (line := each.detail(key)) is not None:
            rate = " (% a year)" if each.is_log else " (a year)"
            columns.append((heading + (rate if key == "potential_growth" else ""), line))
    columns += [(f"Scenario: {key}", rows["estimate"]) for key, rows in each.scenarios.items()]
    columns.append(("Note", _marks(each)))
    headings, lines = zip(*columns, strict=True)
    table = pd.concat(lines, axis=1, keys=range(len(lines))).sort_index().set_axis(headings, axis=1)
    sheet = book.sheet(each.title, f"{wording.definition(each)} {_DATES}", name)
    sheet.table(with_dates(table))
    sheet.freeze(1)
    peers = [
        Line(title, colour, 1.25, "dash")
        for title, (colour, _) in zip(official, itertools.cycle(PEER_STYLES))
    ]
    sheet.chart([Line(estimate), *_BAND, *peers])
    if summary:
        sheet.chart([Line(estimate), *_BAND, *peers], last=25 * each.year, below=summary)
    if each.is_cycle:
        sheet.chart([Line(value), Line(trend, INK, 1.25, "dash")], last=25 * each.year)


def _on_periods(line: pd.Series, index: pd.PeriodIndex) -> pd.Series:
    """A finer series' means, or a coarser one's value in each period that it covers."""
    if (
        line.index[0].end_time - line.index[0].start_time
        < (index[0].end_time - index[0].start_time) / 2
    ):
        return line.groupby(line.index.asfreq(index.freq)).mean().reindex(index)
    return line.reindex(index.asfreq(line.index.freq)).set_axis(index)


def _marks(each: Indicator) -> pd.Series:
    path, marks = each.path, pd.Series("", each.path.index, dtype=object)
    marks[(path.index > each.now.name) & path["estimate"].notna()] = "forecast"
    marks[path["shock"].fillna(0) != 0] = "shock"
    marks[path["excluded"]] = "excluded"
    marks[path["assumed"]] = "assumed"
    return marks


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
            note = f"Unit: {panel.unit}. {_DATES}{cut}"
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
            for period, then in wording.as_it_stood(each, table).iloc[-1:].items():
                now = today.get(period, float("nan"))
                rows.append([each.title, _naive(time), period, then, now, now - then, each.unit])
        paths = {
            f"Run of {time:%Y-%m-%d %H:%M:%S}": table.set_index("period")[component].reindex(
                today.index
            )
            for time, table in sorted(past.items())[-_MOST_COLUMNS:]
        }
        wide = pd.DataFrame({"This run": today, **dict(reversed(paths.items()))})
        wide, cut = _latest_that_fit(
            wide.set_axis(each.path.index), _MOST_PAST_CELLS // len(with_past)
        )
        note = f"Unit: {each.unit}. {_DATES}{cut}"
        sheet = book.sheet(f"{each.title}, at each run", note, book.reserve(f"Runs, {each.title}"))
        sheet.table(with_dates(wide))
        sheet.freeze(1)
        earlier = zip(wide.columns[1:], PEER_STYLES, strict=False)
        lines = [Line(heading, colour, 1.25, "dash") for heading, (colour, _) in earlier]
        sheet.chart([Line("This run"), *lines], each.unit, last=10 * each.year)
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
    changes, parts = [], []
    for each in results.indicators:
        table, facts = each.artifact("news")
        if not (since := facts["since"]):
            continue
        against = (
            "the data before the latest update" if since == "refresh" else f"the data to {since}"
        )
        changes.append(
            {"Indicator": each.title, "Period": facts["period"]}
            | {"Before": facts["before"], "Now": facts["after"]}
            | {heading: table[key].sum() for key, heading in _NEWS.items()}
            | {"Unit": each.unit, "Compared with": against}
        )
        parts += [
            {"Indicator": each.title, "Series": each.series_title(row["series"])}
            | {heading: row[key] for key, heading in _NEWS.items()}
            for row in table.to_dict("records")
        ]
    note = "New data, revised data and re-estimation add up to the change from before to now."
    sheet = book.sheet("Why the latest estimates moved", note, name)
    sheet.table(pd.DataFrame(changes))
    sheet.table(pd.DataFrame(parts), "By series")


def _sources(book: Book, name: str, results: Results) -> None:
    settings = results.settings
    note = f"Made by nowcycle {results.version} on {wording.day(results.today)}. Times are UTC."
    sheet = book.sheet("Sources, vintages and settings", note, name)
    sources = settings["sources"].items()
    sheet.table(
        pd.DataFrame(
            {"Source": key, "From": own["origin"], "File": own["file"], "SHA-256": own["sha256"]}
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
