"""Spells of periods, as users write them: "2020", "2020Q1:2021Q1" or a (first, last) pair."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from nowcycle.errors import InputError
from nowcycle.series.calendars import Calendar


class Spell(NamedTuple):
    """Its ends stay labels, since one spell applies to series on different calendars."""

    first: Any
    last: Any

    @classmethod
    def parse(cls, given: Any, key: str) -> "Spell":
        ends = given.split(":") if isinstance(given, str) else given
        ends = list(ends) if isinstance(ends, tuple | list) else [ends]
        if len(ends) not in (1, 2):
            raise InputError(f"{key} takes periods or (first, last) pairs; got {given!r}.")
        return cls(ends[0], ends[-1])

    def on(self, calendar: Calendar, key: str = "A spell") -> range:
        """The numbers of the calendar's periods that it touches."""
        periods = range(_locate(calendar, self.first)[0], _locate(calendar, self.last)[1] + 1)
        if not periods:
            raise InputError(f"{key} is reversed: {self.first} comes after {self.last}. Swap them.")
        return periods

    def __str__(self) -> str:
        return ":".join(dict.fromkeys(map(str, self)))


def is_year(label: Any) -> bool:
    return isinstance(label, str | int) and len(text := str(label)) == 4 and text.isdecimal()


def _locate(calendar: Calendar, label: Any) -> tuple[int, int]:
    """Most labels are years, which need no parser. Periods are numbered from 1970."""
    if calendar.code not in ("Y-DEC", "Q-DEC", "M") or not is_year(label):
        return calendar.locate(label)
    count = round(calendar.year)
    return (first := (int(label) - 1970) * count), first + count - 1


def parse_spells(given: Any, calendar: Calendar, key: str = "exclude") -> tuple[Spell, ...]:
    """`given` holds periods, (first, last) pairs and "first:last" texts, or is one of them."""
    if given is None:
        return ()
    is_pair = isinstance(given, tuple) and len(given) == 2 and np.ndim(given[0]) == 0
    if is_pair or isinstance(given, str) or not isinstance(given, Iterable):
        given = [given]
    spells = tuple(Spell.parse(item, key) for item in given)
    for spell in spells:
        spell.on(calendar, key)
    return spells
