"""The series in a version of a source, before it is stored."""

import contextlib
import tempfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from nowcycle.errors import InputError
from nowcycle.notices import collecting
from nowcycle.sources.files import write_atomically
from nowcycle.sources.reader import read, read_vintages
from nowcycle.sources.vintage_store import Version
from nowcycle.study.config.schema import Source
from nowcycle.study.config.study import Study

Contents = dict[str, pd.Series]


def read_version(source: Source, version: Version) -> Contents:
    with _as_file(source, version) as path:
        return read(path, **source.options)


def in_use(study: Study, name: str, version: Version, strict: bool = True) -> Contents:
    """The series that the study uses. If `strict`, lacking one is an `InputError`."""
    return study.series_in_use(name, read_version(study.sources[name], version), strict)


def has_same_rows(source: Source, one: bytes, other: bytes) -> bool:
    """Told without reading. Each row of a service's table stands alone, unlike those of a file."""
    is_table = bool(source.service) and all(service != "url" for service, _ in source.choices)
    return one == other or (is_table and sorted(one.splitlines()) == sorted(other.splitlines()))


def are_same(source: Source, one: Version, other: Version) -> bool:
    """Rows come from a service in any order, so it is the values that count."""
    if has_same_rows(source, one.content, other.content):
        return True
    reader = read_vintages if source.vintages else read
    tables = []
    for version in (one, other):
        try:
            with _as_file(source, version) as path:
                tables.append(dict(reader(path, **source.options).items()))
        except InputError:
            return False
    return are_equal(*tables)


def are_equal(new: Contents, old: Contents) -> bool:
    return new.keys() == old.keys() and all(
        x.equals(old[key]) and x.attrs.get("last_actual") == old[key].attrs.get("last_actual")
        for key, x in new.items()
    )


@contextlib.contextmanager
def _as_file(source: Source, version: Version) -> Iterator[Path]:
    """An error names the source, not this copy. Notices are left to the ingest stage."""
    with tempfile.TemporaryDirectory() as folder, collecting():
        write_atomically(path := Path(folder, f"download{version.suffix}"), version.content)
        try:
            yield path
        except InputError as error:
            origin = "the download" if source.service else str(source.file)
            raise InputError(str(error).replace(str(path), origin)) from None
