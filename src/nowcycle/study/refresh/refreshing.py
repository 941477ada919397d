"""`nowcycle refresh`: fetch, store what changed, rerun, archive, and say what moved.

Each step leaves a state from which the next refresh can carry on, so a kill loses nothing.
"""

import contextlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

import pandas as pd
from filelock import FileLock, Timeout

from nowcycle.errors import InputError, counted
from nowcycle.report.stale import mark_stale
from nowcycle.sources import vintage_store
from nowcycle.sources.files import (
    file_hash,
    keep_bytes_in_git,
    read_metadata,
    read_parquet,
    remove_partials,
)
from nowcycle.sources.vintage_store import State, Version
from nowcycle.study import REPORT, REPORT_INPUTS
from nowcycle.study.archive import archiving, manifests, rounds
from nowcycle.study.config.availability import available, has_ended
from nowcycle.study.config.loading import Study, load_study
from nowcycle.study.refresh import gate
from nowcycle.study.refresh.admission import admit
from nowcycle.study.refresh.fetching import fetch_study, file_version
from nowcycle.study.workflow import repair
from nowcycle.study.workflow.locking import BusyError, holding_the_study
from nowcycle.study.workflow.running import bring_up_to_date

_LONGEST_WAIT = 3600  # seconds
Say = Callable[[str], None]


@dataclass
class Outcome:
    changed: list[str]
    state: State
    remarks: list[str]
    has_lost: bool = False  # a vintage, just now
    newly_held: list[str] = field(default_factory=list)
    newly_stale: list[str] = field(default_factory=list)
    label: str | None = None  # that the run is to be archived under
    run_error: str = ""  # why the workflow failed, if it did
    manifest: Path | None = None  # None if there was nothing new to archive
    news: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def needs_attention(self) -> bool:
        return bool(self.state.stale or self.state.held or self.has_lost or self.run_error)


def refresh(
    accept: bool = False,
    options: Sequence[str] = (),
    say: Say = lambda _: None,
    label: str | None = None,
) -> Outcome:
    """A second refresh in the same folder waits for the first, and then finds nothing to do."""
    load_study(reads_data=False)  # a mistake in the config need not wait
    try:
        with (
            FileLock(vintage_store.FOLDER / ".lock", timeout=_LONGEST_WAIT),
            holding_the_study(wait=_LONGEST_WAIT),
        ):
            rounds.check_label(label)
            remove_partials(vintage_store.FOLDER)
            keep_bytes_in_git(vintage_store.FOLDER)
            outcome = _update(load_study(reads_data=False), accept, options, say)
            # A label is for good, so it waits until the user has seen which data are missing.
            outcome.label = None if outcome.newly_held or outcome.newly_stale else label
            with rounds.naming(outcome.label):
                _publish(outcome, options)
            return outcome
    except (Timeout, BusyError):
        raise InputError(
            "Another run has held this study for an hour. Look into that one."
        ) from None
    except OSError as error:
        where = error.filename or "in this folder"
        raise InputError(f"Cannot write {where}: {error.strerror or error}.") from None


def _update(study: Study, accept: bool, options: Sequence[str], say: Say) -> Outcome:
    state, lost = State.load(), repair.lost_vintages()
    remarks = [f"Damage: {each}" for each in repair.mend_vintages(study.files())]
    remarks += [f"Damage: {each}" for each in repair.lost_vintages()]
    remarks += [f"Damage: {each}" for each in repair.drop_damaged_results()]
    state.save()
    seeds = _keep_seeds(study)
    fetched = fetch_study(study, say)
    held_before, stale_before = dict(state.held), set(state.stale)
    taken, newly_held = admit(study, fetched, state, accept)
    if taken and not state.pending:
        _archive_last_run(study, options)
        state.baseline, state.pending = vintage_store.last_stamp(), True
    if taken:
        # Until they are stored, the held versions that are being accepted must stay on record.
        replace(state, held=held_before | state.held).save()
        _store(taken)
    state.save()
    remarks += [f"Note: {name}. {state.notes[name]}" for name in taken if name in state.notes]
    if seeds and not taken:
        remarks.append(f"Stored the first vintage of {counted(seeds, 'source')}.")
    has_lost = repair.lost_vintages() != lost
    newly_stale = [name for name in state.stale if name not in stale_before]
    return Outcome(list(taken), state, remarks, has_lost, newly_held, newly_stale)


def _store(taken: Mapping[str, list[Version]]) -> None:
    """Under one stamp, but for a version that follows an accepted one."""
    for i in range(max(map(len, taken.values()))):
        stamp = vintage_store.new_stamp()
        for name, versions in taken.items():
            if i < len(versions):
                vintage_store.add(name, stamp, versions[i])


def _keep_seeds(study: Study) -> int:
    """A source's first vintage is its file, as the last `run` read it if there was one.

    Returns how many were stored.
    """
    unseeded = [
        (name, Path(given))
        for name in study.used_sources()
        if (given := study.sources[name].file) and not vintage_store.history(name)
    ]
    stamp = vintage_store.new_stamp() if unseeded else ""
    for name, file in unseeded:
        for path in (vintage_store.seen(name, file), file):
            try:
                verdict = gate.judge(study, name, seed := file_version(path), [])
            except InputError:  # the gate or the run says why
                continue
            if not verdict.doubt:
                vintage_store.add(name, stamp, seed)
                break
        vintage_store.seen(name, file).unlink(missing_ok=True)
    return sum(bool(vintage_store.history(name)) for name, _ in unseeded)


def _archive_last_run(study: Study, options: Sequence[str]) -> None:
    """`run` archives nothing, so the report that the first refresh replaces is made again from the
    first vintages and archived. The new report then has something to compare with."""
    names = study.used_sources()
    has_all_data = all(vintage_store.history(n) or study.sources[n].optional for n in names)
    if not REPORT.exists() or manifests.all_runs(manifests.FOLDER) or not has_all_data:
        return
    state = State.load()
    for name in names:
        file, stored = study.sources[name].file, vintage_store.history(name)
        if file and stored and file_hash(file) != file_hash(stored[-1]):
            state.refused[name] = file_hash(file)
    _publish(Outcome([], state, []), options)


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
        _check_gated(study)
        bring_up_to_date(study, options)
        _check_gated(study)
    except InputError as error:
        outcome.run_error = str(error)
        _mark_report_stale()
        return
    outcome.manifest, mended = archiving.store_run(study, state, outcome.label)
    damage = [n["text"] for n in read_metadata(REPORT_INPUTS)["notices"] if n["kind"] == "damage"]
    outcome.remarks += [f"Damage: {each}" for each in (*mended, *damage)]
    if state.pending or outcome.manifest:
        outcome.news = _news(study, outcome)
    state.pending = False
    state.save()


def _mark_report_stale() -> None:
    if REPORT.exists():
        why = "The latest refresh failed, so this report is out of date."
        with contextlib.suppress(InputError):  # on a full disk, the first failure is the one to say
            mark_stale(REPORT, REPORT.read_bytes(), why)


def _check_gated(study: Study) -> None:
    """The run must read only what has passed the gate. Someone may be writing to a file."""
    for name in study.used_sources():
        file, stored = study.in_use(name)["file"], vintage_store.history(name)
        if not stored:
            raise InputError(f"The source {name!r} has no good data yet.")
        if file_hash(file) != file_hash(stored[-1]):
            raise InputError(f"{file} changed during the refresh. Refresh again.")


def _ended(study: Study) -> dict[str, str]:
    """A service goes on answering for a series that it no longer updates."""
    fetched = [
        n for n in study.used_sources() if study.sources[n].service and vintage_store.history(n)
    ]
    latest = {n: max(study.held(n).values(), key=lambda x: x.index[-1].end_time) for n in fetched}
    return {n: str(x.last_valid_index()) for n, x in latest.items() if has_ended(x, date.today())}


def _news(study: Study, outcome: Outcome) -> pd.DataFrame:
    """The parts of each change that this refresh brought."""
    tables = []
    for name in study.config.indicators:
        if name not in study.panels():
            table, facts = read_parquet(f"results/news/{name}.parquet")
            if rounds.moved(facts, outcome.manifest, outcome.state.pending):
                head = {
                    "indicator": name,
                    **{key: facts[key] for key in ("period", "before", "after")},
                }
                tables.append(table.assign(**head)[[*head, *table.columns]])
    return pd.concat(tables) if tables else pd.DataFrame()
