"""Putting a whole new report in the place of the last good one."""

import contextlib
import json
import os
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path

from nowcycle.sources.files import file_hash, write_atomically

_LISTING, _DRAFT = ".files.json", ".draft"


def published(folder: Path) -> list[Path] | None:
    """The files that the last report wrote. None if it left no list of them."""
    if (names := _listed(folder)) is None:
        return None
    return [p for p in _files(folder) if p.relative_to(folder).as_posix() in names]


def digests(folder: Path) -> dict[str, str]:
    """The SHA-256 of each file that the last report wrote, by its path in the folder."""
    return {p.relative_to(folder).as_posix(): file_hash(p) for p in published(folder) or ()}


def link_by_kind(folder: Path, place: Path) -> None:
    """Links to the report's files, in Report/, Tables/ and Figures/ under `place`."""
    for file in published(folder) or ():
        kind = "Report" if file.parent == folder else file.parent.name.capitalize()
        link = place / kind / file.name
        try:
            link.parent.mkdir(parents=True, exist_ok=True)
            os.link(file, link)
        except OSError:  # not every file system has links
            write_atomically(link, file.read_bytes())


def _listed(folder: Path) -> set[str] | None:
    try:
        return set(map(str, json.loads((folder / _LISTING).read_bytes())["files"]))
    except (OSError, ValueError, KeyError, TypeError):
        return None


@contextlib.contextmanager
def publishing(page: Path, owners: Iterable[str]) -> Iterator[Path]:
    """Gives a place for the page and its files. They move in once all are whole, the page last.

    What the last report wrote and this one did not is removed. Without its list, that is the
    figures and tables that bear the name of one of the `owners`.
    """
    folder, draft, owners = page.parent, page.parent / _DRAFT, set(owners)
    shutil.rmtree(draft, ignore_errors=True)
    try:
        yield draft / page.name
        old = published(folder)
        if old is None:
            beside = [p for p in _files(folder) if p.parent.name in ("figures", "tables")]
            old = [p for p in beside if p.name.split(".")[0] in owners]
        new = sorted((p.relative_to(draft) for p in _files(draft)), key=Path(page.name).__eq__)
        stale = {p.relative_to(folder) for p in old} - set(new)
        _list(folder, [*new, *stale])  # so that a kill from here on leaves no file unaccounted for
        for name in new:
            (folder / name).parent.mkdir(exist_ok=True)
            os.replace(draft / name, folder / name)
        for name in stale:
            (folder / name).unlink()
        _list(folder, new)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _files(folder: Path) -> list[Path]:
    found = [*folder.glob("[!.]*"), *folder.glob("[!.]*/[!.]*")]
    return sorted(path for path in found if path.is_file())


def _list(folder: Path, names: list[Path]) -> None:
    listing = {"format": 1, "files": sorted(name.as_posix() for name in names)}
    write_atomically(folder / _LISTING, json.dumps(listing, indent=1))
