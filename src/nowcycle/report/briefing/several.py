"""The briefing on several economies, or on the world."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from nowcycle.report import (
    cautions,
    economies,
    stated,
    time_charts,
    track_record,
    wording,
)
from nowcycle.report.briefing.fitting import (
    MOST_BASIS,
    TABLE_ROW,
    as_much_as_fits,
    height_of,
    inches,
    pictures,
    unpacked,
)
from nowcycle.report.cache import Cache, Files
from nowcycle.report.content import Indicator
from nowcycle.report.explorer import YEARS
from nowcycle.report.formats import listed, shortened
from nowcycle.report.recessions import Spells
from nowcycle.report.results import Results

_MOST_DRAWN, _MOST_BY_YEAR, _MOST_SHOWN, _FEWEST_SHOWN = 6, 16, 44, 8
# In millimetres, as briefing.css has them.
_ROWS, _HEADINGS, _MEDIANS = {"roomy": 5.1, "plain": 4.5, "dense": 4.0}, 20, 32


def of_economies(results: Results, cache: Cache, room: float) -> dict[str, Any]:
    """One row an economy or, of very many, those with the widest gaps on either side."""
    every = sorted(results.compared, key=lambda each: -each.now["estimate"])
    first, headline = results.compared[0], results.headline
    lead = wording.plain_definition(first)
    basis, method = _basis_across(every, results), _method_across(every, results)
    room -= height_of("headline", headline) + height_of("lead", lead) + height_of("small", *method)
    room -= _HEADINGS + height_of("text", *(f"{name} {text}" for name, text in basis))
    fitting = [style for style, height in _ROWS.items() if height * len(every) <= room]
    is_cut = not fitting or len(every) > _MOST_SHOWN
    style = "roomy" if is_cut else fitting[0]
    widest = int(max((room - _MEDIANS) / _ROWS[style], _FEWEST_SHOWN) // 2)
    is_cut = is_cut and 2 * widest < len(every)
    shown = [*every[:widest], *every[-widest:]] if is_cut else every
    rows, medians = (
        _economy_rows(shown, results),
        economies.medians_by_year(every) if is_cut else None,
    )
    room -= _ROWS[style] * len(shown)
    needed = 14 + TABLE_ROW * len(shown)
    has_years = not is_cut and len(shown) <= _MOST_BY_YEAR and needed <= room
    by_year = economies.gaps_by_year(shown) if has_years else None
    room -= needed if by_year else 0
    across = 2 if len(shown) in (2, 4) else min(len(shown), 3)
    height = inches(room / math.ceil(len(shown) / across) - 9, 0, 2.6)
    size = (round(9.3 / across, 1), height)
    drawn = shown if len(shown) <= _MOST_DRAWN and height >= 1.1 else []
    make = partial(_picture_of_economy, recessions=results.recessions, size=size)
    figures = [unpacked(cache.kept(e.name, f"{e.name} {size}", partial(make, e)))[0] for e in drawn]
    caption = f"{shortened(wording.shared_topic(every), 40)}, {shortened(first.unit, 40)}"
    return rows | {
        "headline": headline,
        "lead": lead,
        "first": first,
        "caption": caption + f": the {widest} highest and the {widest} lowest" * is_cut,
        "cut_after": widest if is_cut else 0,
        "style": style,
        "since": results.revised_since,
        "by_year": by_year,
        "medians": medians,
        "charts": [figures[at : at + across] for at in range(0, len(figures), across)],
        "across": across,
        "basis": basis,
        "method": method,
    }


def _economy_rows(shown: Sequence[Indicator], results: Results) -> dict[str, Any]:
    """With the places of the band's ends, the estimate and the official figure on one scale."""
    official = [economies.official(each) for each in shown]
    marks = np.array(
        [
            [each.now["low"], each.now["estimate"], each.now["high"], figure]
            for each, (_, figure) in zip(shown, official, strict=True)
        ],
        dtype=float,
    )
    low, high = np.nanmin([*marks.flat, 0]), np.nanmax([*marks.flat, 0])
    places = np.nan_to_num(100 * (marks - low) / (high - low or 1)).round(1)
    rows = [
        {
            "each": each,
            "official": own,
            "tendency": wording.tendency(each),
            "revised": results.revised(each),
            "likely": track_record.likely_revision(each),
            "is_doubted": bool(cautions.notices(each).warnings),
            "at": at,
        }
        for each, own, at in zip(shown, official, places, strict=True)
    ]
    return {
        "rows": rows,
        "zero": round(-100 * low / (high - low or 1), 1),
        "has_likely": any(np.isfinite(row["likely"]) for row in rows),
        "has_official": any(period for period, _ in official),
    }


def _basis_across(shown: Sequence[Indicator], results: Results) -> list[tuple[str, str]]:
    def told(say: Any) -> list[str]:
        said = {each.settings["economy"]: say(each)[:2] for each in shown}
        return [f"{economy}: {' '.join(own)}" for economy, own in said.items() if own]

    def scenarios(each: Indicator) -> list[str]:
        said = [f"{n} {stated.on_scenario(each, n, 2)}" for n in each.scenarios]
        return [" ".join([*said, *stated.where_scenarios_end(each)])]

    assumed = told(partial(stated.on_assumptions, most=2))
    if len(assumed) > _MOST_DRAWN:
        count = len(assumed)
        assumed = [f"The estimates for {count} economies assume a path, given in the full report."]
    found = {
        "Assumptions.": assumed,
        "Judgement.": told(partial(stated.on_judgement, most=2)),
        "Scenarios.": told(lambda each: scenarios(each) if each.scenarios else []),
        "What changed.": results.what_changed_across(3),
    }
    return [(name, as_much_as_fits(said, MOST_BASIS)) for name, said in found.items() if said]


def _method_across(shown: Sequence[Indicator], results: Results) -> list[str]:
    first, world = shown[0], results.world
    absent = [
        name
        for name, own in results.economies.items()
        if not world and not any(each is other for each in own for other in results.compared)
    ]
    failed = world.failed if world else []
    series = [each.settings["series"] for each in shown]
    publishers = filter(None, (cautions.publisher(results.settings, name) for name in series))
    data = listed(list(dict.fromkeys(publishers)), 4)
    official = economies.official_names(shown, results.settings)
    marks = {
        "* rests on an assumed path, on which its band is conditional": any(
            each.is_conditional for each in shown
        ),
        "◆ includes judgement": any(each.is_judged for each in shown),
        "! has a caution": any(cautions.notices(each).warnings for each in shown),
    }
    key = "; ".join(text for text, applies in marks.items() if applies)
    said = {
        f"An estimate marked {key}.": key,
        f"Not shown here: {listed(absent, 6)}.": absent,
        f"There is no estimate for {listed(failed, 6)}; the full report says why.": failed,
        f"Data: {data}.": data,
        f"Official figures: {shortened(official, 140)}.": official,
        "“Over the past year” describes the central estimate.": True,
        "The likely revision is the average size of the change, up or down, that later data "
        "bring; without a backtest it may be understated.": not world,
        wording.band_meaning(first): world,
    }
    return [" ".join(text for text, applies in said.items() if applies)]


def _picture_of_economy(each: Indicator, recessions: Spells, size: tuple[float, float]) -> Files:
    chart = time_charts.estimate(each, recessions, YEARS)
    return pictures([chart._replace(title=each.settings["economy"], size=size, has_legend=False)])
