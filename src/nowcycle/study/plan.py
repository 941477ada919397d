"""What each job of the workflow reads and is told.

A job gets only the settings that change its result, so that a new title re-estimates nothing. Files
and code go in twice, as inputs and as digests in the params: Snakemake misses an edit that keeps an
old date in the first, and one made after its records were deleted in the second.
"""

import json
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from nowcycle.data.files import file_hash, remove_partials, safe_name
from nowcycle.errors import InputError
from nowcycle.study.code import package_versions, stage_digest, stage_files
from nowcycle.study.config import CONFIG_FILE, load_study

COMMAND = (
    "{params.python:q} -m nowcycle.stages {rule} {params.job:q}"
    " --inputs {input.data:q} --outputs {output:q} > {log:q} 2>&1"
)

_FIT = {"exclude", "model"}
_EXTRACT = {"exclude", "target", "horizon", "component"}
_INDICATOR_KEYS = {
    "align": {"start", "end"},
    "estimate": _FIT,
    "weights": _EXTRACT,
    "filter": _EXTRACT | {"turns"},
    "revisions": _EXTRACT | {"beside", "turns"},
}


class Plan:
    """The helpers that the rules call. A mistake in the config ends the run with status 2."""

    command = COMMAND
    python = sys.executable

    def __init__(self, overrides: Mapping[str, Any]) -> None:
        try:
            self.study = load_study(CONFIG_FILE, overrides)
        except InputError as error:
            print(error, file=sys.stderr)
            raise SystemExit(2) from None
        self._sources = {safe_name(name): source for name, source in self.study.sources.items()}
        self._lock = FileLock("results/.lock", timeout=0)

    def lock(self) -> None:
        """Snakemake's own lock outlives a killed run; the operating system releases this one."""
        try:
            self._lock.acquire()
        except Timeout:
            raise SystemExit("Another run is at work in this folder. Wait for it.") from None
        remove_partials(Path("results"))
        remove_partials(Path("reports"))

    def code(self, stage: str) -> list[str]:
        return [str(path) for path in stage_files(stage)]

    def source_file(self, wildcards: Any) -> str:
        return self._sources[wildcards.source].file

    def ingested(self, wildcards: Any) -> list[str]:
        names = self.study.sources_of(wildcards.indicator)
        return [f"results/ingest/{safe_name(name)}.parquet" for name in names]

    def reported(self, *patterns: str) -> list[str]:
        config = self.study.config
        files = [p.format(indicator=name) for name in config.indicators for p in patterns]
        return files + ([config.recessions] if config.recessions else [])

    def job(self, stage: str) -> Callable[[Any], str]:
        code = {"digest": stage_digest(stage), "packages": package_versions()}
        return lambda wildcards: json.dumps(
            {"settings": self._settings(stage, wildcards), "code": code}
        )

    def _settings(self, stage: str, wildcards: Any) -> dict[str, Any]:
        study, config = self.study, self.study.config
        if stage == "ingest":
            source = self._sources[wildcards.source]
            return {**source.model_dump(), "sha256": file_hash(source.file)}
        if stage == "report":
            shown = {"title", "unit", "note", "series", "component", "exclude"}
            return {
                "title": config.title,
                "recessions": config.recessions,
                "recessions_sha256": config.recessions and file_hash(config.recessions),
                "indicators": {
                    k: v.model_dump(include=shown) for k, v in config.indicators.items()
                },
                "series": {
                    name: series.model_dump(include={"title", "transform"})
                    for indicator in config.indicators
                    for name, series in study.series_of(indicator).items()
                },
            }
        settings = config.indicators[wildcards.indicator].model_dump(include=_INDICATOR_KEYS[stage])
        if stage == "align":
            used = study.series_of(wildcards.indicator)
            settings["series"] = {k: v.model_dump(exclude={"title"}) for k, v in used.items()}
        return settings
