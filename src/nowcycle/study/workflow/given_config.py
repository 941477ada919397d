"""The study's config as a Snakemake workflow gives it, and which file to blame for a mistake.

As in any workflow, `--config` goes over `--configfile`, which goes over the Snakefile's own
`configfile`. All of them go over config/config.yaml, if there is one.
"""

import contextlib
import copy
import difflib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from nowcycle.errors import InputError
from nowcycle.study.config.loading import (
    CONFIG_FILE,
    PART,
    Study,
    line_of,
    merged,
    read_yaml,
    study_of,
)
from nowcycle.study.config.schema import Config
from nowcycle.study.workflow.host import Host

Place = tuple[str, ...]


class Layer(NamedTuple):
    """What one file, or the command line, says of the study."""

    name: str
    settings: Any
    lines: Mapping[Place, int] = {}
    above: Place = ()  # the keys under which the file holds it

    def where(self, place: Place) -> str:
        line = line_of((*self.above, *place), self.lines)
        return f"{self.name}, line {line}" if line else self.name


class GivenConfig:
    """`config` is the Snakefile's or the module's. In a workflow that is larger than the study,
    keys at the top of the config that are not the study's are left to the workflow."""

    def __init__(self, host: Host, config: dict[str, Any]) -> None:
        workflow, is_larger = host.workflow, host.is_larger
        whole, on_the_line = workflow.config, workflow.config_settings
        files = list(dict.fromkeys(Path(each).absolute() for each in workflow.configfiles))
        files.sort(key=on_the_line.configfiles.__contains__)  # those of --configfile come last
        usual = host.folder / CONFIG_FILE
        is_passed = bool(config) and config is not whole
        if not config:  # a module that was passed none
            config = whole if PART in whole or not usual.exists() else on_the_line.overwrite_config
        part = config[PART] if isinstance(config.get(PART), dict) else config
        above = _place_of(part, whole) or ()

        self._layers = [Layer("--config", _at(above, on_the_line.config))]
        for path in reversed(files):
            with contextlib.suppress(*[InputError] if is_larger else []):  # Snakemake could read it
                self._layers.append(_read(path, above))
        self._layers.append(Layer("the Snakefile's config", part))

        stands_alone = (is_passed or above) and {"sources", "indicators"} <= part.keys()
        is_replaced = on_the_line.replace_workflow_config or (above and usual in files)
        self.settings = copy.deepcopy(part)
        if not part or (usual.exists() and not stands_alone and not is_replaced):
            self._layers.append(base := _read(usual))
            self.settings = merged(copy.deepcopy(base.settings), self.settings)
        if is_larger and not above:
            self.settings = {k: v for k, v in self.settings.items() if _is_meant_for_us(k)}

    def load(self, reads_data: bool = True) -> Study:
        """Paths are relative to the working directory, which must be the study's folder."""
        return study_of(copy.deepcopy(self.settings), self._where, reads_data)

    def named_files(self) -> list[str]:
        """The data files that it names, before anything is checked."""
        sources = self.settings.get("sources")
        entries = sources if isinstance(sources, list) else []
        files = [each.get("file") for each in entries if isinstance(each, dict)]
        return [file for file in (*files, self.settings.get("recessions")) if isinstance(file, str)]

    def _where(self, place: Place) -> str:
        """The uppermost layer that gives the value there or, failing that, the nearest to it."""
        for depth in range(len(place), -1, -1):
            if (value := _at(place[:depth], self.settings)) is _ABSENT:
                continue
            for layer in self._layers:
                own = _at(place[:depth], layer.settings)
                if own == value or (isinstance(value, dict) and own and isinstance(own, Mapping)):
                    return layer.where(place)
        return self._layers[-1].where(place)


_ABSENT = object()


def _at(place: Place, settings: Any) -> Any:
    """Only mappings are entered, since a list is never merged with another."""
    for key in place:
        named = {str(k): v for k, v in settings.items()} if isinstance(settings, Mapping) else {}
        settings = named.get(key, _ABSENT)
    return settings


def _place_of(part: Any, whole: Any, place: Place = ()) -> Place | None:
    if whole == part:
        return place
    inner = whole.items() if isinstance(whole, dict) else ()
    return next(filter(None, (_place_of(part, v, (*place, str(k))) for k, v in inner)), None)


def _read(path: Path, above: Place | None = None) -> Layer:
    shown = path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
    settings, lines = read_yaml(shown)
    if above is None:
        above = (PART,) if isinstance(settings.get(PART), dict) else ()
    return Layer(shown.as_posix(), _at(above, settings), lines, above)


def _is_meant_for_us(key: Any) -> bool:
    """One of the study's keys, or so like one that it must be a slip."""
    return bool(difflib.get_close_matches(str(key), Config.model_fields, n=1, cutoff=0.8))
