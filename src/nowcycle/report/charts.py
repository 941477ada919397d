"""The report's charts. Each gives its finding, its drawing and the numbers behind it."""

import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, NullLocator

from nowcycle import plotting
from nowcycle.plotting import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, Z90, time_axis
from nowcycle.report.content import Indicator, Spells
from nowcycle.series.calendars import parse_periods

PEER_STYLES = [(ORANGE, "--"), (GREEN, ":"), (PURPLE, "-.")]
_DATES = {"latest": (BLUE, "-", "Latest"), "middle": (ORANGE, "--", "Mid-sample")}


class Chart(NamedTuple):
    name: str
    title: str
    alt: str
    numbers: pd.DataFrame
    draw: Callable[[Axes], None]
    size: tuple[float, float] = (9.0, 3.6)


def time_chart(ax: Axes, unit: str, recessions: Spells, zero: bool) -> None:
    ax.set_ylabel(unit)
    ax.xaxis.set_major_locator(MaxNLocator(10, integer=True, steps=[1, 2, 5, 10]))
    ax.margins(x=0.01)
    if zero:
        plotting.draw_zero(ax)
    plotting.shade(ax, recessions, "Recession")
    plotting.legend_below(ax)


def _mark_turns(ax: Axes, path: pd.DataFrame, turns: pd.DataFrame) -> None:
    for kind, marker, label in (("peak", "^", "Turning point"), ("trough", "v", None)):
        for provisional, rows in turns[turns["kind"] == kind].groupby("provisional"):
            own = path[path["period"].isin(rows["period"])]
            style: dict[str, Any] = {"color": "#1f2937", "ms": 4, "zorder": 4, "label": label}
            if provisional:
                style |= {"mfc": "white", "ms": 6, "label": "Provisional turn"}
            ax.plot(time_axis(own.index), own["estimate"], marker, **style)


def estimate(indicator: Indicator, recessions: Spells, years: float | None = None) -> Chart:
    path, now = indicator.path, indicator.now
    if years:
        path = path[time_axis(path.index) > time_axis(path.index)[-1] - years]

    def draw(ax: Axes) -> None:
        time = time_axis(path.index)
        plotting.draw_band(ax, path["estimate"], path["error"], "Estimate")
        if not indicator.is_cycle:
            ax.plot(time, path["value"], color=GREY, lw=0.5, alpha=0.6, label="Data")
            # A few wild values would flatten the trend, so the scale leaves them out.
            shown = [
                *np.nanpercentile(path["value"], [3, 97]),
                (path["estimate"] - Z90 * path["error"].fillna(0)).min(),
                (path["estimate"] + Z90 * path["error"].fillna(0)).max(),
            ]
            room = 0.04 * np.ptp(shown)
            ax.set_ylim(min(shown) - room, max(shown) + room)
        for (name, line), (colour, style) in zip(
            indicator.beside.items(), itertools.cycle(PEER_STYLES)
        ):
            line = line[time_axis(line.index) >= time[0]]
            ax.plot(time_axis(line.index), line, style, c=colour, lw=1.1, label=name)
        if (assumed := path["assumed"].to_numpy()).any():
            at, values = time[assumed], path["estimate"][assumed]
            ax.plot(at, values, "s", c=BLUE, mfc="white", ms=4, zorder=4, label="On assumed data")
        if path["excluded"].any():
            actual = indicator.set_aside[path.index].dropna()
            label = "Excluded data less trend" if indicator.is_cycle else "Excluded data"
            ax.plot(time_axis(actual.index), actual, "o", c=RED, ms=3.5, label=label)
        if indicator.is_cycle:
            _mark_turns(ax, path, indicator.table("filter", "turns"))
        at = time[path.index.get_loc(now.name)]
        ax.plot(at, now["estimate"], "o", color=BLUE, mec="white", ms=8, zorder=4, clip_on=False)
        time_chart(ax, indicator.unit, recessions, indicator.is_cycle)

    first, last = path["period"].iloc[[0, -1]]
    later = "rests on what is assumed" if indicator.assumptions else "is a forecast"
    forecast = f"; after {now['period']} it {later}" if last != now["period"] else ""
    band = " with a 90% band" if indicator.has_band else ""
    high, low = path["estimate"].idxmax(), path["estimate"].idxmin()
    return Chart(
        "recent" if years else "estimate",
        f"{indicator.title}: {indicator.reading} in {now['period']}{forecast}",
        f"Line chart{band}, {first} to {last}. Highest in {high}, lowest in {low}.",
        path.drop(columns=["estimate", "error"]),
        draw,
    )


def real_time(indicator: Indicator, recessions: Spells) -> Chart:
    rows = indicator.real_time()["nowcycle"]

    def draw(ax: Axes) -> None:
        time = time_axis(rows.index)
        ax.plot(time, rows["final"], color=BLUE, label="Final: from all the data")
        ax.plot(
            time, rows["real_time"], color=RED, lw=1, label="Real time: from the data up to then"
        )
        time_chart(ax, indicator.unit, recessions, indicator.is_cycle)

    statistics = indicator.table("revisions", "statistics")
    title = "Real-time against final estimates"
    if len(statistics):
        size = indicator.number(statistics["rmse"].iloc[0], signed=False)
        title = f"Real-time estimates were later revised by {size} (root mean square)"
    alt = "Two lines over time: the estimate at the time, and the final one."
    return Chart("real-time", title, alt, indicator.table("revisions", "real_time"), draw)


def weights(indicator: Indicator) -> Chart | None:
    table, unit = indicator.table("weights"), indicator.calendar.unit
    if table.empty:
        return None
    own = table[table["series"] == indicator.settings["series"]]
    reach = 6 * indicator.calendar.year

    def draw(ax: Axes) -> None:
        for name, (colour, style, label) in _DATES.items():
            rows = own[(own["estimate"] == name) & (own["periods_before"].abs() <= reach)]
            by_date = rows["weight"].set_axis(-rows["periods_before"])
            step = int(np.gcd.reduce(np.diff(by_date.index))) or 1
            dates = range(by_date.index.min(), by_date.index.max() + 1, step) if len(rows) else []
            ax.plot(dates, by_date.reindex(dates, fill_value=0), style, color=colour, label=label)
        plotting.draw_zero(ax)
        ax.set(xlabel=f"{unit.capitalize()}s after the estimate's date", ylabel="Weight")
        ax.legend(fontsize=9)

    subject = indicator.series_title(indicator.settings["series"])
    title = f"Weights on {subject}: the latest estimate has only the past to go on"
    alt = "Weights by distance from the date estimated, for the latest and a mid-sample date."
    return Chart("weights", title, alt, table, draw, (4.6, 3.2))


def gain(indicator: Indicator) -> Chart | None:
    table, year = indicator.table("weights", "response"), indicator.calendar.year
    if table.empty:
        return None

    def draw(ax: Axes) -> None:
        for name, (colour, style, label) in _DATES.items():
            rows = table[(table["estimate"] == name) & (table["period"] <= 40 * year)]
            ax.plot(rows["period"] / year, rows["gain"], style, color=colour, lw=1.2, label=label)
        years = rows["period"] / year
        if rows["target_gain"].notna().any():
            ax.fill_between(years, rows["target_gain"], color=GREY, alpha=0.2, lw=0, label="Target")
        ax.set(xscale="log", xlabel="Length of the swing, in years", ylabel="Gain", ylim=(0, None))
        ticks = [t for t in (0.25, 0.5, 1, 2, 4, 8, 16, 32) if t >= years.min()]
        ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        ax.xaxis.set_minor_locator(NullLocator())
        ax.legend(fontsize=9)

    title = "Gain: the share of each swing in the series that reaches the estimate"
    alt = "Gain by length of swing for the latest and a mid-sample date, against the target's."
    return Chart("gain", title, alt, table, draw, (4.6, 3.2))


def _bars(name: str, title: str, parts: pd.DataFrame, unit: str) -> Chart:
    """A bar for each row, the largest first, stacked from the columns."""
    parts = parts.iloc[np.argsort(-parts.abs().sum(axis=1).to_numpy(), kind="stable")]
    shown, totals = parts.iloc[:20][::-1], parts.sum(axis=1)

    def draw(ax: Axes) -> None:
        rows, above, below = np.arange(len(shown)), np.zeros(len(shown)), np.zeros(len(shown))
        for (label, values), colour in zip(shown.items(), (BLUE, ORANGE, GREY), strict=False):
            ax.barh(
                rows, values, left=np.where(values < 0, below, above), color=colour, label=label
            )
            above, below = above + values.clip(lower=0), below + values.clip(upper=0)
        ax.set_yticks(rows, [str(label)[:50] for label in shown.index])
        ax.axvline(0, color=GREY, linewidth=0.7)
        ax.set_xlabel(unit)
        if shown.shape[1] > 1:
            ax.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=9)

    alt = "Bar chart. " + ", ".join(f"{k}: {v:+.2g}" for k, v in totals.iloc[:5].items())
    return Chart(name, title, alt, parts.reset_index(), draw, (9.0, 1.1 + 0.24 * len(shown)))


def contributions(indicator: Indicator) -> Chart | None:
    shares = indicator.table("filter", "contributions").set_index("series")
    if len(shares) < 2:
        return None
    shares = shares.rename(indicator.series_title)
    title = f"{shares['contribution'].abs().idxmax()} counts most in the latest estimate"
    return _bars("contributions", title, shares, f"Contribution, {indicator.unit}")


def news(indicator: Indicator) -> Chart:
    labels = {"releases": "New data", "revisions": "Revised data", "parameters": "Re-estimation"}
    parts = indicator.table("news").set_index("series")[list(labels)]
    parts = parts.rename(index=indicator.series_title, columns=labels)
    title = f"{parts.sum(axis=1).abs().idxmax()} moved the estimate most"
    return _bars("news", title, parts, f"Change in the estimate, {indicator.unit}")


def leads(indicator: Indicator) -> Chart | None:
    table = indicator.table("filter", "leads")
    if table.empty:
        return None
    table = table.sort_values("lead")
    counter = table["direction"] == "countercyclical"
    names = table["series"].map(indicator.series_title) + np.where(counter, " (inverted)", "")

    def draw(ax: Axes) -> None:
        rows, half = np.arange(len(table)), table["lead_high"] - table["lead"]
        ax.errorbar(table["lead"], rows, xerr=half, fmt="o", color=BLUE, capsize=3)
        ax.set_yticks(rows, names)
        ax.axvline(0, color=GREY, linewidth=0.7)
        ax.set_xlabel("Months by which the series leads (+) or lags (−), with a 95% interval")

    best = table.iloc[-1]
    title = "No series leads the cycle"
    if best["timing"] == "leading":
        title = f"{names.iloc[-1]} leads the cycle most, by {best['lead']:.1f} months"
    alt = "; ".join(
        f"{name}: {timing}" for name, timing in zip(names, table["timing"], strict=True)
    )
    return Chart("leads", title, alt, table, draw, (9.0, 0.9 + 0.26 * len(table)))


def components(indicator: Indicator, recessions: Spells) -> list[Chart]:
    table = indicator.table("filter", "components")
    if table.empty:
        return []
    time = time_axis(parse_periods(table["period"], indicator.calendar.code))
    recent = time > time[-1] - 20
    unit = indicator.unit.replace("% of trend", "100 × log")

    def lines(**styles: tuple[str, float, str]) -> Callable[[Axes], None]:
        def draw(ax: Axes) -> None:
            for name, (colour, width, label) in styles.items():
                if name in table:
                    ax.plot(time[recent], table[name][recent], c=colour, lw=width, label=label)
            time_chart(ax, unit, recessions, zero="value" not in styles)

        return draw

    levels = lines(
        value=(GREY, 0.6, "Unadjusted"),
        trend_cycle=(BLUE, 1.6, "Trend-cycle"),
        trend=(ORANGE, 1.6, "Trend"),
    )
    rest = lines(
        seasonal=(GREEN, 0.9, "Seasonal"),
        irregular=(RED, 0.9, "Irregular"),
        transitory=(PURPLE, 0.9, "Transitory"),
    )
    swing = indicator.number(np.ptp(table["seasonal"][time > time[-1] - 1]), signed=False)
    return [
        Chart(
            "trend-cycle",
            "The trend-cycle is the series without its seasons and noise",
            "The unadjusted series, its trend-cycle and its trend, over the last 20 years.",
            table,
            levels,
        ),
        Chart(
            "seasonal",
            f"In the last year the seasons alone moved the series by {swing}",
            "The seasonal and irregular components over the last 20 years.",
            table[["period", "seasonal", "irregular"]],
            rest,
            (9.0, 2.6),
        ),
    ]
