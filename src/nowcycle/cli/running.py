"""`nowcycle run`, and what a terminal shows while the workflow is at work."""

import contextlib
import sys
from collections.abc import Iterator
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from nowcycle.cli.notes import note
from nowcycle.sources.files import read_metadata
from nowcycle.study import REPORT, REPORT_INPUTS
from nowcycle.study.config.loading import CONFIG_FILE
from nowcycle.study.workflow.locking import BusyError, holding_the_study
from nowcycle.study.workflow.running import asks_for_the_report, failure_of, run_workflow, watching


def run(options: list[str]) -> int:
    if not asks_for_the_report(options):
        return run_workflow(options).returncode
    # The workflow takes the lock too, but only after a page of Snakemake's own messages.
    try:
        with holding_the_study() if CONFIG_FILE.is_file() else contextlib.nullcontext():
            return _run_for_the_report(options)
    except BusyError as error:
        note(f"Error: {error}")
        return 1


def _run_for_the_report(options: list[str]) -> int:
    if sys.stderr.isatty():
        with progress_bar():
            status, log = run_workflow(options, capture=True)
        for line in log.splitlines():
            if line.startswith("Damage: "):
                note(line)
        if status:
            note(failure_of(log))
    else:
        status = run_workflow(options).returncode
    if not status:
        say_the_answer()
    return status


@contextlib.contextmanager
def progress_bar() -> Iterator[None]:
    if not sys.stderr.isatty():
        yield
        return
    columns = TextColumn("Working"), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    with Progress(*columns, console=Console(file=sys.stderr), transient=True) as bar:
        task = bar.add_task("", total=None)
        with watching(lambda done, total: bar.update(task, completed=done, total=total)):
            yield


def say_the_answer() -> None:
    if answer := read_metadata(REPORT_INPUTS).get("answer"):
        others = [REPORT.with_name(name) for name in ("briefing.html", "results.xlsx")]
        beside = " and ".join(path.name for path in others if path.exists())
        note(f"{answer}\nThe report is {Path.cwd() / REPORT}, with {beside} beside it.")
