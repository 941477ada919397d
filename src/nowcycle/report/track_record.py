"""How an indicator's first estimates have stood up, on the strictest evidence that there is."""

import numpy as np
import pandas as pd

from nowcycle.report import records
from nowcycle.report.content import OWN, Indicator
from nowcycle.report.records import Record

_FEW = 20  # dates
_HOW = {
    "vintages": "Tested at {dates} on the series as it was published then",
    "backtest": "Tested at {dates} on the data up to then (as since revised)",
    "replay": "Replayed at {dates} with today's model and data, which flatters it",
}


def likely_revision(each: Indicator) -> float:
    """The mean absolute revision: that of a normal error if the band is of revisions."""
    if each.facts("filter")["errors_are_revisions"] and each.has_band:
        return float(each.error * np.sqrt(2 / np.pi))
    record = records.strictest(each)
    return record.miss if record else np.nan


def sentences(each: Indicator) -> list[str]:
    record = records.strictest(each)
    if record is None and each.real_time[OWN]["real_time"].isna().all():
        return ["This method gives no estimate for the latest data, so it has no track record."]
    if record is None and _is_left_out(each):
        return ["The past estimates were left out, so there is no track record. Add a backtest."]
    if record is None:
        return ["The sample is too short for a track record, so treat the estimate with caution."]
    return [*_of_revisions(each, record), *_against_official(each)]


def _is_left_out(each: Indicator) -> bool:
    notices = each.artifact("revisions", "statistics")[1]["notices"]
    return any(notice["kind"] == "left-out" for notice in notices)


def _of_revisions(each: Indicator, record: Record) -> list[str]:
    if record.kind != "vintages" and not round(record.miss, each.decimals + 2):
        return [
            "Each estimate uses only earlier data, so later data alone do not revise it. "
            "That does not make it right."
        ]
    how = _HOW[record.kind].format(dates=record.dates)
    today = "today's (without judgement)" if each.is_judged else "today's"
    text = f"{how}, the estimate differed from {today} by {each.size(record.miss)} on average"
    if each.is_cycle:
        text += f" and had the same sign {record.same_sign:.0%} of the time"
    found = [f"{text}."]
    if each.facts("filter")["errors_are_revisions"] and not np.isnan(record.covered):
        found.append(f"Its 90% band held today's figure {record.covered:.0%} of the time.")
    if len(record.then) < _FEW:
        found.append("With so few dates, that is only a rough guide.")
    return found


def _against_official(each: Indicator) -> list[str]:
    then = records.backtest(each)
    if then.empty or not (name := each.facts("backtest")["official"]):
        return []
    then = then.dropna(subset=["estimate", "reference"])
    record = Record("backtest", then, then["reference"])
    text = (
        f"{each.series_title(name)}, as it stands today, is {each.size(record.miss)} from the "
        "tested estimates on average"
    )
    if not np.isnan(record.covered):
        text += f", and inside their band {record.covered:.0%} of the time"
    return [f"{text}."]


def on_vintages(each: Indicator) -> pd.DataFrame:
    """Each vintage's `first` estimate and today's `final` one, and the two causes between them."""
    table = each.table("backtest", "record")
    first, final = each.shown(table[each.settings["component"]]), each.shown(table["final"])
    data = each.shown(table[each.settings["component"]] + table["data"]) - first
    return table.assign(first=first, final=final, data=data, sample=final - first - data)
