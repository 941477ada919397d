"""An estimate over time. Each chart gives its finding, its drawing and the frame that it draws."""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from nowcycle.plotting import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, RED, time_axis
from nowcycle.report import frames, records, stated
from nowcycle.report.content import OWN, Indicator
from nowcycle.report.drawing import HALF, WIDE, Chart
from nowcycle.report.recessions import Spells
from nowcycle.report.time_axes import (
    NAVY,
    PEER_STYLES,
    SPREAD,
    around_now,
    draw_path,
    line,
    mark_forecast,
    now_on_axis,
    scale_without,
    time_chart,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_YEARS_AHEAD = 10  # in a chart of recent years


def estimate(each: Indicator, recessions: Spells, years: float | None = None) -> Chart:
    """Over all periods, or the last `years` and the forecast."""
    frame, now = frames.estimate(each), each.now
    shown = around_now(each, frame, years, _YEARS_AHEAD) if years else around_now(each, frame, None)

    def draw(ax: Axes) -> None:
        draw_path(ax, each, shown, "estimate", "Estimate", 2 if years else 1.4)
        drawn = {name: shown[name] for name in ("estimate", "low", "high")}
        if members := frames.named(shown, frames.MEMBER):
            ends = [end.reduce(list(members.values())) for end in (np.fmin, np.fmax)]
            name = "Range of the methods" + (", without judgement" if each.is_judged else "")
            ax.fill_between(time_axis(shown.index), *ends, color=SPREAD, lw=0, label=name)
        beside = frames.named(shown, frames.OFFICIAL) | frames.named(shown, frames.PEER)
        for (name, values), (colour, style) in zip(beside.items(), itertools.cycle(PEER_STYLES)):
            line(ax, values, ls=style, c=colour, lw=1.3 if years else 1, label=name, zorder=4)
        if "excluded_data" in shown:
            name = "Excluded data less trend" if each.is_cycle else "Excluded data"
            line(ax, shown["excluded_data"].dropna(), "o", c=RED, ms=3.5, label=name)
        shape, colour = ("D", INK) if now["judged"] else ("o", NAVY)
        look: Any = {"color": colour, "mec": "white", "ms": 8, "zorder": 5, "clip_on": False}
        ax.plot(now_on_axis(each), now["estimate"], shape, **look)
        time_chart(ax, each.unit, recessions, each.is_cycle)
        if each.is_cycle:
            every = pd.concat([*drawn.values(), *members.values(), *beside.values()], axis=1)
            scale_without(ax, every, each.outlying, shown["estimate"])
        else:
            _add_data(ax, shown)

    name = "recent" if years else "estimate"
    return Chart(name, finding(each), described(each, shown), frame, draw, WIDE, True)


def finding(each: Indicator) -> str:
    later = "rests on what is assumed" if each.is_conditional else "is a forecast"
    forecast = f"; what follows {later}" if each.looks_ahead else ""
    judged = ", with judgement" if each.is_judged else ""
    stop = "," if ":" in each.title else ":"
    return f"{each.title}{stop} {each.reading} in {each.now['period']}{judged}{forecast}"


def described(each: Indicator, shown: pd.DataFrame) -> str:
    """The main chart, for a reader who cannot see it."""
    periods, values = shown["period"].to_numpy(), shown["estimate"].to_numpy(float)
    return (
        f"Line chart{' with a 90% band' if each.has_band else ''}, {periods[0]} to {periods[-1]}. "
        f"Highest in {periods[np.nanargmax(values)]}, lowest in {periods[np.nanargmin(values)]}."
    )


def _add_data(ax: Axes, shown: pd.DataFrame) -> None:
    """A few wild values would flatten the trend, so the scale leaves them out."""
    data = shown["value"].where(~shown["assumed"]).dropna()
    ends = [*ax.get_ylim(), *np.percentile(data, [5, 95])]
    line(ax, data, color=GREY, lw=0.5, alpha=0.7, label="Data", zorder=2)
    ax.set_ylim(min(ends), max(ends))


def real_time(each: Indicator, recessions: Spells) -> Chart:
    """The first estimates are those that the track record is taken from."""
    record, own = records.strictest(each), each.real_time[OWN].loc[: each.now.name]
    own = own.assign(final=each.modelled)
    is_strict = record is not None and record.kind != "replay"
    if record and is_strict:
        own = own.assign(tested=record.then["estimate"].groupby(level=0).last())
    first = own["tested"].dropna() if is_strict else own["real_time"]
    today = own["final"][first.index[0] :]

    def draw(ax: Axes) -> None:
        name = "Today's, without judgement" if each.is_judged else "Today's estimate"
        line(ax, today, color=BLUE, lw=1.3, label=name)
        name = "First estimate" if is_strict else "First estimate, replayed"
        line(ax, first, "o" if is_strict else "--", color=RED, lw=1, ms=2.2, label=name)
        time_chart(ax, each.unit, recessions, each.is_cycle)
        if each.is_cycle:
            scale_without(ax, pd.concat([today, first], axis=1), each.outlying, today)

    title = "First estimates against today's"
    if record:
        title = f"First estimates were revised by {each.size(record.miss)} on average"
    alt = "Chart over time of each period's first estimate, and of today's estimate for it."
    frame = pd.concat([own, *list(each.real_time.values())[1:]], ignore_index=True)
    return Chart("real-time", title, alt, frame, draw, HALF, True, frame["method"] == OWN)


def scenarios(each: Indicator, recessions: Spells) -> Chart | None:
    if not (names := stated.live_scenarios(each)):
        return None
    frame = frames.scenarios(each)

    def draw(ax: Axes) -> None:
        styles = itertools.chain([(NAVY, "-")], itertools.cycle(PEER_STYLES))
        for name, (colour, style) in zip(["", *names], styles, strict=False):
            rows = around_now(each, frame[frame["scenario"] == name], 4 if each.year > 1 else 8)
            line(ax, rows["estimate"], ls=style, c=colour, label=name or "Baseline")
            edges = rows["low"], rows["high"]
            ax.fill_between(time_axis(rows.index), *edges, color=colour, alpha=0.08, lw=0)
        mark_forecast(ax, now_on_axis(each), is_assumed=True)
        time_chart(ax, each.unit, recessions, each.is_cycle)

    title = "The scenarios, each with a 90% band that is conditional on its path"
    alt = f"Line chart of the estimate in the baseline and each scenario: {', '.join(names)}."
    return Chart(
        "scenarios", title if each.has_band else "The scenarios", alt, frame, draw, HALF, True
    )


def components(each: Indicator, recessions: Spells) -> list[Chart]:
    table = each.dated("components")
    if table.empty:
        return []
    recent, unit = around_now(each, table, 12), "100 × log" if each.is_log else each.unit

    def chart(name: str, title: str, unit: str, **styles: tuple[str, float, str]) -> Chart:
        shown = recent[[key for key in styles if key in recent]]

        def draw(ax: Axes) -> None:
            for key, values in shown.items():
                colour, width, label = styles[key]
                line(ax, values, c=colour, lw=width, label=label)
            time_chart(ax, unit, recessions, zero="value" not in styles)

        alt = f"Line chart of the series' parts, {recent.index[0]} to {recent.index[-1]}."
        numbers = table if "value" in styles else table[["period", *shown]]
        return Chart(name, title, alt, numbers, draw, HALF, True, table.index.isin(recent.index))

    swing = np.ptp(around_now(each, table["seasonal"], 1, 0))
    size = f"{100 * np.expm1(swing / 100):.0f}%" if each.is_log else each.size(swing)
    return [
        chart(
            "trend-cycle",
            "The trend-cycle is the series without its seasonal pattern and noise",
            unit,
            value=(GREY, 0.6, "Unadjusted"),
            trend_cycle=(BLUE, 1.6, "Trend-cycle"),
            trend=(ORANGE, 1.6, "Trend"),
        ),
        chart(
            "seasonal",
            f"The seasonal high is {size} above the seasonal low",
            unit,
            seasonal=(GREEN, 0.9, "Seasonal"),
            irregular=(RED, 0.9, "Irregular"),
            transitory=(PURPLE, 0.9, "Transitory"),
        ),
    ]
