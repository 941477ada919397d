"""`nowcycle refresh`: fetch, store what changed, rerun, archive, and say what moved.

Each step leaves a state from which the next refresh can carry on, so a kill loses nothing.
"""

import contextlib
import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import pandas as pd
from filelock import FileLock, Timeout

from nowcycle.errors import InputError
from nowcycle.report.stale import is_marked, mark_stale
from nowcycle.sources import vintage_store
from nowcycle.sources.files import file_hash, keep_bytes_in_git, read_parquet, remove_partials
from nowcycle.sources.services import Download, SourceError
from nowcycle.sources.vintage_store import State
from nowcycle.study import REPORT, REPORT_INPUTS, RUN_LOCK
from nowcycle.study.archive import archiving
from nowcycle.study.config.availability import available, has_ended
from nowcycle.study.config.loading import Study, load_study
from nowcycle.study.refresh import gate
from nowcycle.study.refresh.fetching import Fetched, fetch_study, file_of, version_of
from nowcycle.study.workflow import repair
from nowcycle.study.workflow.running import failure_of, run_workflow

_LONGEST_WAIT = 3600  # seconds
Say = Callable[[str], None]


@dataclass
class Outcome:
    changed: list[str]
    state: State
    remarks: list[str]
    has_lost: bool = False  # a vintage, just now
    run_error: str = ""  # why the workflow failed, if it did
    manifest: Path | None = None  # None if there was nothing new to archive
    news: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def needs_attention(self) -> bool:
        return bool(self.state.stale or self.state.held or self.has_lost or self.run_error)


def refresh(
    accept: bool = False, options: Sequence[str] = (), say: Say = lambda _: None
) -> Outcome:
    """A second refresh in the same folder waits for the first, and then finds nothing to do."""
    study = load_study(reads_data=False)
    try:
        with FileLock(vintage_store.FOLDER / ".lock", timeout=_LONGEST_WAIT):
            remove_partials(vintage_store.FOLDER)
            keep_bytes_in_git(vintage_store.FOLDER)
            outcome = _update(study, accept, say)
            _publish(outcome, options)
            return outcome
    except Timeout:
        raise InputError(
            "Another run has held this study for an hour. Look into that one."
        ) from None


def _update(study: Study, accept: bool, say: Say) -> Outcome:
    state, lost = State.load(), repair.lost_vintages()
    remarks = [f"Damage: {each}" for each in repair.mend_vintages(study.files())]
    remarks += [f"Damage: {each}" for each in repair.lost_vintages()]
    state.save()
    _keep_seeds(study)
    fetched = fetch_study(study, say)
    state.stale, state.held, state.refused, accepted = {}, {}, {}, {}
    for name in study.used_sources():
        if version := _admitted(study, name, fetched.get(name), accept, state):
            accepted[name] = version
    if accepted and not state.pending:
        state.baseline, state.pending = vintage_store.last_stamp(), True
    # Waiting for the lock keeps the data from changing under a run that is still at work.
    with FileLock(RUN_LOCK, timeout=_LONGEST_WAIT):
        remarks += [f"Damage: {each}" for each in repair.drop_damaged_results()]
        state.save()
        stamp = vintage_store.new_stamp()
        for name, version in accepted.items():
            vintage_store.add(name, stamp, *version)
    remarks += [f"Note: {name}. {state.notes[name]}" for name in accepted if name in state.notes]
    return Outcome(list(accepted), state, remarks, has_lost=repair.lost_vintages() != lost)


def _keep_seeds(study: Study) -> None:
    """The files that a study starts with are its first vintages, if they read."""
    stamp = vintage_store.new_stamp()
    for name in study.used_sources():
        if study.sources[name].file and not vintage_store.history(name):
            with contextlib.suppress(InputError):  # the gate or the run says why
                gate.contents(study, name, seed := file_of(study.sources[name]))
                vintage_store.add(name, stamp, *seed)


def _admitted(
    study: Study, name: str, fetched: Fetched | None, accept: bool, state: State
) -> Download | None:
    """The source's new version, if it has one to publish. The state gets any reason why not."""
    source, version = study.sources[name], None
    try:
        version = version_of(source, fetched)
        verdict = gate.judge(study, name, version)
    except InputError as error:
        is_absent = isinstance(error, SourceError) and error.is_absent
        if not (is_absent and source.optional and not vintage_store.history(name)):
            state.stale[name] = str(error)
    else:
        if not verdict.is_new:
            return None
        if accept or not verdict.doubt:
            doubt = verdict.doubt and f"It was accepted although {verdict.doubt}"
            state.notes.pop(name, None)
            if note := f"{verdict.note} {doubt}".strip():
                state.notes[name] = note
            return version
        state.held[name] = verdict.doubt
        if not gate.is_held_already(study, name, version):
            vintage_store.add(name, vintage_store.new_stamp(), *version, vintage_store.HELD)
    if version and not source.service:
        state.refused[name] = hashlib.sha256(version.content).hexdigest()
    return None


def _publish(outcome: Outcome, options: Sequence[str]) -> None:
    state = outcome.state
    try:
        study = load_study()
        state.ended = _ended(study)
        state.save()
        study = available(study)
        outcome.remarks += [
            f"Ended: {k} has had no value since {v}." for k, v in state.ended.items()
        ]
        outcome.remarks += [f"Left out: {name} {why}." for name, why in study.left_out.items()]
        _run(study, options)
    except InputError as error:
        outcome.run_error = str(error)
        if REPORT.exists():
            why = "The latest refresh failed, so this report is out of date."
            mark_stale(REPORT, REPORT.read_bytes(), why)
        return
    with FileLock(RUN_LOCK, timeout=_LONGEST_WAIT):
        outcome.manifest, mended = archiving.store_run(study, state)
        outcome.remarks += [f"Damage: {each}" for each in mended]
        if state.pending:
            outcome.news = _news(study)
    state.pending = False
    state.save()


def _run(study: Study, options: Sequence[str]) -> None:
    if is_marked(REPORT):  # this run must draw it afresh
        Path(REPORT_INPUTS).unlink(missing_ok=True)
    _check_gated(study)
    if (run := run_workflow(options, capture=True)).returncode:
        raise InputError(failure_of(run.stdout))
    _check_gated(study)


def _check_gated(study: Study) -> None:
    """Someone may be writing to a source's file."""
    for name in study.used_sources():
        file, stored = study.in_use(name)["file"], vintage_store.history(name)
        if stored and file_hash(file) != file_hash(stored[-1]):
            raise InputError(f"{file} changed during the refresh. Refresh again.")


def _ended(study: Study) -> dict[str, str]:
    """A service goes on answering for a series that it no longer updates."""
    fetched = [
        n for n in study.used_sources() if study.sources[n].service and vintage_store.history(n)
    ]
    latest = {n: max(study.held(n).values(), key=lambda x: x.index[-1].end_time) for n in fetched}
    return {n: str(x.last_valid_index()) for n, x in latest.items() if has_ended(x, date.today())}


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
