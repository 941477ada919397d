"""Several economies side by side: one frame for the briefing, the report and the workbook."""

import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from nowcycle.report import cautions, stated, yearly
from nowcycle.report.content import Indicator
from nowcycle.report.formats import listed, within

_COLUMNS = [
    *("economy", "name", "period", "gap", "gap_low", "gap_high", "potential_growth"),
    *("official_gap", "official_period", "assumed", "judged", "notices", "error", "indicator"),
]
_SHOWN_YEARS = 11


def sort_key(name: str) -> str:
    """So that Côte d'Ivoire comes before Croatia."""
    return unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().casefold() or name


def lead(indicators: Sequence[Indicator]) -> Indicator:
    return next((each for each in indicators if each.is_output_gap), indicators[0])


def alike(leads: Sequence[Indicator]) -> list[Indicator]:
    """Those that have an output gap are not mixed with those that lack one."""
    kinds = [(each.is_output_gap, each.is_cycle, each.unit) for each in leads]
    first = next((kind for kind in kinds if kind[0]), kinds[0])
    return [each for each, kind in zip(leads, kinds, strict=True) if kind == first]


def official(each: Indicator) -> tuple[str, float]:
    """The period and figure of the first official series."""
    return next(iter(each.official_now.values()), ("", np.nan))


def official_names(indicators: Iterable[Indicator], settings: dict[str, Any], most: int = 4) -> str:
    """One that has no title goes by its publisher."""
    names = []
    for each in indicators:
        for title in list(each.official_now)[:1]:
            key = next((key for key in each.series if each.series_title(key) == title), title)
            is_titled = each.series.get(key, {}).get("title")
            publisher = "" if is_titled else cautions.publisher(settings, key)
            names.append(f"that of {publisher}" if publisher else within(title))
    return listed(list(dict.fromkeys(names)), most)


def basis(each: Indicator, most: int = 8) -> list[str]:
    """What the estimate rests on beside the data."""
    return [*stated.on_assumptions(each, most), *stated.on_judgement(each, most)]


def frame(indicators: Iterable[Indicator], failures: Iterable[dict[str, Any]] = ()) -> pd.DataFrame:
    """A row an economy. One that could not be estimated has its reason as `error`."""
    rows = [_row(each) for each in indicators]
    rows += [
        {"economy": each["series"], "name": each.get("title") or each["series"], "period": ""}
        | {"notices": each["error"], "error": each["error"], "indicator": each.get("indicator")}
        for each in failures
    ]
    return pd.DataFrame(rows, columns=_COLUMNS)


def _row(each: Indicator) -> dict[str, Any]:
    now, name, (period, figure) = each.now, each.settings["economy"], official(each)
    found = cautions.notices(each)
    return {
        "economy": getattr(each, "code", name),
        "name": name,
        "period": now["period"],
        "gap": now["estimate"],
        "gap_low": now["low"],
        "gap_high": now["high"],
        "potential_growth": each.potential_growth,
        "official_gap": figure,
        "official_period": period,
        "assumed": each.is_conditional,
        "judged": each.is_judged,
        "notices": " ".join([*found.warnings, *found.notes]),
        "indicator": each.name.partition(".")[0],
    }


def gaps_by_year(indicators: Sequence[Indicator]) -> dict[str, Any] | None:
    """The years, and each economy's cells: its gap, and whether that is all data or judged."""
    tables = [(each, table) for each in indicators if len(table := yearly.frame(each))]
    if not tables:
        return None
    every = pd.Index(sorted({y for _, table in tables for y in table["gap"].dropna().index}))
    years = yearly.window(every, max(yearly.this_year(each) for each, _ in tables), _SHOWN_YEARS)
    rows = []
    for each, table in tables:
        own = table.to_dict("index")
        cells = [
            (yearly.cell("gap", own[y]["gap"]), yearly.status(own[y]), own[y]["judged"])
            if y in own
            else ("–", "", False)
            for y in years
        ]
        rows.append((each.settings["economy"], cells))
    looks_ahead = any(status for _, cells in rows for _, status, _ in cells)
    return {"years": years, "rows": rows, "looks_ahead": looks_ahead}


def medians_by_year(indicators: Sequence[Indicator]) -> yearly.Table | None:
    """Across the economies, in the years for which at least half have a gap."""
    tables = [table for each in indicators if len(table := yearly.frame(each))]
    if not tables:
        return None
    keys = ["growth", "potential_growth", "gap"]
    every = pd.concat([table[[*keys, "status"]] for table in tables]).dropna(subset="gap")
    by_year = every.assign(below=every["gap"] < 0, is_data=every["status"] == "data").groupby(
        level=0
    )
    count, medians = by_year.size(), by_year[keys].median()
    now = int(np.median([yearly.this_year(each) for each in indicators]))
    years = yearly.window(count.index[2 * count >= count.max()], now)
    first = indicators[0]
    rows = [
        yearly.Row(heading, [yearly.cell(key, v) for v in medians[key][years]], yearly.style(key))
        for key, heading in yearly.headings(first, keys).items()
    ]
    below = [f"{share:.0%}" for share in by_year["below"].mean()[years]]
    rows.append(yearly.Row("Economies below potential", below))
    rest = "assumed" if first.is_conditional else "forecast"
    marks = [
        yearly.Year(str(year), "" if share > 0.95 else "part" if share > 0.05 else rest, False)
        for year, share in by_year["is_data"].mean()[years].items()
    ]
    note = (
        "“Part” has data for some economies only." if any(m.status == "part" for m in marks) else ""
    )
    return yearly.Table("The median economy", marks, rows, note)
