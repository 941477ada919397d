"""The briefing: one printed page, for a reader who has never heard of a filter."""

from collections.abc import Sequence
from pathlib import Path

from nowcycle.report import cautions, economies
from nowcycle.report.briefing.fitting import (
    MASTHEAD,
    PAGE,
    as_much_as_fits,
    height_of,
    pictures,
    unpacked,
)
from nowcycle.report.briefing.one import of_one
from nowcycle.report.briefing.several import of_economies
from nowcycle.report.cache import Cache
from nowcycle.report.content import Indicator
from nowcycle.report.formats import listed
from nowcycle.report.page import Page
from nowcycle.report.results import Results

_MOST_CAUTION = 420  # characters


def write_briefing(path: Path, results: Results, cache: Cache) -> None:
    settings, leads = results.settings, results.compared
    if not leads and not results.world and results.indicators:
        leads = [economies.lead(results.indicators)]
    is_of_several = bool(results.compared or results.world)
    warnings = cautions.on_sources_briefly(settings) + _warnings(leads, is_of_several)
    frame = {
        "caution": as_much_as_fits(warnings, _MOST_CAUTION),
        "closing": [
            cautions.left_out_briefly(settings, by_title=not is_of_several),
            f"Made with nowcycle {results.version}; the full report and the workbook have the "
            "details and the sources.",
        ],
    }
    room = PAGE - MASTHEAD - height_of("caution", str(frame["caution"]))
    room -= height_of("small", " ".join(frame["closing"]))
    if results.compared:
        template, context = "briefing-economies.html", of_economies(results, cache, room)
    elif leads:
        template, context = "briefing-one.html", of_one(leads[0], results, cache, room)
    elif results.world:
        template, context = (
            "briefing.html",
            {"headline": results.headline, "lead": "", "method": []},
        )
    else:
        chart = results.panels[0].breadth(results.recessions)
        figure = unpacked(pictures([chart]))[0] if chart else None
        template, context = "briefing-panel.html", {"each": results.panels[0], "main": figure}
    dateline = results.dateline(leads)
    Page(path).write(template, title=results.title, dateline=dateline, **frame, **context)


def _warnings(leads: Sequence[Indicator], is_of_several: bool) -> list[str]:
    found = {
        each.settings["economy"]: list(map(cautions.finding, cautions.notices(each).warnings))
        for each in leads
    }
    if not is_of_several:
        return next(iter(found.values()), [])
    doubted = {economy: own for economy, own in found.items() if own}
    told = [f"{economy}: {' '.join(own)}" for economy, own in doubted.items()]
    if len(" ".join(told)) <= _MOST_CAUTION:
        return told
    return [f"The full report has a caution on the figures for {listed(list(doubted), 5)}."]
