"""Past estimates of the latest period, set against what was known later."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from nowcycle.report.content import OWN, Indicator, on_periods, once
from nowcycle.series.calendars import parse_periods

_FEWEST = 8  # dates
_YEARS_TO_LEARN, _YEARS_TO_SETTLE = 5, 3


class Record(NamedTuple):
    """Estimates of the latest period, against what they are held to."""

    kind: str
    then: pd.DataFrame  # with the columns estimate, low and high
    later: pd.Series

    @property
    def miss(self) -> float:
        return float((self.then["estimate"] - self.later).abs().mean())

    @property
    def same_sign(self) -> float:
        return float((np.sign(self.then["estimate"]) == np.sign(self.later)).mean())

    @property
    def covered(self) -> float:
        inside = self.later.between(self.then["low"], self.then["high"])
        return float(inside.astype(float).where(self.then["low"].notna()).mean())

    @property
    def dates(self) -> str:
        index = self.then.index
        return f"{len(index):,} dates from {index[0].year} to {index[-1].year}"


@once
def backtest(each: Indicator) -> pd.DataFrame:
    """Its own strict real-time estimates, on today's data."""
    return _tested(each, "")


@once
def on_vintages(each: Indicator) -> pd.DataFrame:
    return _tested(each, "record")


@once
def strictest(each: Indicator) -> Record | None:
    """From the strictest evidence that has enough dates whose estimates have settled."""
    if OWN not in each.real_time:
        return None
    rows = each.real_time[OWN].iloc[_YEARS_TO_LEARN * each.year :]
    replay = pd.DataFrame({"estimate": rows["real_time"], "low": np.nan, "high": np.nan})
    replay["today"] = each.modelled.reindex(replay.index)
    evidence = {"vintages": on_vintages(each), "backtest": backtest(each), "replay": replay}
    stop = each.path.index.get_loc(each.now.name) + 1 - _YEARS_TO_SETTLE * each.year
    settled = each.path.index[: max(stop, 0)]
    for kind, then in evidence.items():
        if len(then) >= _FEWEST:
            kept = then[then.index.isin(settled)].dropna(subset=["estimate", "today"])
            if len(kept) >= _FEWEST:
                return Record(kind, kept, kept["today"])
    return None


def _tested(each: Indicator, table: str) -> pd.DataFrame:
    """With `today`'s estimate for each period.

    A monthly indicator of a quarterly series is tested on quarters. Each stands at its last
    month, and is held against today's mean over the quarter.
    """
    rows = each.table("backtest", table)
    if "method" in rows:
        rows = rows[rows["method"] == OWN]
    if rows.empty:
        return pd.DataFrame()
    code = each.path.index.freqstr
    if rows["period"].isin(each.path["period"]).any():
        index = each.periods(rows["period"], code)
    else:
        index = parse_periods(rows["period"], _calendar_of(rows["period"].iloc[0], each))
    rows = rows.assign(today=on_periods(each.modelled, index).to_numpy())
    return each.with_estimate(rows.set_axis(index.asfreq(code, "end")))


def _calendar_of(label: str, each: Indicator) -> str:
    """Fiscal years end when the indicator's do."""
    unit, _, ending = pd.Period(label).freqstr.partition("-")
    ending = each.calendar.code.partition("-")[2] or ending
    return f"{unit}-{ending}" if unit in ("Q", "Y") else each.calendar.code
