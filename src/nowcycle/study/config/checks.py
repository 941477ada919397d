"""The mistakes in a config that only its other parts, or its files, reveal."""

import glob
import re
from collections import ChainMap
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from nowcycle.errors import InputError, suggest
from nowcycle.sources import vintage_store
from nowcycle.sources.files import safe_name
from nowcycle.study.archive.own_code import code_files
from nowcycle.study.config import panels, selection
from nowcycle.study.config.document import Place
from nowcycle.study.config.groups import groups_of
from nowcycle.study.config.schema import Config, Indicator, Series, Source
from nowcycle.study.config.study import Study

_RESERVED = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)
_FILE = re.compile(r"\.[A-Za-z]\w*$")
_NOT_FOR_PANELS = {"backtest", "beside", "turns", "scenarios", "vintages", "groups"}
_ONLY_FOR_PANELS = {"economies", "by_economy"}

Mistake = tuple[Place, str]


def find_sources(config: Config) -> tuple[dict[str, Source], list[Mistake]]:
    sources: dict[str, Source] = {}
    mistakes: list[Mistake] = []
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
    for place, file in _files_of_paths(config, sources):
        if not Path(file).is_file():
            mistakes.append((place, _no_file(file)))
        sources[file] = Source(name=file, file=file)
    if config.recessions and not Path(config.recessions).is_file():
        mistakes.append((("recessions",), _no_file(config.recessions)))
    return sources, mistakes


def _files_of_paths(config: Config, sources: Collection[str]) -> Iterator[tuple[Place, str]]:
    """An assumed path may name a file that is no source. It becomes one, under that name."""
    for name, indicator in config.indicators.items():
        for entry in indicator.with_economies():
            for key, given in entry.named_paths():
                if given not in sources and given not in config.series and _FILE.search(given):
                    yield ("indicators", name, key), given


def _no_file(name: str) -> str:
    beside = [str(path) for path in Path(name).parent.glob("*")]
    return f"there is no file {name!r}. {suggest(name, beside) if beside else ''}"


def wrong_names(study: Study) -> Iterator[Mistake]:
    config, sources = study.config, study.sources
    for name, series in config.series.items():
        for key in ("source", "minus", "over"):
            if (used := getattr(series, key)) and used not in sources:
                message = f"there is no source {used!r}. {suggest(used, sources)}"
                yield ("series", name, key), message
    yield from _unportable(("sources",), list(sources), "vintages/{}", "results/ingest/{}.parquet")
    yield from _unportable(("indicators",), list(config.indicators), "results/*/{}.parquet")
    for name, entry in config.indicators.items():
        for place, message in _wrong_indicator(study, entry):
            yield ("indicators", name, *place), message


def _wrong_indicator(study: Study, entry: Indicator) -> Iterator[Mistake]:
    is_panel = study.series(entry.series).is_many
    yield from _wrong_series(study, entry, is_panel)
    shared = list(_wrong_context(study, entry, is_panel))
    yield from shared
    for economy in entry.by_economy:
        for place, message in _wrong_context(study, entry.of_economy(economy), is_panel):
            if (place, message) not in shared:
                yield ("by_economy", economy, *place), message
    for key in sorted(entry.model_fields_set & (_NOT_FOR_PANELS if is_panel else _ONLY_FOR_PANELS)):
        yield (key,), "a panel cannot have this key." if is_panel else "only a panel has this key."
    for key in ("method", "beside", "backtest"):
        for file in code_files(entry.model_dump(include={key})):
            if not Path(file).is_file():
                yield (key,), _no_file(file)


def _wrong_series(study: Study, entry: Indicator, is_panel: bool) -> Iterator[Mistake]:
    known, given = ChainMap[str, Any](study.sources, study.config.series), entry.covariates
    keys = given if isinstance(given, dict) else range(len(given))
    places = [("series",), *(("covariates", key) for key in keys)]
    names = [entry.series, *(given.values() if isinstance(given, dict) else given)]
    if isinstance(given, dict) and entry.series in given:
        yield ("covariates",), f"{entry.series!r} is used twice."
    for i, (place, used) in enumerate(zip(places, names, strict=True)):
        if used not in known:
            yield place, f"there is no series {used!r}. {suggest(used, known)}"
        elif used in names[:i]:
            yield place, f"{used!r} is used twice."
        elif i and not is_panel and study.series(used).subject and study.series(used).is_many:
            yield place, f"{used!r} is a panel of economies. Give it the key economy."


def _wrong_context(study: Study, entry: Indicator, is_panel: bool) -> Iterator[Mistake]:
    known = ChainMap[str, Any](study.sources, study.config.series)
    own = [entry.series, *entry.covariates]
    columns = [k for k, name in entry.named_covariates.items() if study.series(name).is_many]
    if columns and not is_panel:  # the names of the covariates wait for the data
        own = [*own, *(name for _, name in _named_by_knowledge(entry))]
    yield from _unknown(_named_by_knowledge(entry), own)
    single = [("official", name) for name in entry.official]
    single += [("official_figures", name) for name in entry.official_figures.values()]
    single += [("budget", name) for name in (entry.budget.series if entry.budget else ())]
    single += [("backtest", entry.reference)] if entry.reference else []
    single += entry.named_paths()
    yield from _unknown(single, known)
    for key, name in single:
        if study.series(name).is_many and not is_panel:
            yield (key,), f"{name!r} stands for many series, and one is needed here."
    of_peers = [name for peer in entry.peers().values() for name in peer.covariates.values()]
    yield from _unknown([("beside", name) for name in of_peers], known)
    tables = [name for name, source in study.sources.items() if source.vintages or source.alfred]
    if isinstance(entry.vintages, str) and entry.vintages not in tables:
        yield ("vintages",), f"there is no source {entry.vintages!r} with `vintages: true`."


def _named_by_knowledge(entry: Indicator) -> list[tuple[str, str]]:
    """The indicator's own series that each key speaks of."""
    named = [("breaks", name) for name in entry.breaks] if isinstance(entry.breaks, dict) else []
    if isinstance(entry.assume_forecasts, list):
        named += [("assume_forecasts", name) for name in entry.assume_forecasts]
    for scenario, paths in entry.paths().items():
        named += [("scenarios" if scenario else "assume", name) for name in paths]
    return named


def _unknown(named: list[tuple[str, str]], known: Collection[str]) -> Iterator[Mistake]:
    for key, name in named:
        if name not in known:
            yield (key,), f"there is no series {name!r} here. {suggest(name, known)}"


def wrong_columns(study: Study) -> Iterator[Mistake]:
    """What the data show. A source that has none yet is passed over."""
    is_sound = True
    for name, series in study.config.series.items():
        if (series.column or series.subject) and _has_data(study, series.source):
            try:
                _check_column(study, series)
            except InputError as error:
                is_sound = False
                yield ("series", name, "subject" if series.subject else "column"), str(error)
    for name, entry in study.config.indicators.items() if is_sound else ():
        if all(_has_data(study, source) for source in study.sources_of(name)):
            for place, message in _wrong_members(study, name, entry):
                yield ("indicators", name, *place), message


def _has_data(study: Study, source: str) -> bool:
    return bool(study.sources[source].file or vintage_store.history(source))


def _check_column(study: Study, series: Series) -> None:
    """An economy may lack a subject. That is for the indicator which uses it to judge."""
    held = study.held(series.source)
    if series.subject:
        if not held.economies:
            raise InputError(
                f"{series.source} does not give its series codes for economy and subject, as the "
                "World Economic Outlook does. Choose them with the key 'column'."
            )
        if series.economy and series.economy not in held.economies:
            selection.select(held, dict(series))
    elif not series.is_many:
        selection.select(held, dict(series))
    elif not study.columns(series):
        raise InputError(f"no series matches {series.column!r}. {suggest('', held)}")


def _wrong_members(study: Study, name: str, entry: Indicator) -> Iterator[Mistake]:
    key = "series"
    try:
        if name in study.panels():
            members = panels.members(study, name)
            for economy in entry.by_economy.keys() - {each.key for each in members.values()}:
                hint = suggest(economy, [each.key for each in members.values()])
                yield ("by_economy", economy), f"the panel has no member {economy!r}. {hint}"
        else:
            key = "covariates"
            yield from _unknown(_named_by_knowledge(entry), study.series_of(name))
            key = "groups"
            groups_of(study, name)
    except InputError as error:
        yield (key,), str(error)


def _unportable(place: Place, names: list[str], *stored: str) -> Iterator[Mistake]:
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
