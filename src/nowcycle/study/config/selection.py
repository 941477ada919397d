"""Finding a series in a source: by its column, by a pattern, or by economy and subject."""

import fnmatch
import re
import statistics
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from nowcycle.errors import InputError, suggest
from nowcycle.notices import collecting, pass_on
from nowcycle.series.calendars import Calendar
from nowcycle.sources import outlook
from nowcycle.sources.reader import pick, read
from nowcycle.sources.reader.picking import Contents

Column = str | Sequence[str] | None

_GDP = ("NGDP_R", "NGDP_RPCH")
_ZERO_IS_MISSING = ("LUR",)  # the Outlook prints an unknown unemployment rate as 0


class Held(Contents):
    """A source's series by name."""

    @cached_property
    def economies(self) -> dict[str, dict[str, pd.Series]]:
        """By economy and subject, if the source is an edition of the World Economic Outlook."""
        return outlook.by_economy(self)

    def country(self, economy: str) -> str:
        any_series = next(iter(self.economies.get(economy, {}).values()), None)
        identity = None if any_series is None else outlook.identify(any_series)
        return identity.country if identity else economy


def read_source(source: Mapping[str, Any], path: Any = None) -> Held:
    """`source` holds the `file` in use and the reader's `options`; `path` is another version."""
    with collecting() as notices:
        contents = read(path or source["file"], **source["options"])
    pass_on(each for each in notices if not (each.kind == "vintages" and source["holds_vintages"]))
    return as_held(contents, source.get("last_actual"))


def as_held(contents: dict[str, pd.Series], last_actual: Any = None) -> Held:
    """A source's own `last_actual` replaces what its file says."""
    held = Held()
    held.update(contents)
    vars(held).update(getattr(contents, "__dict__", {}))
    if last_actual is not None:
        for x in held.values():
            x.attrs["last_actual"] = last_actual
    elif any("last_actual" in x.attrs for x in held.values()):
        _fill_in_last_actuals(held)
    return held


def _fill_in_last_actuals(held: Held) -> None:
    """Every series of the Outlook ends in forecasts, though some do not say from when. Such a one
    takes the last actual year of its economy's GDP, or else the edition's median."""
    every = [x for subjects in held.economies.values() for x in subjects.values()]
    if not (stated := [x.attrs["last_actual"] for x in every if "last_actual" in x.attrs]):
        return
    median = statistics.median_low(stated)
    for subjects in held.economies.values():
        of_gdp = (subjects[code].attrs.get("last_actual") for code in _GDP if code in subjects)
        usual = next(filter(None, of_gdp), median)
        for x in subjects.values():
            x.attrs.setdefault("last_actual", usual)


def select(held: Held, spec: Mapping[str, Any], key: str = "source") -> pd.Series:
    """The series that `spec` asks of its source, or of the one to subtract or divide by."""
    if spec.get("subject") and key == "source":
        return _of_economy(held, spec)
    column = spec["column"]
    if column in held:
        return held[column]
    if key != "source" and len(held) == 1:  # one series serves all columns
        column = None
    return pick(held, column, spec[key], "Choose one with the key 'column'.")


def published_in(held: Held, spec: Mapping[str, Any]) -> dict[str, pd.Series]:
    """The rows of the Outlook from which an economy's series is made, by subject."""
    subjects = held.economies.get(spec["economy"], {})
    return {code: subjects[code] for code in (spec["subject"], spec["chain"]) if code in subjects}


def _of_economy(held: Held, spec: Mapping[str, Any]) -> pd.Series:
    economy, subject = spec["economy"], spec["subject"]
    if economy not in held.economies:
        hint = suggest(economy, held.economies) if held.economies else "It names no economies."
        raise InputError(f"{spec['source']} has no economy {economy!r}. {hint}")
    if not (rows := published_in(held, spec)):
        raise InputError(f"{spec['source']} has no {subject} for {held.country(economy)}.")
    x = next(iter(rows.values()))
    last_actual = x.attrs.get("last_actual") if spec["last_actual"] is None else spec["last_actual"]
    if last_actual is None:
        raise InputError(
            f"{spec['source']} does not say where its forecasts begin. Give the source the key "
            "last_actual, with the last year of data, or with false if it has no forecasts."
        )
    if spec["chain"] in rows:
        x = _chained(rows[spec["chain"]], rows.get(subject), last_actual)
    elif subject in _ZERO_IS_MISSING:
        x = x.where(x != 0)
    x = x.rename(f"{economy} {subject}")
    x.attrs = {"last_actual": last_actual}
    return x


def _chained(growth: pd.Series, level: pd.Series | None, last_actual: Any) -> pd.Series:
    """A level from its growth rates, which keep the digits that a small economy's level lacks.

    A missing rate comes from the levels. Of what is still broken, the latest run of data is kept.
    """
    level = growth.iloc[:0] if level is None else level.where(level > 0)
    known = growth.index.union(level.index)
    periods = pd.period_range(known[0], known[-1])
    level = level.reindex(periods)
    factors = (1 + growth.reindex(periods) / 100).fillna(level / level.shift()).to_numpy(copy=True)
    is_data = periods.asi8 <= last_period(periods, last_actual)
    linked = np.flatnonzero(is_data & (factors > 0))
    if not len(linked):
        return level
    breaks = np.flatnonzero(~(factors[: linked[-1]] > 0))
    first = breaks[-1] if len(breaks) else 0
    factors[first] = 1
    index = pd.Series(100 * np.cumprod(factors[first:]), periods[first:])
    scale = (level[is_data] / index).dropna()
    return index * (scale.iloc[-1] if len(scale) else 1)


def last_period(index: pd.PeriodIndex, last_actual: Any) -> float:
    """The number of the last period that is data, in the calendar of `index`."""
    return Calendar(index.freqstr).locate(last_actual)[1] if last_actual else np.inf


def is_pattern(column: Column) -> bool:
    """Whether it stands for many columns, as a list does."""
    return bool(re.search(r"[*?]", column) if isinstance(column, str) else column)


def matching(held: Mapping[str, pd.Series], pattern: Column) -> list[str]:
    """* stands for any text and ? for one character, in a series' name or its code."""
    if isinstance(pattern, str):
        return list(stems(held, pattern))
    names: list[str] = []
    for column in pattern or ():
        names += stems(held, column) if is_pattern(column) else [_name_of(held, column)]
    return list(dict.fromkeys(names))


def _name_of(held: Any, column: str) -> str:
    return column if column in held else str(pick(held, column, "The source", "").name)


def matcher(pattern: str) -> Callable[[str], object]:
    return re.compile(fnmatch.translate(pattern.replace("[", "[[]")), re.IGNORECASE).match


def stems(held: Mapping[str, pd.Series], pattern: str) -> dict[str, str]:
    """Of each series that matches, the text from the pattern's first wildcard to its last."""
    matches = matcher(pattern)
    head, *_, tail = re.split(r"[*?]", pattern) if is_pattern(pattern) else ("", "")
    found = {}
    for name, x in held.items():
        text = next(filter(matches, (name, *x.attrs.get("aliases", ()))), None)
        if text is not None:
            found[name] = text[len(head) : len(text) - len(tail)]
    return found
