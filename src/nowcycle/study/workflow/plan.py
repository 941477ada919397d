"""The study as Snakemake's rules see it.

The results' own records decide which jobs run. A job that must run is added to those that
Snakemake forces, and the inputs of any other are marked as ancient, so that no date counts.
"""

import contextlib
import os
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from snakemake.exceptions import WorkflowError
from snakemake.io import ancient

from nowcycle.errors import InputError
from nowcycle.report.publishing import link_by_kind, published
from nowcycle.study import REPORT, REPORT_INPUTS, SHOWN
from nowcycle.study.config.availability import available
from nowcycle.study.workflow import repair
from nowcycle.study.workflow.audit import Audit
from nowcycle.study.workflow.code import all_files
from nowcycle.study.workflow.given_config import GivenConfig
from nowcycle.study.workflow.host import Host
from nowcycle.study.workflow.jobs import REPORT_JOB, Jobs, Key, PlannedJob, log_of, outputs_of
from nowcycle.study.workflow.locking import BusyError, holding_the_study
from nowcycle.study.workflow.workers import shared_workers

_NAMES = {"ingest": "{source}", "panel": "{indicator}.{batch}", "report": ""}


class Plan:
    """The helpers that the rules call. A mistake in the config ends the run with status 2.

    Nothing is read until Snakemake asks for a job's inputs, so a workflow that has the study as
    one part can make its other parts without it.
    """

    python = sys.executable

    def __init__(self, workflow: Any, config: dict[str, Any], checkpoints: Any) -> None:
        self.host, self._config, self._checkpoints = Host(workflow), config, checkpoints
        self.study_outputs = [self.host.placed(REPORT_INPUTS)]
        self._reports = self.host.folder / REPORT.parent
        self._loaded_for: Any = None  # Snakemake's graph of jobs; --report-after-run makes two
        self._backtest_count = 0
        self._asked_for: dict[Key, PlannedJob] = {}
        self._troubles: list[str] = []  # of jobs that could not say them in their logs

    def outputs(self, stage: str) -> list[str]:
        return outputs_of(stage, _name(stage))

    def log(self, stage: str) -> str:
        return log_of(stage, _name(stage))

    def inputs(self, stage: str) -> Callable[[Any], list[str]]:
        return lambda wildcards: self._inputs(_key(stage, wildcards))

    def run(self, stage: str, wildcards: Any, cores: int) -> None:
        """The body of every stage's rule. It runs in a thread, beside other rules."""
        job = self._asked_for[_key(stage, wildcards)]
        try:
            if stage == "report":
                self._check_upstream(job)
            if not shared_workers().run(job.request(self.host.folder, cores)):
                raise WorkflowError(f"The job failed: see {self.host.placed(job.log)}.")
            if stage == "report":
                link_by_kind(self._reports, self.host.folder / SHOWN)
        except InputError as error:
            self._troubles.append(f"Error: {error}")
            raise WorkflowError(str(error)) from None

    def cores_a_backtest(self, _wildcards: Any) -> int:
        """Backtests run side by side before any starts processes of its own."""
        cores = self.host.workflow.resource_settings.cores or 4
        return min(max(cores // max(self._backtest_count, 1), 1), 4)

    def made_sources(self, _wildcards: Any = None) -> list[str]:
        """The study's data files that a rule of the user's makes."""
        with _ending_on_mistakes():
            named = GivenConfig(self.host, self._config).named_files()
        return [self.host.placed(file) for file in named if self.host.is_made_by_user(file)]

    def report_of(self, wildcards: Any) -> list[str]:
        """The input of a file in reports/. One that the user's workflow makes or keeps there gets
        an input that cannot be made, which is how a rule declines."""
        file, name = self._reports / wildcards.file, f"{REPORT.parent}/{wildcards.file}"
        is_kept = file.exists() and file not in (published(self._reports) or [file])
        if is_kept or self.host.is_made_by_user(name):
            return [f"{name}.is-not-the-studys"]
        return self.study_outputs

    def check_written(self, file: str) -> None:
        if Path(file).absolute() not in (published(self._reports) or ()):
            raise WorkflowError(f"The study's report has no file {file}.")

    def newest_code(self, _wildcards: Any) -> list[str]:
        """Only the newest file can be newer than an output."""
        return list(filter(_can_declare, [str(max(all_files(), key=os.path.getmtime))]))

    def _inputs(self, key: Key) -> Any:
        with _ending_on_mistakes():
            if self._loaded_for is not self.host.workflow.dag:
                self._load()
            with contextlib.chdir(self.host.folder):
                job = self._asked_for[key] = self._jobs[key]
                must_run = self._audit.must_run(key) or (key == REPORT_JOB and not SHOWN.is_dir())
                declared = [p for p in job.inputs if p not in job.files or _can_declare(p)]
        inputs = [self.host.placed(path) for path in declared]
        if not (must_run and self.host.is_main_process):
            return ancient(inputs)
        self.host.force(job.outputs)
        return inputs

    def _load(self) -> None:
        host = self.host
        host.keep_our_jobs_in_threads()
        if host.is_main_process and self.made_sources():
            self._checkpoints.made_sources.get()  # it raises, and is asked again once they are made
        host.check_folder()
        given, is_forced = GivenConfig(host, self._config), host.forced_so_far()
        with contextlib.chdir(host.folder):
            if host.will_run_jobs:
                source_files = given.load(reads_data=False).files()
                host.at_the_end.enter_context(holding_the_study())
                host.at_the_end.callback(self._show_failures, time.time())
                for damage in repair.before_a_run(source_files):
                    print(f"Damage: {damage}", file=sys.stderr)
            self._jobs = Jobs(available(given.load()))
            self._backtest_count = self._jobs.backtest_count
        self._audit = Audit(self._jobs, host.folder, is_forced)
        self._loaded_for = host.workflow.dag

    def _check_upstream(self, job: PlannedJob) -> None:
        """A cluster's job may outlive the run that sent it, and write in the middle of the next."""
        audit = Audit(self._jobs, self.host.folder)
        if stale := next(filter(None, map(audit.first_cause, job.upstream)), None):
            raise InputError(f"{stale.outputs[0]} changed during the run. Run again.")

    def _show_failures(self, started: float) -> None:
        """Prints the log of each of this run's jobs that did not finish."""
        for job in self._asked_for.values():
            with contextlib.suppress(OSError):
                if started <= (log := self.host.folder / job.log).stat().st_mtime <= time.time():
                    text = log.read_text(encoding="utf-8", errors="replace").strip()
                    if text and "Wrote " not in text:
                        print(f"{self.host.placed(job.log)}: {text}", file=sys.stderr)
        for trouble in self._troubles[:1]:
            print(trouble, file=sys.stderr)


def _name(stage: str) -> str:
    """A job's name, in the rule's wildcards."""
    return _NAMES.get(stage, "{indicator}")


def _key(stage: str, wildcards: Any) -> Key:
    return stage, _name(stage).format_map(dict(wildcards.items()))


def _can_declare(file: str) -> bool:
    """Snakemake takes any braces for a wildcard, and fails a job whose input is dated ahead of the
    clock. Such a file is left undeclared; its hash is watched all the same."""
    return "{" not in file and os.path.getmtime(file) <= time.time()


@contextlib.contextmanager
def _ending_on_mistakes() -> Iterator[None]:
    """Snakemake would wrap the message in a traceback."""
    try:
        yield
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        raise SystemExit(1 if isinstance(error, BusyError) else 2) from None
