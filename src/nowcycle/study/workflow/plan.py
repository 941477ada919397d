"""What each job of the workflow reads, and how it is run.

Files and code go in twice, as inputs and as digests in the params: Snakemake misses an edit that
keeps an old date in the first, and one made after its records were deleted in the second.
"""

import json
import os
import sys
import time
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from nowcycle.errors import InputError
from nowcycle.sources.files import read_metadata, remove_partials, safe_name
from nowcycle.study import RUN_LOCK
from nowcycle.study.config.availability import available
from nowcycle.study.config.loading import CONFIG_FILE, load_study
from nowcycle.study.workflow import repair
from nowcycle.study.workflow.code import all_files, package_versions, stage_digest, stage_files
from nowcycle.study.workflow.settings import JobSettings
from nowcycle.study.workflow.tables import TABLES, extra_inputs
from nowcycle.study.workflow.workers import WORKERS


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


def _listed(files: Any) -> list[str]:
    return [files] if isinstance(files, str) else list(files)


class Plan(JobSettings):
    """The helpers that the rules call. A mistake in the config ends the run with status 2."""

    python = sys.executable

    def __init__(self, overrides: Mapping[str, Any], mends: bool = True) -> None:
        try:
            if mends:
                _mend(overrides)
            super().__init__(available(load_study(CONFIG_FILE, overrides)))
        except InputError as error:
            print(error, file=sys.stderr)
            raise SystemExit(2) from None
        self._started = time.time()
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
            "inputs": [*_listed(input.data), *_listed(input.get("extra", []))],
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

    def outputs(self, stage: str) -> list[str]:
        tables = ("", *(f".{table}" for table in TABLES[stage]))
        return [f"results/{stage}/{{indicator}}{table}.parquet" for table in tables]

    def extra(self, stage: str) -> Callable[[Any], list[str]]:
        return lambda w: _declarable(extra_inputs(self.study, stage, w.get("indicator", "")))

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
