"""Adding the current run to the archive."""

import hashlib
import json
import platform
import re
from dataclasses import asdict, replace
from importlib import metadata
from pathlib import Path
from typing import Any

import yaml

from nowcycle.errors import InputError
from nowcycle.report.publishing import published
from nowcycle.sources import vintage_store
from nowcycle.sources.files import (
    keep_bytes_in_git,
    read_parquet,
    remove_partials,
    write_atomically,
)
from nowcycle.sources.services import describe
from nowcycle.study import REPORT, REPORT_INPUTS
from nowcycle.study.archive.manifests import (
    ARCHIVE_FORMAT,
    FOLDER,
    all_runs,
    holds,
    load,
    object_path,
)
from nowcycle.study.config.loading import CONFIG_FILE, Study
from nowcycle.study.workflow.code import package_versions

RECESSIONS = "inputs/recessions.csv"


def store_run(study: Study, state: vintage_store.State) -> tuple[Path | None, list[str]]:
    """Its manifest, written last, unless the latest run is the same; and what it mended."""
    FOLDER.mkdir(exist_ok=True)
    remove_partials(FOLDER)
    keep_bytes_in_git(FOLDER)
    used = study.used_sources()
    paths = [*_artifacts(), *(p for name in used for p in vintage_store.history(name))]
    paths += published(REPORT.parent) or [REPORT]
    sources: dict[str, bytes | Path] = {path.as_posix(): path for path in paths}
    sources[CONFIG_FILE.as_posix()] = _config_without_credentials(study)
    if study.config.recessions:
        sources[RECESSIONS] = Path(study.config.recessions)
    files, mended = {}, []
    for name, source in sorted(sources.items()):
        content = source if isinstance(source, bytes) else source.read_bytes()
        files[name] = hashlib.sha256(content).hexdigest()
        if not holds(FOLDER, files[name]):
            if (stored := object_path(FOLDER, files[name])).exists():
                mended.append(f"{stored.as_posix()} was damaged, and is restored from {name}.")
            write_atomically(stored, content)
    latest = all_runs(FOLDER)[-1:]
    if latest and _same_run(latest[0], files):
        return None, mended
    stamp = vintage_store.new_stamp()
    installed = {d.name: d.version for d in metadata.distributions()} | package_versions()
    manifest = {
        "format": ARCHIVE_FORMAT,
        "created": stamp,
        "python": platform.python_version(),
        "packages": dict(sorted(installed.items())),
        "study": _self_contained(study),
        "state": asdict(replace(state, pending=False)),
        "files": files,
    }
    text = json.dumps(manifest, indent=1)
    path = FOLDER / "runs" / f"{stamp}-{hashlib.sha256(text.encode()).hexdigest()[:16]}.json"
    write_atomically(path, text.encode())
    return path, mended


def _same_run(manifest: Path, files: dict[str, str]) -> bool:
    try:
        return bool(load(manifest, checked=True)["files"] == files)
    except InputError:
        return False  # a damaged manifest is for `verify` to report, and must not block new runs


def _artifacts() -> set[Path]:
    """What the report was made from, found through each artifact's record of its inputs."""
    found, waiting = set(), [Path(REPORT_INPUTS)]
    while waiting:
        if (path := waiting.pop()) not in found and path.exists():
            found.add(path)
            inputs = map(Path, read_parquet(path)[1]["inputs"])
            waiting += [each for each in inputs if each.parts[0] == "results"]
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
    settings["sources"] = [
        {
            "name": name,
            "file": vintage_store.history(name)[-1].as_posix(),
            "vintages": study.in_use(name)["holds_vintages"],
            **study.sources[name].options,
        }
        for name in study.used_sources()
    ]
    parts = (study.series_of, study.context_of)
    used = {name for each in study.config.indicators for of in parts for name in of(each)}
    used |= {n for each in study.config.indicators.values() for n in each.named_covariates.values()}
    settings["series"] = {k: v for k, v in settings.get("series", {}).items() if k in used}
    return settings | {"recessions": study.config.recessions and RECESSIONS}
