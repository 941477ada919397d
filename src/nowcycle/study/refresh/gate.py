"""The verdict on a new version of one source, from a file or a service."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from nowcycle.errors import InputError, counted
from nowcycle.sources import outlook, vintage_store
from nowcycle.sources.vintage_store import Version
from nowcycle.study.config.schema import Series
from nowcycle.study.config.study import Study
from nowcycle.study.refresh import editions, plausibility
from nowcycle.study.refresh.contents import Contents, are_equal, are_same, has_same_rows, in_use


@dataclass(frozen=True)
class Verdict:
    is_new: bool
    doubt: str = ""  # why it should be held back
    note: str = ""
    new: Contents = field(default_factory=dict)
    old: Contents = field(default_factory=dict)
    doubted: dict[str, str] = field(default_factory=dict)  # by economy, in an edition that passes


NOT_NEW = Verdict(False)


def judge(study: Study, name: str, version: Version, earlier: Sequence[Path]) -> Verdict:
    """Beside the last of the `earlier` versions that reads.

    A version that does not read, or lacks a series in use, is an `InputError`.
    """
    source = study.sources[name]
    if earlier and has_same_rows(source, version.content, earlier[-1].read_bytes()):
        return NOT_NEW
    new = in_use(study, name, version)
    good, old = _last_good(study, name, earlier)
    if good is None:
        checked = new.values() if _as_data(study, name) else ()
        stray = [why for x in checked if (why := plausibility.first_doubt(x))]
        return Verdict(True, _first_of(stray), new=new)
    # A file is what the run reads, so it is kept whenever its bytes are new.
    may_repeat = source.service and good == earlier[-1] and are_equal(new, old)
    if may_repeat and are_same(source, version, vintage_store.version_in(good)):
        return NOT_NEW
    if not source.vintages and is_cut_off(version.content, good.read_bytes()):
        return Verdict(True, "its last line is cut off.", new=new, old=old)
    if study.is_only_assumed(name):  # a forecast rolls forward, and may change at will
        return Verdict(True, new=new, old=old)
    new, old = (editions.of_listed_economies(study, each) for each in (new, old))
    doubts, notes = _findings(study, name, new, old, vintage_store.time_of(good).date())
    if editions.is_ordinary(new, old, doubts, is_file=not source.service):
        note, doubted = editions.note(doubts, notes, old), editions.by_economy(doubts, old)
        return Verdict(True, "", note, new, old, doubted)
    reasons = [f"{old[key].name}: {why}" if len(old) > 1 else why for key, why in doubts.items()]
    remarks = [f"{old[key].name if len(old) > 1 else 'It'} {what}" for key, what in notes.items()]
    return Verdict(True, _first_of(reasons), _first_of(remarks), new, old)


def _last_good(study: Study, name: str, earlier: Sequence[Path]) -> tuple[Path | None, Contents]:
    for path in reversed(earlier):
        try:
            return path, in_use(study, name, vintage_store.version_in(path), strict=False)
        except InputError:
            continue
    return None, {}


def _findings(
    study: Study, name: str, new: Contents, old: Contents, stored_on: date
) -> tuple[dict[str, str], dict[str, str]]:
    """The doubts and the remarks, by series."""
    doubts, notes = {}, {}
    as_data = _as_data(study, name)
    has_assumed_forecasts = _has_assumed_forecasts(study, name)
    takes_any_date = study.sources[name].last_actual is False or any(
        series.last_actual is not None for series in as_data
    )
    for key, before in old.items():
        if key not in new:
            doubts[key] = "it is gone"
        elif not new[key].equals(before):
            if study.sources[name].vintages:  # editions differ in where they start
                before = before[min(new[key].index[0], before.index[-1]) :]
            is_observed = any(_may_stand_for(series, before) for series in as_data)
            may_run_ahead = (
                takes_any_date or not is_observed or plausibility.is_projection(before, stored_on)
            )
            doubts[key] = plausibility.doubt(
                new[key], before, None if may_run_ahead else date.today(), not is_observed
            )
            if has_assumed_forecasts and not doubts[key]:
                doubts[key] = plausibility.doubt_of_forecasts(new[key], before)
            notes[key] = plausibility.remark(new[key], before)
    return {k: v for k, v in doubts.items() if v}, {k: v for k, v in notes.items() if v}


def _as_data(study: Study, name: str) -> list[Series]:
    """The source's series that an indicator takes for data. A population may be a projection."""
    used = [
        study.series(each)
        for entry in study.config.indicators.values()
        for role, each in ({"": entry.series} | entry.named_covariates).items()
        if role != "population"
    ]
    return [series for series in used if name in series.sources]


def _may_stand_for(series: Series, x: pd.Series) -> bool:
    """An edition holds official estimates beside its data, so each subject is told apart."""
    row = outlook.identify(x)
    return not (row and series.subject) or row.subject in (series.subject, series.chain)


def _has_assumed_forecasts(study: Study, name: str) -> bool:
    """Whether an indicator takes the forecasts in the source for its assumptions."""
    indicators = study.config.indicators.values()
    for entry in (each.of_economy(key) for each in indicators for key in ("", *each.by_economy)):
        asked = entry.assume_forecasts
        for role, each in ({entry.series: entry.series} | entry.named_covariates).items():
            is_assumed = role in asked if isinstance(asked, list) else asked
            if is_assumed and name in study.series(each).sources:
                return True
    return False


def _first_of(sentences: list[str]) -> str:
    if len(sentences) > 1:
        return f"{sentences[0]} (and {counted(len(sentences) - 1, 'more such case')})."
    return f"{sentences[0]}." if sentences else ""


def is_cut_off(new: bytes, old: bytes) -> bool:
    """Text that stops within a row: its last one has no end, and lacks a cell or some digits."""
    if new.endswith((b"\n", b"\r")) or not old.endswith((b"\n", b"\r")) or b"\0" in new:
        return False
    *above, last = new[-100_000:].splitlines()[-13:]
    if len(above) < 2 or not re.search(rb"\d", last):
        return False
    if old.startswith(new):
        return not old[len(new) :].startswith((b"\n", b"\r"))
    if last[:1].isdigit() != above[-1][:1].isdigit():  # a footer
        return False
    marks = [[row.count(mark) for mark in (b",", b";", b"\t", b".")] for row in (*above, last)]
    decimals = [re.search(rb"(?:[.,](\d*))?$", row) for row in (*above, last)]
    shapes = np.column_stack([marks, [len(found[1] or b"") for found in decimals if found]])
    return bool((shapes[-1] < shapes[:-1].min(axis=0)).any())
