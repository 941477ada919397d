"""Starting Snakemake on a study."""

import contextlib
import io
import logging
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from nowcycle.errors import InputError
from nowcycle.sources.embedded import bundled

_HOW = re.compile(r"(-[cj]|--cores=?|--jobs=?)?(\d+|all)?|-[Fk]|--forceall|--keep-going")


def failure_of(output: str) -> str:
    """The part of a failed run's output that says why."""
    found = re.search(
        r"^(logs/\S+: |config/|\w+Error in rule).*?(?=^(Complete log|Elapsed|WorkflowError)|\Z)",
        output,
        re.M | re.S,
    )
    return (found[0] if found else output[-2000:]).strip()


class Run(NamedTuple):
    returncode: int
    stdout: str  # empty unless it was captured


def asks_for_the_report(options: Sequence[str]) -> bool:
    """Whether they say only how to run it. Any other option may be there for what it prints."""
    return all(_HOW.fullmatch(option) for option in options)


@contextlib.contextmanager
def watching(progress: Callable[[int, int], None]) -> Iterator[None]:
    """Tells how many of how many jobs are done."""

    class Counter(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if {"done", "total"} <= vars(record).keys():
                progress(vars(record)["done"], vars(record)["total"])

    logger, counter = logging.getLogger("snakemake"), Counter()
    logger.addHandler(counter)
    try:
        yield
    finally:
        logger.removeHandler(counter)


def lift_rate_limit(workflow: Any) -> None:
    """No option turns it off, and for each job it adds a timer that fires every second until the
    run ends: a sixth of a local run's time. A cluster keeps its limit."""
    if workflow.local_exec:
        workflow.scheduler.job_rate_limiter = None


def run_workflow(options: Sequence[str] = (), folder: Path = Path(), capture: bool = False) -> Run:
    """With the study's own Snakefile and profile where it has them, and otherwise the package's.

    Snakemake runs in this process, which has loaded most of what the rules need.
    """
    if not (folder / "config/config.yaml").is_file():
        raise InputError("There is no config/config.yaml here. Start a study with `nowcycle init`.")
    from snakemake.cli import main

    arguments, output = ["--force-use-threads"], io.StringIO()
    if not (folder / "Snakefile").is_file():
        arguments += ["--snakefile", str(bundled("Snakefile"))]
    with contextlib.ExitStack() as stack:
        stack.enter_context(contextlib.chdir(folder))
        if capture:
            stack.enter_context(contextlib.redirect_stdout(output))
            stack.enter_context(contextlib.redirect_stderr(output))
        try:
            main([*arguments, *options])
        except SystemExit as ended:
            if isinstance(ended.code, str):
                print(ended.code, file=sys.stderr)
                return Run(1, output.getvalue())
            return Run(ended.code or 0, output.getvalue())
    return Run(0, output.getvalue())
