"""Reading an archive: runs/<time>-<hash>.json lists a run's files, which objects/ holds by hash."""

import json
import re
from pathlib import Path
from typing import Any, NamedTuple

from nowcycle.errors import InputError
from nowcycle.sources.files import file_hash

ARCHIVE_FORMAT = 2  # 2 added the label and the study's own code; format 1 is read as it is
FOLDER = Path("archive")
MAX_MANIFEST_BYTES = 50_000_000
_STAMP = re.compile(r"\d{4}-\d\d-\d\dT\d{6}_\d{6}Z")
_DIGEST = re.compile(r"[0-9a-f]{64}")


def object_path(root: Path, digest: str) -> Path:
    return root / "objects" / digest[:2] / digest


def all_runs(root: Path) -> list[Path]:
    return sorted((root / "runs").glob("[!.]*.json"))


def stamp_of(run: Path) -> str:
    return run.stem.rpartition("-")[0]


def load(path: Path, checked: bool = False) -> dict[str, Any]:
    try:
        if path.stat().st_size > MAX_MANIFEST_BYTES:
            raise InputError(f"{path} is over the limit of {MAX_MANIFEST_BYTES:,} bytes.")
        if checked and not is_intact(path):
            raise InputError(f"{path} is damaged.")
        manifest = json.loads(path.read_bytes())
        if manifest["format"] > ARCHIVE_FORMAT:
            raise InputError(
                f"{path} has format {manifest['format']}. Upgrade nowcycle to read it."
            )
        if not _is_well_formed(manifest):
            raise ValueError
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError(f"{path} is not a manifest that can be read.") from None
    return manifest


def _is_well_formed(manifest: dict[str, Any]) -> bool:
    tables = [manifest["study"], manifest["study"]["indicators"], manifest["packages"]]
    tables.append(manifest.get("methods", {}))
    return (
        all(map(_DIGEST.fullmatch, manifest["files"].values()))
        and all(isinstance(each, dict) for each in tables)
        and bool(_STAMP.fullmatch(manifest["created"]))
        and isinstance(manifest.get("label", ""), str)
    )


def is_intact(manifest: Path) -> bool:
    return manifest.stem.endswith(f"-{file_hash(manifest)[:16]}")


def holds(root: Path, digest: str) -> bool:
    stored = object_path(root, digest)
    return stored.is_file() and file_hash(stored) == digest


def checked_object(root: Path, digest: str) -> Path:
    if not holds(root, digest):
        raise InputError(f"{object_path(root, digest)} is damaged or missing.")
    return object_path(root, digest)


class Run(NamedTuple):
    """An archived run whose manifest is intact."""

    path: Path
    manifest: dict[str, Any]

    @classmethod
    def at(cls, path: Path) -> "Run":
        return cls(path, load(path, checked=True))

    @property
    def label(self) -> str | None:
        return self.manifest.get("label")

    @property
    def name(self) -> str:
        """What a user calls it."""
        return self.label or self.path.stem

    @property
    def root(self) -> Path:
        return self.path.parents[1]

    def files(self) -> dict[str, Path]:
        """Where each is kept, by its name in the study's folder."""
        root = self.root.resolve()
        return {name: object_path(root, each) for name, each in self.manifest["files"].items()}

    def summary(self) -> dict[str, Any]:
        return {"run": self.path.name, "created": self.manifest["created"], "label": self.label}
