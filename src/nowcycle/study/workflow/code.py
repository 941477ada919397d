"""Which source files a stage runs, so that editing one reruns just the stages that use it."""

import hashlib
import pkgutil
import re
from functools import cache
from importlib import metadata
from pathlib import Path

from nowcycle import __version__

PACKAGE = Path(__file__).parents[2]
_NUMERICAL_PACKAGES = ("numpy", "pandas", "pyarrow", "scipy")
# A tenth of the time that parsing takes, at every start.
_IMPORT = re.compile(r"^ *(?:from (nowcycle\S*) import (\([^)]*|.*)|import (nowcycle\S*))", re.M)


@cache
def _file(module: str) -> Path | None:
    path = PACKAGE.parent.joinpath(*module.split("."))
    return next((p for p in (path / "__init__.py", path.with_suffix(".py")) if p.is_file()), None)


@cache
def _imports(path: Path) -> set[str]:
    """The package's own modules that a file imports, at the top or inside a function."""
    names: set[str] = set()
    for module, members, whole in _IMPORT.findall(path.read_text(encoding="utf-8")):
        names |= {module or whole, *(f"{module}.{name}" for name in re.findall(r"\w+", members))}
    return names


@cache
def stage_files(stage: str) -> tuple[Path, ...]:
    files: set[Path] = set()
    waiting, seen = ["nowcycle.stages.__main__", f"nowcycle.stages.{stage}"], set()
    while waiting:
        module = waiting.pop()
        if module not in seen and module and (path := _file(module)):
            files.add(path)
            waiting += [module.rpartition(".")[0], *_imports(path)]
            if module == "nowcycle.methods.registry":  # it imports every method by itself
                found = pkgutil.iter_modules([str(path.parent)], "nowcycle.methods.")
                waiting += [each.name for each in found]
            if path.name == "__init__.py":
                files.update(path.parent.glob("templates/[!.]*"))
        seen.add(module)
    return tuple(sorted(files))


def all_files() -> list[Path]:
    return sorted(p for p in PACKAGE.rglob("*.*") if p.is_file() and p.suffix != ".pyc")


@cache
def package_versions() -> dict[str, str]:
    return {"nowcycle": __version__} | {
        name: metadata.version(name) for name in _NUMERICAL_PACKAGES
    }


@cache
def stage_digest(stage: str) -> str:
    digest = hashlib.sha256(repr(package_versions()).encode())
    for path in stage_files(stage):
        digest.update(path.relative_to(PACKAGE).as_posix().encode() + path.read_bytes())
    return digest.hexdigest()
