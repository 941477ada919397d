"""The code of other packages' methods, so that an upgrade of one reruns the jobs that name it."""

import hashlib
import sys
from collections.abc import Iterator, Mapping
from functools import cache
from importlib.machinery import all_suffixes
from pathlib import Path
from typing import Any

from nowcycle.methods.registry import plugins


def plugin_digests(settings: Any) -> dict[str, str]:
    """For each package that has a method of a name which occurs in the settings."""
    packages = {
        name: kind.__module__.partition(".")[0]
        for registered, kind in plugins().kinds.items()
        for name in (registered, *kind.names)
    }
    if not packages:
        return {}
    named = {packages[text] for text in _texts(settings) if text in packages}
    return {package: _digest(package) for package in sorted(named)}


def _texts(settings: Any) -> Iterator[str]:
    if isinstance(settings, str):
        yield settings
    elif isinstance(settings, Mapping):
        yield from _texts([*settings.keys(), *settings.values()])
    elif isinstance(settings, list | tuple):
        for each in settings:
            yield from _texts(each)


@cache
def _digest(package: str) -> str:
    """Of its modules, compiled ones too, and not of its version, which an edit leaves as it was."""
    module, digest = sys.modules[package], hashlib.sha256()
    folders, single = getattr(module, "__path__", ()), getattr(module, "__file__", None)
    files = [path for folder in folders for path in sorted(Path(folder).rglob("*"))]
    for path in files or map(Path, filter(None, [single])):
        if path.suffix in all_suffixes() and path.parent.name != "__pycache__" and path.is_file():
            digest.update(path.name.encode() + path.read_bytes())
    return digest.hexdigest()
