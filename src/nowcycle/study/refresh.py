"""`nowcycle refresh`: fetch, store what changed, rerun, archive, and say what moved.

Each step leaves a state from which the next refresh can carry on, so a kill loses nothing.
"""

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from filelock import FileLock, Timeout

from nowcycle.errors import InputError
from nowcycle.report.stale import is_marked, mark_stale
from nowcycle.sources import vintage_store
from nowcycle.sources.files import read_parquet, remove_partials
from nowcycle.sources.reader import pick, read
from nowcycle.sources.services import Client, Download
from nowcycle.study import RUN_LOCK, archive, panels
from nowcycle.study.config import Study, load_study
from nowcycle.study.running import failure_of, run_workflow

_LONGEST_WAIT = 3600  # seconds
REPORT = Path("reports/index.html")


class Outcome(NamedTuple):
    changed: list[str]
    failed: dict[str, str]  # why, by source
    run_error: str  # why the workflow failed, if it did
    manifest: Path | None  # None if there was nothing new to archive
    news: pd.DataFrame


def refresh(accept_shorter: bool = False, options: Sequence[str] = ()) -> Outcome:
    """A second refresh in the same folder waits for the first, and then finds nothing to do."""
    study = load_study()
    try:
        with FileLock(vintage_store.FOLDER / ".lock", timeout=_LONGEST_WAIT):
            remove_partials(vintage_store.FOLDER)
            return _refresh(study, accept_shorter, options)
    except Timeout:
        raise InputError(
            "Another run has held this study for an hour. Look into that one."
        ) from None


def _refresh(study: Study, accept_shorter: bool, options: Sequence[str]) -> Outcome:
    state, downloads, failed = vintage_store.State.load(), {}, {}
    _keep_seeds(study, state)
    with Client(study.config.settings) as client:
        for name in study.used_sources():
            try:
                if download := _new_version(study, name, client, accept_shorter):
                    downloads[name] = download
            except InputError as error:
                failed[name] = str(error)
    if downloads and not state.pending:
        state.baseline, state.pending = vintage_store.last_stamp(), True
    state.stale = failed
    # Waiting for the lock keeps the data from changing under a run that is still at work.
    with FileLock(RUN_LOCK, timeout=_LONGEST_WAIT):
        state.save()
        stamp = vintage_store.new_stamp()
        for name, download in downloads.items():
            vintage_store.add(name, stamp, *download)

    last_good = REPORT.read_bytes() if REPORT.exists() else None
    if is_marked(REPORT):  # the next good run must draw it afresh
        Path(archive.REPORT_INPUTS).unlink(missing_ok=True)
    run = run_workflow(options, capture=True)
    if run.returncode:
        if last_good:
            mark_stale(
                REPORT, last_good, "The latest refresh failed, so this report is out of date."
            )
        return Outcome(list(downloads), failed, failure_of(run.stdout), None, pd.DataFrame())
    with FileLock(RUN_LOCK, timeout=_LONGEST_WAIT):
        manifest = archive.store_run(study, state)
        news = _news(study) if state.pending else pd.DataFrame()
    state.pending = False
    state.save()
    return Outcome(list(downloads), failed, "", manifest, news)


def _keep_seeds(study: Study, state: vintage_store.State) -> None:
    """The files that a study starts with are its first vintages."""
    state.save()
    stamp = vintage_store.new_stamp()
    for name in study.used_sources():
        if (file := study.sources[name].file) and not vintage_store.history(name):
            vintage_store.add(name, stamp, Path(file).read_bytes(), Path(file).suffix)


def _new_version(study: Study, name: str, client: Client, accept_shorter: bool) -> Download | None:
    """None if nothing changed. A download that could not stand in for the last is an error."""
    source, stored = study.sources[name], vintage_store.history(name)[-1:]
    if source.service is None:
        own = Download(Path(str(source.file)).read_bytes(), Path(str(source.file)).suffix)
        return own if own.content != stored[0].read_bytes() else None
    download = client.fetch(*source.service)
    if stored and download.content == stored[0].read_bytes():
        return None
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"download{download.suffix}")
        path.write_bytes(download.content)
        try:
            new = read(path, **source.options)
        except InputError as error:
            raise InputError(str(error).replace(str(path), "the download")) from None
    old = read(stored[0], **source.options) if stored else {}
    for column in study.columns_of(name):
        if not panels.is_pattern(column):
            fresh = pick(new, column, "the download", "Choose one with the key 'column'.")
            if old and not accept_shorter:
                _check_not_cut(fresh, old, column)
    same = new.keys() == old.keys() and all(new[key].equals(old[key]) for key in new)
    return None if same else download


def _check_not_cut(fresh: pd.Series, old: dict[str, pd.Series], column: str | None) -> None:
    try:
        before = pick(old, column, "", "")
    except InputError:
        return  # the series is new to the source
    if fresh.index[-1].end_time < before.index[-1].end_time or fresh.count() < before.count() / 2:
        raise InputError(
            f"the download has {fresh.count()} values up to {fresh.index[-1]}, against "
            f"{before.count()} up to {before.index[-1]} before, so it may be cut short. If it is "
            "right, refresh with --accept-shorter."
        )


def _news(study: Study) -> pd.DataFrame:
    """The parts of each change that this update's data caused."""
    tables = []
    for name in study.config.indicators:
        if name not in study.panels():
            table, facts = read_parquet(f"results/news/{name}.parquet")
            if facts["since"] == "refresh":
                head = {
                    "indicator": name,
                    **{key: facts[key] for key in ("period", "before", "after")},
                }
                tables.append(table.assign(**head)[[*head, *table.columns]])
    return pd.concat(tables) if tables else pd.DataFrame()
