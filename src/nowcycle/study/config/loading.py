"""Checking a config before any job starts, and saying where each mistake is."""

import copy
import glob
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

import pandas as pd
import yaml
from pydantic import ValidationError

from nowcycle.errors import InputError, suggest
from nowcycle.notices import collecting
from nowcycle.sources import vintage_store
from nowcycle.sources.files import file_hash, safe_name
from nowcycle.sources.reader import pick
from nowcycle.study.config import panels
from nowcycle.study.config.derivation import read_source
from nowcycle.study.config.schema import CONFIG_VERSION, Config, Indicator, Series, Source

CONFIG_FILE = Path("config/config.yaml")
MAX_CONFIG_BYTES = 1_000_000
MAX_NESTING = 20
MAX_NODES = 200_000

_RESERVED = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)
_NOT_FOR_PANELS = {"backtest", "beside", "horizon", "turns"}
_NOT_FOR_PANELS |= {"assume", "scenarios", "vintages", "official"}

Place = tuple[Any, ...]


@dataclass(frozen=True)
class Study:
    """A valid config, with every source by name."""

    config: Config
    sources: dict[str, Source]
    _held: dict[str, dict[str, pd.Series]] = field(default_factory=dict)
    left_out: dict[str, str] = field(default_factory=dict)  # why, by source
    absent_economies: tuple[str, ...] = ()  # none of their indicators has its series

    def series(self, name: str) -> Series:
        """A source's name stands for its one series, untransformed."""
        return self.config.series.get(name) or Series(source=name)

    def series_of(self, indicator: str) -> dict[str, Series]:
        entry = self.config.indicators[indicator]
        names = {entry.series: entry.series} | entry.named_covariates
        return {label: self.series(name) for label, name in names.items()}

    def sources_of(self, indicator: str) -> list[str]:
        return sorted({name for s in self.series_of(indicator).values() for name in s.sources})

    def context_of(self, indicator: str) -> dict[str, Series]:
        """The series that an indicator shows beside itself, assumes, or takes vintages from."""
        entry = self.config.indicators[indicator]
        names = [*entry.official, entry.vintages]
        names += [path for paths in entry.paths().values() for path in paths.values()]
        return {name: self.series(name) for name in names if isinstance(name, str)}

    def _used_series(self) -> list[Series]:
        parts = (self.series_of, self.context_of)
        return [s for each in self.config.indicators for of in parts for s in of(each).values()]

    def used_sources(self) -> list[str]:
        return sorted({name for series in self._used_series() for name in series.sources})

    def is_only_assumed(self, source: str) -> bool:
        for name, entry in self.config.indicators.items():
            shown = [each for each in (*entry.official, entry.vintages) if isinstance(each, str)]
            if source in self.sources_of(name) or any(
                source in self.series(n).sources for n in shown
            ):
                return False
        return True

    def columns_of(self, source: str) -> set[str | None]:
        return {series.column for series in self._used_series() if series.source == source}

    def in_use(self, name: str) -> dict[str, Any]:
        """The file to read now, and how: the source's own, or else its latest vintage."""
        source = self.sources[name]
        stored = vintage_store.history(name) if source.service or self._is_refused(name) else []
        if not stored and not source.file:
            raise InputError(f"The source {name!r} has no data yet. Run `nowcycle refresh`.")
        return {
            "file": str(stored[-1] if stored else source.file),
            "options": source.options,
            "holds_vintages": source.vintages
            or bool(source.alfred and _was_fetched(source, stored)),
        }

    def _is_refused(self, name: str) -> bool:
        """Whether the source's file is still the one that the last refresh turned away."""
        digest = vintage_store.State.load().refused.get(name)
        return digest is not None and digest == file_hash(str(self.sources[name].file))

    def files(self) -> list[Path]:
        return [Path(source.file) for source in self.sources.values() if source.file]

    def held(self, name: str) -> dict[str, pd.Series]:
        """The series in a source's file in use."""
        if name not in self._held:
            with collecting():  # the ingest stage says what there is to say
                self._held[name] = read_source(self.in_use(name))
        return self._held[name]

    def panels(self) -> list[str]:
        entries = self.config.indicators.items()
        return [
            name for name, entry in entries if panels.is_pattern(self.series(entry.series).column)
        ]

    def members(self, panel: str) -> list[str]:
        series = self.series(self.config.indicators[panel].series)
        return panels.matching(self.held(series.source), str(series.column))


def _was_fetched(source: Source, stored: list[Path]) -> bool:
    """The first vintage of a source with a file is that file."""
    return len(stored) > bool(source.file)


def load_study(
    path: Path = CONFIG_FILE, overrides: Mapping[str, Any] | None = None, reads_data: bool = True
) -> Study:
    """Paths in the config are relative to the working directory, which is the study's folder."""
    settings, lines = _read_yaml(path)
    settings = _merged(settings, overrides or {})
    if isinstance(settings.get("version"), int) and settings["version"] > CONFIG_VERSION:
        raise InputError(f"{path} has version {settings['version']}. Upgrade nowcycle to read it.")
    try:
        config = Config.model_validate(settings)
    except ValidationError as error:
        raise _report(path, lines, [_explain(each) for each in error.errors()]) from None
    sources, mistakes = _find_sources(config)
    study = Study(config, sources)
    mistakes = mistakes or list(_wrong_names(study))
    if mistakes := mistakes or (list(_wrong_columns(study)) if reads_data else []):
        raise _report(path, lines, mistakes)
    return study


def _merged(base: dict[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    for key, value in overrides.items():
        both = isinstance(value, Mapping) and isinstance(base.get(key), dict)
        base[key] = _merged(base[key], value) if both else value
    return base


def _read_yaml(path: Path) -> tuple[dict[str, Any], dict[Place, int]]:
    """The settings, and the line on which each place starts."""
    try:
        if path.stat().st_size > MAX_CONFIG_BYTES:
            raise InputError(f"{path} is over the limit of {MAX_CONFIG_BYTES:,} bytes.")
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    settings, lines = _parsed(path, content)
    return copy.deepcopy(settings), lines  # overrides are merged into it


@lru_cache(maxsize=1)  # a refresh reads the config four times
def _parsed(path: Path, content: bytes) -> tuple[dict[str, Any], dict[Place, int]]:
    lines: dict[Place, int] = {}

    def walk(node: yaml.Node, place: Place) -> None:
        if len(place) > MAX_NESTING or len(lines) > MAX_NODES:
            raise RecursionError
        children: Sequence[Any] = node.value if isinstance(node, yaml.CollectionNode) else ()
        for i, child in enumerate(children):
            key, value = child if isinstance(node, yaml.MappingNode) else (child, child)
            own = (*place, str(key.value if isinstance(node, yaml.MappingNode) else i))
            if own in lines:
                raise InputError(
                    f"{path}, line {key.start_mark.line + 1}: {'.'.join(own)} is given twice; the "
                    f"first is on line {lines[own]}."
                )
            lines[own] = key.start_mark.line + 1
            walk(value, own)

    try:
        if root := yaml.compose(content, yaml.SafeLoader):
            walk(root, ())
        settings = yaml.safe_load(content)
    except RecursionError:
        raise InputError(
            f"{path} is over the limit of {MAX_NESTING} levels or {MAX_NODES:,} entries."
        ) from None
    except InputError:
        raise
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"{path} is not valid YAML: {error}") from None
    if not isinstance(settings, dict):
        raise InputError(f"{path} must hold keys such as version, sources and indicators.")
    return settings, lines


def _explain(error: Any) -> tuple[Place, str]:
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


def _report(path: Path, lines: dict[Place, int], mistakes: list[tuple[Place, str]]) -> InputError:
    messages = []
    for place, message in mistakes:
        place = tuple(map(str, place))
        line = next((lines[place[:n]] for n in range(len(place), 0, -1) if place[:n] in lines), 0)
        where = f"{path}, line {line}" if line else str(path)
        messages.append(f"{where}, at {'.'.join(place) or 'the top'}: {message}")
    return InputError("\n".join(messages))


def _find_sources(config: Config) -> tuple[dict[str, Source], list[tuple[Place, str]]]:
    sources: dict[str, Source] = {}
    mistakes: list[tuple[Place, str]] = []
    for i, source in enumerate(config.sources):
        files: list[Any] = [source.file]
        if source.file and not Path(source.file).is_file():
            files = sorted(glob.glob(source.file))
            if not files:
                mistakes.append((("sources", i, "file"), _no_file(source.file)))
        for file in files:
            name = source.name or Path(file).stem
            if name in sources:
                mistakes.append((("sources", i), f"two sources are called {name!r}."))
            sources[name] = source.model_copy(update={"name": name, "file": file})
    if config.recessions and not Path(config.recessions).is_file():
        mistakes.append((("recessions",), _no_file(config.recessions)))
    return sources, mistakes


def _no_file(name: str) -> str:
    beside = [str(path) for path in Path(name).parent.glob("*")]
    return f"there is no file {name!r}. {suggest(name, beside) if beside else ''}"


def _wrong_names(study: Study) -> Iterator[tuple[Place, str]]:
    config, sources = study.config, study.sources
    for name, series in config.series.items():
        for key in ("source", "minus", "over"):
            if (used := getattr(series, key)) and used not in sources:
                yield (
                    ("series", name, key),
                    f"there is no source {used!r}. {suggest(used, sources)}",
                )
    known = [*config.series, *sources]
    yield from _unportable(("sources",), list(sources), "vintages/{}", "results/ingest/{}.parquet")
    yield from _unportable(("indicators",), list(config.indicators), "results/*/{}.parquet")
    for name, indicator in config.indicators.items():
        given = indicator.covariates
        keys = given if isinstance(given, dict) else range(len(given))
        places = [("series",), *(("covariates", key) for key in keys)]
        names = [indicator.series, *(given.values() if isinstance(given, dict) else given)]
        if isinstance(given, dict) and indicator.series in given:
            yield ("indicators", name, "covariates"), f"{indicator.series!r} is used twice."
        for i, (place, used) in enumerate(zip(places, names, strict=True)):
            if used not in known:
                message = f"there is no series {used!r}. {suggest(used, known)}"
                yield ("indicators", name, *place), message
            elif i and panels.is_pattern(study.series(used).column):
                yield ("indicators", name, *place), f"{used!r} is a panel, not one covariate."
            elif used in names[:i]:
                yield ("indicators", name, *place), f"{used!r} is used twice."
        for key, message in _wrong_context(study, indicator, known):
            yield ("indicators", name, key), message
        if name in study.panels():
            for key in sorted(indicator.model_fields_set & _NOT_FOR_PANELS):
                yield ("indicators", name, key), "a panel cannot have this key."


def _wrong_columns(study: Study) -> Iterator[tuple[Place, str]]:
    for name, series in study.config.series.items():
        source = study.sources[series.source]
        if series.column and (source.file or vintage_store.history(series.source)):
            try:
                held = study.held(series.source)
                if not panels.is_pattern(series.column):
                    pick(held, series.column, series.source, "")
                elif not panels.matching(held, series.column):
                    raise InputError(f"no series matches {series.column!r}. {suggest('', held)}")
            except InputError as error:
                yield ("series", name, "column"), str(error)


def _unportable(place: Place, names: list[str], *stored: str) -> Iterator[tuple[Place, str]]:
    """Names become files. A study that already has those files may keep them."""
    first: dict[str, str] = {}
    for name in names:
        file = safe_name(name)
        twin = first.setdefault(file.lower(), name)
        if twin == name and not _RESERVED.fullmatch(file):
            continue
        patterns = [pattern.format(file) for pattern in stored]
        if any(p.name in (file, f"{file}.parquet") for each in patterns for p in Path().glob(each)):
            continue
        why = (
            f"is {twin!r} to Windows and macOS" if twin != name else "cannot name a file on Windows"
        )
        yield place, f"{name!r} {why}. Rename it."


def _wrong_context(study: Study, entry: Indicator, known: list[str]) -> Iterator[tuple[str, str]]:
    own = [entry.series, *entry.covariates]
    wanted = [("official", name, known) for name in entry.official]
    if isinstance(entry.breaks, dict):
        wanted += [("breaks", name, own) for name in entry.breaks]
    for scenario, paths in entry.paths().items():
        key = "scenarios" if scenario else "assume"
        wanted += [(key, name, own) for name in paths]
        wanted += [(key, path, known) for path in paths.values() if isinstance(path, str)]
    for key, name, names in wanted:
        if name not in names:
            yield key, f"there is no series {name!r} here. {suggest(name, names)}"
    tables = [name for name, source in study.sources.items() if source.vintages or source.alfred]
    if isinstance(entry.vintages, str) and entry.vintages not in tables:
        yield "vintages", f"there is no source {entry.vintages!r} with `vintages: true`."
