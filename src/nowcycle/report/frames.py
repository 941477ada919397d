"""The numbers by period. A chart, its download, its table and its sheet all read one frame here."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from nowcycle.plotting import Z90
from nowcycle.report import stated
from nowcycle.report.content import Indicator, on_periods, once
from nowcycle.series.calendars import format_periods
from nowcycle.series.units import per_cent

# A line that the user has named is headed by its kind and its name.
OFFICIAL, MEMBER, PEER = "Official: ", "Method: ", "Beside: "
VARIANTS = {
    "without_judgement": "Without judgement",
    "without_assumptions": "Without the assumed path",
    "with_revised_history": "If the path revised the past",
}
_MARKS = ["period", "status", "assumed", "judged"]
_MOST_YEARS_AHEAD = 30  # of an official figure


def named(frame: pd.DataFrame, kind: str) -> dict[str, pd.Series]:
    """The frame's lines of one kind, by their names."""
    return {name.removeprefix(kind): frame[name] for name in frame if name.startswith(kind)}


@once
def estimate(each: Indicator) -> pd.DataFrame:
    """The stored table, the estimate and band as shown, and every other line of the main chart."""
    path = _to_the_end_of(each.official.values(), each, each.path)
    lines = {name: rows["estimate"] for name, rows in each.variants.items()}
    for kind, own in ((OFFICIAL, each.official), (MEMBER, each.members), (PEER, each.peers)):
        lines |= {kind + name: line for name, line in own.items()}
    if each.path["excluded"].any():
        lines["excluded_data"] = each.set_aside
    beside = {name: on_periods(line, path.index) for name, line in lines.items()}
    return pd.concat([path, pd.DataFrame(beside)], axis=1) if beside else path


def _to_the_end_of(lines: Iterable[pd.Series], each: Indicator, path: pd.DataFrame) -> pd.DataFrame:
    """An official figure may run on after the estimate."""
    ends = [line.index[-1].asfreq(path.index.freq, "end") for line in lines]
    last = min(max([path.index[-1], *ends]), each.now.name + _MOST_YEARS_AHEAD * each.year)
    if last <= path.index[-1]:
        return path
    later = pd.period_range(path.index[-1] + 1, last)
    blank = {"period": format_periods(later), "status": ""}
    flags = dict.fromkeys(path.select_dtypes(bool), False)
    return pd.concat([path, pd.DataFrame(blank | flags, later)])


def level(each: Indicator) -> pd.DataFrame:
    """The series and its trend. Logs become an index, with the latest trend at 100."""
    path, half = each.path, Z90 * each.path["trend_se"]
    table = path[["value", "trend"]].assign(low=path["trend"] - half, high=path["trend"] + half)
    table = _with_official(each, pd.concat([path[_MARKS], table], axis=1), "potential")
    if each.is_log:
        logs = table.columns.difference(_MARKS)
        table[logs] = 100 + per_cent(table[logs] - each.now["trend"])
    return table


def _with_official(each: Indicator, table: pd.DataFrame, name: str) -> pd.DataFrame:
    if (line := each.official_figures.get(name)) is None:
        return table
    table = _to_the_end_of([line], each, table)
    return table.assign(official=on_periods(line, table.index))


def quantity(each: Indicator, name: str) -> pd.DataFrame | None:
    """One of the method's details, with its 90% band. Growth is in per cent a year."""
    if (line := each.detail(name)) is None:
        return None
    details = each.dated("details")
    half = Z90 * details.get(f"{name}_se", np.nan)
    table = pd.DataFrame({name: line, "low": line - half, "high": line + half})
    if name in (unjudged := each.variants.get("without_judgement", ())):
        table["without_judgement"] = unjudged[name]
    if name == "potential_growth" and "potential_step" in details:
        table["potential_step"] = details["potential_step"]
    if name == "potential_growth" and each.is_log:
        table = per_cent(table)
    marks = each.path[_MARKS].assign(judged=stated.judged_periods(each, name))
    return _with_official(each, marks.join(table), name)


def scenarios(each: Indicator) -> pd.DataFrame:
    """One below another, the baseline first. `assumes` has what is assumed for each period."""
    paths = {"": each.path} | {name: each.scenarios[name] for name in stated.live_scenarios(each)}
    kept = ["period", "value", "trend", "cycle", "se", "assumed", "estimate", "low", "high"]
    return pd.concat(
        rows[kept].assign(scenario=name, assumes=stated.by_period(each, name, rows.index))
        for name, rows in paths.items()
    )
