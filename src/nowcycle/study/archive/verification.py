"""`nowcycle verify`: check an archive's hashes, and recompute a run from its archived inputs.

Only data leave the archive: the workflow and every line of code are the installed package's.
"""

import json
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import yaml

from nowcycle import __version__
from nowcycle.errors import InputError, counted
from nowcycle.sources import vintage_store
from nowcycle.sources.files import file_hash, read_parquet, write_atomically
from nowcycle.study.archive import archiving, manifests, releases
from nowcycle.study.config.loading import CONFIG_FILE
from nowcycle.study.workflow.code import package_versions
from nowcycle.study.workflow.running import failure_of, run_workflow

TOLERANCE = 1e-6
_PLAIN = r"[\w-]+/[\w-][^/\\]*"
_INPUT = re.compile(rf"vintages/{_PLAIN}|{re.escape(archiving.RECESSIONS)}")
_ARTIFACT = re.compile(rf"results/{_PLAIN}\.parquet")


class Finding(NamedTuple):
    run: str
    file: str
    problem: str


class Moved(NamedTuple):
    """A number that this release is known to give differently."""

    file: str
    example: str
    why: str


def verify(path: Path, tolerance: float = TOLERANCE) -> tuple[list[Finding], list[str]]:
    """What is wrong, and notes. For a folder, every run's hashes are checked and the latest run is
    recomputed; for a manifest, that run."""
    if (path / "archive" / "runs").is_dir():
        path = path / "archive"
    root, runs = (
        (path, manifests.all_runs(path)) if path.is_dir() else (path.resolve().parents[1], [path])
    )
    if not runs or not runs[0].exists():
        raise InputError(
            f"{path} is neither an archive nor one of the manifests in its runs/ folder."
        )
    findings: list[Finding] = []
    hashes: dict[str, str] = {}
    first: dict[str, str] = {}  # a vintage never changes
    manifest = None
    for run in runs:
        if not manifests.is_intact(run):
            findings.append(Finding(run.name, run.name, "the manifest was altered"))
        try:
            manifest = manifests.load(run)
        except InputError:
            if manifests.is_intact(run):
                raise
            manifest = None
            continue
        for name, digest in manifest["files"].items():
            if vintage_store.is_vintage(name) and first.setdefault(name, digest) != digest:
                findings.append(Finding(run.name, name, "differs from an earlier run's copy"))
            stored = manifests.object_path(root, digest)
            if digest not in hashes:
                hashes[digest] = file_hash(stored) if stored.is_file() else ""
            if hashes[digest] != digest:
                problem = "was altered" if hashes[digest] else "is missing"
                findings.append(
                    Finding(run.name, name, f"{problem} (objects/{digest[:2]}/{digest})")
                )
    notes = [f"Checked {len(hashes)} files of {counted(len(runs), 'run')}."]
    if manifest is not None:
        notes += [
            f"The run used {name} {then}, and this is {now}."
            for name, now in package_versions().items()
            if (then := manifest["packages"].get(name)) != now
        ]
        moved = []
        for each in _recompute(root, manifest, tolerance):
            if isinstance(each, Moved):
                moved.append(each)
            else:
                findings.append(Finding(runs[-1].name, *each))
        notes.append(f"Recomputed {runs[-1].name}, with a tolerance of {tolerance:g}.")
        if moved:
            notes += _explained(moved, manifest["packages"]["nowcycle"], intact=not findings)
    return findings, notes


def _explained(moved: list[Moved], release: str, intact: bool) -> list[str]:
    lines = ["Every archived file is exactly as it was written."] if intact else []
    lines.append(
        f"nowcycle has been corrected or improved since {release}, which made this run, so it now "
        "gives other numbers here. That is expected; to get the archived ones, use that release."
    )
    for why in dict.fromkeys(each.why for each in moved):
        own = [each for each in moved if each.why == why]
        files = counted(len({each.file for each in own}), "table")
        shown = next((each for each in own if "/filter/" in each.file), own[0])
        lines.append(f"- {files}, because {why}. In {shown.file}, {shown.example}.")
    return lines


def _recompute(root: Path, manifest: dict[str, Any], tolerance: float) -> Iterator[Any]:
    """Each (file, problem), or what has `Moved`."""
    files = {
        name: manifests.object_path(root, digest) for name, digest in manifest["files"].items()
    }
    inputs = {name: stored for name, stored in files.items() if _INPUT.fullmatch(name)}
    if not _reads_only(manifest["study"], list(inputs)):
        yield "the study", "reads files that are not in the archive, so it was not recomputed"
        return
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        for name, stored in inputs.items():
            if stored.is_file():
                write_atomically(folder / name, stored.read_bytes())
        state = {"format": vintage_store.STORE_FORMAT, **manifest.get("state", {})}
        write_atomically(folder / vintage_store.STATE_FILE, json.dumps(state))
        write_atomically(folder / CONFIG_FILE, yaml.safe_dump(manifest["study"], sort_keys=False))
        run = run_workflow(folder=folder, capture=True)
        if run.returncode:
            yield "the study", f"could not be recomputed: {failure_of(run.stdout)}"
            return
        fresh = {path.relative_to(folder).as_posix() for path in folder.glob("results/*/*.parquet")}
        kept = {name for name in files if _ARTIFACT.fullmatch(name)}
        release = manifest["packages"].get("nowcycle")
        older = releases.is_later(__version__, release)  # so it lacks what was added since
        runs = {
            name: releases.Recomputed.of(name, settings, folder)
            for name, settings in manifest["study"]["indicators"].items()
        }
        for name in sorted(kept if older else fresh | kept):
            _, stage, file = name.split("/")
            if name not in fresh or name not in kept:
                yield name, f"is only in the {'archive' if name in kept else 'recomputed run'}"
            elif stage != "report":
                indicator, table = file.split(".")[:2]
                own = None if stage == "ingest" else runs.get(indicator)
                why = own and next(releases.reasons(release, stage, table, own), None)
                for text in _differences(files[name], folder / name, tolerance, older):
                    yield Moved(name, text, why) if why else (name, text)


def _reads_only(study: dict[str, Any], inputs: list[str]) -> bool:
    try:
        named = [source["file"] for source in study["sources"]]
    except (KeyError, TypeError):
        return False
    return all(name in inputs for name in named) and study.get("recessions") in (None, *inputs)


def _differences(stored: Path, fresh: Path, tolerance: float, older: bool) -> Iterator[str]:
    """A number differs if it is off by over `tolerance` × (its column's largest size, or 1)."""
    try:
        then, now = _flat(read_parquet(stored)[0]), _flat(read_parquet(fresh)[0])
    except InputError:
        yield "cannot be read"
        return
    if older:
        now = now[[column for column in then if column in now]]
    if then.shape != now.shape or list(then) != list(now):
        yield "the table is {} × {}, and recomputes to {} × {}".format(*then.shape, *now.shape)
        return
    for column in then:
        old, new = then[column], now[column]
        if old.dtype.kind == new.dtype.kind == "f":
            size = max(new[np.isfinite(new)].abs().max(), 1) if np.isfinite(new).any() else 1
            same = np.isclose(old, new, rtol=0, atol=tolerance * size, equal_nan=True)
        else:
            same = (old.astype(str) == new.astype(str)) | (old.isna() & new.isna())
        if len(wrong := np.flatnonzero(~np.asarray(same))):
            row = wrong[0]
            where = then["period"].iloc[row] if "period" in then else f"row {row + 1}"
            yield (
                f"{column} at {where} is {old.iloc[row]}, and recomputes to {new.iloc[row]} "
                f"({len(wrong)} of {len(old)} values differ)"
            )


def _flat(table: pd.DataFrame) -> pd.DataFrame:
    """A model's arrays, one number a row."""
    if list(table) != ["parameter", "values"]:
        return table
    return table.explode("values", ignore_index=True).astype({"values": float})
