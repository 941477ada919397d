"""Choosing one series by its name, one of its aliases, or a part of either."""

import re
from collections.abc import Callable, Mapping, Sequence

import pandas as pd

from nowcycle.errors import InputError, suggest
from nowcycle.sources.reader.spellings import fold

_MOST_SHOWN = 12


def pick(series: dict[str, pd.Series], name: str | None, source: object, how: str) -> pd.Series:
    """The series that `name` stands for, or the only one. `how` says how the user can choose."""
    if name is not None:
        aliases = {key: each.attrs.get("aliases", ()) for key, each in series.items()}
        return series[match(aliases, name, source)]
    if not series:
        raise InputError(f"{source} holds no series.")
    if len(series) > 1:
        raise InputError(f"{source} holds {len(series)} series. {how} {_listed(list(series))}")
    return next(iter(series.values()))


def match(aliases: Mapping[str, Sequence[str]], name: str, source: object) -> str:
    """The one key that fits under the strictest test that any key passes."""
    name = str(name)
    if name in aliases:
        return name
    wanted, words = _plain(name), _words(name)
    tests: list[Callable[[str], bool]] = [
        lambda key: name in aliases[key],
        lambda key: wanted == _plain(key),
        lambda key: wanted in map(_plain, aliases[key]),
        lambda key: words == _words(key),
        lambda key: any(f" {words} " in f" {_words(text)} " for text in (key, *aliases[key])),
        lambda key: set(words.split()) <= set(_words(" ".join([key, *aliases[key]])).split()),
        lambda key: any(wanted in _plain(text) for text in (key, *aliases[key])),
    ]
    for test in tests if words else tests[:3]:
        fitting = list(filter(test, aliases))
        if len(fitting) == 1:
            return fitting[0]
        if fitting:
            raise InputError(
                f"{name!r} is ambiguous: it fits {len(fitting)} series in {source}. "
                f"{_listed(fitting)}"
            )
    hint = suggest(name, aliases)
    if not hint.startswith("Did"):
        nearest = suggest(name, (alias for known in aliases.values() for alias in known))
        hint = nearest if nearest.startswith("Did") else _listed(list(aliases))
    raise InputError(f"{source} has no series {name!r}. {hint}")


def _plain(text: str) -> str:
    return " ".join(fold(text).split())


def _words(text: str) -> str:
    return " ".join(re.findall(r"\w+", fold(text)))


def _listed(names: list[str]) -> str:
    shown = ", ".join(map(repr, names[:_MOST_SHOWN]))
    return f"Choose from: {shown}{', …' if len(names) > _MOST_SHOWN else '.'}"
