"""Starting Snakemake on a study."""

import contextlib
import io
import logging
import re
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from nowcycle.errors import InputError
from nowcycle.sources.embedded import bundled
from nowcycle.study.config.loading import CONFIG_FILE, Study
from nowcycle.study.workflow.audit import Audit
from nowcycle.study.workflow.jobs import Jobs

_HOW = re.compile(r"(-[cj]|--cores=?|--jobs=?)?(\d+|all)?|-[Fk]|--forceall|--keep-going")
_OWN_FILES = ("--configfile", "--snakefile", "-s", "--directory", "-d")
_LEAST_ROOM = 256 * 1024  # bytes, for Snakemake's own logs and records
# The Snakefile that `nowcycle init` writes, but for its comments and spaces.
_USUAL = "from nowcycle.study import RULES include: RULES rule all: input: study_outputs,"


def failure_of(output: str) -> str:
    """The part of a failed run's output that says why. The plan's own words come last in it."""
    for start in (r"Error: Cannot write", r"\S*logs/\S+\.log: ", "Error: ", r"\w+Error in rule"):
        end = r"(?=^(Complete log|Elapsed|WorkflowError)|\Z)"
        if found := re.search(rf"^{start}.*?{end}", output, re.M | re.S):
            return found[0].removeprefix("Error: ").strip()
    return output[-2000:].strip()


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


def bring_up_to_date(study: Study, options: Sequence[str] = ()) -> None:
    """Runs what must run in the working directory, and raises unless every result is then current.

    Call it while holding the study. What it leaves is fit to be archived.
    """
    only_how_many = all(_HOW.fullmatch(o) and o not in ("-F", "--forceall") for o in options)
    if only_how_many and not _has_own_rules() and not Audit(Jobs(study)).first_cause():
        return  # sooner than Snakemake could say so
    if (run := run_workflow(options, capture=True)).returncode:
        raise InputError(failure_of(run.stdout))
    if stale := Audit(Jobs(study)).first_cause():
        raise InputError(
            f"{stale.outputs[0]} is not what {CONFIG_FILE.as_posix()} and the data give, so "
            "nothing is archived. Refresh with no option that changes the config or skips jobs."
        )


def _has_own_rules() -> bool:
    if not (snakefile := Path("Snakefile")).is_file():
        return False
    text = snakefile.read_text(encoding="utf-8", errors="replace")
    return re.sub("#.*", "", text).split() != _USUAL.split()


def _check_room(folder: Path) -> None:
    """Snakemake meets a read-only folder or a full disk with a traceback."""
    own = folder / ".snakemake"
    try:
        own.mkdir(exist_ok=True)
        tempfile.TemporaryFile(dir=own).close()
    except OSError as error:
        raise InputError(f"Cannot write in {folder.resolve()}: {error.strerror}.") from None
    disk = shutil.disk_usage(own)
    if disk.total and disk.free < _LEAST_ROOM:
        raise InputError(f"Cannot write in {folder.resolve()}: No space left on device.")


def run_workflow(options: Sequence[str] = (), folder: Path = Path(), capture: bool = False) -> Run:
    """With the study's own Snakefile and profile where it has them, and otherwise the package's.

    Snakemake runs in this process, which has loaded most of what the rules need.
    """
    names_its_own = any(option.startswith(_OWN_FILES) for option in options)
    if not (names_its_own or (folder / CONFIG_FILE).is_file() or (folder / "Snakefile").is_file()):
        raise InputError("There is no config/config.yaml here. Start a study with `nowcycle init`.")
    _check_room(folder)
    arguments, output = ["--force-use-threads"], io.StringIO()
    if not (folder / "Snakefile").is_file():
        arguments += ["--snakefile", str(bundled("Snakefile"))]
    with contextlib.ExitStack() as stack:
        stack.enter_context(contextlib.chdir(folder))
        if capture:
            stack.enter_context(contextlib.redirect_stdout(output))
            stack.enter_context(contextlib.redirect_stderr(output))
        # On a full disk, Python would print a traceback for each line of Snakemake's log.
        stack.callback(setattr, logging, "raiseExceptions", logging.raiseExceptions)
        logging.raiseExceptions = False
        status = _status_of_snakemake([*arguments, *options])
    if status:
        _check_room(folder)
    return Run(status, output.getvalue())


def _status_of_snakemake(arguments: list[str]) -> int:
    from snakemake.cli import main

    try:
        main(arguments)
    except SystemExit as ended:
        if isinstance(ended.code, str):
            print(ended.code, file=sys.stderr)
            return 1
        return ended.code or 0
    return 0
