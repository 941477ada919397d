"""The jobs of a study: what each reads and writes, and all else that its result depends on."""

import hashlib
import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from nowcycle.errors import InputError, suggest
from nowcycle.sources.files import safe_name
from nowcycle.study import REPORT_INPUTS
from nowcycle.study.archive.own_code import code_files
from nowcycle.study.config.loading import Study
from nowcycle.study.workflow.code import package_versions, stage_digest
from nowcycle.study.workflow.plugin_code import plugin_digests
from nowcycle.study.workflow.records import is_artifact
from nowcycle.study.workflow.settings import JobSettings
from nowcycle.study.workflow.tables import TABLES, extra_inputs

# The stages that every indicator has, in the order in which the report lists their tables.
_ALWAYS = ("align", "estimate", "weights", "filter", "revisions", "news", "advice")

Key = tuple[str, str]  # a stage, and a source, an indicator, "panel.batch" or "" for the report
REPORT_JOB: Key = ("report", "")


def artifact(stage: str, name: str, table: str = "") -> str:
    return f"results/{stage}/{name}{f'.{table}' if table else ''}.parquet"


def outputs_of(stage: str, name: str) -> list[str]:
    if stage == "report":
        return [REPORT_INPUTS]
    return [artifact(stage, name, table) for table in ("", *TABLES.get(stage, ()))]


def log_of(stage: str, name: str) -> str:
    return f"logs/{stage}/{name}.log" if name else f"logs/{stage}.log"


def maker_of(path: str) -> Key | None:
    """The job that writes this file, or None if it is no artifact."""
    if not is_artifact(path):
        return None
    _, stage, file = path.split("/")
    return stage, ".".join(file.split(".")[: 2 if stage == "panel" else 1])


@dataclass(frozen=True)
class PlannedJob:
    """Paths are relative to the study's folder."""

    stage: str
    name: str
    inputs: list[str]
    files: dict[str, str]  # the SHA-256 of each input that no job makes, and of the user's code
    settings: dict[str, Any]
    code: dict[str, Any]

    @property
    def outputs(self) -> list[str]:
        return outputs_of(self.stage, self.name)

    @property
    def log(self) -> str:
        return log_of(self.stage, self.name)

    @property
    def upstream(self) -> list[Key]:
        return list(dict.fromkeys(filter(None, map(maker_of, self.inputs))))

    @cached_property
    def digest(self) -> str:
        """Of all that the result depends on, but for other jobs' artifacts."""
        everything = [self.outputs, self.files, self.settings, self.code]
        return hashlib.sha256(json.dumps(everything).encode()).hexdigest()

    def request(self, folder: Path, cores: int) -> dict[str, Any]:
        """What a worker is sent."""
        told = {"settings": self.settings, "code": self.code, "files": self.files}
        return {
            "stage": self.stage,
            "folder": str(folder),
            "job": told | {"digest": self.digest},
            "inputs": self.inputs,
            "outputs": self.outputs,
            "log": self.log,
            "cores": cores,
        }


class Jobs(JobSettings):
    """Each job is worked out when it is first asked for, in the study's folder."""

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        self._planned: dict[Key, PlannedJob] = {}

    def __getitem__(self, key: Key) -> PlannedJob:
        if key not in self._planned:
            self._planned[key] = self._plan(*key)
        return self._planned[key]

    @cached_property
    def backtest_count(self) -> int:
        return sum(map(self._has_backtest, self.study.config.indicators))

    def _plan(self, stage: str, name: str) -> PlannedJob:
        self._check_name(stage, name)
        indicator, _, batch = name.partition(".")
        extra = [] if stage == "ingest" else extra_inputs(self.study, stage, indicator)
        inputs = list(dict.fromkeys([*self._inputs(stage, indicator), *extra]))
        try:
            files = {path: self._hash(path) for path in inputs if not maker_of(path)}
            wildcards = SimpleNamespace(source=name, indicator=indicator, batch=batch)
            settings = self._settings(stage, wildcards)
            files |= {path: self._hash(path) for path in code_files(settings)}
        except OSError as error:
            raise InputError(f"Cannot read {error.filename}: {error.strerror}.") from None
        code = {"digest": stage_digest(stage), "packages": package_versions()}
        if plugins := plugin_digests(settings):
            code["plugins"] = plugins
        return PlannedJob(stage, name, inputs, files, settings, code)

    def _check_name(self, stage: str, name: str) -> None:
        """A user may ask for any file."""
        known: Any
        if stage == "report":
            return
        if stage == "ingest":
            kind, known = "source in use", self._names
        elif stage == "panel":
            kind = "batch of a panel"
            known = [f"{panel}.{batch}" for panel, own in self._batches.items() for batch in own]
        else:
            kind, known = "indicator", self.study.config.indicators
        if name not in known:
            raise InputError(f"The study has no {kind} called {name!r}. {suggest(name, known)}")

    def _inputs(self, stage: str, name: str) -> list[str]:
        aligned = artifact("align", name)
        match stage:
            case "ingest":
                return [self._sources[self._names[name]]["file"]]
            case "align" | "panel":
                return self._ingested(name)
            case "context":
                return self._raw(stage, name)
            case "estimate" | "advice":
                return [aligned]
            case "weights":
                return self._fitted(name)
            case "filter":
                return [*self._fitted(name), artifact("weights", name), *self._context(name)]
            case "revisions":
                return [*self._fitted(name), artifact("filter", name)]
            case "backtest":
                context = self._context(name, "official", "vintages")
                return [aligned, *self._raw(stage, name), *context]
            case "news":
                return [*self._fitted(name), *self._raw(stage, name)]
            case _:
                return self._reported()

    def _ingested(self, indicator: str) -> list[str]:
        return [artifact("ingest", safe_name(name)) for name in self.study.sources_of(indicator)]

    def _raw(self, stage: str, indicator: str) -> list[str]:
        """The source files, and the earlier versions of them, that a stage reads itself."""
        sources = self._raw_sources(stage, indicator).values()
        return [file for each in sources for file in (each["file"], *each["earlier"])]

    def _context(self, indicator: str, *tables: str) -> list[str]:
        """These tables of the context stage, or all, if the indicator has any context."""
        if not self._has_context(indicator):
            return []
        chosen = [artifact("context", indicator, table) for table in tables]
        return chosen or outputs_of("context", indicator)

    def _fitted(self, indicator: str) -> list[str]:
        """What it takes to give an indicator's result."""
        own = [artifact(stage, indicator) for stage in ("align", "estimate")]
        return [*own, *self._context(indicator, "", "vintages")]

    def _reported(self) -> list[str]:
        config, files = self.study.config, []
        for name in config.indicators:
            if name in self._batches:
                for batch in self._batches[name]:
                    files += outputs_of("panel", f"{name}.{batch}")
                files += self._ingested(name)
            else:
                for stage in (*_ALWAYS, "backtest") if self._has_backtest(name) else _ALWAYS:
                    files += outputs_of(stage, name)
                files += self._context(name)
        return [*files, config.recessions] if config.recessions else files
