"""The one kind of chart that the papers' figures need."""

from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from nowcycle import plotting
from nowcycle.papers.sources import recessions
from nowcycle.plotting import BLUE, GREEN, GREY, ORANGE, PURPLE, RED
from nowcycle.report.charts import Chart

_STYLES = [(BLUE, "-"), (ORANGE, "--"), (GREEN, "-."), (RED, ":"), (PURPLE, "-"), (GREY, "--")]


def lines(name: str, title: str, table: pd.DataFrame, unit: str, wide: bool = False) -> Chart:
    """One line a column, against the index, whose name labels the axis. Dates get recessions."""
    dated = isinstance(table.index, pd.PeriodIndex)

    def draw(ax: Axes) -> None:
        across = plotting.time_axis(table.index)
        for column, (colour, style) in zip(table, cycle(_STYLES)):
            known = table[column].notna().to_numpy()
            ax.plot(across[known], table[column][known], style, c=colour, lw=1.2, label=column)
        ax.margins(x=0.01)
        ax.set(xlabel=None if dated else table.index.name, ylabel=unit)
        if dated:
            quarters = pd.period_range("1947Q1", "2022Q4", freq="Q")
            edges = 1947 + np.flatnonzero(np.diff(recessions(quarters), prepend=0)) / 4
            plotting.shade(ax, zip(edges[::2], edges[1::2], strict=True), "Recession")
        ax.legend(
            loc="upper left",
            bbox_to_anchor=(0, -0.1 if dated else -0.22),
            ncols=5 if wide else 3,
            columnspacing=1.2,
            fontsize=9,
        )

    numbers = (table.rename(index=str).rename_axis("period") if dated else table).reset_index()
    alt = f"Line chart of {', '.join(table.columns)}. {unit}."
    return Chart(name, title, alt, numbers, draw, (9.0, 3.2) if wide else (4.6, 3.5))
