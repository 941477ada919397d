"""What the analyst has assumed and judged, in words and figures, and what difference it makes."""

import re
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from nowcycle.report.content import Indicator
from nowcycle.report.formats import capitalised, fixed, listed, within

Row = dict[str, Any]

_JUDGED = {
    "gap": "the gap",
    "cycle": "the cycle",
    "potential_growth": "potential growth",
    "trend_growth": "trend growth",
    "natural_rate": "the natural rate of unemployment",
    "potential_step": "a lasting step in potential",
}
_SIGNED = ("gap", "cycle", "potential_step")
_RATES = ("potential_growth", "trend_growth", "natural_rate")
_PUBLISHED = " (the publisher's forecast)"
_MOST_PATHS, _MOST_TITLES, _MOST_FURTHER = 2, 6, 12


def _rows(each: Indicator, kind: str, scenario: str = "") -> list[Row]:
    rows = (row for row in each.stated if (row["kind"], row["scenario"]) == (kind, scenario))
    return [row for row in rows if row["used"]]


def _figure(row: Row, least_decimals: int = 0) -> str:
    """As the user gave it, to six digits."""
    text = fixed(row["value"], "z,.0f" if abs(row["value"]) >= 1e5 else "z,.6g")
    if row["unit"] != "growth" and row["subject"] not in _RATES:
        is_signed = row["kind"] == "judgement" and row["subject"] in _SIGNED and row["value"] > 0
        return "+" * is_signed + text + ".0" * (least_decimals and not {".", "e"} & set(text))
    # A publisher's forecast has more decimals than anyone means.
    decimals = 2 if row["origin"] == "config" and round(row["value"], 1) != row["value"] else 1
    return fixed(row["value"], f"z.{decimals}f") + "%"


def _when(period: str) -> str:
    first, _, last = period.partition(":")
    return f"from {first} to {last}" if last else f"in {first}"


def _title(each: Indicator, series: str) -> str:
    is_own = series == each.settings["series"]
    title = each.subject if is_own else each.series_title(series)
    return "output" if title == "Output" else within(title)


def _path(each: Indicator, rows: list[Row], most: int) -> str:
    """Of one series, given in one way."""
    first, last = rows[0], rows[-1]
    is_growth = first["unit"] == "growth"
    text = _title(each, first["subject"])
    unit = "%" * (each.is_output_gap and first["subject"] == "unemployment" and not is_growth)
    if len(rows) <= most:
        decimals = int(any(row["value"] % 1 for row in rows))
        figures = listed([f"{_figure(row, decimals)}{unit} {_when(row['period'])}" for row in rows])
        text += f" growth of {figures}" if is_growth else f" at {figures}"
    elif is_growth:
        low, high = (_figure(end(rows, key=lambda row: row["value"])) for end in (min, max))
        rates = low if low == high else f"between {low} and {high}"
        text += f" growth of {rates} from {first['period']} to {last['period']}"
    else:
        text += f" going from {_figure(first)}{unit} in {first['period']}"
        text += f" to {_figure(last)}{unit} in {last['period']}"
    if is_growth and not first["period"].isdigit():
        text += " (on the period before)"
    return text


def _paths(each: Indicator, scenario: str) -> list[list[Row]]:
    """Each of one series, given in one way. The indicator's own series comes first."""
    paths = defaultdict(list)
    for row in _rows(each, "assumption", scenario):
        paths[row["subject"], row["unit"], row["origin"]].append(row)
    return sorted(paths.values(), key=lambda rows: rows[0]["subject"] != each.settings["series"])


def _is_published(rows: list[Row]) -> bool:
    return bool(rows[0]["origin"] == "forecasts")


def assumed(each: Indicator, scenario: str = "", most: int = 8) -> str:
    """As in "Real GDP growth of 1.9% in 2027". A path of over `most` values is summarised.

    Of many paths, only the first has its figures. `further_paths` gives the rest.
    """
    paths = _paths(each, scenario)
    told, rest = (paths, []) if len(paths) <= _MOST_PATHS else (paths[:1], paths[1:])
    parts = [_path(each, rows, most) + _PUBLISHED * _is_published(rows) for rows in told]
    if rest:
        whose = "the publisher's forecasts of" if all(map(_is_published, rest)) else "paths for"
        titles = list(dict.fromkeys(_title(each, rows[0]["subject"]) for rows in rest))
        parts.append(f"{whose} {listed(titles, _MOST_TITLES)}")
    return ", and ".join(parts)


def further_paths(each: Indicator, scenario: str = "") -> list[str]:
    """The figures that `assumed` leaves out, a sentence a path."""
    paths = _paths(each, scenario)
    rest = paths[1:] if len(paths) > _MOST_PATHS else []
    return [f"{capitalised(_path(each, rows, _MOST_FURTHER))}." for rows in rest]


def _judgement(row: Row) -> str:
    subject = _JUDGED.get(row["subject"], row["subject"].replace("_", " "))
    error = f" (standard error {row['se']:g})" if row["se"] > 0 else ""
    return f"{subject} at {_figure(row)} {_when(row['period'])}{error}"


def judged(each: Indicator, most: int = 0) -> str:
    return listed([_judgement(row) for row in _rows(each, "judgement")], most)


def judged_periods(each: Indicator, subject: str) -> np.ndarray:
    """Of all the judged periods, those in the years of a judgement on this subject."""
    index, found = each.path.index, np.zeros(len(each.path), bool)
    for row in _rows(each, "judgement"):
        years = [int(year) for year in re.findall(r"\d{4}", row["period"])]
        if years and row["subject"].replace("trend_", "potential_") == subject:
            found |= (index.year >= years[0]) & (index.year <= years[-1])
    return found & each.path["judged"].to_numpy(bool)


def _otherwise(each: Indicator, variant: str) -> str:
    """The latest estimate of a variant, to follow "the estimate for 2026Q2 would be"."""
    figure = each.number(each.variants[variant]["estimate"][each.now.name])
    return "the same" if figure == each.number(each.now["estimate"]) else figure


def _moves_past_by_judgement(each: Indicator) -> bool:
    """A judgement on later years is weighed against the path, and moves the past too."""
    if not each.is_judged or "without_assumptions" not in each.variants:
        return each.is_judged
    return _otherwise(each, "without_assumptions") != "the same"


def on_assumptions(each: Indicator, most: int = 8) -> list[str]:
    if not each.is_conditional:
        return []
    found = [f"The estimate assumes {assumed(each, most=most) or 'a path for later periods'}."]
    latest = f"the {'gap' if each.is_output_gap else 'estimate'} in {each.now['period']}"
    if "with_revised_history" in each.variants:
        otherwise = _otherwise(each, "with_revised_history")
        rule = "That path is not allowed to revise the past"
        rule += ", except through the judgement" * _moves_past_by_judgement(each)
        found.append(f"{rule}; if it were, {latest} would be {otherwise}.")
    elif "without_assumptions" in each.variants:
        found.append(
            f"Without that path {latest} would be {_otherwise(each, 'without_assumptions')}."
        )
    if each.has_band:
        band = f"The bands after {each.now['period']}" if each.keeps_history else "The bands"
        found.append(
            f"{band} are conditional on the path, and leave out the risk that it is wrong."
        )
    return found


def on_judgement(each: Indicator, most: int = 0) -> list[str]:
    if not each.is_judged:
        return []
    found = [f"The analyst puts {judged(each, most)}."]
    if "without_judgement" in each.variants:
        latest = f"the {'gap' if each.is_output_gap else 'estimate'} in {each.now['period']}"
        found.append(
            f"Without judgement {latest} would be {_otherwise(each, 'without_judgement')}."
        )
    return found


def live_scenarios(each: Indicator) -> list[str]:
    """Those whose paths the data have not yet overtaken."""
    return [name for name in each.scenarios if _rows(each, "assumption", name)]


def on_scenario(each: Indicator, name: str, most: int = 8) -> str:
    """To follow the scenario's name."""
    overtaken = [row for row in each.stated if row["scenario"] == name and not row["used"]]
    if not (path := assumed(each, name, most)):
        return "has been overtaken by the data, so it no longer differs from the baseline."
    rest = " Otherwise it follows the baseline." if each.is_conditional and most > 4 else ""
    late = " The data have overtaken the earlier part of its path." if overtaken else ""
    return f"assumes {path}.{rest}{late}"


def end_of_scenarios(each: Indicator) -> pd.Period:
    """The last period that any of them assumes for the indicator's series, or else estimates."""
    paths = [each.scenarios[name] for name in live_scenarios(each)]
    ends = [rows.index[rows["assumed"].to_numpy(bool)] for rows in paths]
    return max([end[-1] for end in ends if len(end)] or [rows.index[-1] for rows in paths])


def where_scenarios_end(each: Indicator) -> list[str]:
    """Their estimates for the last period that they assume, where a page has little room."""
    if not (names := live_scenarios(each)):
        return []
    end = end_of_scenarios(each)
    figures = {name: each.scenarios[name]["estimate"].get(end, np.nan) for name in names}
    said = [f"{each.number(x)} under {name}" for name, x in figures.items() if not np.isnan(x)]
    return [f"The estimate for {end} is then {listed(said)}."] if said else []


def why_scenarios_move_today(each: Indicator) -> str:
    """Empty if they all agree on the latest estimate."""
    paths = [each.path, *(each.scenarios[name] for name in live_scenarios(each))]
    if len({each.number(rows["estimate"][each.now.name]) for rows in paths}) == 1:
        return ""
    if not each.is_output_gap:
        return "A scenario also moves today's estimate, because the trend draws on later periods."
    return (
        "A scenario also moves today's gap: weaker output ahead suggests that potential is "
        "already lower, and so that today's gap is higher."
    )


def by_period(each: Indicator, scenario: str, index: pd.PeriodIndex) -> pd.Series:
    """Each of a scenario's own figures in words, at the period in which it ends."""
    words = defaultdict(list)
    for row in _rows(each, "assumption", scenario):
        label = row["period"].rpartition(":")[2]
        try:
            period = pd.Period(re.sub(r"^FY", "", label)).asfreq(index.freq, "end")
        except ValueError:
            period = index[-1]
        words[min(max(period, index[0]), index[-1])].append(capitalised(_path(each, [row], 1)))
    return pd.Series(["; ".join(words.get(period, ())) for period in index], index)


def table(each: Indicator) -> pd.DataFrame:
    """Every figure that was given, with its series' title."""
    rows = each.table("filter", "stated")
    titles = [
        capitalised(_JUDGED.get(name, name)) if kind == "judgement" else each.series_title(name)
        for kind, name in zip(rows["kind"], rows["subject"], strict=True)
    ]
    return rows.assign(subject=titles)
