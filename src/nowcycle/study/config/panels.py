"""An indicator whose series is a pattern stands for many, which are estimated in batches."""

import contextlib
import hashlib
import re
import zlib
from collections.abc import Callable, Mapping
from fnmatch import fnmatchcase

import pandas as pd

from nowcycle.errors import InputError
from nowcycle.study.config.derivation import column_of
from nowcycle.study.config.schema import Series

BATCH_SIZE = 100


def is_pattern(column: str | None) -> bool:
    return bool(column and re.search(r"[*?]", column))


def matching(held: Mapping[str, pd.Series], pattern: str) -> list[str]:
    """* stands for any text and ? for one character, in a series' name or its code."""
    pattern = pattern.lower().replace("[", "[[]")
    return [
        name
        for name, series in held.items()
        if any(
            fnmatchcase(text.lower(), pattern) for text in (name, *series.attrs.get("aliases", ()))
        )
    ]


def batches(names: list[str]) -> dict[str, list[str]]:
    """A series' batch follows from its name alone, so adding or changing one disturbs no other,
    except when the panel outgrows a power of two."""
    count = 2 ** max((len(names) - 1) // BATCH_SIZE, 0).bit_length()
    members: dict[str, list[str]] = {}
    for name in sorted(names):
        members.setdefault(f"{zlib.crc32(name.encode()) % count}of{count}", []).append(name)
    return members


def read_by(
    members: list[str], series: list[Series], held: Callable[[str], dict[str, pd.Series]]
) -> dict[str, list[str]]:
    """The names of what a batch reads, by source. The first of the `series` is the panel's."""
    own, *covariates = series
    specs = [own.model_copy(update={"column": name}) for name in members] + covariates
    names: dict[str, set[str]] = {}
    for spec in specs:
        for source in spec.sources:
            with contextlib.suppress(InputError):  # the job says so
                found = column_of(held(source), spec.column, source, source == spec.source)
                names.setdefault(source, set()).add(str(found.name))
    every = dict.fromkeys(source for spec in series for source in spec.sources)
    return {source: sorted(names.get(source) or held(source)) for source in every}


def digest(held: Mapping[str, pd.Series], names: list[str]) -> str:
    total = hashlib.sha256()
    for name in names:
        index = held[name].index
        total.update(f"{name}{index.freqstr}".encode() + index.asi8.tobytes())
        total.update(held[name].to_numpy().tobytes())
    return total.hexdigest()
