"""The charts over time. Each gives its finding, its drawing and the numbers behind it."""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from nowcycle.plotting import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, RED, Z90, time_axis
from nowcycle.report.content import OWN, Indicator, Spells, fixed
from nowcycle.report.drawing import HALF, WIDE, Chart

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The dashes keep the lines apart in black and white.
PEER_STYLES = [("#c2410c", "--"), (INK, ":"), (GREEN, "-."), (PURPLE, "--")]
NAVY, BAND, SPREAD = "#0b4f7c", "#d3e6f2", "#9cc6e0"
_WORTH_CUTTING = 1.1  # how much taller the outlying periods must make a chart


def time_chart(ax: Axes, unit: str, recessions: Spells, zero: bool) -> None:
    from matplotlib.ticker import MaxNLocator

    ax.set_title(unit[:1].upper() + unit[1:])
    width, height = np.divide(ax.figure.bbox.size, ax.figure.dpi)
    ax.margins(x=0.012)
    left, right = ax.get_xlim()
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
    for i, (start, end) in enumerate(s for s in recessions if s[1] > left and s[0] < right):
        ax.axvspan(start, end, color="#efeff1", lw=0, zorder=0, label=None if i else "Recession")
    ax.set_xlim(left, right)


def _last(table: Any, years: float | None) -> Any:
    time = time_axis(table.index)
    return table if years is None else table[time > time[-1] - years]


def _line(ax: Axes, line: pd.Series, *style: str, **options: Any) -> None:
    ax.plot(time_axis(line.index), line.to_numpy(), *style, **options)


def _scale_without(ax: Axes, drawn: list[pd.Series], outlying: pd.Series, main: pd.Series) -> None:
    """A shock would flatten all else, so it runs off the chart, and its extreme is written out."""
    spells = outlying.index[outlying.to_numpy()]
    if spells.empty:
        return
    usual = pd.concat(
        [x[~x.index.isin(spells.asfreq(x.index.freq))] for x in drawn], ignore_index=True
    )
    (bottom, top), low, high = ax.get_ylim(), usual.min(), usual.max()
    room = 0.06 * (high - low)
    low, high = max(low - room, bottom), min(high + room, top)
    if not top - bottom > _WORTH_CUTTING * (high - low) > 0:
        return
    ax.set_ylim(low, high)
    main, time = main.dropna(), time_axis(main.index)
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
            )


def _numbers(table: pd.DataFrame) -> pd.DataFrame:
    return table.set_axis(table.index.astype(str)).reset_index(
        names="period", allow_duplicates=True
    )


def estimate(each: Indicator, recessions: Spells, years: float | None = None) -> Chart:
    path, now = _last(each.path, years), each.now
    low, high = (path["estimate"] + sign * Z90 * path["error"] for sign in (-1, 1))

    def draw(ax: Axes) -> None:
        time, drawn = time_axis(path.index), [path["estimate"], low, high]
        _line(ax, path["estimate"], color=NAVY, lw=2 if years else 1.4, label="Estimate", zorder=3)
        if each.has_band:
            ax.fill_between(time, low, high, fc=BAND, ec=SPREAD, lw=0.5, label="90% band")
        if len(each.members):
            drawn += (
                ends := [each.members.loc[path.index].agg(end, axis=1) for end in ("min", "max")]
            )
            ax.fill_between(time, *ends, color=SPREAD, lw=0, label="Range of the methods")
        for (name, line), (colour, style) in zip(each.beside.items(), itertools.cycle(PEER_STYLES)):
            drawn.append(line := line[time_axis(line.index) >= time[0]])
            _line(ax, line, style, c=colour, lw=1.4 if years else 1, label=name, zorder=4)
        _mark_periods(ax, each, path)
        at = time[path.index.get_loc(now.name)]
        ax.plot(at, now["estimate"], "o", color=NAVY, mec="white", ms=8, zorder=5, clip_on=False)
        time_chart(ax, each.unit, recessions, each.is_cycle)
        if each.is_cycle:
            _scale_without(ax, drawn, each.outlying, path["estimate"])
        else:
            _add_data(ax, path)

    first, last = path["period"].iloc[[0, -1]]
    later = "rests on what is assumed" if each.assumptions else "is a forecast"
    forecast = f"; what follows {later}" if each.looks_ahead else ""
    stop = "," if each.settings["economy"] else ":"
    band = " with a 90% band" if each.has_band else ""
    return Chart(
        "recent" if years else "estimate",
        f"{each.title}{stop} {each.reading} in {now['period']}{forecast}",
        f"Line chart{band}, {first} to {last}. "
        f"Highest in {path['estimate'].idxmax()}, lowest in {path['estimate'].idxmin()}.",
        path.drop(columns=["estimate", "error"]),
        draw,
        WIDE,
        True,
        path[["period", "value", "trend", *(["cycle", "se"] if each.is_cycle else ["trend_se"])]],
    )


def _add_data(ax: Axes, path: pd.DataFrame) -> None:
    """A few wild values would flatten the trend, so the scale leaves them out."""
    ends = [*ax.get_ylim(), *np.nanpercentile(path["value"], [5, 95])]
    _line(ax, path["value"].dropna(), color=GREY, lw=0.5, alpha=0.7, label="Data", zorder=2)
    ax.set_ylim(min(ends), max(ends))


def _mark_periods(ax: Axes, each: Indicator, path: pd.DataFrame) -> None:
    if path["assumed"].any():
        assumed = path["estimate"][path["assumed"]]
        _line(ax, assumed, "s", c=BLUE, mfc="white", ms=4, zorder=4, label="On assumed data")
    if path["excluded"].any():
        name = "Excluded data less trend" if each.is_cycle else "Excluded data"
        _line(ax, each.set_aside[path.index].dropna(), "o", c=RED, ms=3.5, label=name)


def level(each: Indicator, recessions: Spells) -> Chart:
    """The series against its trend. Logs are shown as an index."""
    table = _last(each.path.loc[: each.now.name, ["value", "trend"]], 12 if each.year > 1 else 25)
    trend, unit = each.trend_name, ""
    if each.is_log:
        table = 100 * np.exp((table - each.now["trend"]) / 100)
        unit = f"Index, {trend} in {each.now['period']} = 100"

    def draw(ax: Axes) -> None:
        _line(ax, table["value"].dropna(), color=BLUE, lw=1.8, label="Actual")
        _line(ax, table["trend"], "--", color=INK, lw=1.2, label=trend.capitalize())
        time_chart(ax, unit, recessions, zero=False)

    alt = f"Line chart of the series and its {trend}, {table.index[0]} to {table.index[-1]}."
    return Chart("level", f"{each.subject} and its {trend}", alt, _numbers(table), draw, HALF, True)


def growth(each: Indicator, recessions: Spells) -> Chart | None:
    if not each.is_log or np.isnan(each.growth["trend"][each.now.name]):
        return None
    table, underlying = each.growth[["trend"]], each.detail("potential_growth")
    if underlying is not None:
        table = table.assign(underlying=underlying)
    table, trend = _last(table.loc[: each.now.name], 25), each.trend_name.capitalize()

    def draw(ax: Axes) -> None:
        _line(ax, table["trend"], color=BLUE, lw=1.8, label="On a year earlier")
        if underlying is not None:
            _line(ax, table["underlying"], "--", color=INK, lw=1.2, label="Underlying")
        time_chart(ax, "% a year", recessions, zero=True)

    rate = fixed(table.iloc[-1, -1], "z.1f")
    title = f"{trend} growth was {rate}% over the past year"
    if underlying is not None:
        title = f"{trend} growth is running at an underlying {rate}% a year"
    alt = f"Line chart of {each.trend_name} growth, {table.index[0]} to {table.index[-1]}."
    return Chart("potential-growth", title, alt, _numbers(table), draw, HALF, True)


def details(each: Indicator, recessions: Spells) -> list[Chart]:
    def chart(key: str, name: str, unit: str, line: pd.Series) -> Chart:
        shown = _last(line, 40)

        def draw(ax: Axes) -> None:
            _line(ax, shown, color=BLUE, lw=1.8)
            time_chart(ax, unit, recessions, zero=False)

        title = f"{name} is put at {fixed(line[each.now.name], 'z.1f')}{unit}"
        alt = f"Line chart, {shown.index[0]} to {shown.index[-1]}."
        numbers = _numbers(line.to_frame(name))
        return Chart(key.replace("_", "-"), title, alt, numbers, draw, HALF, True)

    known = {
        "natural_rate": ("The natural rate of unemployment", "%"),
        "buffer": ("The countercyclical buffer guide", "% of risk-weighted assets"),
    }
    lines = {key: each.detail(key) for key in known}
    return [chart(key, *known[key], line) for key, line in lines.items() if line is not None]


def real_time(each: Indicator, recessions: Spells) -> Chart:
    """The first estimates are those that the track record is taken from."""
    record, rows = each.record, each.real_time[OWN]
    is_strict = record is not None and record.kind != "replay"
    first = record.then["estimate"] if record and is_strict else rows["real_time"]
    today = each.path["estimate"][first.index[0] : each.now.name]
    name = "First estimate" if is_strict else "First estimate, replayed"

    def draw(ax: Axes) -> None:
        _line(ax, today, color=BLUE, lw=1.3, label="Today's estimate")
        _line(ax, first, "o" if is_strict else "--", color=RED, lw=1, ms=2.2, label=name)
        time_chart(ax, each.unit, recessions, each.is_cycle)
        if each.is_cycle:
            _scale_without(ax, [today, first], each.outlying, today)

    title = "First estimates against today's"
    if record:
        title = f"First estimates were revised by {each.size(record.miss)} on average"
    alt = "Chart over time of each period's first estimate, and of today's estimate for it."
    shown = _numbers(pd.DataFrame({"first": first.dropna(), "today": today}).dropna())
    numbers = each.table("revisions", "real_time")
    return Chart("real-time", title, alt, numbers, draw, HALF, True, shown)


def scenarios(each: Indicator, recessions: Spells) -> Chart | None:
    if not (paths := each.scenarios):
        return None
    base = "As assumed" if each.assumptions else "With nothing assumed"
    since = time_axis(pd.PeriodIndex([each.now.name]))[0]

    def draw(ax: Axes) -> None:
        styles = itertools.chain([(BLUE, "-")], itertools.cycle(PEER_STYLES))
        for (name, rows), (colour, style) in zip(
            [(base, each.path), *paths.items()], styles, strict=False
        ):
            rows = rows[time_axis(rows.index) > since - 6]
            low, high = (rows["estimate"] + sign * Z90 * rows["error"] for sign in (-1, 1))
            _line(ax, rows["estimate"], style, c=colour, label=name)
            ax.fill_between(time_axis(rows.index), low, high, color=colour, alpha=0.08, lw=0)
        ax.axvline(since, color=GREY, lw=0.7)
        time_chart(ax, each.unit, recessions, each.is_cycle)

    title = f"Scenarios, with 90% bands: everything after {each.now['period']} is assumed"
    alt = f"Line chart of the estimate under each scenario: {', '.join(paths)}."
    return Chart("scenarios", title, alt, each.table("filter", "scenarios"), draw, WIDE, True)


def components(each: Indicator, recessions: Spells) -> list[Chart]:
    table = each.dated("components")
    if table.empty:
        return []
    recent, unit = _last(table, 12), "100 × log" if each.is_log else each.unit

    def chart(name: str, title: str, unit: str, **styles: tuple[str, float, str]) -> Chart:
        shown = recent[[key for key in styles if key in recent]]

        def draw(ax: Axes) -> None:
            for key, line in shown.items():
                colour, width, label = styles[key]
                _line(ax, line, c=colour, lw=width, label=label)
            time_chart(ax, unit, recessions, zero="value" not in styles)

        alt = f"Line chart of the series' parts, {recent.index[0]} to {recent.index[-1]}."
        numbers = table if "value" in styles else table[["period", "seasonal", "irregular"]]
        return Chart(name, title, alt, numbers, draw, HALF, True, _numbers(shown))

    swing = np.ptp(_last(table["seasonal"][: each.now.name], 0.999))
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
