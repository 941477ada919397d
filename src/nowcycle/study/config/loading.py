"""Checking a config before any job starts, and saying where each mistake is."""

import itertools
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from nowcycle.errors import InputError
from nowcycle.study.config.checks import Mistake, find_sources, wrong_columns, wrong_names
from nowcycle.study.config.document import Place, merged, read_yaml
from nowcycle.study.config.schema import CONFIG_VERSION, Config
from nowcycle.study.config.study import Study

__all__ = ["CONFIG_FILE", "Study", "line_of", "load_study", "merged", "read_yaml", "study_of"]

CONFIG_FILE = Path("config/config.yaml")
_MOST_MISTAKES = 20
PART = "nowcycle"  # the key under which a larger config holds the study


def load_study(
    path: Path = CONFIG_FILE, overrides: Mapping[str, Any] | None = None, reads_data: bool = True
) -> Study:
    """Paths in the config are relative to the working directory, which is the study's folder."""
    settings, lines = read_yaml(path)
    above: Place = ()
    if isinstance(settings.get(PART), dict):
        settings, above = settings[PART], (PART,)

    def where(place: Place) -> str:
        line = line_of((*above, *place), lines)
        return f"{path}, line {line}" if line else str(path)

    return study_of(merged(settings, overrides or {}), where, reads_data)


def line_of(place: Place, lines: Mapping[Place, int]) -> int:
    """That of the place or of the nearest one around it, and 0 if there is none."""
    return next((lines[place[:n]] for n in range(len(place), 0, -1) if place[:n] in lines), 0)


def study_of(
    settings: dict[str, Any], where: Callable[[Place], str], reads_data: bool = True
) -> Study:
    """`where` names the file and line of a place in the settings."""
    if isinstance(settings.get("version"), int) and settings["version"] > CONFIG_VERSION:
        version = settings["version"]
        raise InputError(f"{where(())} has version {version}. Upgrade nowcycle to read it.")
    try:
        config = Config.model_validate(settings)
    except ValidationError as error:
        raise _report(where, [_explain(each) for each in error.errors()]) from None
    sources, mistakes = find_sources(config)
    study = Study(config, sources)
    mistakes = mistakes or _first(wrong_names(study))
    if mistakes := mistakes or (_first(wrong_columns(study)) if reads_data else []):
        raise _report(where, mistakes)
    return study


def _first(mistakes: Iterator[Mistake]) -> list[Mistake]:
    """Each one's hint takes a search of all names."""
    return list(itertools.islice(mistakes, _MOST_MISTAKES))


def _explain(error: Any) -> Mistake:
    place, cause = error["loc"], error.get("ctx", {}).get("error")
    if isinstance(cause, InputError):
        return (*place, cause.key) if hasattr(cause, "key") else place, str(cause)
    if error["type"] == "missing":
        return place, "this key is needed."
    if place[-1] == "[key]":
        return place[:-1], "a name is made of letters, digits, '_' and '-'; use title for the rest."
    # A source or a service may hold credentials, so what was given there is not repeated.
    given = "" if place[0] in ("sources", "services") else f"; got {error['input']!r:.80}"
    return place, f"{error['msg']}{given}."


def _report(where: Callable[[Place], str], mistakes: list[Mistake]) -> InputError:
    messages = []
    for place, message in mistakes:
        place = tuple(map(str, place))
        messages.append(f"{where(place)}, at {'.'.join(place) or 'the top'}: {message}")
    return InputError("\n".join(messages))
