"""An indicator whose series is a pattern stands for many, which are estimated in batches."""

import hashlib
import re
import zlib
from collections.abc import Mapping
from fnmatch import fnmatchcase

import pandas as pd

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


def digest(held: Mapping[str, pd.Series], names: list[str]) -> str:
    total = hashlib.sha256()
    for name in names:
        index = held[name].index
        total.update(f"{name}{index.freqstr}".encode() + index.asi8.tobytes())
        total.update(held[name].to_numpy().tobytes())
    return total.hexdigest()
