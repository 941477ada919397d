"""The Snakemake workflow in which the study's rules find themselves, as its whole or as a module.

What the plan needs of Snakemake's undocumented parts is in this file.
"""

import contextlib
import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from nowcycle.errors import InputError


class Host:
    """Make it while Snakemake reads the study's rules."""

    def __init__(self, workflow: Any) -> None:
        self.workflow, self._modifier = workflow, workflow.modifier
        self._rules_folder = workflow.current_basedir.get_path_or_uri(secret_free=True)
        self.folder = Path(self.placed("results")).parent.absolute()  # the module's prefix, if any
        # A module's onsuccess and onerror are never called, nor are any if there is nothing to do.
        self.at_the_end = contextlib.ExitStack()
        self.at_the_end.callback(workflow.tear_down)
        workflow.tear_down = self.at_the_end.close

    @property
    def is_main_process(self) -> bool:
        """And not one that runs a single job, as on a cluster's node."""
        return bool(self.workflow.is_main_process)

    @property
    def will_run_jobs(self) -> bool:
        """Unlike --dry-run, --summary or --report."""
        executes = self.workflow.executor_plugin and not self.workflow.dryrun
        return self.is_main_process and bool(executes)

    @property
    def is_larger(self) -> bool:
        """Whether it is more than the study and a rule `all`."""
        return not self._modifier.is_main_snakefile() or len(self._users_rules()) > 1

    def check_folder(self) -> None:
        if self._modifier.path_modifier.modifies_prefixes:
            raise InputError("A study's files stay together. Use `prefix`, not `replace_prefix`.")
        if not self.folder.is_dir():
            raise InputError(f"The module's prefix is the study's folder: make {self.folder}.")

    def placed(self, path: str) -> Any:
        """A path in the study, as the workflow knows it."""
        if path.startswith("..") and self.folder != Path.cwd():
            return os.path.normpath(self.folder / path)
        return self._modifier.modify_path(path)

    def is_made_by_user(self, path: str) -> bool:
        return any(rule.is_producer(self.placed(path)) for rule in self._users_rules())

    def force(self, outputs: Iterable[str]) -> None:
        """Their job will run, if the targets need it."""
        self.workflow.dag.forcefiles.update(map(self.placed, outputs))

    def forced_so_far(self) -> Callable[[str], bool]:
        """Whether an output is forced, as by --forcerun. Later calls of `force` do not count."""
        rules = list(filter(self._is_ours, self.workflow.dag.forcerules))
        files = set(self.workflow.dag.forcefiles)

        def is_forced(output: str) -> bool:
            path = self.placed(output)
            return path in files or any(rule.is_producer(path) for rule in rules)

        return is_forced

    def keep_our_jobs_in_threads(self) -> None:
        """Snakemake starts a copy of itself for each job of a `run` rule, at 3 s a job, unless the
        rule has a command to show. Ours only hand their work to a worker."""
        for rule in filter(self._is_ours, self.workflow.rules):
            if rule.is_run:
                rule.shellcmd = "# run by nowcycle"

    def lift_rate_limit(self) -> None:
        """No option turns it off, and for each job it adds a timer that fires every second until
        the run ends: a sixth of a local run's time. A cluster keeps its limit."""
        if self.workflow.local_exec:
            self.workflow.scheduler.job_rate_limiter = None

    def _is_ours(self, rule: Any) -> bool:
        return bool(os.path.dirname(rule.snakefile) == self._rules_folder)

    def _users_rules(self) -> list[Any]:
        return [rule for rule in self.workflow.rules if not self._is_ours(rule)]
