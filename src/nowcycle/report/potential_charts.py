"""The charts of potential output: its level, its growth and their parts, and the budget balance."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from nowcycle.plotting import GREEN, GREY, INK, time_axis
from nowcycle.report import frames, yearly
from nowcycle.report.content import Indicator
from nowcycle.report.drawing import FILLS, HALF, Chart
from nowcycle.report.formats import fixed, signed
from nowcycle.report.recessions import Spells
from nowcycle.report.time_axes import around_now, draw_path, line, mark_forecast, time_chart

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_YEARS = 25
_DETAILS = {
    "natural_rate": ("The natural rate of unemployment", "%"),
    "buffer": ("The countercyclical buffer guide", "% of risk-weighted assets"),
}


def level(each: Indicator, recessions: Spells) -> Chart:
    """The series against its trend, to the end of the forecast."""
    frame, trend = frames.level(each), each.trend_name
    shown = around_now(each, frame, 12 if each.year > 1 else _YEARS)
    name = trend.capitalize() + ", with judgement" * each.is_judged
    unit = f"Index, {trend} in {each.now['period']} = 100" if each.is_log else ""

    def draw(ax: Axes) -> None:
        draw_path(ax, each, shown.drop(columns=["assumed", "judged"]), "trend", name, 1.4)
        actual = shown["value"].where(~shown["assumed"]).dropna()
        line(ax, actual, color=GREEN, lw=1, label="Actual", zorder=4)
        if len(assumed := shown["value"][shown["assumed"]]):
            line(
                ax,
                assumed.iloc[:: -each.year],
                "s",
                mec=INK,
                mfc="white",
                ms=3,
                mew=0.7,
                label="Assumed",
                zorder=4,
            )
        time_chart(ax, unit, recessions, zero=False)

    alt = f"Line chart of the series and its {trend}, {shown.index[0]} to {shown.index[-1]}."
    return Chart("level", f"{each.subject} and its {trend}", alt, frame, draw, HALF, True)


def growth(each: Indicator, recessions: Spells) -> Chart | None:
    """The one smooth rate. Lasting steps are no part of it, and are told in words."""
    frame = frames.quantity(each, "potential_growth")
    if frame is None or not each.is_log:
        return None
    shown, name = around_now(each, frame, _YEARS), f"{each.trend_name.capitalize()} growth"

    def draw(ax: Axes) -> None:
        draw_path(ax, each, shown.drop(columns="assumed"), "potential_growth", "Estimate")
        time_chart(ax, "% a year", recessions, zero=True)

    title = f"{name} is put at {fixed(each.potential_growth, 'z.1f')}% a year"
    alt = f"Line chart of {each.trend_name} growth, {shown.index[0]} to {shown.index[-1]}."
    return Chart("potential-growth", title, alt, frame, draw, HALF, True)


def details(each: Indicator, recessions: Spells) -> list[Chart]:
    return [chart for key in _DETAILS if (chart := _detail(each, key, recessions))]


def _detail(each: Indicator, key: str, recessions: Spells) -> Chart | None:
    if (frame := frames.quantity(each, key)) is None:
        return None
    shown, (name, unit) = around_now(each, frame, 40), _DETAILS[key]

    def draw(ax: Axes) -> None:
        draw_path(ax, each, shown.drop(columns="assumed"), key, "Estimate")
        time_chart(ax, unit, recessions, zero=False)

    title = f"{name} is put at {fixed(frame[key][each.now.name], 'z.1f')}{unit}"
    alt = f"Line chart, {shown.index[0]} to {shown.index[-1]}."
    return Chart(key.replace("_", "-"), title, alt, frame, draw, HALF, True)


def growth_parts(each: Indicator) -> Chart | None:
    """Stacked bars, one a year."""
    if (frame := yearly.growth_parts(each)).empty:
        return None
    now = yearly.this_year(each)
    shown = frame.loc[now - 20 : now + 10]
    parts, time = shown[[name for name in yearly.PARTS if name in shown]], shown.index + 0.5

    def draw(ax: Axes) -> None:
        from matplotlib.collections import PolyCollection

        total = "Potential growth" + ", with judgement" * each.is_judged
        ax.plot(
            time, shown["potential_growth"], "o-", c=INK, mfc="white", ms=3, lw=1.2, label=total
        )
        above, below = np.zeros(len(shown)), np.zeros(len(shown))
        for (name, column), fill in zip(parts.items(), FILLS, strict=False):
            values = column.fillna(0).to_numpy()
            starts = np.where(values < 0, below, above)
            bars = [
                [(t - 0.42, a), (t - 0.42, a + v), (t + 0.42, a + v), (t + 0.42, a)]
                for t, a, v in zip(time, starts, values, strict=True)
            ]
            if values.any():
                ax.add_collection(PolyCollection(bars, label=name.capitalize(), **fill))
            above, below = above + values.clip(min=0), below + values.clip(max=0)
        if (is_later := (shown["status"] == "forecast").to_numpy()).any():
            mark_forecast(ax, time[is_later][0] - 0.5, each.is_conditional)
        ax.autoscale_view()
        time_chart(ax, "Percentage points a year", [], zero=True)

    year = min(now, shown.index[-1])
    latest = parts.loc[year].dropna().sort_values(ascending=False)
    largest = latest.abs().idxmax()
    verb = "adds most to" if latest[largest] > 0 else "takes most from"
    name = "the natural rate" if largest == "unemployment" else largest
    title = f"In {year} {name} {verb} potential growth"
    told = ", ".join(f"{name} {signed(value)}" for name, value in latest.items())
    alt = f"Stacked bars of the contributions to potential growth by year. In {year}: {told}."
    return Chart("growth-contributions", title, alt, frame, draw, (4.6, 2.5), True)


def budget(each: Indicator) -> Chart | None:
    frame = yearly.budget(each)
    if frame.empty or (known := frame["structural"].dropna()).empty:
        return None
    shown = around_now(each, frame, _YEARS).drop(columns="judged")
    shown = shown.rename(columns={"structural_low": "low", "structural_high": "high"})
    if shown.empty:
        return None

    def draw(ax: Axes) -> None:
        draw_path(ax, each, shown, "structural", "Structural" + ", with judgement" * each.is_judged)
        ax.plot(
            time_axis(shown.index),
            shown["balance"],
            "o-",
            c=GREY,
            lw=0.8,
            ms=2,
            label="Budget balance",
        )
        time_chart(ax, "% of GDP", [], zero=True)

    data = known[frame["status"] == "data"]
    period = (data if len(data) else known).index[-1]
    year = f"fiscal {period}" if period.freqstr != "Y-DEC" else period
    title = f"The structural balance is put at {signed(known[period])}% in {year}"
    alt = f"Line chart of the structural and the actual budget balance, to {shown.index[-1]}."
    return Chart("budget", title, alt, frame, draw, HALF, True)
