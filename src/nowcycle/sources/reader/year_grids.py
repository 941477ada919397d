"""Tables with a row for each year, and a column for each month or quarter."""

import numpy as np

from nowcycle.series.calendars import MONTH
from nowcycle.sources.reader.axes import Axis, are_parts
from nowcycle.sources.reader.fiscal import in_year, under_heading
from nowcycle.sources.reader.naming import Header
from nowcycle.sources.reader.numbers import is_number
from nowcycle.sources.reader.options import Options
from nowcycle.sources.reader.periods import Stamps, resolve
from nowcycle.sources.reader.spellings import PARTS, SPAN, Label, parse_label

Part = tuple[str, int]  # the kind of period, and the months from January to its start
Grid = dict[int, Part | None]

_YEAR = 2000


def find_grids(
    header: Header, lines: list[int], axis: Axis, options: Options
) -> tuple[int, list[Grid]]:
    """The header row that names months or quarters, and each run of them."""
    # Numbers under columns that have names of their own count the columns, and not months.
    above = {text for line in lines[:12] for text in header.texts[line] if text}
    named = sum(not (is_number(text) or parse_label(text)) for text in above) > 3
    for row in reversed(range(len(header.labels))):
        texts = [header.texts[line][row] for line in lines]
        parts = {text: x for text in set(texts) if (x := parse_label(text)) and x.year is None}
        labels = list(map(parts.get, texts))
        numbers = [int(text) if text.isdecimal() and len(text) < 3 else 0 for text in texts[:12]]
        if numbers and numbers == [(numbers[0] + n - 1) % 12 + 1 for n in range(12)] and not named:
            labels = [Label("M", None, n) for n in numbers] + [None] * (len(texts) - 12)
        elif not parts:
            continue
        if sum(bool(x and x.kind == SPAN) for x in labels) < 8:  # totals beside the months
            labels = [x if x and x.kind != SPAN else None for x in labels]
        count = sum(x is not None and x.kind in PARTS and x.kind != "W" for x in labels)
        spelled = [text for text, label in zip(texts, labels, strict=True) if label]
        if count < max(2, len(lines) / 2) or not are_parts(spelled, labels):
            continue
        runs: list[dict[Label, int]] = [{}]
        for line, label in zip(lines, labels, strict=True):
            if label and label.kind != "W":
                if label in runs[-1]:
                    runs.append({})
                runs[-1][label] = line
        return row, [_placed(run, axis, options) for run in runs]
    return 0, []


def _placed(run: dict[Label, int], axis: Axis, options: Options) -> Grid:
    """Two years of the parts show what one leaves open, such as that I and II are all."""
    years = [Label("Y", year, year_is=axis.year_is) for year in (_YEAR, _YEAR + 1)]
    labels = under_heading([in_year(part, year) for year in years for part in run], axis.heading)
    kinds, days = resolve(labels, options)
    months = (days.astype("M8[M]") - np.datetime64(f"{_YEAR}-01")) // MONTH
    return {line: (str(kinds[i]), int(months[i])) for i, line in enumerate(run.values())}


def within_years(years: Stamps, grid: Grid) -> Stamps:
    """The periods of the grid's lines, one line after another."""
    if None in grid.values():
        return years
    kinds, offsets = map(np.array, zip(*grid.values(), strict=True))
    months = years.days.astype("M8[M]") + offsets[:, None] * MONTH
    return Stamps(kinds.repeat(len(years.days)), months.ravel().astype("M8[D]"))
