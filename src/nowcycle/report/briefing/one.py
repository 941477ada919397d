"""The briefing on one economy."""

import math
from collections.abc import Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from nowcycle.report import (
    cautions,
    potential_charts,
    stated,
    time_charts,
    track_record,
    wording,
    yearly,
)
from nowcycle.report.briefing.fitting import (
    CHART_FRAME,
    MOST_BASIS,
    TABLE_ROW,
    as_much_as_fits,
    height_of,
    inches,
    pictures,
    table_height,
    unpacked,
)
from nowcycle.report.cache import Cache, Files
from nowcycle.report.content import Indicator
from nowcycle.report.explorer import YEARS
from nowcycle.report.formats import fixed, shortened
from nowcycle.report.recessions import Spells
from nowcycle.report.results import Results

_MOST_OTHERS, _MOST_SCENARIOS, _MOST_FIGURES = 8, 4, 4
_TILES, _LEAST_CHARTS, _TWO_ROWS = 20, 60, 108  # millimetres
_NARROW = (4.6, 2.6)  # the main chart on a phone


class Tile(NamedTuple):
    name: str
    value: str
    note: str


def of_one(each: Indicator, results: Results, cache: Cache, room: float) -> dict[str, Any]:
    others = [other for other in results.indicators if other is not each]
    headline, tiles = wording.headline(each), _tiles(each)
    lead = f"{wording.estimate(each)} {wording.plain_definition(each)}"
    basis, method, frame = _basis(each), _method(each, results), yearly.frame(each)
    room -= height_of("headline", headline) + height_of("lead", lead) + _TILES
    room -= 4 * (sum(len(tile.name) for tile in tiles) // 100)  # long names take more lines
    room -= height_of("text", *(f"{name} {text}" for name, text in basis))
    room -= height_of("small", " ".join(method)) - 3  # it shares a line with the closing
    for omit, is_brief in _omissions(frame.columns):
        table, columns = yearly.laid_out(each, frame, omit), _columns(each, results, is_brief)
        taken = table_height(table) + height_of("columns", " ".join(columns.values()))
        if room - taken >= _LEAST_CHARTS:
            break
    room -= taken
    shown = others[:_MOST_OTHERS]
    needed = 7 + TABLE_ROW * math.ceil(len(shown) / 2) if shown else 0
    shown, room = (shown, room - needed) if room - needed >= _LEAST_CHARTS else ([], room)
    if any(other.is_conditional for other in shown):
        method.append("An estimate marked * has an assumed path.")
    if any(other.is_judged for other in shown):
        method.append("An estimate marked ◆ includes judgement.")
    if more := len(others) - len(shown) + len(results.panels) + len(results.worlds):
        method.append(f"The study has {more} more {'indicator' if more == 1 else 'indicators'}.")
    sizes = _chart_sizes(room)
    make = partial(_pictures_of_one, each, results.recessions, sizes)
    narrow, main, *small = unpacked(cache.kept(each.name, f"briefing {sizes}", make))
    main |= {"narrow": narrow["image"]}
    return {
        "headline": headline,
        "lead": lead,
        "tiles": tiles,
        "charts": [[main], small] if len(small) > 1 else [[main, *small]],
        "table": table,
        "basis": basis,
        "columns": columns,
        "others": shown,
        "method": method,
    }


def _omissions(columns: Iterable[str]) -> list[tuple[list[str], bool]]:
    """What gives way in turn: rows of the table by year, and all but the gist of the columns."""
    scenarios = [name for name in columns if name.startswith(yearly.SCENARIO)]
    always = ["cyclical", "structural_high", "structural_low", *scenarios[_MOST_SCENARIOS:]]
    minor = [*always, "gap_without_assumptions", "gap_with_revised_history"]
    minor += ["potential_growth_without_judgement", "official_natural_rate"]
    most = [*minor, "natural_rate", "balance", "official_structural", "official_potential_growth"]
    last = [*most, "potential_growth_last_round"]
    return [(always, False), (minor, False), (minor, True), (most, True), (last, True)]


def _basis(each: Indicator) -> list[tuple[str, str]]:
    """What is assumed and judged has a place of its own, so that no caution can crowd it out."""
    names = list(each.scenarios)
    scenarios = [
        f"{shortened(name, 40)} {stated.on_scenario(each, name, _MOST_FIGURES)}"
        for name in names[:_MOST_SCENARIOS]
    ]
    scenarios += [f"The full report has {len(names)} scenarios."] * (len(names) > _MOST_SCENARIOS)
    scenarios += filter(None, [stated.why_scenarios_move_today(each)])
    found = {
        "Assumptions.": stated.on_assumptions(each, _MOST_FIGURES),
        "Judgement.": stated.on_judgement(each, _MOST_FIGURES),
        "Scenarios.": scenarios,
    }
    return [(name, as_much_as_fits(said, MOST_BASIS)) for name, said in found.items() if said]


def _columns(each: Indicator, results: Results, is_brief: bool) -> dict[str, str]:
    direction = wording.direction(each) or ["There are too few estimates to say."]
    changed = results.what_changed(each) or [
        "The change cannot be explained; the full report says why."
    ]
    moving = "Opening or closing?" if each.is_output_gap else "Which way is it moving?"
    direction += [] if each.is_output_gap else [wording.last_turn(each)]
    trust = track_record.sentences(each)
    columns = {
        moving: direction[:1] if is_brief else direction,
        "What changed, and why": changed,
        "How far to trust it": trust[:1] if is_brief else trust,
    }
    return {heading: as_much_as_fits(said, MOST_BASIS) for heading, said in columns.items()}


def _method(each: Indicator, results: Results) -> list[str]:
    inputs = [row["series"] for row in each.facts("align")["edge"]]
    count = each.members.shape[1]
    said = [
        f"The estimate is a weighted average of {count} statistical methods, and the darker "
        "shading spans them." * bool(count),
        f"Data: {shortened(cautions.credited(each, inputs, results.settings, 6), 200)}.",
        "Official estimates are shown for comparison, and are not an input." * bool(each.official),
        wording.band_meaning(each),
        wording.lasting_steps(each, most=3, years=YEARS),
    ]
    return list(filter(None, said))


def _chart_sizes(room: float) -> list[tuple[float, float]]:
    """The main chart with one beside it or, if there is room, with two below it."""
    if room < _TWO_ROWS:
        height = inches(room - CHART_FRAME, 2.0, 3.4)
        return [(5.7, height), (3.6, height)]
    room -= 2 * CHART_FRAME
    return [(9.4, inches(0.56 * room, 2, 3.4)), *[(4.6, inches(0.44 * room, 1.5, 2.6))] * 2]


def _pictures_of_one(
    each: Indicator, recessions: Spells, sizes: list[tuple[float, float]]
) -> Files:
    main = time_charts.estimate(each, recessions, YEARS)
    since = max(each.path.index[0].year, each.now.name.year - YEARS + 1)
    ahead = f", looking ahead from {each.now['period']}" if each.looks_ahead else ""
    main = main._replace(title=f"{shortened(each.topic, 50)} since {since}{ahead}")
    level = potential_charts.level(each, recessions)
    growth = potential_charts.growth(each, recessions)
    small = [growth or level]
    if len(sizes) > 2:
        small = [level, growth or time_charts.real_time(each, recessions)]
    sized = zip([main, *small], sizes, strict=True)
    printed = [chart._replace(size=size, is_exact=True) for chart, size in sized]
    printed[1:] = [chart._replace(unlisted="Recession") for chart in printed[1:]]
    return pictures([main._replace(size=_NARROW), *printed])


def _tiles(each: Indicator) -> list[Tile]:
    now, topic = each.now, shortened(each.topic, 40)
    unit = each.unit + ", with judgement" * each.is_judged
    tiles = [Tile(f"{topic}, {now['period']}", each.number(now["estimate"]), unit)]
    if each.has_band:
        note = f"chance below zero: {each.chance_below_zero}" if each.is_cycle else each.unit
        is_conditional = each.is_conditional and not each.keeps_history
        tiles.append(Tile("90% band" + ", conditional" * is_conditional, each.band, note))
    for name, (period, figure) in list(each.official_now.items())[:2]:
        tiles.append(Tile(shortened(name, 70), each.number(figure), f"for {period}"))
    if moved := wording.tendency(each):
        before = f"from {each.number(each.a_year_ago)}"
        tiles.append(Tile("Over the past year", moved.capitalize(), before))
    if each.is_output_gap and np.isfinite(rate := each.potential_growth):
        tiles.append(Tile("Potential growth", f"{fixed(rate, 'z.1f')}%", "a year"))
    return tiles
