"""How an indicator's first estimates have stood up, on the strictest evidence that there is."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from nowcycle.plotting import Z90, time_axis
from nowcycle.report.content import OWN, Indicator

_FEWEST, _FEW = 5, 20  # dates
_YEARS_TO_LEARN, _YEARS_TO_SETTLE = 5, 3
_HOW = {
    "vintages": "Tested at {dates} on the series as it was published then",
    "backtest": "Tested at {dates} on the data up to then (as since revised)",
    "replay": "Replayed at {dates} with today's model and data, which flatters it",
}


class Record(NamedTuple):
    """Estimates of the latest period, against what they are held to."""

    kind: str
    then: pd.DataFrame  # with the columns estimate and error
    later: pd.Series

    @property
    def miss(self) -> float:
        return float((self.then["estimate"] - self.later).abs().mean())

    @property
    def same_sign(self) -> float:
        return float((np.sign(self.then["estimate"]) == np.sign(self.later)).mean())

    @property
    def covered(self) -> float:
        error = self.then["error"]
        inside = (self.then["estimate"] - self.later).abs() <= Z90 * error
        return float(inside.astype(float).where(error.notna()).mean())

    @property
    def dates(self) -> str:
        index = self.then.index
        return f"{len(index):,} dates from {index[0].year} to {index[-1].year}"


def own_record(each: Indicator) -> Record | None:
    """Against today's estimates, where those have had time to settle."""
    today = each.path["estimate"]
    first, last = time_axis(today.index)[[0, today.index.get_loc(each.now.name)]]
    for kind in _HOW:
        if kind == "replay":
            then = each.real_time[OWN].assign(estimate=lambda t: t["real_time"], error=np.nan)
            then = then[time_axis(then.index) >= first + _YEARS_TO_LEARN]
        else:
            then = each.backtested("record" if kind == "vintages" else "")
        if len(then):
            later = today.reindex(then.index)
            kept = then["estimate"].notna() & later.notna()
            kept &= time_axis(then.index) <= last - _YEARS_TO_SETTLE + 0.01
            if kept.sum() >= _FEWEST:
                return Record(kind, then[kept], later[kept])
    return None


def likely_revision(each: Indicator) -> float:
    """The mean absolute revision: that of a normal error if the band is of revisions."""
    if each.facts("filter")["errors_are_revisions"] and each.has_band:
        return float(each.now["error"] * np.sqrt(2 / np.pi))
    record = own_record(each)
    return record.miss if record else np.nan


def sentences(each: Indicator) -> list[str]:
    record = own_record(each)
    if record is None:
        return ["The sample is too short for a track record, so treat the estimate with caution."]
    return [*_of_revisions(each, record), *_against_official(each)]


def _of_revisions(each: Indicator, record: Record) -> list[str]:
    if record.kind == "replay" and not round(record.miss, each.decimals + 2):
        return [
            "Each estimate uses only earlier data, so later data alone do not revise it. "
            "That does not make it right."
        ]
    how = _HOW[record.kind].format(dates=record.dates)
    text = f"{how}, the estimate differed from today's by {each.size(record.miss)} on average"
    if each.is_cycle:
        text += f" and had the same sign {record.same_sign:.0%} of the time"
    found = [f"{text}."]
    if each.facts("filter")["errors_are_revisions"] and not np.isnan(record.covered):
        found.append(f"Its 90% band held today's figure {record.covered:.0%} of the time.")
    if len(record.then) < _FEW:
        found.append("So few dates are only a rough guide.")
    return found


def _against_official(each: Indicator) -> list[str]:
    then = each.backtested()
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
