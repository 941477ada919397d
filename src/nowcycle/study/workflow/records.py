"""The record that each artifact carries of what it was made from.

It holds the job's digest (of settings, code and source files) and the hash of each input. The
report's artifact also holds the hash of each file in reports/.
"""

import hashlib
from pathlib import Path
from typing import Any, NamedTuple

from nowcycle.sources.files import file_hash, sealed_metadata
from nowcycle.study import REPORT, REPORT_INPUTS
from nowcycle.study.workflow.tables import TABLES

_FOLDERS = {f"results/{stage}" for stage in ("ingest", *TABLES)}
_MOST_REMEMBERED = 50_000


class Record(NamedTuple):
    sha256: str  # of the artifact itself
    artifact: str
    job_digest: str
    inputs: dict[str, str]
    published: dict[str, str]


# By the hash of the content, so that a refresh decodes each artifact once and trusts no date.
_decoded: dict[str, Record | None] = {}


def is_artifact(path: str) -> bool:
    """Whether it is named as a job's table is. A larger workflow has results of its own."""
    folder, _, name = path.rpartition("/")
    return folder in _FOLDERS and name.endswith(".parquet")


def record_of(path: str | Path) -> Record | None:
    """None if the file is missing, or is not byte for byte what a job wrote."""
    try:
        content = Path(path).read_bytes()
    except OSError:
        return None
    sha256 = hashlib.sha256(content).hexdigest()
    if sha256 not in _decoded:
        if len(_decoded) > _MOST_REMEMBERED:
            _decoded.clear()
        facts = sealed_metadata(content)
        _decoded[sha256] = None if facts is None else _record(sha256, facts)
    return _decoded[sha256]


def _record(sha256: str, facts: dict[str, Any]) -> Record:
    artifact, job_digest = facts.get("artifact", ""), facts.get("job_digest", "")
    return Record(sha256, artifact, job_digest, facts.get("inputs", {}), facts.get("published", {}))


def reported_artifacts() -> set[str]:
    """The last report's artifact and those that it was made from, as far as records can be read."""
    found, waiting = set(), [REPORT_INPUTS]
    while waiting:
        if (path := waiting.pop()) not in found:
            found.add(path)
            if (record := record_of(path)) and record.artifact == path:
                waiting += [each for each in record.inputs if is_artifact(each)]
    return found


def changed_report_files(folder: Path = Path()) -> list[Path]:
    """Those that are missing, or differ from what the last report's job wrote."""
    if not (record := record_of(folder / REPORT_INPUTS)):
        return []
    files = {folder / REPORT.parent / name: sha256 for name, sha256 in record.published.items()}
    return [path for path, sha256 in files.items() if not _has_hash(path, sha256)]


def _has_hash(path: Path, sha256: str) -> bool:
    try:
        return file_hash(path) == sha256
    except OSError:
        return False
