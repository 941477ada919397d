"""The one way in for new data, from a file or a service."""

import contextlib
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from nowcycle.errors import InputError, counted
from nowcycle.notices import collecting
from nowcycle.sources import vintage_store
from nowcycle.sources.files import write_atomically
from nowcycle.sources.reader import pick, read, read_vintages
from nowcycle.sources.services import Download
from nowcycle.study.config import panels
from nowcycle.study.config.loading import Study
from nowcycle.study.refresh import plausibility

Contents = dict[str, pd.Series]


class Verdict(NamedTuple):
    is_new: bool
    doubt: str = ""  # why it should be held back
    note: str = ""


def judge(study: Study, name: str, version: Download) -> Verdict:
    """A version that does not read, or lacks a series in use, is an `InputError`."""
    stored = vintage_store.history(name)
    if stored and stored[-1].read_bytes() == version.content:
        return Verdict(False)
    new = contents(study, name, version)
    good, old = _last_good(study, name, stored)
    if good is None:
        return Verdict(True)
    # Rows come from a service in any order. A file is what the run reads, so it is always kept.
    may_repeat = study.sources[name].service and good == stored[-1] and _are_equal(new, old)
    if may_repeat and _same(study, name, version, good):
        return Verdict(False)
    if not study.sources[name].vintages and plausibility.is_cut_off(
        version.content, good.read_bytes()
    ):
        return Verdict(True, "its last line is cut off.")
    if study.is_only_assumed(name):  # a forecast rolls forward, and may change at will
        return Verdict(True)
    doubts, notes = [], []
    for key, before in old.items():
        subject = f"{before.name}: " if len(old) > 1 else ""
        if key not in new:
            doubts.append(f"{before.name} is gone")
        elif not new[key].equals(before):
            if study.sources[name].vintages:  # editions differ in where they start
                before = before[min(new[key].index[0], before.index[-1]) :]
            if why := plausibility.doubt(new[key], before):
                doubts.append(subject + why)
            if what := plausibility.remark(new[key], before):
                notes.append(f"{before.name if subject else 'It'} {what}")
    return Verdict(True, _first_of(doubts), _first_of(notes))


def contents(study: Study, name: str, version: Download) -> Contents:
    """The series in use, by the column that asks for each."""
    source = study.sources[name]
    with _as_file(version) as path:
        try:
            return _in_use(study, name, path)
        except InputError as error:
            origin = "the download" if source.service else str(source.file)
            raise InputError(str(error).replace(str(path), origin)) from None


def is_held_already(study: Study, name: str, version: Download) -> bool:
    return any(_same(study, name, version, path) for path in vintage_store.held_back(name)[-1:])


@contextlib.contextmanager
def _as_file(version: Download) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        write_atomically(path := Path(folder, f"download{version.suffix}"), version.content)
        yield path


def _in_use(study: Study, name: str, path: Path, strict: bool = True) -> Contents:
    with collecting():  # the ingest stage says what there is to say
        held = read(path, **study.sources[name].options)
    used: Contents = {}
    for column in study.columns_of(name):
        if panels.is_pattern(column):
            used |= {each: held[each] for each in panels.matching(held, str(column))}
            continue
        try:
            used[column or ""] = pick(held, column, path, "Choose one with the key 'column'.")
        except InputError:
            if strict:
                raise
    if strict and study.columns_of(name) and not used:
        raise InputError(f"{path} has none of the series that the study uses.")
    return used if study.columns_of(name) else held


def _last_good(study: Study, name: str, stored: list[Path]) -> tuple[Path | None, Contents]:
    for path in reversed(stored):
        try:
            return path, _in_use(study, name, path, strict=False)
        except InputError:
            continue
    return None, {}


def _same(study: Study, name: str, version: Download, other: Path) -> bool:
    source = study.sources[name]
    reader = read_vintages if source.vintages else read
    with _as_file(version) as path, collecting():
        try:
            new, old = (dict(reader(each, **source.options).items()) for each in (path, other))
        except InputError:
            return False
    return _are_equal(new, old)


def _are_equal(new: Contents, old: Contents) -> bool:
    return new.keys() == old.keys() and all(new[key].equals(old[key]) for key in new)


def _first_of(sentences: list[str]) -> str:
    if len(sentences) > 1:
        return f"{sentences[0]} (and {counted(len(sentences) - 1, 'more such case')})."
    return f"{sentences[0]}." if sentences else ""
