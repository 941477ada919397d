"""Parts of the report, kept from one run to the next so that only what changed is drawn."""

import contextlib
import hashlib
import io
import json
import zipfile
from collections.abc import Callable
from importlib import metadata
from pathlib import Path
from typing import Any

from nowcycle.sources.files import write_atomically

Files = dict[str, bytes]


class Cache:
    """`made_from` has, for each indicator, all that its parts depend on, as JSON."""

    def __init__(self, folder: Path, made_from: dict[str, Any]) -> None:
        self._folder, self._made_from = folder, made_from
        self._tools = [metadata.version(name) for name in ("matplotlib", "jinja2")]
        self._used: set[Path] = set()

    def kept(self, indicator: str, part: str, make: Callable[[], Files]) -> Files:
        key = json.dumps([indicator, part, self._made_from[indicator], self._tools])
        path = self._folder / f"{hashlib.sha256(key.encode()).hexdigest()[:32]}.zip"
        self._used.add(path)
        # A zip file has checksums, so a damaged one is made again. It can fail in many ways.
        with contextlib.suppress(Exception), zipfile.ZipFile(path) as kept:
            if kept.comment == _seal(kept.namelist()):
                return {name: kept.read(name) for name in kept.namelist()}
        files, out = make(), io.BytesIO()
        with zipfile.ZipFile(out, "w") as kept:
            kept.comment = _seal(list(files))
            for name, content in files.items():
                kept.writestr(zipfile.ZipInfo(name), content)
        write_atomically(path, out.getvalue())
        return files

    def drop_unused(self) -> None:
        for path in set(self._folder.glob("*.zip")) - self._used:
            path.unlink()


def _seal(names: list[str]) -> bytes:
    """The checksums do not cover the list of names."""
    return hashlib.sha256(json.dumps(names).encode()).hexdigest().encode()
