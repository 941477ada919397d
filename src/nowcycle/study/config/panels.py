"""An indicator whose series stands for many is a panel. Its members are estimated in batches."""

import contextlib
import hashlib
import re
import zlib
from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any, NamedTuple

import pandas as pd

from nowcycle.errors import InputError, suggest
from nowcycle.study.config import selection
from nowcycle.study.config.countries import name_of
from nowcycle.study.config.schema import Indicator, Series
from nowcycle.study.config.study import Study

BATCH_SIZE = 100
ECONOMIES_A_BATCH = 32  # an economy has covariates and a yearly table, and takes longer
_COUNTRY_GROUP = re.compile(r"GX?\d+")  # the Outlook's codes for the world, the G7 and so on


class Member(NamedTuple):
    name: str  # its column, or its economy's code
    key: str  # what `economies` and `by_economy` call it
    stem: str  # what it shares with its covariates: that code, or the text that * stands for
    title: str


def members(study: Study, panel: str) -> dict[str, Member]:
    entry = study.config.indicators[panel]
    series = study.series(entry.series)
    listed = entry.economies if isinstance(entry.economies, list) else []
    if series.subject:
        return _economies(study.held(series.source), series, listed)
    stems = _stems(study, series)
    named = {*listed, *entry.by_economy}
    found = {
        name: Member(name, name if name in named else stem, stem, stem if entry.economies else name)
        for name, stem in stems.items()
    }
    keys = [each.key for each in found.values()]
    for unknown in sorted(set(listed) - set(keys)):
        raise InputError(f"{series.source} has no economy {unknown!r}. {suggest(unknown, keys)}")
    return {name: each for name, each in found.items() if not listed or each.key in listed}


def _economies(held: selection.Held, series: Series, listed: list[str]) -> dict[str, Member]:
    """One that is listed, but is not in this edition, stays a member so that it fails by name."""
    subjects = dict.fromkeys(code for each in held.economies.values() for code in each)
    if series.subject not in subjects and series.chain not in subjects:
        hint = suggest(series.subject, subjects)
        raise InputError(f"{series.source} has no subject {series.subject!r}. {hint}")
    codes = listed or [code for code in held.economies if not _COUNTRY_GROUP.fullmatch(code)]
    return {code: Member(code, code, code, _title(held, code)) for code in codes}


def _title(held: selection.Held, code: str) -> str:
    """An edition may give only codes."""
    name = held.country(code)
    return name_of(code) if name == code else name


def _stems(study: Study, series: Series) -> dict[str, str]:
    """By column. Of a list of columns, each name is its own stem."""
    pattern = series.column if isinstance(series.column, str) else "*"
    stems = selection.stems(study.held(series.source), pattern)
    return {name: stems[name] for name in study.columns(series)}


class Picker:
    """Finds each member's own among the many that a series of the config stands for."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self._columns = cache(self._columns_by_stem)

    def _columns_by_stem(self, name: str) -> dict[str, str]:
        stems = _stems(self._study, self._study.series(name))
        return {stem.lower(): column for column, stem in stems.items()}

    def series_of(self, entry: Indicator, member: Member) -> dict[str, Series | None]:
        covariates = {k: self.other(name, member) for k, name in entry.named_covariates.items()}
        return {entry.series: self._own(entry.series, member), **covariates}

    def _own(self, name: str, member: Member) -> Series:
        """The panel's series. Whatever is wrong with it, the member's job says so."""
        series = self._study.series(name)
        key = "economy" if series.subject else "column"
        series = series.model_copy(update={key: member.name})
        with contextlib.suppress(InputError):
            series = self._study.settled(series)
        return series

    def other(self, name: str, member: Member) -> Series | None:
        """A covariate, say. None if the member has none, and the series itself if all share it."""
        series = self._study.series(name)
        if series.is_many and series.subject:
            series = series.model_copy(update={"economy": member.stem})
            if not selection.published_in(self._study.held(series.source), dict(series)):
                return None
        elif series.is_many:
            if (column := self._columns(name).get(member.stem.lower())) is None:
                return None
            series = series.model_copy(update={"column": column})
        return self._study.settled(series)


def batches(names: Iterable[str], of_economies: bool = False) -> dict[str, list[str]]:
    """A series' batch follows from its name alone, so adding or changing one disturbs no other,
    except when the panel outgrows a power of two."""
    names, size = sorted(names), ECONOMIES_A_BATCH if of_economies else BATCH_SIZE
    count = 2 ** max((len(names) - 1) // size, 0).bit_length()
    members: dict[str, list[str]] = {}
    for name in names:
        members.setdefault(f"{zlib.crc32(name.encode()) % count}of{count}", []).append(name)
    return members


def read_by(study: Study, used: Iterable[Series]) -> dict[str, list[str]]:
    """The names of what a batch reads, by source."""
    names: dict[str, set[str]] = {}
    for series in used:
        for key in ("source", "minus", "over"):
            if source := getattr(series, key):
                found = _rows(study.held(source), series, key)
                names.setdefault(source, set()).update(str(x.name) for x in found)
    return {source: sorted(own or study.held(source)) for source, own in names.items()}


def _rows(held: selection.Held, series: Series, key: str) -> list[pd.Series]:
    if series.subject and key == "source":
        rows = list(selection.published_in(held, dict(series)).values())
        # Any other row lets the job tell a missing subject from a missing economy.
        return rows or list(held.economies.get(str(series.economy), {}).values())[:1]
    try:
        return [selection.select(held, dict(series), key)]
    except InputError:  # the job says so
        return []


def differences(own: Mapping[str, Series | None], shared: Mapping[str, Series]) -> dict[str, Any]:
    """Of each series that a member has, the keys in which it differs from the config's."""
    return {
        name: {key: value for key, value in series if value != getattr(shared[name], key)}
        for name, series in own.items()
        if series is not None
    }


def digest(held: Mapping[str, pd.Series], names: list[str]) -> str:
    total = hashlib.sha256()
    for name in names:
        x = held[name]
        total.update(f"{name}{x.index.freqstr}{x.attrs.get('last_actual')}".encode())
        total.update(x.index.asi8.tobytes() + x.to_numpy().tobytes())
    return total.hexdigest()
