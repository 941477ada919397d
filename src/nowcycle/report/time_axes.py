"""What all charts over time share, so that data, forecast and judgement look the same in each.

Data are a solid line. What follows them is dashed, with a paler band, behind a labelled rule.
Hollow squares are on assumed data and diamonds on a judgement, so none of it needs colour.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from nowcycle.plotting import GREEN, GREY, INK, PURPLE, time_axis
from nowcycle.report.content import Indicator
from nowcycle.report.formats import capitalised, fixed
from nowcycle.report.recessions import Spells

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The dashes keep the lines apart in black and white.
PEER_STYLES = [("#c2410c", (0, (3, 1))), (GREEN, "-."), (PURPLE, (0, (6, 2))), (GREY, "-")]
NAVY, BAND, PALE_BAND, SPREAD = "#0b4f7c", "#d3e6f2", "#e9f2f8", "#9cc6e0"
_WORTH_CUTTING = 0.2  # of the chart's height: how far beyond it the estimate must lie
_MOST_AHEAD = 30  # years


def around_now(
    each: Indicator, table: Any, before: float | None, after: float = _MOST_AHEAD
) -> Any:
    """The rows from so many years `before` the latest estimate, or all, to so many `after`."""
    years = time_axis(table.index) - now_on_axis(each)
    return table[(years > -(before or np.inf) + 0.01) & (years < after + 0.01)]


def now_on_axis(each: Indicator) -> float:
    return float(time_axis(pd.PeriodIndex([each.now.name]))[0])


def line(ax: Axes, values: pd.Series, *style: str, **options: Any) -> None:
    ax.plot(time_axis(values.index), values.to_numpy(float), *style, **options)


def draw_path(
    ax: Axes, each: Indicator, frame: pd.DataFrame, column: str, label: str, width: float = 1.8
) -> None:
    """A column of the frame, with its band from `low` to `high` and the marks of its periods."""
    time, values = time_axis(frame.index), frame[column].to_numpy(float)
    is_later = frame["status"].isin(["forecast", "assumed"]).to_numpy() & np.isfinite(values)
    first = int(is_later.argmax()) if is_later.any() else len(frame)
    past, later = slice(0, first), slice(max(first - 1, 0), None)
    ax.plot(time[past], values[past], color=NAVY, lw=width, label=label, zorder=3)
    if is_later.any():
        ax.plot(time[later], values[later], color=NAVY, lw=width, ls=(0, (2, 1.2)), zorder=3)
        mark_forecast(ax, time[later][0], each.is_conditional)
    if "low" in frame and frame["low"].notna().any():
        low, high = frame["low"].to_numpy(float), frame["high"].to_numpy(float)
        name = "90% band" + ", conditional" * each.is_conditional
        name += f" after {each.now['period']}" * (each.is_conditional and each.keeps_history)
        ax.fill_between(time[past], low[past], high[past], fc=BAND, ec=SPREAD, lw=0.5, label=name)
        if is_later.any():
            band = (time[later], low[later], high[later])
            ax.fill_between(*band, fc=PALE_BAND, ec=SPREAD, lw=0.5, ls="--")
    if "without_judgement" in frame:
        line(ax, frame["without_judgement"], ":", c=INK, lw=1.2, label="Without judgement")
    if "official" in frame:
        colour, dashes = PEER_STYLES[0]
        line(ax, frame["official"], ls=dashes, c=colour, lw=1.3, label="Official", zorder=4)
    marks = {"assumed": ("s", "white", "On assumed data"), "judged": ("D", INK, "Judgement")}
    for mark, (shape, fill, name) in marks.items():
        if mark in frame and len(at := np.flatnonzero(frame[mark].to_numpy(bool))):
            # One a year is enough, and more would run together.
            at = np.array([rows[len(rows) // 2] for rows in _by_year(at, time)])
            look: Any = {"mec": INK, "mfc": fill, "ms": 3.8, "mew": 0.7}
            ax.plot(time[at], values[at], shape, zorder=5, label=name, **look)


def _by_year(rows: np.ndarray, time: np.ndarray) -> list[np.ndarray]:
    return np.split(rows, np.flatnonzero(np.diff(time[rows] // 1)) + 1)


def mark_forecast(ax: Axes, start: float, is_assumed: bool) -> None:
    ax.axvline(start, color=GREY, lw=0.7, zorder=1)
    word = "Assumed" if is_assumed else "Forecast"
    place: Any = {"transform": ax.get_xaxis_transform(), "va": "bottom", "gid": "ahead"}
    ax.text(start, 1, f"{word} →", color=GREY, fontsize=9, **place)


def time_chart(ax: Axes, unit: str, recessions: Spells, zero: bool) -> None:
    from matplotlib.collections import PolyCollection
    from matplotlib.ticker import MaxNLocator

    ax.set_title(capitalised(unit))
    width, height = np.divide(ax.figure.bbox.size, ax.figure.dpi)
    ax.margins(x=0.012)
    left, right = ax.get_xlim()
    for text in ax.texts:
        if text.get_gid() == "ahead":
            share = 0.62 / width  # of the chart, for the word beside the rule
            right = max(right, (text.get_position()[0] - share * left) / (1 - share))
    if right - left < 2:
        ticks = np.linspace(left, right, 9)[1::2]
        ax.set_xticks(ticks, [f"{t // 1:.0f}-{t % 1 * 12 // 1 + 1:02.0f}" for t in ticks])
    else:
        locator = MaxNLocator(round(1.3 * width), integer=True, steps=[1, 2, 5, 10])
        years = np.asarray(locator.tick_values(left, right))
        # A year's tick is at its start, unless the year is one point.
        is_annual = np.diff(np.asarray(ax.lines[0].get_xdata())).min(initial=1) > 0.9
        ticks = years + (0.5 if is_annual else 0)
        inside = (ticks >= left) & (ticks <= right)
        ax.set_xticks(ticks[inside], [f"{year:.0f}" for year in years[inside]])
    ax.yaxis.set_major_locator(MaxNLocator(round(3 * height), steps=[1, 2, 5, 10]))
    ax.grid(axis="y")
    if zero:
        ax.axhline(0, color=INK, linewidth=0.7, zorder=2)
    if boxes := [[(a, 0), (a, 1), (b, 1), (b, 0)] for a, b in recessions if b > left and a < right]:
        look: Any = {"fc": "#efeff1", "lw": 0, "zorder": 0, "label": "Recession"}
        shade = PolyCollection(boxes, transform=ax.get_xaxis_transform(), **look)
        ax.add_collection(shade, autolim=False)
    ax.set_xlim(left, right)


def scale_without(ax: Axes, drawn: pd.DataFrame, outlying: pd.Series, main: pd.Series) -> None:
    """A shock would flatten all else, so it runs off the chart, and its extreme is written out."""
    is_outlying = drawn.index.isin(outlying.index[outlying.to_numpy()])
    usual = drawn.to_numpy(float)[~is_outlying]
    if not is_outlying.any() or np.isnan(usual).all():
        return
    (bottom, top), low, high = ax.get_ylim(), np.nanmin(usual), np.nanmax(usual)
    if not max(low - main.min(), main.max() - high) > _WORTH_CUTTING * (high - low) > 0:
        return
    room = 0.06 * (high - low)
    low, high = max(low - room, bottom), min(high + room, top)
    main, time = main.dropna(), time_axis(main.index)
    room = 0.28 * (high - low) / (ax.figure.bbox.height / ax.figure.dpi)  # a line of text
    ax.set_ylim(low - room * (main.min() < low), high + room * (main.max() > high))
    low, high = ax.get_ylim()
    for period, edge, arrow in ((main.idxmin(), low, "↓"), (main.idxmax(), high, "↑")):
        if not low <= main[period] <= high:
            at = time_axis(pd.PeriodIndex([period]))[0]
            side = -1 if at > time.mean() else 1
            ax.annotate(
                f"{arrow} {fixed(main[period], '+.1f')} in {period}",
                (at, edge),
                (9 * side, 4 if edge == low else -10),
                textcoords="offset points",
                ha="right" if side < 0 else "left",
                fontsize=9,
                zorder=6,
                bbox={"fc": "white", "lw": 0, "pad": 1},
            )
