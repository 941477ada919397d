"""What each job of the workflow reads and is told.

A job gets only the settings that change its result, so that a new title re-estimates nothing. Files
and code go in twice, as inputs and as digests in the params: Snakemake misses an edit that keeps an
old date in the first, and one made after its records were deleted in the second.
"""

import json
import os
import sys
import time
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from nowcycle.errors import InputError
from nowcycle.sources import vintage_store
from nowcycle.sources.files import file_hash, read_metadata, remove_partials, safe_name
from nowcycle.sources.services import describe
from nowcycle.study import RUN_LOCK, panels, past_runs, repair
from nowcycle.study.availability import available
from nowcycle.study.code import all_files, package_versions, stage_digest, stage_files
from nowcycle.study.config import CONFIG_FILE, load_study
from nowcycle.study.workers import WORKERS

_SPAN, _KNOWN = {"start", "end"}, {"exclude", "shocks", "breaks"}
_FIT = _KNOWN | {"model", "method"}
_EXTRACT = _KNOWN | {"target", "method", "horizon", "component"}
_INDICATOR_KEYS = {
    "align": _SPAN,
    "context": _SPAN | {"official", "vintages"},
    "estimate": _FIT,
    "weights": _EXTRACT,
    "filter": _EXTRACT | {"turns"},
    "revisions": _EXTRACT | {"model", "beside", "turns"},
    "backtest": _SPAN | _FIT | _EXTRACT - {"horizon"} | {"backtest", "vintages"},
    "advice": _FIT | {"target"},
    "news": _SPAN | _FIT | _EXTRACT,
    "panel": _SPAN | _FIT | _EXTRACT - {"horizon"},
}
_SHOWN = {"title", "economy", "unit", "note", "series", "component", "exclude"}


def _mend(overrides: Mapping[str, Any]) -> None:
    files = load_study(CONFIG_FILE, overrides, reads_data=False).files()
    for each in (
        *repair.mend_vintages(files),
        *repair.lost_vintages(),
        *repair.drop_damaged_results(),
    ):
        print(f"Damage: {each}", file=sys.stderr)


def _declarable(files: Iterable[str]) -> list[str]:
    """Snakemake takes any braces for a wildcard. Such a file is still watched by its digest."""
    return [name for name in dict.fromkeys(files) if "{" not in name]


class Plan:
    """The helpers that the rules call. A mistake in the config ends the run with status 2."""

    python = sys.executable

    def __init__(self, overrides: Mapping[str, Any], mends: bool = True) -> None:
        try:
            if mends:
                _mend(overrides)
            self.study = study = available(load_study(CONFIG_FILE, overrides))
            self._sources = {name: study.in_use(name) for name in study.used_sources()}
            self._state = vintage_store.State.load()
            self._batches = {name: panels.batches(study.members(name)) for name in study.panels()}
        except InputError as error:
            print(error, file=sys.stderr)
            raise SystemExit(2) from None
        self._names = {safe_name(name): name for name in self._sources}
        self._hash, self._started = cache(file_hash), time.time()
        self._lock = FileLock(RUN_LOCK.absolute(), timeout=0, thread_local=False)

    def lock(self) -> None:
        """Snakemake's own lock outlives a killed run; the operating system releases this one."""
        try:
            self._lock.acquire()
        except Timeout:
            raise SystemExit("Another run is at work in this folder. Wait for it.") from None
        remove_partials(Path("results"))
        remove_partials(Path("reports"))

    def unlock(self) -> None:
        self._lock.release()

    def run(self, stage: str, input: Any, output: Any, params: Any, log: Any, cores: int) -> None:
        """The body of every stage's rule."""
        from snakemake.exceptions import WorkflowError

        request = {
            "stage": stage,
            "folder": str(Path.cwd()),
            "job": json.loads(params.job),
            "inputs": [input.data] if isinstance(input.data, str) else list(input.data),
            "outputs": list(output),
            "log": log[0],
            "cores": cores,
        }
        if not WORKERS.run(request):
            raise WorkflowError(f"The job failed: see {log[0]}.")

    def show_failures(self) -> None:
        """Print the log of each of this run's jobs that did not finish."""
        for log in sorted(Path("logs").rglob("*.log")):
            text = log.read_text(encoding="utf-8", errors="replace").strip()
            if log.stat().st_mtime >= self._started and "Wrote " not in text:
                print(f"{log}: {text}", file=sys.stderr)

    def code(self, stage: str | None = None) -> list[str]:
        """Only the newest file can be newer than an output."""
        return [str(max(stage_files(stage) if stage else all_files(), key=os.path.getmtime))]

    def cores_a_backtest(self, cores: int | None) -> int:
        """Backtests run side by side before any starts processes of its own."""
        count = sum(map(self._has_backtest, self.study.config.indicators))
        return min(max((cores or 4) // max(count, 1), 1), 4)

    def source_file(self, wildcards: Any) -> list[str]:
        return _declarable([self._sources[self._names[wildcards.source]]["file"]])

    def ingested(self, wildcards: Any) -> list[str]:
        return self._ingested(wildcards.indicator)

    def _ingested(self, indicator: str) -> list[str]:
        names = self.study.sources_of(indicator)
        return [f"results/ingest/{safe_name(name)}.parquet" for name in names]

    def raw(self, stage: str, wildcards: Any) -> list[str]:
        """The source files, and the earlier versions of them, that a stage reads itself."""
        sources = self._raw_sources(stage, wildcards.indicator).values()
        return _declarable(f for each in sources for f in (each["file"], *each["earlier"]))

    def context(self, wildcards: Any, table: str = "") -> list[str]:
        """One of the context stage's tables, if the indicator has any context."""
        name = wildcards.indicator
        return [f"results/context/{name}{table}.parquet"] if self._has_context(name) else []

    def reported(
        self, always: list[str], backtest: list[str], context: list[str], batch: str
    ) -> list[str]:
        config, files = self.study.config, []
        for name in config.indicators:
            if name in self._batches:
                files += [batch.format(indicator=name, batch=each) for each in self._batches[name]]
                files += self._ingested(name)
            else:
                patterns = always + backtest if self._has_backtest(name) else always
                patterns = patterns + context if self._has_context(name) else patterns
                files += [pattern.format(indicator=name) for pattern in patterns]
        return _declarable([*files, config.recessions] if config.recessions else files)

    def job(self, stage: str) -> Callable[[Any], str]:
        code = {"digest": stage_digest(stage), "packages": package_versions()}
        return lambda wildcards: json.dumps(
            {"settings": self._settings(stage, wildcards), "code": code}
        )

    def is_current(self, wildcards: Any) -> bool:
        """Of a panel's batch. Snakemake does not compare its params if its input is to be rerun."""
        stored = read_metadata(f"results/panel/{wildcards.indicator}.{wildcards.batch}.parquet")
        job = json.loads(self.job("panel")(wildcards))
        return all(stored.get(key) == value for key, value in job.items())

    def _has_vintages(self, indicator: str) -> bool:
        entry = self.study.config.indicators[indicator]
        own = self._raw_sources("backtest", indicator)[self.study.series(entry.series).source]
        return own["holds_vintages"] or bool(own["earlier"])

    def _has_backtest(self, indicator: str) -> bool:
        return self.study.config.indicators[indicator].backtest is not None or self._has_vintages(
            indicator
        )

    def _has_context(self, indicator: str) -> bool:
        entry = self.study.config.indicators[indicator]
        asked = entry.official or entry.vintages or entry.assume or entry.scenarios
        return bool(asked) or self._has_vintages(indicator)

    def _raw_sources(self, stage: str, indicator: str) -> dict[str, Any]:
        sources, names = {}, self.study.sources_of(indicator)
        own = self.study.series(self.study.config.indicators[indicator].series).source
        if stage == "context":
            names += [name for s in self.study.context_of(indicator).values() for name in s.sources]
        for name in names:
            stored, previous = vintage_store.history(name), self._state.previous(name)
            by_stage: dict[str, list[Any]] = {
                "backtest": stored if len(stored) > 1 else [],
                "context": stored if len(stored) > 1 and name == own else [],
                "news": previous[-3:],  # the last that reads is used
            }
            sources[name] = self._sources[name] | {
                "earlier": [str(p) for p in by_stage.get(stage, ())]
            }
        return sources

    def _settings(self, stage: str, wildcards: Any) -> dict[str, Any]:
        if stage == "ingest":
            source = self._sources[self._names[wildcards.source]]
            return source | {"sha256": self._hash(source["file"])}
        if stage == "report":
            return self._report_settings()
        study, name = self.study, wildcards.indicator
        settings = study.config.indicators[name].model_dump(include=_INDICATOR_KEYS[stage])
        if "start" in settings:
            unused = {"title"} if stage == "backtest" else {"title", "lag"}
            settings["series"] = {
                k: v.model_dump(exclude=unused) for k, v in study.series_of(name).items()
            }
        if stage in ("backtest", "context", "news"):
            settings["sources"] = self._raw_sources(stage, name)
        if stage == "context":
            named = study.context_of(name)
            settings["paths"] = study.config.indicators[name].paths()
            settings["named"] = {
                k: v.model_dump(exclude={"title", "lag"}) for k, v in named.items()
            }
            settings["derived"] = [each for each in named if each in study.config.series]
            settings["sha256"] = [self._hash(each["file"]) for each in settings["sources"].values()]
        if stage == "panel":
            members = self._batches[name][wildcards.batch]
            reads = panels.read_by(members, list(study.series_of(name).values()), study.held)
            digests = [panels.digest(study.held(source), own) for source, own in reads.items()]
            settings |= {"members": members, "reads": reads, "sha256": digests}
        if stage in ("backtest", "context"):  # the artifact's inputs name the vintages already
            for source in settings["sources"].values():
                source["earlier"] = len(source["earlier"])
        return settings

    def _said_of_sources(self) -> dict[str, dict[str, str]]:
        """A file that was edited since the refresh refused it is in use again."""
        state = self._state
        edited = {n for n in state.refused if n in self._sources and self._is_own_file(n)}
        stale, held = (
            {n: v for n, v in d.items() if n not in edited} for d in (state.stale, state.held)
        )
        return {"stale": stale, "held": held, "ended": state.ended, "data_notes": state.notes}

    def _is_own_file(self, name: str) -> bool:
        return bool(self._sources[name]["file"] == self.study.sources[name].file)

    def _origin(self, name: str) -> dict[str, Any]:
        source, stored = self.study.sources[name], vintage_store.history(name)
        return {
            "origin": describe(*source.service) if source.service else source.file,
            "file": Path(self._sources[name]["file"]).as_posix(),
            "sha256": self._hash(self._sources[name]["file"]),
            "vintages": [f"{vintage_store.time_of(path):%Y-%m-%d %H:%M}" for path in stored],
        }

    def _report_settings(self) -> dict[str, Any]:
        study, config = self.study, self.study.config
        return {
            "title": config.title,
            "recessions": config.recessions,
            "recessions_sha256": config.recessions and self._hash(config.recessions),
            **{
                key: {name: text for name, text in said.items() if name in self._sources}
                for key, said in self._said_of_sources().items()
            },
            "left_out": study.left_out,
            "absent_economies": list(study.absent_economies),
            "damage": repair.lost_vintages(),
            "past_runs": [run.name for run in past_runs.before_latest_data()[-1:]],
            "sources": {name: self._origin(name) for name in self._sources},
            "config": config.model_dump(
                mode="json", exclude_defaults=True, include={"series", "indicators"}
            ),
            "refreshable": any(study.sources[name].service for name in self._sources),
            "indicators": {k: v.model_dump(include=_SHOWN) for k, v in config.indicators.items()},
            "panels": list(self._batches),
            "series": {
                name: series.model_dump(include={"title", "transform"})
                for indicator in config.indicators
                for name, series in (
                    study.context_of(indicator) | study.series_of(indicator)
                ).items()
            },
        }
