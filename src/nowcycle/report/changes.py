"""What has changed since the last run and since the last named round, and why."""

from collections.abc import Hashable
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nowcycle.analysis.news import CAUSES
from nowcycle.report import yearly
from nowcycle.report.content import Indicator
from nowcycle.report.formats import adding_up, capitalised, day, fixed, listed, signed, within
from nowcycle.sources.vintage_store import time_of

PastRuns = dict[datetime, pd.DataFrame]

QUANTITIES = {
    "gap": "the output gap",
    "cycle": "the cycle",
    "trend": "the trend",
    "potential_growth": "potential growth",
    "trend_growth": "trend growth",
    "structural_balance": "the structural balance",
}
_UNSIGNED = ("trend", "potential_growth", "trend_growth")
_OF_SERIES = ("releases", "revisions")
_SMALL = 0.1  # points


def news(each: Indicator) -> pd.DataFrame:
    """The latest change by series and cause, scaled to add up in the unit that is shown."""
    table, facts = each.artifact("news")
    if not facts.get("since"):
        return pd.DataFrame()
    parts = table.set_index("series")[[cause for cause in CAUSES if cause in table]]
    before, after = facts["before"], facts["after"]
    if each.is_in_percent and abs(after - before) > 1e-9:
        parts = parts * (each.shown(after) - each.shown(before)) / (after - before)
    return parts


def compared_with(each: Indicator) -> str:
    facts = each.facts("news")
    if facts["since"] != "refresh":
        return f"the data to {facts['since'].rpartition('/')[2]}"  # a week goes by its last day
    if not facts.get("created"):
        return "the data before the latest update"
    run = f"the run of {day(time_of(Path(facts['created'])))}"
    return f"{run} ({facts['label']})" if facts.get("label") else run


def _causes(totals: dict[str, float], change: float, decimals: int, notes: dict[str, str]) -> str:
    """As in "−0.3 from new data and +0.1 from judgement", the largest first."""
    rounded = zip(totals, adding_up(list(totals.values()), change, decimals), strict=True)
    return listed(
        [
            f"{signed(part, decimals)} from {CAUSES[cause]}{notes.get(cause, '')}"
            for cause, part in sorted(rounded, key=lambda pair: -abs(pair[1]))
            if part
        ]
    )


def _chiefly(each: Indicator, parts: pd.Series) -> str:
    groups = by_group(each, parts)
    name = groups.abs().idxmax()
    if len(groups) == 1 or not parts.sum() or groups[name] / parts.sum() < 0.5:
        return ""
    return f" (chiefly {within(name)})"


def by_group(each: Indicator, by_series: Any) -> Any:
    """The sums by group, under their titles. A series in no group is a group of its own."""
    groups = each.settings.get("groups") or {}
    titles = [groups.get(name) or each.series_title(name) for name in by_series.index]
    return by_series.groupby(pd.Index(titles, name="series"), sort=False).sum()


def latest_news(each: Indicator) -> list[str]:
    """The latest estimate before and after, and the causes, which add up as they are printed."""
    if (parts := news(each)).empty:
        return []
    facts = each.facts("news")
    earlier, period, totals = capitalised(compared_with(each)), facts["period"], parts.sum()
    before, after = (each.shown(facts[key]) for key in ("before", "after"))
    if totals.abs().sum() < 0.5 * 10.0**-each.decimals:
        about = f"about {each.number(after)} for {period}"
        return [f"{earlier} already pointed to {about}, so little has changed."]
    decimals = each.decimals + 1
    then, now = (each.number(value, more=1) for value in (before, after))
    said = f"{earlier} pointed to {then} for {period}; the estimate is now {now}."
    if not each.has_band:  # such a method makes no forecast
        said = f"{earlier} gave a latest estimate of {then}; that for {period} is {now}."
    notes = {cause: _chiefly(each, parts[cause]) for cause in _OF_SERIES}
    change = round(after, decimals) - round(before, decimals)
    causes = _causes(totals.to_dict(), change, decimals, notes)
    return [said, f"The change is {causes}."] if causes else [said]


def as_it_stood(each: Indicator, table: pd.DataFrame) -> pd.Series:
    """A past run's estimates by period, up to its latest data."""
    is_data = table["value"].notna() & ~table.get("assumed", pd.Series(False, table.index))
    # A monthly indicator of a quarterly series runs on with its covariates.
    ahead = max(each.path.index.get_loc(each.now.name) - _last_value(each.path), 0)
    rows = table.iloc[: np.flatnonzero(is_data).max(initial=-1) + 1 + ahead]
    return each.shown(rows.set_index("period")[each.settings["component"]].dropna())


def _last_value(path: pd.DataFrame) -> int:
    return int(np.flatnonzero(path["value"].notna() & ~path["assumed"]).max(initial=0))


def revision(each: Indicator, past: PastRuns) -> float:
    """Of the last run's latest estimate: the difference of the two figures as they are printed."""
    if not past or (then := as_it_stood(each, past[max(past)])).empty:
        return np.nan
    today = each.path.set_index("period")["estimate"].get(then.index[-1], np.nan)
    return float(np.round(today, each.decimals) - np.round(then.iloc[-1], each.decimals))


def is_unchanged(each: Indicator, past: PastRuns) -> bool:
    if not past:
        return False
    then, today = (table[each.settings["component"]] for table in (past[max(past)], each.path))
    return len(then) == len(today) and np.allclose(then, today, rtol=0, atol=1e-9, equal_nan=True)


def since_last_run(each: Indicator, past: PastRuns) -> list[str]:
    if is_unchanged(each, past):
        return [f"The estimates have not changed since the run of {day(max(past))}."]
    facts = each.facts("news")
    if not past:
        is_first = facts.get("since") != "refresh" and not each.last_round
        return [*(["There is no earlier run to compare with."] * is_first), *latest_news(each)]
    when, today = max(past), each.path.set_index("period")["estimate"]
    then = as_it_stood(each, past[when])
    is_in_news = len(then) and facts.get("created") and then.index[-1] == facts["period"]
    is_overtaken = facts.get("created") and time_of(Path(facts["created"])) > when
    if then.empty or then.index[-1] not in today or is_in_news or is_overtaken:
        return latest_news(each)
    period = then.index[-1]
    before, after = each.number(then[period]), each.number(today[period])
    fate = "that figure stands" if before == after else f"that has been revised to {after}"
    return [f"The run of {day(when)} gave {before} for {period}; {fate}.", *latest_news(each)]


def in_round(each: Indicator, quantity: str = "") -> dict[str, Any] | None:
    """The change in a quantity, by default the first, for the year of the latest data."""
    table = each.since_round
    if table.empty:
        return None
    rows = table[table["quantity"] == (quantity or table["quantity"].iloc[0])]
    rows = rows[(rows["year"] <= yearly.this_year(each)) & rows["change"].notna()]
    return dict(rows.iloc[rows["year"].argmax()]) if len(rows) else None


def since_last_round(each: Indicator) -> list[str]:
    """For the year of the latest data. The full report has every year."""
    found: list[str] = []
    for quantity in dict.fromkeys(each.since_round.get("quantity", ())):
        if (row := in_round(each, quantity)) is None:
            continue
        subject = f"{QUANTITIES.get(quantity, quantity)} in {row['year']}"
        opening = capitalised(subject) if found else f"Since {each.last_round}, {subject}"
        found.append(f"{opening} {_revised(row, quantity)}.")
    return found


def revision_in_round(each: Indicator) -> float:
    """The difference of the two figures as they are printed."""
    row = in_round(each)
    return _printed_change(row, _decimals(row)) if row else np.nan


def _printed_change(row: dict[str, Any], decimals: int) -> float:
    return float(round(row["after"], decimals) - round(row["before"], decimals))


def _decimals(row: dict[str, Any]) -> int:
    """One, unless the causes would then have to be bent to add up."""
    rounded = sum(round(row[cause], 1) for cause in CAUSES)
    return 2 if abs(rounded - _printed_change(row, 1)) > 0.05 else 1


def briefly_in_round(each: Indicator) -> str:
    """In a list of economies, whose heading names the round."""
    if (row := in_round(each)) is None:
        return ""
    subject = f"{QUANTITIES.get(row['quantity'], row['quantity'])} in {row['year']}"
    return f"{subject} {_revised(row, row['quantity'])}."


def _revised(row: dict[str, Any], quantity: str) -> str:
    decimals = _decimals(row)

    def figure(value: float) -> str:
        if quantity in _UNSIGNED:
            return fixed(value, f"z,.{decimals}f") + "%" * quantity.endswith("growth")
        return signed(value, decimals) + "%" * (quantity == "structural_balance")

    before, after = figure(row["before"]), figure(row["after"])
    totals = {cause: row[cause] for cause in CAUSES}
    is_known = bool(np.isfinite(list(totals.values())).all())
    causes = _causes(totals, _printed_change(row, decimals), decimals, {}) if is_known else ""
    because = f" ({causes})" if causes else ""
    if before == after:
        return f"is unchanged at {after}{because}"
    if abs(row["change"]) < _SMALL:
        return f"is little changed, from {before} to {after}{because}"
    return f"has moved from {before} to {after}{because}"


def round_table(each: Indicator) -> yearly.Table | None:
    """A column a year, and under each quantity's change the causes that add up to it."""
    if (table := each.since_round).empty:
        return None
    years = yearly.window(pd.Index(table["year"].unique()), yearly.this_year(each))
    rows = []
    marks: dict[Hashable, str] = {}
    for quantity, own in table.groupby("quantity", sort=False):
        own = own.set_index("year").reindex(years)
        if own["change"].isna().all():
            continue
        marks = marks or own["status"].to_dict()
        change = own["after"].round(2) - own["before"].round(2)
        causes = own[list(CAUSES)].to_numpy(float)
        parts = np.array([adding_up(p, c, 2) for p, c in zip(causes, change, strict=True)])
        lines = [
            (
                f"{capitalised(QUANTITIES.get(str(quantity), str(quantity)))}, now",
                own["after"],
                "main",
            ),
            (f"In {each.last_round}", own["before"], ""),
            ("Change", change, ""),
            *(
                (f"from {words}", line, "minor")
                for words, line in zip(CAUSES.values(), parts.T, strict=True)
                if np.nan_to_num(line).any()
            ),
        ]
        for place, (heading, line, style) in enumerate(lines):
            is_level = place < 2 and quantity in _UNSIGNED
            cells = [fixed(value, "z,.2f") if is_level else signed(value, 2) for value in line]
            rows.append(yearly.Row(heading, cells, style))
    assumed = set(yearly.years_of(each, each.path.index[each.path["assumed"].to_numpy(bool)]))
    judged = set(yearly.years_of(each, each.path.index[each.path["judged"].to_numpy(bool)]))
    columns = [
        yearly.Year(
            str(y), yearly.status({"status": marks.get(y), "assumed": y in assumed}), y in judged
        )
        for y in years
    ]
    note = "The changes are in percentage points, and the causes add up to them."
    note = note if each.is_in_percent else "The causes add up to the change."
    return yearly.Table(f"Since {each.last_round}", columns, rows, note) if rows else None
