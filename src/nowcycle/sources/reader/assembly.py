"""From what the tables hold to named series, each on one calendar."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from nowcycle.errors import InputError
from nowcycle.series.calendars import Array, Calendar, filled_calendar
from nowcycle.series.transforms import FRED_CODES
from nowcycle.sources.reader import headings
from nowcycle.sources.reader.limits import Budget
from nowcycle.sources.reader.naming import Name, distinct
from nowcycle.sources.reader.options import either
from nowcycle.sources.reader.periods import HALF_YEARLY, Stamps, are_halves, calendar_of, label_of
from nowcycle.sources.reader.tables import Found

_TRANSFORMS = {str(code): name for code, name in FRED_CODES.items()}


class Piece(NamedTuple):
    """The observations of one series at one frequency."""

    name: Name
    found: Found
    sheet: str
    calendar: Calendar
    stated: bool  # the labels name the frequency, so that no other can be asked for
    halves: bool
    days: Array
    values: Array

    @property
    def aliases(self) -> list[str]:
        own = "", self.name.text
        return [alias for alias in dict.fromkeys(self.name.aliases) if alias not in own]


def pieces_of(found: Found, sheet: str, axis: Stamps) -> Iterator[Piece]:
    kinds, known = found.stamps.kinds, ~np.isnan(found.values)
    for kind in sorted(set(kinds[known].tolist())) or kinds[:1].tolist():
        rows = kinds == kind
        seen = rows & known
        days, values = found.stamps.days[seen], found.values[seen]
        lone = kind == "D" and rows.sum() == 1  # it takes the calendar of its table
        listed = axis.days[axis.kinds == kind] if lone else found.stamps.days[rows]
        calendar, halves = _calendar(kind, listed, days), are_halves(kind, listed)
        yield Piece(found.name, found, sheet, calendar, kind in "YHQW", halves, days, values)


def _calendar(kind: str, listed: Array, observed: Array) -> Calendar:
    """That of the listed dates, or a coarser one that the values fill: quarters among months."""
    if kind == "H" or (kind == "D" and listed.min() == listed.max()):
        return Calendar()
    calendar = calendar_of(kind, listed)
    sparse = 4 <= len(observed) < 0.5 * len(listed) and kind in "MD"
    return filled_calendar(calendar, observed) if sparse else calendar


def by_name(pieces: list[Piece], titles: dict[str, str]) -> dict[str, list[Piece]]:
    """Each series' pieces, finest first. Namesakes at one frequency are different series."""
    texts = [piece.name.text for piece in pieces]
    for kind in {piece.calendar.kind for piece in pieces}:
        alike = [i for i, piece in enumerate(pieces) if piece.calendar.kind == kind]
        apart = distinct([texts[i] for i in alike], [pieces[i].sheet for i in alike])
        for i, text in zip(alike, apart, strict=True):
            texts[i] = text
    named: dict[str, list[Piece]] = {}
    for text, piece in zip(texts, pieces, strict=True):
        aliases = (piece.name.text, *piece.name.aliases, titles.get(text, ""))
        named.setdefault(text, []).append(piece._replace(name=Name(text, aliases)))
    for own in (own for own in named.values() if len(own) > 1):
        own.sort(key=lambda piece: (piece.halves, -piece.calendar.year))
    return named


def at_frequency(named: dict[str, list[Piece]], asked: Calendar | None) -> dict[str, Piece]:
    """The series that have the frequency; if none has, those whose dates can be taken for it."""
    if asked is None:
        return {name: own[0] for name, own in named.items()}
    pieces = [(name, piece) for name, own in named.items() for piece in own]
    chosen = {
        name: piece for name, piece in pieces if piece.calendar == asked and not piece.halves
    } or {
        name: piece._replace(calendar=asked, halves=False)
        for name, piece in pieces
        if len(np.unique(asked.containing(piece.days))) == len(np.unique(piece.days))
        and not piece.stated
    }
    if not chosen:
        name, piece = pieces[0]
        if piece.halves:
            raise InputError(f"{name}: {HALF_YEARLY}")
        raise InputError(
            f"{name} has one value a {piece.calendar.unit}, not one a {asked.unit}. Leave out "
            "frequency (--frequency): reading never aggregates or interpolates."
        )
    return chosen


def to_series(piece: Piece, budget: Budget) -> pd.Series:
    if piece.found.problem or piece.halves:
        raise InputError(piece.found.problem or HALF_YEARLY)
    index, rows = _placement(piece.calendar, piece.days.tobytes())
    budget.spend(cells=max(len(index) - 2 * len(rows), 0))
    values = np.full(len(index), np.nan)
    values[rows] = piece.values
    series = pd.Series(values, index.view(), name=piece.name.text, copy=False)
    series.attrs.update(_attributes(piece))
    return series


@lru_cache(maxsize=128)
def _placement(calendar: Calendar, days: bytes) -> tuple[pd.Index, Array]:
    """The index, and the row of each day in it. The series of a table share a few of these."""
    if not calendar.code:
        raise InputError(f"one date shows no frequency. Name it, as in {either('frequency', 'M')}.")
    numbers = calendar.containing(np.frombuffer(days, "M8[D]"))
    first = numbers.min()
    counts = np.bincount(numbers - first)
    if counts.max() > 1:
        period = calendar.label(first + counts.argmax())
        raise InputError(f"{period} appears more than once. Keep one value a period.")
    return calendar.periods(first + np.arange(len(counts))), numbers - first


def _attributes(piece: Piece) -> dict[str, object]:
    keys = piece.found.keys
    last_actual, transform = _roles(tuple(keys))
    given = {
        "keys": keys,
        "last_actual": label_of(keys.get(last_actual, "")),
        "transform": _TRANSFORMS.get(keys.get(transform, "")),
    }
    return {"aliases": piece.aliases} | {name: value for name, value in given.items() if value}


@lru_cache(maxsize=256)
def _roles(labels: tuple[str, ...]) -> list[str]:
    roles = headings.LAST_ACTUAL, headings.TRANSFORM
    return [next((label for label in labels if label in role), "") for role in roles]
