"""The charts of how an estimate is made: weights, gain, contributions, news, leads and lags."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from nowcycle.analysis.news import CAUSES
from nowcycle.plotting import BLUE, INK, RED, draw_zero
from nowcycle.report import changes
from nowcycle.report.content import Indicator
from nowcycle.report.drawing import FILLS, HALF, Chart, label
from nowcycle.report.formats import capitalised, fixed

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["Chart", "contributions", "gain", "leads", "news", "weights"]

_DATES = {"latest": (BLUE, "-", "Latest"), "middle": (RED, "--", "Mid-sample")}
_MOST_BARS, _LONGEST_NAME = 12, 32


def weights(each: Indicator) -> Chart | None:
    table, unit = each.table("weights"), each.calendar.unit
    if table.empty:
        return None
    is_near = table["periods_before"].abs() <= 6 * each.calendar.year
    is_drawn = (table["series"] == each.settings["series"]) & is_near
    own = table[is_drawn]

    def draw(ax: Axes) -> None:
        for name, (colour, style, key) in _DATES.items():
            rows = own[own["estimate"] == name]
            by_date = rows["weight"].set_axis(-rows["periods_before"])
            step = int(np.gcd.reduce(np.diff(by_date.index))) or 1
            dates = range(by_date.index.min(), by_date.index.max() + 1, step) if len(rows) else []
            ax.plot(dates, by_date.reindex(dates, fill_value=0), style, color=colour, label=key)
        draw_zero(ax)
        ax.set(xlabel=f"{unit.capitalize()}s after the date estimated", title="Weight")

    title = f"{each.subject}: the weight that the estimate gives each {each.own_unit}"
    alt = "Weights by distance from the date estimated, for the latest and a mid-sample date."
    return Chart("weights", title, alt, table, draw, HALF, True, is_drawn)


def gain(each: Indicator) -> Chart | None:
    table, year = each.table("weights", "response"), each.calendar.year
    if table.empty:
        return None
    within = table[table["period"] <= 40 * year]
    # Even steps in frequency crowd the short swings, on a scale of log length.
    step = (np.log(within["period"]) * 30).round()
    within = within[~pd.concat([within["estimate"], step], axis=1).duplicated()]

    def draw(ax: Axes) -> None:
        for name, (colour, style, key) in _DATES.items():
            rows = within[within["estimate"] == name]
            across = np.log2(rows["period"] / year)
            ax.plot(across, rows["gain"], style, color=colour, lw=1.2, label=key)
        if rows["target_gain"].notna().any():
            ax.fill_between(across, rows["target_gain"], color="#e3e6ea", lw=0, label="Target")
        ticks = [tick for tick in range(-2, 6) if tick >= across.min()]
        ax.set_xticks(ticks, [f"{2.0**tick:g}" for tick in ticks])
        ax.set(xlabel="Length of the swing, in years", title="Gain", ylim=(0, None))

    title = "How much of each swing in the series reaches the estimate"
    alt = "Gain by length of swing for the latest and a mid-sample date, against the target's."
    return Chart("gain", title, alt, table, draw, HALF, True, table.index.isin(within.index))


def _name_rows(ax: Axes, names: pd.Index | pd.Series, across: str) -> None:
    ax.set_yticks(range(len(names)), [label(name, _LONGEST_NAME) for name in names])
    ax.set_ylim(-0.6, len(names) - 0.4)
    ax.axvline(0, color=INK, linewidth=0.7)
    ax.locator_params(axis="x", nbins=4)
    ax.set_xlabel(across)


def _bars(name: str, title: str, parts: pd.DataFrame, unit: str) -> Chart:
    """A bar for each row, the largest first, stacked from the columns."""
    parts = parts.iloc[np.argsort(-parts.abs().sum(axis=1).to_numpy(), kind="stable")]
    shown, totals = parts.iloc[:_MOST_BARS][::-1], parts.sum(axis=1)

    def draw(ax: Axes) -> None:
        rows, above, below = np.arange(len(shown)), np.zeros(len(shown)), np.zeros(len(shown))
        for (key, values), fill in zip(shown.items(), FILLS, strict=False):
            if values.any():
                ax.barh(rows, values, left=np.where(values < 0, below, above), label=key, **fill)
            above, below = above + values.clip(lower=0), below + values.clip(upper=0)
        _name_rows(ax, shown.index, unit)

    alt = "Bar chart. " + ", ".join(f"{k}: {fixed(v, '+.2g')}" for k, v in totals.iloc[:5].items())
    return Chart(name, title, alt, parts.reset_index(), draw, (4.6, 0.7 + 0.2 * len(shown)), True)


def _points(each: Indicator) -> str:
    return "Percentage points" if each.unit[:1] == "%" else label(each.unit, _LONGEST_NAME)


def _what(each: Indicator) -> str:
    return "each group of series" if each.settings.get("groups") else "each series"


def contributions(each: Indicator) -> Chart | None:
    table = each.table("filter", "contributions")
    if len(table) < 2:
        return None
    shares = table.set_index("series")[["contribution"]]
    if each.is_in_percent and (total := shares["contribution"].sum()):
        shares = shares * each.shown(total) / total
    title = f"What {_what(each)} contributes to the latest estimate"
    return _bars("contributions", title, changes.by_group(each, shares), _points(each))


def news(each: Indicator) -> Chart | None:
    if len(parts := changes.news(each)) < 2:
        return None
    parts = changes.by_group(each, parts)
    parts = parts.rename(columns=lambda cause: capitalised(CAUSES[cause]))
    return _bars("news", f"How far {_what(each)} moved the estimate", parts, _points(each))


def leads(each: Indicator) -> Chart | None:
    table = each.table("filter", "leads")
    if table.empty:
        return None
    table = table.sort_values("lead")
    counter = table["direction"] == "countercyclical"
    names = table["series"].map(each.series_title) + np.where(counter, " (inverted)", "")

    def draw(ax: Axes) -> None:
        half = table["lead_high"] - table["lead"]
        ax.errorbar(table["lead"], range(len(table)), xerr=half, fmt="o", color=BLUE, ms=4)
        _name_rows(ax, names, "Months ahead, 95% interval")

    title = "No series clearly leads the cycle"
    if (table["timing"] == "leading").any():
        best = table[table["timing"] == "leading"].iloc[-1]
        title = f"{names[best.name]} has the longest clear lead: {best['lead']:.1f} months"
    alt = "; ".join(
        f"{name}: {timing}" for name, timing in zip(names, table["timing"], strict=True)
    )
    return Chart("leads", title, alt, table, draw, (4.6, 0.7 + 0.2 * len(table)), True)
