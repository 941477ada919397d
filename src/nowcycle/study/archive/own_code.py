"""Where a study's settings name code of its own, as {kind: Custom, function: "mine.py:my_gap"}."""

import copy
from collections.abc import Iterator, Mapping
from pathlib import PureWindowsPath
from typing import Any

from nowcycle.sources.files import safe_name


def methods_with_code(settings: Any) -> Iterator[Any]:
    """Each mapping that names a function, at any depth."""
    if isinstance(settings, Mapping):
        if "kind" in settings and "function" in settings:
            yield settings
        settings = list(settings.values())
    if isinstance(settings, list | tuple):
        for each in settings:
            yield from methods_with_code(each)


def file_of(method: Mapping[str, Any]) -> str:
    return str(method["function"]).rpartition(":")[0]


def code_files(settings: Any) -> list[str]:
    """As the config writes them."""
    return sorted(set(map(file_of, methods_with_code(settings))))


def archived_name(file: str) -> str:
    """A file within the study's folder keeps its place, and any other is brought inside."""
    path = PureWindowsPath(file)  # which knows both kinds of slash
    if not path.anchor and ".." not in path.parts:
        return path.as_posix()
    return f"inputs/code/{safe_name(str(path.parent))}/{path.name}"


def pointing_at_the_archive(settings: Any) -> Any:
    settings = copy.deepcopy(settings)
    for method in methods_with_code(settings):
        file, _, function = str(method["function"]).rpartition(":")
        method["function"] = f"{archived_name(file)}:{function}"
    return settings
