"""A chart, and its picture as SVG."""

from __future__ import annotations

import io
import math
import re
from collections.abc import Callable
from functools import cache
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from nowcycle.plotting import GREY, INK, STYLE
from nowcycle.report.formats import shortened

if TYPE_CHECKING:
    from matplotlib.axes import Axes

WIDE, HALF = (9.4, 2.9), (4.6, 2.3)  # inches; a half fits a phone
# Stacked parts differ in lightness or hatching, so that they print in black and white.
FILLS: list[dict[str, Any]] = [
    {"fc": colour, "hatch": hatch, "ec": edge, "lw": 0}
    for colour, hatch, edge in (
        ("#0b4f7c", "", "white"),
        ("#f2c266", "", "white"),
        ("#009e73", "////", "white"),
        ("#e6c3d7", "....", INK),
        ("#8b919c", "", "white"),
        ("#cfe5f3", "\\\\\\\\", "#0b4f7c"),
    )
]
_LETTER, _ROW, _KEY = 0.074, 0.21, 0.48  # inches: a character, a line, a legend's key and gaps
_LONGEST_LABEL = 48
_PLAIN = {
    "axes.axisbelow": True,
    "axes.labelcolor": GREY,
    "axes.spines.left": False,
    "axes.titlecolor": GREY,
    "axes.titlesize": 10,
    "axes.titley": 1.0,
    "axes.formatter.useoffset": False,
    "grid.color": "#e3e6ea",
    "text.color": INK,
    "xtick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "ytick.left": False,
}


class Chart(NamedTuple):
    name: str
    title: str
    alt: str
    numbers: pd.DataFrame
    draw: Callable[[Axes], None]
    size: tuple[float, float] = (9.0, 3.6)
    # A plain chart leaves its margins and legend to `svg`, which is much faster than solving them.
    is_plain: bool = False
    drawn: Any = None  # a mask of the rows of the numbers that are drawn, if not all are
    has_legend: bool = True


def svg(chart: Chart) -> bytes:
    import matplotlib  # a run that finds every picture drawn already is spared this
    from matplotlib.figure import Figure

    style: Any = {**STYLE, **(_PLAIN if chart.is_plain else {}), "svg.fonttype": "none"}
    with matplotlib.rc_context(style):
        if chart.is_plain:
            chart.draw(ax := _emptied(_plain_axes(), chart.size))
            _lay_out(ax, *chart.size, chart.has_legend)
        else:
            chart.draw(ax := Figure(chart.size, layout="constrained").add_subplot())
        figure: Any = ax.figure
        figure.savefig(out := io.StringIO(), format="svg", metadata={"Date": None, "Creator": None})
    return _compact(out.getvalue()).encode()


@cache
def _plain_axes() -> Axes:
    """Making axes and their ticks takes longer than drawing on them, so the charts share one."""
    from matplotlib.figure import Figure

    return Figure().add_subplot()


def _emptied(ax: Axes, size: tuple[float, float]) -> Axes:
    from matplotlib.ticker import MaxNLocator, ScalarFormatter

    figure: Any = ax.figure
    for artist in [
        *ax.lines,
        *ax.collections,
        *ax.patches,
        *ax.texts,
        *figure.texts,
        *figure.legends,
    ]:
        artist.remove()
    figure.set_size_inches(size)
    ax.containers.clear()
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(ScalarFormatter())
    ax.set(xlabel="", xlim=(0, 1), ylim=(0, 1), xmargin=0.05, ymargin=0.05, autoscale_on=True)
    ax.set_title("")
    ax.grid(False)
    ax.relim()
    return ax


def label(text: str, longest: int = _LONGEST_LABEL) -> str:
    return shortened(str(text).lstrip("_"), longest)  # matplotlib hides a label with a "_"


def _lay_out(ax: Axes, width: float, height: float, has_legend: bool) -> None:
    """The legend goes below, and makes the figure taller."""
    figure: Any = ax.figure
    handles, labels = ax.get_legend_handles_labels()
    labels = [label(each) for each in labels] if has_legend and len(labels) > 1 else []
    columns = next(n for n in range(len(labels) or 1, 0, -1) if n == 1 or _fits(labels, n, width))
    legend = _ROW * math.ceil(len(labels) / columns) + (0.06 if labels else 0)
    ticks = ax.yaxis.get_major_formatter().format_ticks(list(ax.yaxis.get_majorticklocs()))
    left = 0.2 + _LETTER * max(map(len, ticks), default=0)
    bottom = legend + (0.5 if ax.get_xlabel() else 0.28)
    unit, height = ax.get_title("left"), height + legend
    top = 0.28 if unit or ax.texts else 0.06
    figure.set_size_inches(width, height)
    figure.subplots_adjust(left / width, bottom / height, 1 - 0.16 / width, 1 - top / height)
    ax.set_title("")
    ax.xaxis.set_label_coords(0.5, -0.29 / (height - top - bottom))
    ax.yaxis.set_label_coords(0, 0)  # which spares measuring the ticks
    figure.text(0.002, 1 - 0.15 / height, unit, color=GREY)
    if labels:
        options = {"borderaxespad": 0, "columnspacing": 1.0, "handletextpad": 0.5}
        figure.legend(
            handles,
            labels,
            loc="lower left",
            ncols=columns,
            fontsize=9.5,
            labelspacing=0.4,
            **options,
        )


def _fits(labels: list[str], columns: int, width: float) -> bool:
    """As matplotlib fills them: column by column, the first ones a row longer."""
    rows, longer = divmod(len(labels), columns)
    ends = [n * rows + min(n, longer) for n in range(columns + 1)]
    widest = [max(map(len, labels[a:b])) for a, b in pairwise(ends)]
    return _LETTER * sum(widest) + _KEY * columns <= width


def _compact(text: str) -> str:
    """Lines to a tenth of a point, and text in a font that readers have."""

    def shorter(path: re.Match[str]) -> str:
        return " ".join(re.sub(r"(\.\d)\d+", r"\1", path[0]).replace("L ", "").split())

    text = re.sub(r'<path (?:id="\w+" )?d="[^"]*"', shorter, text)
    text = re.sub(r"'DejaVu Sans',[^;\"]*sans-serif", "Helvetica, Arial, sans-serif", text)
    return re.sub(r">\s*\n\s*<", "><", text)
