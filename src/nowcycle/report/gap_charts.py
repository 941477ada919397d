"""The charts that only some indicators have: members, potential, the natural rate, scenarios."""

import itertools
from collections.abc import Mapping

import pandas as pd
from matplotlib.axes import Axes

from nowcycle.plotting import BLUE, GREY, Z90, time_axis
from nowcycle.report.charts import PEER_STYLES, Chart, time_chart
from nowcycle.report.content import Indicator, Spells

_YEARS = 40


def _lines(
    name: str, title: str, table: pd.DataFrame, unit: str, recessions: Spells, zero: bool
) -> Chart:
    """The first column stands out."""
    shown = table[time_axis(table.index) > time_axis(table.index)[-1] - _YEARS]

    def draw(ax: Axes) -> None:
        styles = itertools.chain([(BLUE, "-")], itertools.cycle(PEER_STYLES))
        for (label, line), (colour, style) in zip(shown.items(), styles, strict=False):
            width = 2 if colour == BLUE else 1.1
            ax.plot(time_axis(shown.index), line, style, c=colour, lw=width, label=label)
        time_chart(ax, unit, recessions, zero)

    alt = f"Line chart of {', '.join(map(str, table))}, {shown.index[0]} to {shown.index[-1]}."
    numbers = table.set_axis(table.index.astype(str)).rename_axis("period").reset_index()
    return Chart(name, title, alt, numbers, draw, (9.0, 3.0))


def members(indicator: Indicator, recessions: Spells) -> Chart | None:
    table = indicator.dated("members")
    if table.empty or not indicator.is_cycle:
        return None
    table = table.drop(columns="period")
    low, high = (indicator.number(end) for end in table.loc[indicator.now.name].agg(["min", "max"]))
    table.insert(0, "Their weighted mean", indicator.path["cycle"], allow_duplicates=True)
    title = f"The methods behind it range from {low} to {high} in {indicator.now['period']}"
    return _lines("members", title, table, indicator.unit, recessions, zero=True)


def details(indicator: Indicator, recessions: Spells) -> list[Chart]:
    table, now = indicator.dated("details"), indicator.now.name
    is_log = indicator.series[indicator.settings["series"]]["transform"] == "log"
    known: Mapping[str, tuple[str, str, str]] = {
        "potential_growth": (
            f"Underlying growth of {indicator.trend_name}",
            "% a year" if is_log else "a year",
            "",
        ),
        "natural_rate": ("The natural rate of unemployment", "%", ""),
        "buffer": ("The countercyclical buffer guide", "%", " of risk-weighted assets"),
    }
    charts = []
    for key, (label, unit, of) in known.items():
        if key in table and table[key].notna()[now]:
            space = "" if unit.startswith("%") else " "
            title = f"{label} is {table.loc[now, key]:.1f}{space}{unit}{of}".replace("-", "−")
            own = table[[key]].set_axis([label], axis=1)
            charts.append(_lines(key.replace("_", "-"), title, own, unit, recessions, zero=False))
    return charts


def scenarios(indicator: Indicator, recessions: Spells) -> Chart | None:
    if not (paths := indicator.scenarios):
        return None
    base = "As assumed" if indicator.assumptions else "With nothing assumed"
    since = time_axis(pd.PeriodIndex([indicator.now.name]))[0]

    def draw(ax: Axes) -> None:
        styles = itertools.chain([(BLUE, "-")], itertools.cycle(PEER_STYLES))
        each = [(base, indicator.path), *paths.items()]
        for (name, rows), (colour, style) in zip(each, styles, strict=False):
            rows = rows[time_axis(rows.index) > since - 6]
            time, half = time_axis(rows.index), Z90 * rows["error"]
            ax.plot(time, rows["estimate"], style, c=colour, label=name)
            ax.fill_between(
                time,
                rows["estimate"] - half,
                rows["estimate"] + half,
                color=colour,
                alpha=0.08,
                lw=0,
            )
        ax.axvline(since, color=GREY, lw=0.7)
        time_chart(ax, indicator.unit, recessions, indicator.is_cycle)

    title = f"Scenarios, with 90% bands: all after {indicator.now['period']} is assumed"
    alt = f"Line chart of the estimate under each scenario: {', '.join(paths)}."
    return Chart("scenarios", title, alt, indicator.table("filter", "scenarios"), draw)
