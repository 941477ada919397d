"""The one chart style, and the chart of an estimate with its band."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import pandas as pd

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# From Okabe and Ito's palette, which stays distinct under colour blindness.
BLUE, ORANGE, GREEN, RED, PURPLE, GREY = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#6b7280",
)
INK = "#1f2937"
Z90 = 1.6448536269514722

STYLE: Any = {
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "font.size": 10,
    "legend.frameon": False,
    "lines.linewidth": 1.5,
    "svg.hashsalt": "nowcycle",
    "text.parse_math": False,  # a "$" in a series' name is just text
}


def time_axis(index: pd.Index) -> Any:
    """Periods as decimal years, at their middle; any other index as it is."""
    if not isinstance(index, pd.PeriodIndex):
        return index.to_numpy()
    days = (index.asfreq("D", "start").asi8 + index.asfreq("D", "end").asi8 + 1) / 2
    return 1970 + days / 365.2425


def draw_zero(ax: Axes) -> None:
    ax.axhline(0, color=GREY, linewidth=0.7, zorder=1)


def shade(ax: Axes, spells: Iterable[tuple[float, float]], label: str) -> None:
    """Shade the spells that fall within the chart, and keep its limits."""
    left, right = ax.get_xlim()
    visible = [(start, end) for start, end in spells if end > left and start < right]
    for i, (start, end) in enumerate(visible):
        ax.axvspan(start, end, color=GREY, alpha=0.15, linewidth=0, label=None if i else label)
    ax.set_xlim(left, right)


def legend_below(ax: Axes, columns: int = 4) -> None:
    ax.legend(
        loc="upper left", bbox_to_anchor=(0, -0.09), ncols=columns, columnspacing=1.2, fontsize=9
    )
