"""Checking what a study has stored, before anything is computed from it."""

import contextlib
import os
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from nowcycle.errors import InputError
from nowcycle.report.stale import is_marked
from nowcycle.sources import vintage_store
from nowcycle.sources.files import file_hash, is_damaged, remove_partials, write_atomically
from nowcycle.study import REPORT, REPORT_INPUTS
from nowcycle.study.archive import manifests
from nowcycle.study.workflow.records import (
    changed_report_files,
    is_artifact,
    record_of,
    reported_artifacts,
)

_DAMAGED = ".damaged"


def before_a_run(source_files: list[Path]) -> list[str]:
    """Clears up after killed runs, mends what is damaged, and says what that was. Call it only
    while holding the study."""
    try:
        remove_partials(Path("results"))
        remove_partials(REPORT.parent)
        _date_results_no_later_than_now()
        return [*mend_vintages(source_files), *lost_vintages(), *drop_damaged_results()]
    except OSError as error:
        raise InputError(f"Cannot write {error.filename}: {error.strerror}.") from None


def mend_vintages(copies: list[Path]) -> list[str]:
    """Restores each damaged vintage from the archive or the `copies`, or else sets it aside, and
    says what it did."""
    said = []
    for path, digest in _true_hashes().items():
        if path.exists() and file_hash(path).startswith(digest):
            continue
        state = "damaged" if path.exists() else "missing"
        archived = manifests.object_path(manifests.FOLDER, digest).parent.glob(f"{digest}*")
        good = next((p for p in (*archived, *copies) if file_hash(p).startswith(digest)), None)
        if good:
            write_atomically(path, good.read_bytes())
            said.append(f"{path.as_posix()} was {state}, and is restored from {good.as_posix()}.")
        elif path.exists():
            aside = vintage_store.HELD / path.parent.name / f"{path.name}{_DAMAGED}"
            aside.parent.mkdir(parents=True, exist_ok=True)
            os.replace(path, aside)
    return said


def lost_vintages() -> list[str]:
    """Said until the user removes the damaged file."""
    lost = {
        vintage_store.FOLDER / path.parent.name / path.stem: path
        for path in sorted(vintage_store.HELD.glob(f"*/*{_DAMAGED}"))
    }
    return [
        f"{vintage.as_posix()} is damaged, and there is no good copy. It is left out, and kept as "
        f"{aside.as_posix()}."
        for vintage, aside in lost.items()
        if not vintage.exists()
    ]


def _true_hashes() -> dict[Path, str]:
    """From each file's name, or else from the first run that archived it. A source whose whole
    folder is gone was removed on purpose."""
    runs = manifests.all_runs(manifests.FOLDER)
    hashes: dict[Path, Any] = {p: vintage_store.hash_in_name(p) for p in vintage_store.everything()}
    for path, _ in _archived(runs[-1:]):
        if path not in hashes and path.parent.is_dir():
            hashes[path] = vintage_store.hash_in_name(path)
    for run in runs:
        if all(hashes.values()):
            break
        hashes |= {p: digest for p, digest in _archived([run]) if hashes.get(p, "") is None}
    return {path: digest for path, digest in hashes.items() if digest}


def _archived(runs: list[Path]) -> Iterator[tuple[Path, str]]:
    for run in runs:
        with contextlib.suppress(InputError):  # `verify` names a damaged manifest
            for name, digest in manifests.load(run, checked=True)["files"].items():
                if vintage_store.is_vintage(name):
                    yield Path(name), digest


def drop_damaged_results() -> list[str]:
    """Removes each damaged artifact, or the record of a damaged report, and says so. The next run
    makes them again. A page that is only marked as out of date is not damaged."""
    unsealed = [Path(path) for path in sorted(reported_artifacts()) if not record_of(path)]
    damaged = [path for path in unsealed if path.is_file() and is_damaged(path)]
    for path in damaged:
        path.unlink(missing_ok=True)
    if altered := [p for p in changed_report_files() if p.is_file() and not is_marked(p)]:
        Path(REPORT_INPUTS).unlink(missing_ok=True)
    return [f"{path.as_posix()} was damaged, and is made again." for path in damaged + altered]


def _date_results_no_later_than_now() -> None:
    """Snakemake fails a job whose input is dated ahead, as it is after the clock was set back."""
    now = time.time()
    for path in Path("results").glob("*/[!.]*.parquet"):
        name = path.as_posix()
        if (is_artifact(name) or name == REPORT_INPUTS) and path.stat().st_mtime > now:
            os.utime(path)
