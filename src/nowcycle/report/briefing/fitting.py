"""Fitting one printed page.

The text and the tables come first. The charts are then drawn to the height that is left, so that
their lettering keeps its size however much there is to say.
"""

import json
import math
import textwrap
from collections.abc import Iterable
from typing import Any

import numpy as np

from nowcycle.report import yearly
from nowcycle.report.cache import Files
from nowcycle.report.drawing import Chart, svg
from nowcycle.report.page import data_url

# The printed page, in millimetres, as briefing.css sets it on A4 paper.
PAGE, _INCH = 274, 19.8  # a chart's inch is printed smaller than a true one
MASTHEAD, _TABLE_FRAME, TABLE_ROW, CHART_FRAME = 7, 9, 3.8, 8
MOST_BASIS = 520  # characters in a paragraph
# Of each kind of text: characters in a line, a line's height, and the space around it.
_TYPE = {
    "headline": (70, 6.2, 4),
    "lead": (116, 4.6, 0),
    "caution": (128, 4.0, 5),
    "text": (134, 4.0, 1.8),
    "columns": (114, 4.2, 10),
    "small": (154, 3.5, 2),
}


def height_of(kind: str, *texts: str) -> float:
    width, line, around = _TYPE[kind]
    lines = sum(math.ceil(len(text) / width) for text in texts)
    return lines * line + around if lines else 0


def table_height(table: yearly.Table | None) -> float:
    return (
        _TABLE_FRAME + TABLE_ROW * len(table.rows) + height_of("small", table.note) if table else 0
    )


def as_much_as_fits(sentences: list[str], length: int) -> str:
    """As many whole sentences as fit."""
    ends = np.cumsum([len(each) + 1 for each in sentences])
    kept = sentences[: max(int((ends <= length).sum()), 1)]
    text = textwrap.shorten(" ".join(kept), length, placeholder="…")
    is_cut = len(kept) < len(sentences) or text.endswith("…")
    return f"{text} The full report has more." if is_cut else text


def pictures(charts: Iterable[Chart]) -> Files:
    shown = [
        {"title": chart.title, "alt": chart.alt, "image": data_url("image/svg+xml", svg(chart))}
        | {"width": chart.size[0]}
        for chart in charts
    ]
    return {"pictures.json": json.dumps(shown).encode()}


def unpacked(files: Files) -> list[dict[str, Any]]:
    return list(json.loads(files["pictures.json"]))


def inches(millimetres: float, least: float, most: float) -> float:
    """In steps, so that a slightly longer sentence does not have the charts drawn again."""
    return float(np.clip(math.floor(10 * millimetres / _INCH) / 10, least, most))
