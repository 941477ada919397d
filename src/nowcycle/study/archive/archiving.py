"""Adding the current run to the archive."""

import hashlib
import json
import platform
import re
from dataclasses import asdict, replace
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import yaml

from nowcycle.errors import InputError
from nowcycle.report.publishing import published
from nowcycle.sources import vintage_store
from nowcycle.sources.files import (
    file_hash,
    keep_bytes_in_git,
    read_parquet,
    remove_partials,
    write_atomically,
)
from nowcycle.sources.services import describe
from nowcycle.study import REPORT, REPORT_INPUTS
from nowcycle.study.archive import own_code, rounds
from nowcycle.study.archive.manifests import (
    ARCHIVE_FORMAT,
    FOLDER,
    all_runs,
    holds,
    load,
    object_path,
)
from nowcycle.study.archive.omissions import outside_methods
from nowcycle.study.config.loading import CONFIG_FILE, Study
from nowcycle.study.workflow.code import package_versions

RECESSIONS = "inputs/recessions.csv"


def store_run(
    study: Study, state: vintage_store.State, label: str | None = None
) -> tuple[Path | None, list[str]]:
    """Its manifest, which is written last, and what it mended.

    There is no manifest if the latest run is the same, unless there is a `label` to record.
    """
    rounds.check_label(label)
    sources = _contents(study)
    FOLDER.mkdir(exist_ok=True)
    remove_partials(FOLDER)
    keep_bytes_in_git(FOLDER)
    files, mended = {}, []
    for name, source in sorted(sources.items()):
        content = source if isinstance(source, bytes) else source.read_bytes()
        files[name] = hashlib.sha256(content).hexdigest()
        if not holds(FOLDER, files[name]):
            if (stored := object_path(FOLDER, files[name])).exists():
                mended.append(f"{stored.as_posix()} was damaged, and is restored from {name}.")
            write_atomically(stored, content)
    latest = all_runs(FOLDER)[-1:]
    if label is None and latest and _same_run(latest[0], files):
        return None, mended
    stamp = vintage_store.new_stamp()
    installed = {d.name: d.version for d in metadata.distributions()} | package_versions()
    settings = _self_contained(study)
    outside = outside_methods(settings["indicators"])
    manifest = {
        "format": ARCHIVE_FORMAT,
        "created": stamp,
        **({} if label is None else {"label": label}),
        "python": platform.python_version(),
        "packages": dict(sorted(installed.items())),
        **({"methods": outside} if outside else {}),
        "study": settings,
        "state": asdict(replace(state, pending=False)),
        "files": files,
    }
    text = json.dumps(manifest, indent=1)
    path = FOLDER / "runs" / f"{stamp}-{hashlib.sha256(text.encode()).hexdigest()[:16]}.json"
    write_atomically(path, text.encode())
    return path, mended


def _contents(study: Study) -> dict[str, bytes | Path]:
    """All that a run keeps, by its name in the manifest."""
    artifacts = _artifacts()
    paths = [*artifacts, *(p for name in study.used_sources() for p in vintage_store.history(name))]
    paths += published(REPORT.parent) or [REPORT]
    for facts in artifacts.values():  # so that the news can be recomputed if older runs are removed
        paths += rounds.files_of(facts["settings"].get("previous"))
    contents: dict[str, bytes | Path] = {path.as_posix(): path for path in paths}
    contents[CONFIG_FILE.as_posix()] = _config_without_credentials(study)
    if study.config.recessions:
        contents[RECESSIONS] = Path(study.config.recessions)
    for file in own_code.code_files(study.config.model_dump(include={"indicators"})):
        contents[own_code.archived_name(file)] = Path(file)
    return contents


def _same_run(manifest: Path, files: dict[str, str]) -> bool:
    try:
        return bool(load(manifest, checked=True)["files"] == files)
    except InputError:
        return False  # a damaged manifest is for `verify` to report, and must not block new runs


def _artifacts() -> dict[Path, dict[str, Any]]:
    """What the report was made from, found through each artifact's record of its inputs.

    Each must still be the file that was read, or the run could not be verified.
    """
    found: dict[Path, dict[str, Any]] = {}
    waiting, hash_of = [Path(REPORT_INPUTS)], cache(file_hash)
    while waiting:
        if (path := waiting.pop()) in found:
            continue
        found[path] = read_parquet(path)[1]
        for name, digest in found[path]["inputs"].items():
            if (used := Path(name)).parts[0] != "results":
                continue
            if not used.is_file() or hash_of(used) != digest:
                raise InputError(
                    f"{name} has changed since {path.as_posix()} was made from it, so the run is "
                    "not archived. Refresh again."
                )
            waiting.append(used)
    return found


def _config_without_credentials(study: Study) -> bytes:
    content = CONFIG_FILE.read_bytes()
    secret = [s.url for s in study.config.sources if s.url and re.search(r"[?@]", s.url)]
    if not secret:
        return content
    settings = yaml.safe_load(content)
    for source in settings["sources"]:
        if source.get("url") in secret:
            source["url"] = describe("url", source["url"])
    return yaml.safe_dump(settings, allow_unicode=True, sort_keys=False).encode()


def _self_contained(study: Study) -> dict[str, Any]:
    """The config, with every source pointing at its vintage in the archive."""
    settings = study.config.model_dump(mode="json", exclude_defaults=True, exclude={"services"})
    used = study.used_sources()
    settings["sources"] = [
        {
            "name": name,
            "file": vintage_store.history(name)[-1].as_posix(),
            "vintages": study.in_use(name)["holds_vintages"],
            **study.sources[name].reading,
        }
        for name in used
    ]
    settings["series"] = {
        name: series
        for name, series in settings.get("series", {}).items()
        if set(study.series(name).sources) <= set(used)
    }
    settings["indicators"] = own_code.pointing_at_the_archive(settings["indicators"])
    return settings | {"recessions": study.config.recessions and RECESSIONS}
