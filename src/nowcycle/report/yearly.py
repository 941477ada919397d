"""The table by year, which is what a round's readers copy: one frame, and its layout on a page."""

import calendar
import math
from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from nowcycle.report import stated
from nowcycle.report.content import Indicator, once
from nowcycle.report.formats import fixed, signed
from nowcycle.report.frames import VARIANTS
from nowcycle.series.units import per_cent

SCENARIO = "Scenario: "
PARTS = ("population", "participation", "unemployment", "hours", "capital", "productivity")
_MINOR = (
    "gap_",
    "potential_growth_",
    "potential_step",
    "structural_",
    "official_",
    "cyclical",
    SCENARIO,
)
_SHOWN_YEARS, _MOST_YEARS, _FEWEST_PAST = 11, 13, 2
_STATUS = {"part": "part", "forecast": "forecast", "assumed": "assumed", "": "later"}


class Year(NamedTuple):
    name: str
    status: str  # empty for data
    is_judged: bool


class Row(NamedTuple):
    heading: str
    cells: list[str]
    style: str = ""  # "main" stands out, and "minor" belongs to the row above it


class Table(NamedTuple):
    corner: str
    years: list[Year]
    rows: list[Row]
    note: str


def fiscal_start(each: Indicator) -> int:
    return int(each.artifact("filter", "years")[1].get("fiscal_start") or 1)


def years_of(each: Indicator, periods: pd.PeriodIndex) -> np.ndarray:
    """A fiscal year is named by the year in which it ends."""
    start = fiscal_start(each)
    if start == 1 or each.year == 1:
        return np.asarray(periods.qyear if periods.freqstr[0] in "QY" else periods.year)
    return np.asarray(periods.year + (periods.month >= start))


def this_year(each: Indicator) -> int:
    return int(years_of(each, pd.PeriodIndex([each.now.name]))[0])


@once
def frame(each: Indicator) -> pd.DataFrame:
    """The stored table by year, with its marks and the figures that it is compared with.

    Its `potential_growth` is that of the year's level, so `potential_step` says how much of it is
    a lasting step. Empty unless the indicator is an output gap, or its config speaks of years.
    """
    table = each.table("filter", "years")
    if not each.is_cycle or table.empty:
        return pd.DataFrame()
    table = table.set_axis(table["year"].astype(int).to_numpy())
    years = years_of(each, each.path.index)
    added = {
        mark: table.index.isin(years[each.path[mark].to_numpy(bool)])
        for mark in ("assumed", "judged")
        if mark not in table
    }
    if (steps := each.detail("potential_step")) is not None and steps.any():
        logs = _yearly_rate(each, steps.fillna(0) * each.year).reindex(table.index)
        added["potential_step"] = per_cent(logs)
    others = alternatives(each)
    for name in VARIANTS:
        if ("variant", name) in others:
            for key in ("gap", "potential_growth"):
                added[f"{key}_{name}"] = others["variant", name][key]
    for name in stated.live_scenarios(each):
        if ("scenario", name) in others:
            added[SCENARIO + name] = others["scenario", name]["gap"]
    for key in ("gap", "potential_growth") if len(each.since_round) else ():
        rows = each.since_round[each.since_round["quantity"] == key]
        added[f"{key}_last_round"] = rows.set_index("year")["before"]
    # A scenario may run on after the baseline has ended.
    later = [line.index for name, line in added.items() if name.startswith(SCENARIO)]
    table = pd.concat([table, pd.DataFrame(added, table.index)], axis=1)
    if len(beyond := sorted({year for index in later for year in index} - set(table.index))):
        own = {name: line for name, line in added.items() if name.startswith(SCENARIO)}
        blank = {"year": list(map(str, beyond)), "status": "", "assumed": False, "judged": False}
        table = pd.concat([table, pd.DataFrame(blank | own, beyond)])
    return table


def _yearly_rate(each: Indicator, rates: pd.Series) -> pd.Series:
    """The growth of a year's mean level, from the annualised rates of the periods.

    Those of the year before count too, with weights that rise and then fall.
    """
    weights = np.convolve(np.ones(each.year), np.ones(each.year)) / each.year**2
    years = years_of(each, rates.index)
    means = np.convolve(rates.to_numpy(float), weights)[: len(rates)]
    means[: len(weights) - 1] = np.nan
    is_last = years != years_of(each, rates.index + 1)
    return pd.Series(means[is_last], years[is_last])


@once
def alternatives(each: Indicator) -> dict[tuple[str, str], pd.DataFrame]:
    """The table by year of each variant and each scenario, by kind and name."""
    table = each.table("filter", "alternatives")
    groups = table.groupby(["kind", "name"], sort=False) if len(table) else []
    return {key: rows.set_axis(rows["year"].astype(int).to_numpy()) for key, rows in groups}


def headings(each: Indicator, columns: Iterable[str]) -> dict[str, str]:
    """Of those of the frame's columns that hold figures, in the order of a page."""
    columns, facts = list(columns), each.artifact("filter", "years")[1]
    rate = "%" if each.is_log else "a year"
    start = facts.get("budget_fiscal_start") or fiscal_start(each)
    own_years = (
        ""
        if start == fiscal_start(each)
        else " (fiscal years)"
        if start != 1
        else " (calendar years)"
    )
    last_round = f"In {each.last_round}"
    known = {
        "growth": f"{each.subject} growth, {rate}",
        "potential_growth": f"{each.trend_name.capitalize()} growth, {rate}",
        "potential_step": "Of which a lasting step",
        "potential_growth_without_judgement": VARIANTS["without_judgement"],
        "potential_growth_last_round": last_round,
        "official_potential_growth": "Official figure",
        "gap": f"{each.kind}, % of {each.trend_name}",
        "gap_high": "90% band, upper edge",
        "gap_low": "90% band, lower edge",
        **{f"gap_{name}": heading for name, heading in VARIANTS.items()},
        "gap_last_round": last_round,
        **{name: name for name in columns if name.startswith(SCENARIO)},
        "official": each.series_title(facts.get("official") or "official_gap"),
        "natural_rate": "Natural rate of unemployment, %",
        "official_natural_rate": "Official figure",
        "balance": f"Budget balance, % of GDP{own_years}",
        "cyclical": "Cyclical part",
        "structural": f"Structural balance, %{own_years}",
        "structural_high": "90% band, upper edge",
        "structural_low": "90% band, lower edge",
        "official_structural": "Official figure",
    }
    return {name: heading for name, heading in known.items() if name in columns}


def year_kind(start: int) -> str:
    return "Calendar years" if start == 1 else f"Fiscal years from {calendar.month_name[start]}"


def window(years: pd.Index, now: int, count: int = _SHOWN_YEARS) -> list[int]:
    """The years around the latest data, with as much of the forecast as there is room for."""
    last = min(years.max(), now + count - 1 - _FEWEST_PAST)
    return [year for year in range(last - count + 1, last + 1) if year in years]


def status(row: dict[str, object]) -> str:
    """A year that is not all data says whether the rest is assumed or the model's forecast."""
    is_assumed = row["status"] == "forecast" and row["assumed"]
    return _STATUS.get("assumed" if is_assumed else str(row["status"]), "")


def cell(name: str, value: float) -> str:
    is_level = "growth" in name or "natural_rate" in name
    return fixed(value, "z,.1f") if is_level and not name.startswith(SCENARIO) else signed(value)


def style(name: str) -> str:
    if name in ("gap", "potential_growth", "structural"):
        return "main"
    is_minor = name.startswith(_MINOR)
    return "minor" if is_minor else ""


def laid_out(
    each: Indicator, table: pd.DataFrame, omit: Collection[str] = (), is_wide: bool = False
) -> Table | None:
    """A column a year. A row that has nothing to show in these years is left out."""
    if table.empty or table["gap"].isna().all():
        return None
    columns = {name: column.to_numpy() for name, column in table.items()}
    own = [name for name in columns if name == "gap" or name.startswith(SCENARIO)]
    is_ours = np.any([pd.notna(columns[name]) for name in own], axis=0)
    years = window(table.index[is_ours], this_year(each), _MOST_YEARS if is_wide else _SHOWN_YEARS)
    shown = [
        {name: column[at] for name, column in columns.items()}
        for at in table.index.get_indexer(years)
    ]
    rows = []
    for name, heading in headings(each, [name for name in columns if name not in omit]).items():
        values = [float(row[name]) for row in shown]
        if name == "potential_step":
            values = [value if round(value, 1) else math.nan for value in values]
        if any(map(math.isfinite, values)):
            rows.append(Row(heading, [cell(name, value) for value in values], style(name)))
    marked = [Year(str(row["year"]), status(row), bool(row["judged"])) for row in shown]
    start = fiscal_start(each)
    # Annual data may be for fiscal years, and not say so.
    corner = "Year" if each.year == 1 and start == 1 else year_kind(start)
    return Table(corner, marked, rows, _note(each, marked, start))


def official_later(each: Indicator, table: pd.DataFrame) -> Table | None:
    """The official figures for the years after the last of ours."""
    if table.empty or table["gap"].isna().all():
        return None
    official = table.loc[table["gap"].last_valid_index() + 1 :].filter(regex="^official")
    official = official.dropna(how="all").dropna(axis=1, how="all").iloc[:_MOST_YEARS]
    if official.empty:
        return None
    names = {name: name.removeprefix("official_") for name in official}
    own = headings(each, names.values())
    rows = [
        Row(own[key], [cell(name, value) for value in official[name]])
        for key in own
        for name in names
        if names[name] == key
    ]
    years = [Year(str(year), "forecast", False) for year in official.index]
    return Table("Official figures for later years", years, rows, "")


def _note(each: Indicator, years: list[Year], start: int) -> str:
    kinds = {year.status for year in years}
    rest = "assumed" if each.is_conditional else "forecast"
    later = f" after {each.now['period']}" if each.keeps_history else ""
    is_conditional = each.is_conditional and each.has_band
    notes = {
        "A fiscal year is named by the year in which it ends.": start != 1,
        f"“Part” has data to {each.data_end['period']}, and the rest is {rest}.": "part" in kinds,
        "“Assumed” rests on the path that was given.": "assumed" in kinds,
        "“Forecast” is the model's own.": "forecast" in kinds,
        "“Later” lies beyond the baseline's estimates.": "later" in kinds,
        "◆ marks a year with a judgement, which also moves the years around it.": any(
            year.is_judged for year in years
        ),
        f"The band{later} is conditional on the assumed path.": is_conditional,
    }
    return " ".join(text for text, applies in notes.items() if applies)


def by_scenario(each: Indicator, table: pd.DataFrame) -> Table | None:
    """The main figures of the baseline and of each scenario, from the year of the latest data."""
    others = alternatives(each)
    names = [name for name in stated.live_scenarios(each) if ("scenario", name) in others]
    if table.empty or not names:
        return None
    tables = {"Baseline": table} | {SCENARIO + name: others["scenario", name] for name in names}
    now, last = this_year(each), max(own["gap"].last_valid_index() for own in tables.values())
    years = list(range(now, min(last, now + _SHOWN_YEARS - 1) + 1))
    keys = headings(each, ["growth", "potential_growth", "gap", "structural"])
    rows = []
    for key, heading in keys.items():
        lines = {name: own[key].reindex(years) for name, own in tables.items() if key in own}
        if any(line.notna().any() for line in lines.values()):
            rows.append(Row(heading, [""] * len(years), "main"))
            rows += [Row(n, [cell(key, v) for v in line], "minor") for n, line in lines.items()]
    own = table.to_dict("index")
    marked = [
        Year(str(y), status(own[y]), own[y]["judged"]) if y in own else Year(str(y), "later", False)
        for y in years
    ]
    return Table("By scenario", marked, rows, "")


@once
def growth_parts(each: Indicator) -> pd.DataFrame:
    """The contributions by year. They add up to the table's potential growth, less any step."""
    table, years = each.dated("growth"), frame(each)
    if table.empty or years.empty:
        return pd.DataFrame()
    names = [name for name in PARTS if name in table]
    parts = pd.DataFrame({name: _yearly_rate(each, table[name]) for name in names})
    parts = parts.reindex(years.index).dropna(how="all")
    smooth = years["potential_growth"] - years.get("potential_step", 0)
    rate, total = smooth[parts.index], parts.sum(axis=1)
    # The rate is in per cent and the parts are in logs. What is left over goes by size.
    parts += parts.abs().div(parts.abs().sum(axis=1), axis=0).mul(rate - total, axis=0).fillna(0)
    marks = years.loc[parts.index, ["year", "status", "assumed", "judged"]]
    return marks.join(parts).assign(potential_growth=rate).dropna(subset="potential_growth")


@once
def budget(each: Indicator) -> pd.DataFrame:
    """The adjusted balances on their own years. A year whose gap is not all data is marked."""
    table, facts = each.artifact("filter", "budget")
    if table.empty:
        return table
    start = facts.get("fiscal_start") or 1
    code = "Y-DEC" if start == 1 else f"Y-{calendar.month_abbr[start - 1].upper()}"
    index = pd.PeriodIndex(table["year"].astype(str), freq=code)
    is_data = index.asfreq("M", "end") <= each.data_end.name.asfreq("M", "end")
    table = table.set_axis(index)
    if "official_structural" in (years := frame(each)):
        table["official"] = years["official_structural"].reindex(index.year).to_numpy()
    return table.assign(status=np.where(is_data, "data", "forecast"), judged=each.is_judged)


def budget_note(each: Indicator) -> str:
    facts = each.artifact("filter", "budget")[1]
    start, one_offs = facts.get("fiscal_start") or 1, facts.get("one_offs")
    less = "its cyclical part and one-off measures" if one_offs else "its cyclical part"
    years = "" if start == 1 else f" Its fiscal years begin in {calendar.month_name[start]}."
    return (
        f"The structural balance is the budget balance less {less}. The cyclical part is "
        f"{facts['semi_elasticity']} times the output gap, and the band is the gap's alone.{years}"
    )
