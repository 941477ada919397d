"""The study as Snakemake's rules see it.

The results' own records decide which jobs run. A job that must run is added to those that
Snakemake forces, and the inputs of any other are marked as ancient, so that no date counts.
"""

import contextlib
import os
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from snakemake.exceptions import WorkflowError
from snakemake.io import ancient

from nowcycle.errors import InputError
from nowcycle.report.publishing import published
from nowcycle.sources.files import remove_partials
from nowcycle.study import REPORT, RULES, SHOWN
from nowcycle.study.config.availability import available
from nowcycle.study.workflow import repair
from nowcycle.study.workflow.audit import Audit
from nowcycle.study.workflow.code import all_files
from nowcycle.study.workflow.given_config import GivenConfig
from nowcycle.study.workflow.jobs import REPORT_JOB, Jobs, Key, PlannedJob, log_of, outputs_of
from nowcycle.study.workflow.locking import BusyError, holding_the_study
from nowcycle.study.workflow.workers import shared_workers

_NAMES = {"ingest": "{source}", "panel": "{indicator}.{batch}", "report": ""}


def _name(stage: str) -> str:
    """A job's name, in the rule's wildcards."""
    return _NAMES.get(stage, "{indicator}")


def _key(stage: str, wildcards: Any) -> Key:
    return stage, _name(stage).format_map(dict(wildcards.items()))


@contextlib.contextmanager
def _ending_on_mistakes() -> Iterator[None]:
    """Snakemake would wrap the message in a traceback."""
    try:
        yield
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        raise SystemExit(1 if isinstance(error, BusyError) else 2) from None


class Plan:
    """The helpers that the rules call. A mistake in the config ends the run with status 2.

    Nothing is read until Snakemake asks for a job's inputs, so a workflow that has the study as
    one part can make its other parts without it.
    """

    python = sys.executable

    def __init__(self, workflow: Any, config: dict[str, Any], checkpoints: Any) -> None:
        self._checkpoints = checkpoints
        self._workflow, self._config, self._modifier = workflow, config, workflow.modifier
        self._rules = workflow.current_basedir.get_path_or_uri(secret_free=True)
        self._folder = Path(self._placed("results")).parent.absolute()  # a module's prefix
        self._dag: Any = None
        self._backtest_count = 0
        self._planned: dict[Key, PlannedJob] = {}
        self._troubles: list[str] = []
        self._cleanup = contextlib.ExitStack()
        # A module's onsuccess and onerror are never called, nor are any if there is nothing to do.
        self._cleanup.callback(workflow.tear_down)
        workflow.tear_down = self._cleanup.close

    def outputs(self, stage: str) -> list[str]:
        return outputs_of(stage, _name(stage))

    def log(self, stage: str) -> str:
        return log_of(stage, _name(stage))

    def inputs(self, stage: str) -> Callable[[Any], list[str]]:
        return lambda wildcards: self._inputs(_key(stage, wildcards))

    def run(self, stage: str, wildcards: Any, cores: int) -> None:
        """The body of every stage's rule. It runs in a thread, beside other rules."""
        job = self._planned[_key(stage, wildcards)]
        told = {"settings": job.settings, "code": job.code, "files": job.files}
        request = {
            "stage": stage,
            "folder": str(self._folder),
            "job": told | {"digest": job.digest},
            "inputs": job.inputs,
            "outputs": job.outputs,
            "log": job.log,
            "cores": cores,
        }
        try:
            if stage == "report":
                self._check_upstream(job)
            if not shared_workers().run(request):
                raise WorkflowError(f"The job failed: see {self._placed(job.log)}.")
            if stage == "report":
                self._gather_shown()
        except InputError as error:
            self._troubles.append(f"Error: {error}")
            raise WorkflowError(str(error)) from None

    def cores_a_backtest(self, _wildcards: Any) -> int:
        """Backtests run side by side before any starts processes of its own."""
        cores = self._workflow.resource_settings.cores or 4
        return min(max(cores // max(self._backtest_count, 1), 1), 4)

    def made_sources(self, _wildcards: Any = None) -> list[str]:
        """The study's data files that a rule of the user's makes."""
        with _ending_on_mistakes():
            named = self._given().named_files()
        return [self._placed(file) for file in named if self._is_made_by_user(file)]

    def report_of(self, wildcards: Any) -> list[str]:
        """The input of a file in reports/. One that the user's workflow makes or keeps there gets
        an input that cannot be made, which is how a rule declines."""
        name = f"{REPORT.parent}/{wildcards.file}"
        file, folder = self._folder / name, self._folder / REPORT.parent
        is_kept = file.exists() and file not in (published(folder) or [file])
        if is_kept or self._is_made_by_user(name):
            return [f"{name}.is-not-the-studys"]
        return outputs_of(*REPORT_JOB)

    def check_written(self, file: str) -> None:
        if Path(file).absolute() not in (published(self._folder / REPORT.parent) or ()):
            raise WorkflowError(f"The study's report has no file {file}.")

    def newest_code(self, _wildcards: Any) -> list[str]:
        """Only the newest file can be newer than an output."""
        return self._datable([str(max(all_files(), key=os.path.getmtime))])

    def _inputs(self, key: Key) -> list[str]:
        with self._planning():
            job = self._planned[key] = self._jobs[key]
            must_run = self._audit.must_run(key) or (key == REPORT_JOB and not SHOWN.is_dir())
            undeclared = job.files.keys() - set(self._datable(list(job.files)))
        inputs = [self._placed(path) for path in job.inputs if path not in undeclared]
        if not (must_run and self._workflow.is_main_process):
            return ancient(inputs)
        self._dag.forcefiles.update(map(self._placed, job.outputs))
        return inputs

    @staticmethod
    def _datable(files: list[str]) -> list[str]:
        """Snakemake takes any braces for a wildcard, and fails a job whose input is dated ahead
        of the clock. Such a file is left undeclared; its hash is watched all the same."""
        now = time.time()
        return [file for file in files if "{" not in file and os.path.getmtime(file) <= now]

    def _placed(self, path: str) -> str:
        """A path in the study, as the workflow knows it: under the module's prefix, if any."""
        if path.startswith("..") and self._folder != Path.cwd():
            return os.path.normpath(self._folder / path)
        return self._modifier.modify_path(path)

    @contextlib.contextmanager
    def _planning(self) -> Iterator[None]:
        """In the study's folder, with the study loaded."""
        with _ending_on_mistakes():
            if is_new := self._dag is not self._workflow.dag:
                self._keep_rules_in_threads()
                if self._workflow.is_main_process and self.made_sources():
                    self._checkpoints.made_sources.get()  # Snakemake asks again once they are made
            if self._modifier.path_modifier.modifies_prefixes:
                raise InputError(
                    "A study's files stay together. Use `prefix`, not `replace_prefix`."
                )
            if not self._folder.is_dir():
                raise InputError(f"The module's prefix is the study's folder: make {self._folder}.")
            given = self._given() if is_new else None
            with contextlib.chdir(self._folder):
                if given:
                    self._load(given)
                yield

    def _given(self) -> GivenConfig:
        others = [rule for rule in self._workflow.rules if not self._is_ours(rule)]
        is_larger = not self._modifier.is_main_snakefile() or len(others) > 1  # one is `all`
        return GivenConfig(self._workflow, self._config, self._folder, is_larger)

    def _load(self, given: GivenConfig) -> None:
        workflow, self._dag = self._workflow, self._workflow.dag
        if workflow.is_main_process and workflow.executor_plugin and not workflow.dryrun:
            self._take_over(given.load(reads_data=False).files())
        self._jobs = Jobs(available(given.load()))
        self._backtest_count = self._jobs.backtest_count
        self._audit = Audit(self._jobs, self._folder, self._is_forced())

    def _keep_rules_in_threads(self) -> None:
        """Snakemake starts a copy of itself for each job of a `run` rule, at 3 s a job, unless the
        rule has a command to show. These only hand their work to a worker."""
        for rule in filter(self._is_ours, self._workflow.rules):
            if rule.is_run:
                rule.shellcmd = "# run by nowcycle"

    def _take_over(self, source_files: list[Path]) -> None:
        """Locks the study until Snakemake ends, and mends what is damaged in it."""
        self._cleanup.enter_context(holding_the_study())
        self._cleanup.callback(self._show_failures, time.time())
        try:
            remove_partials(Path("results"))
            remove_partials(REPORT.parent)
            repair.date_results_no_later_than_now()
            for each in (
                *repair.mend_vintages(source_files),
                *repair.lost_vintages(),
                *repair.drop_damaged_results(),
            ):
                print(f"Damage: {each}", file=sys.stderr)
        except OSError as error:
            raise InputError(f"Cannot write {error.filename}: {error.strerror}.") from None

    def _is_forced(self) -> Callable[[PlannedJob], bool]:
        """By the user, with --forcerun or the like."""
        rules = {*filter(self._is_ours, self._dag.forcerules)}
        files = set(self._dag.forcefiles)

        def is_forced(job: PlannedJob) -> bool:
            outputs = [self._placed(path) for path in job.outputs] if rules or files else []
            return any(each in files or any(r.is_producer(each) for r in rules) for each in outputs)

        return is_forced

    def _is_ours(self, rule: Any) -> bool:
        return os.path.dirname(rule.snakefile) in (self._rules, os.path.dirname(RULES))

    def _is_made_by_user(self, path: str) -> bool:
        rules = (rule for rule in self._workflow.rules if not self._is_ours(rule))
        return any(rule.is_producer(self._placed(path)) for rule in rules)

    def _check_upstream(self, job: PlannedJob) -> None:
        """A cluster's job may outlive the run that sent it, and write in the middle of the next."""
        audit = Audit(self._jobs, self._folder)
        if stale := next(filter(None, map(audit.first_cause, job.upstream)), None):
            raise InputError(f"{stale.outputs[0]} changed during the run. Run again.")

    def _gather_shown(self) -> None:
        """Links to the report's files, for `snakemake --report`, which shows only declared outputs.
        The files themselves are none, since Snakemake would delete them before each job."""
        folder = self._folder / REPORT.parent
        for file in published(folder) or ():
            kind = "Report" if file.parent == folder else file.parent.name.capitalize()
            link = self._folder / SHOWN / kind / file.name
            try:
                link.parent.mkdir(parents=True, exist_ok=True)
                with contextlib.suppress(OSError):  # not every file system has links
                    os.link(file, link)
                if not link.exists():
                    shutil.copy(file, link)
            except OSError as error:
                raise InputError(f"Cannot write {SHOWN.as_posix()}: {error.strerror}.") from None

    def _show_failures(self, started: float) -> None:
        """Prints the log of each of this run's jobs that did not finish."""
        for job in self._planned.values():
            with contextlib.suppress(OSError):
                if started <= (log := self._folder / job.log).stat().st_mtime <= time.time():
                    text = log.read_text(encoding="utf-8", errors="replace").strip()
                    if text and "Wrote " not in text:
                        print(f"{self._placed(job.log)}: {text}", file=sys.stderr)
        for trouble in self._troubles[:1]:
            print(trouble, file=sys.stderr)
