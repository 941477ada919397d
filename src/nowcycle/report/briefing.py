"""The briefing: one printed page, for a reader who has never heard of a filter."""

import json
import textwrap
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from nowcycle.plotting import Z90
from nowcycle.report import cautions, time_charts, track_record, wording
from nowcycle.report.cache import Cache, Files
from nowcycle.report.content import Indicator, Spells, fixed
from nowcycle.report.drawing import Chart, svg
from nowcycle.report.explorer import YEARS
from nowcycle.report.page import Page, data_url
from nowcycle.report.results import Results

# What one page has room for.
_MOST_ECONOMIES, _MOST_DRAWN, _MOST_TOLD, _MOST_OTHERS = 44, 6, 4, 6
_MOST_CAUTION = 420  # characters
_NARROW = (4.6, 2.6)


class Tile(NamedTuple):
    name: str
    value: str
    note: str


def write_briefing(path: Path, results: Results, cache: Cache) -> None:
    leads = [_lead(own) for own in results.economies.values()]
    if len(leads) > 1:
        template, context = "briefing-economies.html", _of_economies(leads, results, cache)
    elif results.indicators:
        leads = [_lead(results.indicators)]
        template, context = "briefing-one.html", _of_one(leads[0], results, cache)
    else:
        chart = results.panels[0].breadth(results.recessions)
        figure = _shown(_pictures([chart]))[0] if chart else None
        template, context = "briefing-panel.html", {"each": results.panels[0], "main": figure}
    settings = results.settings
    warnings = cautions.on_sources_briefly(settings) + _warnings(leads)
    Page(path).write(
        template,
        title=settings["title"],
        results=results,
        reach=results.reach(leads),
        caution=_within(warnings, _MOST_CAUTION),
        left_out=cautions.left_out_briefly(settings, by_title=len(leads) < 2),
        wording=wording,
        track_record=track_record,
        **context,
    )


def _lead(indicators: list[Indicator]) -> Indicator:
    return next((each for each in indicators if each.is_output_gap), indicators[0])


def _warnings(leads: list[Indicator]) -> list[str]:
    found = {each.settings["economy"]: cautions.notices(each).warnings for each in leads}
    if len(leads) == 1:
        return next(iter(found.values()))
    named = wording.listed([economy for economy, own in found.items() if own], 5)
    return [f"See the full report before relying on the figures for {named}."] if named else []


def _within(warnings: list[str], length: int) -> str:
    """As many whole cautions as fit."""
    ends = np.cumsum([len(each) + 1 for each in warnings])
    kept = warnings[: max(int((ends <= length).sum()), 1)]
    more = " The full report has more." if len(kept) < len(warnings) else ""
    return textwrap.shorten(" ".join(kept), length, placeholder="…") + more


def _pictures(charts: list[Chart]) -> Files:
    shown = [
        {"title": chart.title, "alt": chart.alt, "image": data_url("image/svg+xml", svg(chart))}
        for chart in charts
    ]
    return {"pictures.json": json.dumps(shown).encode()}


def _shown(files: Files) -> list[dict[str, str]]:
    return list(json.loads(files["pictures.json"]))


def _of_one(each: Indicator, results: Results, cache: Cache) -> dict[str, Any]:
    main, narrow, *pair = _shown(
        cache.kept(each.name, "briefing", partial(_pictures_of_one, each, results.recessions))
    )
    others = [other for other in results.indicators if other is not each]
    return {
        "each": each,
        "tiles": _tiles(each),
        "main": main | {"narrow": narrow["image"]},
        "pair": pair,
        "others": others[:_MOST_OTHERS],
        "more": len(others[_MOST_OTHERS:]) + len(results.panels),
        "inputs": wording.listed(
            [each.series_title(r["series"]) for r in each.facts("align")["edge"]], 6
        ),
    }


def _pictures_of_one(each: Indicator, recessions: Spells) -> Files:
    main = time_charts.estimate(each, recessions, YEARS)
    since = each.path.index[max(len(each.path) - YEARS * each.year, 0)].year
    ahead = f", looking ahead from {each.now['period']}" if each.looks_ahead else ""
    main = main._replace(title=f"{each.topic} since {since}{ahead}")
    level = time_charts.level(each, recessions)
    beside = time_charts.growth(each, recessions) or time_charts.real_time(each, recessions)
    pair = [chart._replace(size=(4.6, 2.0)) for chart in (level, beside)]
    return _pictures([main._replace(size=(9.4, 2.7)), main._replace(size=_NARROW), *pair])


def _tiles(each: Indicator) -> list[Tile]:
    now = each.now
    tiles = [Tile(f"{each.topic}, {now['period']}", each.number(now["estimate"]), each.unit)]
    if each.has_band:
        note = f"chance below zero: {each.chance_below_zero}" if each.is_cycle else each.unit
        tiles.append(Tile("90% band", each.band, note))
    for name, line in list(each.official.items())[:2]:
        tiles.append(Tile(name, each.number(line.iloc[-1]), f"for {line.index[-1]}"))
    if moved := wording.tendency(each):
        tiles.append(
            Tile("Over the past year", moved.capitalize(), f"from {each.number(each.a_year_ago)}")
        )
    if each.is_output_gap and np.isfinite(rate := _potential_growth(each)):
        tiles.append(Tile("Potential growth", f"{fixed(rate, 'z.1f')}%", "a year, underlying rate"))
    return tiles


def _potential_growth(each: Indicator) -> float:
    line = each.detail("potential_growth")
    return float(line[each.now.name]) if line is not None and each.is_log else np.nan


def _of_economies(leads: list[Indicator], results: Results, cache: Cache) -> dict[str, Any]:
    """One row an economy. Those that have an output gap are not mixed with those that lack one."""
    first = _lead(leads)
    alike = [
        each
        for each in leads
        if (each.is_output_gap, each.is_cycle, each.unit)
        == (first.is_output_gap, first.is_cycle, first.unit)
    ]
    shown = sorted(alike[:_MOST_ECONOMIES], key=lambda each: -each.now["estimate"])
    halves = np.nan_to_num([Z90 * each.now["error"] for each in shown])
    centres = np.array([each.now["estimate"] for each in shown])
    official = [next((line.iloc[-1] for line in each.official.values()), np.nan) for each in shown]
    ends = np.array([*(centres - halves), *(centres + halves), *official, 0])
    low, width = np.nanmin(ends), np.nanmax(ends) - np.nanmin(ends) or 1
    rows = [
        {
            "each": each,
            "official": next(iter(each.official.items()), None),
            "growth": _potential_growth(each),
            "revised": wording.revision(each, results.past_runs.get(each.name, {})),
            "at": (
                100 * (np.array([centre - half, centre, centre + half, other]) - low) / width
            ).round(1),
        }
        for each, centre, half, other in zip(shown, centres, halves, official, strict=True)
    ]
    drawn = shown if len(shown) <= _MOST_DRAWN else []
    make = partial(_picture_of_economy, recessions=results.recessions, count=len(drawn))
    return {
        "first": first,
        "is_told": len(shown) <= _MOST_TOLD,
        "headline": wording.tally(alike),
        "rows": rows,
        "official": wording.listed(
            list(dict.fromkeys(wording.within(r["official"][0]) for r in rows if r["official"])), 4
        ),
        "zero": round(-100 * low / width, 1),
        "absent": wording.listed(
            [e.settings["economy"] for e in leads if not any(e is s for s in shown)], 6
        ),
        "figures": [
            _shown(cache.kept(each.name, f"one of {len(drawn)}", partial(make, each)))[0]
            | {"each": each}
            for each in drawn
        ],
    }


def _picture_of_economy(each: Indicator, recessions: Spells, count: int) -> Files:
    size = (9.4, 2.3) if count <= 2 else (4.6, 1.7 if count <= _MOST_TOLD else 1.5)
    chart = time_charts.estimate(each, recessions, YEARS)
    return _pictures([chart._replace(title=each.settings["economy"], size=size)])
