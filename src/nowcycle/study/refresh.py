"""`nowcycle refresh`: fetch, store what changed, rerun, archive, and say what moved.

Each step leaves a state from which the next refresh can carry on, so a kill loses nothing.
"""

import tempfile
from collections.abc import Callable, Sequence
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from filelock import FileLock, Timeout

from nowcycle.errors import InputError
from nowcycle.report.stale import is_marked, mark_stale
from nowcycle.sources import vintage_store
from nowcycle.sources.files import keep_bytes_in_git, read_parquet, remove_partials
from nowcycle.sources.reader import pick, read
from nowcycle.sources.services import Client, Download, SourceError, describe
from nowcycle.study import RUN_LOCK, archive, panels
from nowcycle.study.availability import available, has_ended
from nowcycle.study.config import Study, load_study
from nowcycle.study.fetching import fetch_all
from nowcycle.study.running import failure_of, run_workflow
from nowcycle.study.schema import Source

_LONGEST_WAIT = 3600  # seconds
Say = Callable[[str], None]
REPORT = Path("reports/index.html")


class Outcome(NamedTuple):
    changed: list[str]
    failed: dict[str, str]  # why, by source
    run_error: str  # why the workflow failed, if it did
    manifest: Path | None  # None if there was nothing new to archive
    news: pd.DataFrame
    remarks: list[str]  # on sources that were left out, or have ended


def refresh(
    accept_shorter: bool = False, options: Sequence[str] = (), say: Say = lambda _: None
) -> Outcome:
    """A second refresh in the same folder waits for the first, and then finds nothing to do."""
    study = load_study()
    try:
        with FileLock(vintage_store.FOLDER / ".lock", timeout=_LONGEST_WAIT):
            remove_partials(vintage_store.FOLDER)
            keep_bytes_in_git(vintage_store.FOLDER)
            return _refresh(study, accept_shorter, options, say)
    except Timeout:
        raise InputError(
            "Another run has held this study for an hour. Look into that one."
        ) from None


def _refresh(study: Study, accept_shorter: bool, options: Sequence[str], say: Say) -> Outcome:
    state, downloads, failed = vintage_store.State.load(), {}, {}
    _keep_seeds(study, state)
    fetched = _fetch(study, say)
    for name in study.used_sources():
        try:
            if download := _new_version(study, name, fetched.get(name), accept_shorter):
                downloads[name] = download
        except InputError as error:
            is_absent = isinstance(error, SourceError) and error.is_absent
            if not (is_absent and study.sources[name].optional and not vintage_store.history(name)):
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
        study = load_study()  # it now holds other data
        state.ended = _ended(study)
        state.save()
    remarks = [f"Ended: {name} has had no value since {end}." for name, end in state.ended.items()]
    try:
        study = available(study)
    except InputError as error:
        return Outcome(list(downloads), failed, str(error), None, pd.DataFrame(), remarks)
    remarks += [f"Left out: {name} {why}." for name, why in study.left_out.items()]

    last_good = REPORT.read_bytes() if REPORT.exists() else None
    if is_marked(REPORT):  # the next good run must draw it afresh
        Path(archive.REPORT_INPUTS).unlink(missing_ok=True)
    run = run_workflow(options, capture=True)
    if run.returncode:
        if last_good:
            mark_stale(
                REPORT, last_good, "The latest refresh failed, so this report is out of date."
            )
        return Outcome(
            list(downloads), failed, failure_of(run.stdout), None, pd.DataFrame(), remarks
        )
    with FileLock(RUN_LOCK, timeout=_LONGEST_WAIT):
        manifest = archive.store_run(study, state)
        news = _news(study) if state.pending else pd.DataFrame()
    state.pending = False
    state.save()
    return Outcome(list(downloads), failed, "", manifest, news, remarks)


def _fetch(study: Study, say: Say) -> dict[str, Any]:
    with Client(study.config.settings, say) as client:
        return fetch_all({name: study.sources[name] for name in study.used_sources()}, client, say)


def _ended(study: Study) -> dict[str, str]:
    """A service goes on answering for a series that it no longer updates."""
    fetched = [
        n for n in study.used_sources() if study.sources[n].service and vintage_store.history(n)
    ]
    latest = {n: max(study.held(n).values(), key=lambda x: x.index[-1].end_time) for n in fetched}
    return {n: str(x.last_valid_index()) for n, x in latest.items() if has_ended(x, date.today())}


def check(say: Say) -> pd.DataFrame:
    """What each source gives now. Nothing is stored."""
    study, rows = load_study(), []
    fetched = _fetch(study, say)
    for name in study.used_sources():
        source, outcome = study.sources[name], fetched.get(name)
        row = {
            "source": name,
            "required": not source.optional,
            "origin": source.file,
            "status": "ok",
        }
        try:
            if isinstance(outcome, SourceError):
                row["origin"] = describe(*source.choices[0])
                raise outcome
            if outcome:
                row["origin"] = describe(*outcome[0])
            held = _read(outcome[1], source) if outcome else study.held(name)
            for column in study.columns_of(name):
                if not panels.is_pattern(column):
                    pick(held, column, "the download", "Choose one with the key 'column'.")
            x = max(held.values(), key=pd.Series.count).dropna()
            row |= {
                "series": len(held),
                "first": str(x.index[0]),
                "last": str(x.index[-1]),
                "values": len(x),
            }
            row["status"] = "ended" if outcome and has_ended(x, date.today()) else "ok"
        except InputError as error:
            row |= {
                "status": "absent" if getattr(error, "is_absent", False) else "failed",
                "why": str(error),
            }
        rows.append(row)
    columns = ["source", "required", "origin", "status", "series", "first", "last", "values", "why"]
    return pd.DataFrame(rows, columns=columns).astype({"series": "Int64", "values": "Int64"})


def _read(download: Download, source: Source) -> dict[str, pd.Series]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"download{download.suffix}")
        path.write_bytes(download.content)
        try:
            return read(path, **source.options)
        except InputError as error:
            raise InputError(str(error).replace(str(path), "the download")) from None


def _keep_seeds(study: Study, state: vintage_store.State) -> None:
    """The files that a study starts with are its first vintages."""
    state.save()
    stamp = vintage_store.new_stamp()
    for name in study.used_sources():
        if (file := study.sources[name].file) and not vintage_store.history(name):
            vintage_store.add(name, stamp, Path(file).read_bytes(), Path(file).suffix)


def _new_version(study: Study, name: str, fetched: Any, accept_shorter: bool) -> Download | None:
    """None if nothing changed. A download that could not stand in for the last is an error."""
    source, stored = study.sources[name], vintage_store.history(name)[-1:]
    if source.service is None:
        own = Download(Path(str(source.file)).read_bytes(), Path(str(source.file)).suffix)
        return own if own.content != stored[0].read_bytes() else None
    if isinstance(fetched, SourceError):
        raise fetched
    download: Download = fetched[1]
    if stored and download.content == stored[0].read_bytes():
        return None
    new = _read(download, source)
    old = read(stored[0], **source.options) if stored else {}
    for column in study.columns_of(name):
        if not panels.is_pattern(column):
            fresh = pick(new, column, "the download", "Choose one with the key 'column'.")
            if old and not accept_shorter and not source.vintages:  # editions differ in their spans
                _check_not_cut(fresh, old, column)
    same = new.keys() == old.keys() and all(new[key].equals(old[key]) for key in new)
    return None if same else download


def _check_not_cut(fresh: pd.Series, old: dict[str, pd.Series], column: str | None) -> None:
    try:
        before = pick(old, column, "", "")
    except InputError:
        return  # the series is new to the source
    starts_later = fresh.index[0].start_time > before.index[0].start_time
    ends_earlier = fresh.index[-1].end_time < before.index[-1].end_time
    if starts_later or ends_earlier or fresh.count() <= before.count() / 2:
        new, old_span = (
            f"{x.count()} values, {x.index[0]} to {x.index[-1]}" for x in (fresh, before)
        )
        raise InputError(
            f"the download has {new}, against {old_span} before, so it may be cut short. If it is "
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
