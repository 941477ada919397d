"""A chart, and its picture as SVG."""

from __future__ import annotations

import io
import re
from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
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
        ("#e6c3d7", "xxxx", "#8a4a72"),
        ("#8b919c", "", "white"),
        ("#cfe5f3", "\\\\\\\\", "#0b4f7c"),
    )
]
_LETTER, _ROW, _KEY = 0.074, 0.2, 0.32  # inches: a character, a line and a legend's key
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
    is_exact: bool = False  # the size includes the legend
    unlisted: str = ""  # an entry that the legend of the chart beside it has


def svg(chart: Chart) -> bytes:
    import matplotlib  # a run that finds every picture drawn already is spared this
    from matplotlib.figure import Figure

    style: Any = {**STYLE, **(_PLAIN if chart.is_plain else {}), "svg.fonttype": "none"}
    with matplotlib.rc_context(style):
        if chart.is_plain:
            chart.draw(ax := _emptied(_plain_axes(), chart.size))
            _lay_out(ax, chart)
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
        *figure.artists,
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


def _lay_out(ax: Axes, chart: Chart) -> None:
    """The legend goes below. It makes the figure taller, unless the chart's size is exact."""
    figure: Any = ax.figure
    width, height = chart.size
    handles, labels = ax.get_legend_handles_labels()
    if chart.unlisted in labels:
        del handles[labels.index(chart.unlisted)], labels[labels.index(chart.unlisted)]
    labels = [label(each) for each in labels] if chart.has_legend and len(labels) > 1 else []
    places = _flowed(labels, width)
    legend = _ROW * (places[-1][1] + 1) + 0.06 if places else 0
    ticks = ax.yaxis.get_major_formatter().format_ticks(list(ax.yaxis.get_majorticklocs()))
    left = 0.2 + _LETTER * max(map(len, ticks), default=0)
    bottom = legend + (0.5 if ax.get_xlabel() else 0.28)
    unit = ax.get_title("left") if chart.has_legend else ""  # without one, a caption has both
    height = max(height + legend * (not chart.is_exact), bottom + 1)
    top = 0.28 if unit else 0.17
    figure.set_size_inches(width, height)
    figure.subplots_adjust(left / width, bottom / height, 1 - 0.16 / width, 1 - top / height)
    ax.set_title("")
    ax.xaxis.set_label_coords(0.5, -0.29 / (height - top - bottom))
    ax.yaxis.set_label_coords(0, 0)  # which spares measuring the ticks
    figure.text(0.002, 1 - 0.15 / height, unit, color=GREY)
    for handle, text, (across, row) in zip(handles, labels, places, strict=False):
        _draw_key(figure, handle, text, across, legend - _ROW * (row + 0.75))


def _flowed(labels: list[str], width: float) -> list[tuple[float, int]]:
    """Each entry's distance from the left, and its row. They run on as words do."""
    places: list[tuple[float, int]] = []
    across, row = 0.03, 0
    for text in labels:
        length = _KEY + _text_width(text)
        if across + length > width and places:
            across, row = 0.03, row + 1
        places.append((across, row))
        across += length + 0.16
    return places


def _text_width(text: str) -> float:
    """In inches, of the legend's Helvetica. Letters from other scripts count as wide."""
    narrow, wide = sum(map(text.count, "fijlrtI .,:;'()-")), sum(c > "\u2e00" for c in text)
    capitals = sum(c.isupper() or c in "mw%" for c in text)
    return 0.0735 * (len(text) - 0.47 * narrow + 0.35 * capitals + 0.8 * wide)


def _draw_key(figure: Any, handle: Any, text: str, across: float, up: float) -> None:
    """Matplotlib's own legend sets its entries in columns, and takes a sixth of a chart's time."""
    from matplotlib.lines import Line2D
    from matplotlib.patches import Rectangle

    length, inches = _KEY - 0.06, figure.dpi_scale_trans
    if isinstance(handle, Line2D):
        key: Any = Line2D(across + length * np.array([0, 0.5, 1]), [up] * 3)
        key.update_from(handle)
        key.set(markevery=[1], clip_on=False, transform=inches)
    else:
        shape = handle[0] if isinstance(handle, tuple) else handle  # a group of bars, or an area
        key = Rectangle((across, up - 0.05), length, 0.1, transform=inches, **_look_of(shape))
    figure.add_artist(key)
    figure.text(across + _KEY, up - 0.045, text, transform=inches, fontsize=9.5)


def _look_of(shape: Any) -> dict[str, Any]:
    face, edge = (np.ravel(colour)[:4] for colour in (shape.get_facecolor(), shape.get_edgecolor()))
    width = float(np.ravel(shape.get_linewidth())[0])
    return {
        "fc": face,
        "ec": edge if len(edge) else "none",
        "lw": width,
        "hatch": shape.get_hatch(),
    }


def _compact(text: str) -> str:
    """Lines to a tenth of a point, and text in a font that readers have."""

    def shorter(path: re.Match[str]) -> str:
        return " ".join(re.sub(r"(\.\d)\d+", r"\1", path[0]).replace("L ", "").split())

    text = re.sub(r'<path (?:id="\w+" )?d="[^"]*"', shorter, text)
    text = re.sub(r"'DejaVu Sans',[^;\"]*sans-serif", "Helvetica, Arial, sans-serif", text)
    text = re.sub(r"(?s)<metadata>.*?</metadata>|<!DOCTYPE[^>]*>", "", text)
    text = re.sub(r'<g id="[^"]*"', "<g", text)
    text = re.sub(r'( [xy]="-?\d+\.\d)\d+(?="[^<>]*>)', r"\1", text)
    text = re.sub(r' transform="rotate\(-0 [^"<]*"(?=>)', "", text)
    return re.sub(r">\s*\n\s*<", "><", text)
