"""Choosing one series by its name, one of its aliases, or a part of either."""

import re
from collections.abc import Callable, Mapping, Sequence

import pandas as pd

from nowcycle.errors import InputError, suggest
from nowcycle.sources.reader.scripts import fold

_MOST_SHOWN = 12


class Contents(dict[str, pd.Series]):
    """A file's series by name. It remembers those set aside, so that none is mistaken for them.

    An earlier vintage still comes when it is named, and a spoiled series says what is wrong.
    """

    def __init__(self) -> None:
        self.earlier: dict[str, pd.Series] = {}
        self.spoiled: dict[str, tuple[list[str], str]] = {}  # the aliases, and the fault

    def __missing__(self, name: str) -> pd.Series:
        if name in self.spoiled:
            raise InputError(self.spoiled[name][1])
        return self.earlier[name]


def pick(series: dict[str, pd.Series], name: str | None, source: object, how: str) -> pd.Series:
    """The series that `name` stands for, or the only one. `how` says how the user can choose."""
    aliases = {key: each.attrs.get("aliases", ()) for key, each in series.items()}
    if isinstance(series, Contents):
        if name in series.earlier:
            return series.earlier[name]
        aliases |= {key: known for key, (known, _) in series.spoiled.items()}
    if name is not None:
        return series[match(aliases, name, source)]
    if not aliases:
        raise InputError(f"{source} holds no series.")
    if len(aliases) > 1:
        raise InputError(f"{source} holds {len(aliases)} series. {how} {_listed(list(aliases))}")
    return series[next(iter(aliases))]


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
        lambda key: _is_made_of(words, aliases[key]),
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


def _is_made_of(words: str, labels: Sequence[str]) -> bool:
    """Whether the words are several of the labels, each of them whole."""
    rest, count = f" {words} ", 0
    for label in sorted(map(_words, labels), key=len, reverse=True):
        if label and f" {label} " in rest:
            rest, count = rest.replace(f" {label} ", " | ", 1), count + 1
    return count > 1 and not rest.strip(" |")


def _plain(text: str) -> str:
    return " ".join(fold(text).split())


def _words(text: str) -> str:
    return " ".join(re.findall(r"\w+", fold(text)))


def _listed(names: list[str]) -> str:
    shown = ", ".join(map(repr, names[:_MOST_SHOWN]))
    return f"Choose from: {shown}{', …' if len(names) > _MOST_SHOWN else '.'}"
