"""An indicator's sheets of the workbook. They hold the frames that the pages' charts draw."""

import itertools
from collections.abc import Iterable

import numpy as np
import pandas as pd

from nowcycle.plotting import GREY, INK
from nowcycle.report import frames, stated, wording, yearly
from nowcycle.report.content import Indicator
from nowcycle.report.drawing import FILLS
from nowcycle.report.sheets import Book, Line, with_dates
from nowcycle.report.time_axes import PEER_STYLES

LOW, HIGH = "90% band, low", "90% band, high"
DATES = "A date is the first day of its period."
_EDGE = "#7fb8d8"
BAND = [Line(edge, _EDGE, 0.75) for edge in (LOW, HIGH)]
_DETAILS = {
    "potential_growth": "Potential growth (% a year)",
    "natural_rate": "Natural rate of unemployment (%)",
    "buffer": "Buffer guide (% of risk-weighted assets)",
}
_TRANSFORMS = {
    "log": "100 × log",
    "growth": "% change",
    "annualised_growth": "% a year",
    "yearly_growth": "% a year",
    "deviation": "%",
}
_SUBJECTS = {"gap": "Output gap", "potential_growth": "Potential growth"}
_SUBJECTS |= {"natural_rate": "Natural rate", "structural": "Structural balance"}
_UNITS = {"growth": "% on the period before", "level": "the source's units"}
_ITALICS = "Figures in italics are not all data."


def beside(headings: Iterable[str]) -> list[Line]:
    styles = itertools.cycle(PEER_STYLES)
    return [
        Line(name, style[0], 1.25, "dash") for name, style in zip(headings, styles, strict=False)
    ]


def last_years(each: Indicator, index: pd.Index, years: int) -> slice:
    """The rows from so many years before the latest estimate to ten years after it."""
    now = int(index.searchsorted(each.now.name))
    return slice(max(now + 1 - years * each.year, 0), now + 1 + 10 * each.year)


def indicator_sheets(book: Book, name: str, each: Indicator) -> None:
    _by_period(book, name, each)
    _by_year(book, each)
    _growth_parts(book, each)
    _budget(book, each)
    _stated(book, each)


def _note(each: Indicator) -> str:
    later = f" after {each.now['period']}" if each.keeps_history else ""
    conditional = f"The bands{later} are conditional on the assumed path." * each.is_conditional
    return " ".join(
        filter(None, [conditional, "The estimates include judgement." * each.is_judged])
    )


def _by_period(book: Book, name: str, each: Indicator) -> None:
    frame = frames.estimate(each)
    unit = _TRANSFORMS.get(each.series[each.settings["series"]]["transform"], "units of the series")
    estimate, value = f"{each.topic} ({each.unit})", f"{each.subject} ({unit})"
    trend = f"{each.trend_name.capitalize()} ({unit})"
    columns = [(estimate, frame["estimate"])]
    if frame["low"].notna().any():
        columns += [(LOW, frame["low"]), (HIGH, frame["high"])]
        columns += [("Standard error", frame["se" if each.is_cycle else "trend_se"])]
    columns += [(value, frame["value"]), *([(trend, frame["trend"])] if each.is_cycle else [])]
    if each.is_output_gap and each.is_log:
        value, trend = f"{each.subject} (level)", "Potential (level)"
        columns += [(value, np.exp(frame["value"] / 100)), (trend, np.exp(frame["trend"] / 100))]
    lines = frames.named(frame, frames.OFFICIAL) | frames.named(frame, frames.PEER)
    lines |= {title: frame[key] for key, title in frames.VARIANTS.items() if key in frame}
    columns += [*lines.items(), *frame.filter(regex=f"^{frames.MEMBER}").items()]
    columns += _details(each)
    live = stated.live_scenarios(each)
    columns += [(yearly.SCENARIO + key, each.scenarios[key]["estimate"]) for key in live]
    notes = frame["status"].replace("data", "") + np.where(frame["judged"], " judgement", "")
    columns.append(("Note", notes.str.strip().str.replace(" ", ", ").astype(object)))
    headings, values = zip(*columns, strict=True)
    table = (
        pd.concat(values, axis=1, keys=range(len(values))).sort_index().set_axis(headings, axis=1)
    )
    note = " ".join(filter(None, [wording.definition(each), DATES, _note(each)]))
    sheet = book.sheet(each.title, note, name)
    sheet.table(with_dates(table), ahead=table.index > each.now.name)
    sheet.freeze(1)
    recent = last_years(each, table.index, 25)
    sheet.chart([Line(estimate), *BAND, *beside(lines)], rows=recent)
    if each.is_output_gap:
        sheet.chart([Line(value), Line(trend, INK, 1.25, "dash")], rows=recent)


def _details(each: Indicator) -> list[tuple[str, pd.Series]]:
    columns = []
    for key, heading in _DETAILS.items():
        if (frame := frames.quantity(each, key)) is None:
            continue
        subject = heading.partition(" (")[0]
        headings = {
            key: heading if each.is_log or key != "potential_growth" else f"{subject} (a year)",
            "low": f"{subject}: {LOW}",
            "high": f"{subject}: {HIGH}",
            "without_judgement": f"{subject}: without judgement",
            "official": f"{subject}: official",
            "potential_step": "Lasting step in potential" + " (%)" * each.is_log,
        }
        known = frame.dropna(axis=1, how="all")
        columns += [(words, known[name]) for name, words in headings.items() if name in known]
    return columns


def years_with_headings(each: Indicator, frame: pd.DataFrame) -> pd.DataFrame:
    """A sheet has no indented rows, so a minor heading names the figure that it belongs to."""
    headings = yearly.headings(each, frame.columns)
    for name, heading in headings.items():
        subject = next((words for key, words in _SUBJECTS.items() if key in name), "")
        if yearly.style(name) == "minor" and subject and not name.startswith(yearly.SCENARIO):
            headings[name] = f"{subject}: {heading[:1].lower()}{heading[1:]}"
    table = frame[list(headings)].astype(float).rename(columns=headings)
    table.insert(0, "Year", frame["year"].astype(int))
    table.insert(1, "Status", _status(frame))
    if frame["judged"].any():
        table.insert(2, "Judgement", np.where(frame["judged"], "yes", ""))
    return table


def _status(frame: pd.DataFrame) -> pd.Series:
    return frame["status"].mask(frame["assumed"] & (frame["status"] == "forecast"), "assumed")


def _recent(each: Indicator, years: pd.Index) -> slice:
    now = int(years.searchsorted(yearly.this_year(each)))
    return slice(max(now - 24, 0), now + 11)


def _by_year(book: Book, each: Indicator) -> None:
    if (frame := yearly.frame(each)).empty:
        return
    table = years_with_headings(each, frame)
    note = f"{yearly.year_kind(yearly.fiscal_start(each))}. {_ITALICS} {_note(each)}"
    sheet = book.sheet(f"{each.title}, by year", note, book.reserve(f"Years, {each.title}"))
    sheet.table(table, ahead=frame["status"] != "data")
    sheet.freeze(1)
    for key in ("gap", "potential_growth"):
        (main,) = yearly.headings(each, [key]).values()
        minor = [name for name in table if name.startswith(f"{_SUBJECTS[key]}: ")]
        edges = [Line(name, _EDGE, 0.75) for name in minor if "90% band" in name]
        others = [name for name in minor if "90% band" not in name]
        if key == "gap":
            others += [name for name in table if name.startswith(yearly.SCENARIO)]
            others += yearly.headings(each, frame.columns.intersection(["official"])).values()
        sheet.chart([Line(main), *edges, *beside(others)], rows=_recent(each, frame.index))


def _growth_parts(book: Book, each: Indicator) -> None:
    if (frame := yearly.growth_parts(each)).empty:
        return
    parts, total = [name for name in yearly.PARTS if name in frame], "Potential growth, %"
    table = frame[["year", "status", "potential_growth", *parts]].astype({"year": int})
    table = table.assign(status=_status(frame))
    table = table.rename(columns={"potential_growth": total}).rename(columns=str.capitalize)
    note = f"The parts are in percentage points, and add up. {_ITALICS} {_note(each)}"
    title = f"{each.title}: contributions to potential growth"
    sheet = book.sheet(title, note, book.reserve(f"Growth, {each.title}"))
    sheet.table(table, ahead=frame["status"] != "data")
    sheet.freeze(1)
    bars = [Line(name.capitalize(), fill["fc"]) for name, fill in zip(parts, FILLS, strict=False)]
    sheet.chart([Line(total, INK)], rows=_recent(each, frame.index), bars=bars)


def _budget(book: Book, each: Indicator) -> None:
    if (frame := yearly.budget(each)).empty:
        return
    headings = {
        "year": "Year",
        "status": "Status of the gap",
        "balance": "Budget balance",
        "gap": "Output gap",
        "cyclical": "Cyclical part",
        "adjusted": "Cyclically adjusted balance",
        "one_offs": "One-off measures",
        "structural": "Structural balance",
        "structural_low": LOW,
        "structural_high": HIGH,
        "official": "Official figure",
        "structural_change": "Change in the structural balance",
        "structural_change_low": f"Change: {LOW}",
        "structural_change_high": f"Change: {HIGH}",
    }
    table = frame[[name for name in headings if name in frame]].astype({"year": int})
    note = f"{yearly.budget_note(each)} {_ITALICS} {_note(each)}"
    sheet = book.sheet(f"{each.title}: the budget", note, book.reserve(f"Budget, {each.title}"))
    sheet.table(table.rename(columns=headings), ahead=frame["status"] != "data")
    sheet.freeze(1)
    lines = [Line("Structural balance"), *BAND, Line("Budget balance", GREY, 1.25)]
    sheet.chart([*lines, *beside(["Official figure"])], "% of GDP", _recent(each, frame.index.year))


def _stated(book: Book, each: Indicator) -> None:
    """What was assumed and judged, in words and in figures, and each alternative by year."""
    if not each.stated:
        return
    title = f"{each.title}: assumptions, judgement and scenarios"
    sheet = book.sheet(title, "", book.reserve(f"Basis, {each.title}"))
    said = [" ".join(stated.on_assumptions(each)), " ".join(stated.on_judgement(each))]
    said += [f"{name} {stated.on_scenario(each, name)}" for name in each.scenarios]
    sheet.lines([*said, stated.why_scenarios_move_today(each)])
    table = stated.table(each)
    table["scenario"] = table["scenario"].replace("", "Baseline")
    table["unit"] = table["unit"].map(_UNITS)
    headings = {"scenario": "Scenario", "kind": "Kind", "subject": "Of", "period": "Period"}
    headings |= {"value": "Value", "se": "Standard error", "unit": "Unit", "used": "Still used"}
    sheet.table(table[list(headings)].rename(columns=headings), "As they were given")
    for (kind, name), rows in yearly.alternatives(each).items():
        rows = rows.drop(columns=rows.filter(regex="^official").columns).dropna(subset="gap")
        recent = rows.iloc[_recent(each, rows.index)].loc[yearly.this_year(each) - 5 :]
        marks = {mark: False for mark in ("assumed", "judged") if mark not in recent}
        caption = frames.VARIANTS[name] if kind == "variant" else yearly.SCENARIO + name
        shown = years_with_headings(each, recent.assign(**marks))
        sheet.table(shown, caption, ahead=recent["status"] != "data")
