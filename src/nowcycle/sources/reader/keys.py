"""Which columns of a table hold values, which tell its series apart, and which are only flags."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from nowcycle.series.calendars import Array
from nowcycle.sources.reader import headings
from nowcycle.sources.reader.numbers import Numbers, is_missing, is_number
from nowcycle.sources.reader.periods import Stamps
from nowcycle.sources.reader.sheets import Cell, as_text

_SAMPLE = 200
_CALENDAR_NUMBER = re.compile(r"[0-5]?\d|(19|20)\d{2,4}")


@dataclass(frozen=True, eq=False)
class Field:
    """A column's cells beside the periods. A `leading` one stands before them."""

    line: int
    heading: str
    cells: list[Cell]
    leading: bool

    def part(self, positions: Array) -> Field:
        return replace(self, cells=[self.cells[i] for i in positions])

    @cached_property
    def numbers(self) -> Numbers:
        return Numbers(self.cells)

    @cached_property
    def codes(self) -> Array:
        return pd.factorize(np.array(self.cells, object))[0]

    @property
    def is_numeric(self) -> bool:
        if self.heading in headings.FLAG:
            return False
        step = len(self.cells) // _SAMPLE + 1
        if step > 1 and not any(is_missing(cell) or is_number(cell) for cell in self.cells[::step]):
            return False
        count, strays = self.numbers.count, len(self.numbers.strays)
        return count > 0 and (count >= strays or self.heading in headings.VALUE)

    @property
    def is_whole(self) -> bool:
        return all(as_text(cell).isalnum() for cell in self.cells)

    @property
    def is_counter(self) -> bool:
        """Whether it numbers the rows, upwards or downwards."""
        if len(self.cells) < 2 or not all(as_text(cell).isdecimal() for cell in self.cells):
            return False
        return set(np.diff([float(cell) for cell in self.cells])) in ({1}, {-1})

    def filled_down(self) -> Field:
        cells = list(self.cells)
        for i in range(1, len(cells)):
            if cells[i] == "":
                cells[i] = cells[i - 1]
        return replace(self, cells=cells)


class Groups(NamedTuple):
    rows: list[Array]  # the positions of each series
    keys: list[Field]  # the fewest fields that tell the series apart
    labels: list[Field]  # every field that is the same all through each series
    values: list[int]  # the lines that hold values


class Revisions(NamedTuple):
    days: Array  # on which each row became known
    whole: bool  # each release gives the whole series, perhaps in other units than the last


def split_rows(
    fields: list[Field],
    numeric: set[int],
    stamps: Stamps,
    sections: Array,
    revisions: Revisions | None,
) -> Groups:
    """Of `revisions`, only the latest are kept."""
    periods = pd.factorize(stamps.codes())[0]
    moments = periods if revisions is None else _crossed(periods, revisions.days.astype("int64"))
    long = _count(moments) <= 0.8 * len(moments)
    numbers = [f for f in fields if f.line in numeric and not _is_bookkeeping(f)]
    texts = [f for f in fields if f.line not in numeric and f.heading not in headings.FLAG]
    texts = [f.filled_down() if long and f.leading and f.cells[0] != "" else f for f in texts]

    keys = [f for f in texts if _is_dimension(f, long)]
    if long:
        spare = [f for f in texts if f not in keys and f.cells.count("") < len(f.cells) / 2]
        spare += [Field(-1, "", list(sections), True)]
        spare += [f for f in numbers[:-1] if f.heading not in headings.VALUE and f.is_whole]
        keys += _needed(spare, keys, moments)
    elif _count(moments) < len(moments):  # a short table under a long one
        titles = Field(-1, "", list(sections), True)
        if _count(_crossed(moments, titles.codes)) == len(moments):
            keys.append(titles)
    group = _crossed(np.zeros(len(periods), int), *(key.codes for key in keys))
    if long and _count(group) > len(group) / 2 + 1:  # a list of items, not series
        keys, group = [], np.zeros(len(periods), int)

    def is_steady(field: Field) -> bool:
        return _count(_crossed(group, field.codes)) == _count(group)

    one_value = any(f.heading in headings.VALUE for f in numbers)
    codes = [
        f
        for f in numbers
        if f not in keys
        and f.heading not in headings.VALUE
        and len(numbers) > 1
        and (one_value or (f.heading and f.heading in headings.CODE and (long or f.leading)))
        and _count(group) < len(group)
        and is_steady(f)
    ]
    labels = {f.line: f for f in [*filter(is_steady, texts), *codes, *keys]}
    ordered = [labels[line] for line in sorted(labels)]
    values = [f.line for f in numbers if f.line not in labels]
    return Groups(_members(group, periods, revisions), _fewest(keys), ordered, values)


def _is_bookkeeping(field: Field) -> bool:
    """Line numbers, and the year or month repeated beside the date."""
    if field.heading in headings.CALENDAR:
        return all(_CALENDAR_NUMBER.fullmatch(as_text(cell)) for cell in field.cells)
    numbered = field.heading.lower() in ("line", "row", "#", "no.", "nr", "nr.", "id")
    if field.leading and field.heading in headings.CODE and field.is_whole:
        return _count(field.codes) == len(field.cells) and (
            field.is_counter or field.heading.lower() != "index"
        )
    return (numbered or field.leading) and field.is_counter and min(map(float, field.cells)) <= 1


def _is_dimension(field: Field, long: bool) -> bool:
    """Whether rows that differ in it are different series, even if their periods never meet."""
    named = field.heading in headings.DIMENSION
    if "" in field.cells or not (named or (field.leading and long)):
        return False
    return _count(field.codes) <= len(field.cells) / 2


def _needed(spare: list[Field], keys: list[Field], moments: Array) -> list[Field]:
    """The spare fields that remove repeated periods, taken from the left until none is left."""
    cells = _crossed(moments, *(key.codes for key in keys))
    needed: list[Field] = []
    for field in spare:
        if _count(cells) >= 0.98 * len(cells) and (keys or needed):
            break
        finer = _crossed(cells, field.codes)
        if _count(finer) > _count(cells) and _count(field.codes) <= len(cells) / 2 + 0.5:
            cells = finer
            needed.append(field)
    return needed


def _fewest(keys: list[Field]) -> list[Field]:
    kept = sorted((key for key in keys if _count(key.codes) > 1), key=lambda key: key.line)
    total = _count(_crossed(*(key.codes for key in kept))) if kept else 1
    for key in kept[::-1]:
        rest = [other for other in kept if other is not key]
        if rest and _count(_crossed(*(other.codes for other in rest))) == total:
            kept = rest
    return kept


def _members(group: Array, periods: Array, revisions: Revisions | None) -> list[Array]:
    rows = np.arange(len(group))
    if revisions is not None:
        rivals = group if revisions.whole else _crossed(group, periods)
        latest = pd.Series(revisions.days).groupby(rivals).transform("max")
        rows = rows[revisions.days == latest.to_numpy()]
    rows = rows[np.argsort(group[rows], kind="stable")]
    return np.split(rows, np.flatnonzero(np.diff(group[rows])) + 1)


def _crossed(first: Array, *others: Array) -> Array:
    """Codes from 0, in order of appearance, for the combinations of several codes."""
    for other in others:
        first = pd.factorize(first * (np.ptp(other) + 1) + (other - other.min()))[0]
    return first


def _count(codes: Array) -> int:
    return int(codes.max()) + 1
