"""`nowcycle verify`: check an archive's hashes, and recompute a run from its archived inputs.

Only data leave the archive, unless the user asks for the study's own code to be run too.
"""

import re
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from nowcycle import __version__
from nowcycle.errors import InputError, counted
from nowcycle.sources import vintage_store
from nowcycle.sources.files import file_hash
from nowcycle.study.archive import differences, fits, manifests, recomputation, releases
from nowcycle.study.archive.differences import Tolerance
from nowcycle.study.archive.omissions import Omissions
from nowcycle.study.workflow.code import package_versions

TOLERANCE = 1e-6
_ARTIFACT = re.compile(r"results/(?!report/)[\w-]+/[\w-][^/\\]*\.parquet")
# The stages, or tables, that estimate parameters of their own, where the others use the stored fit.
_SEARCHED = {"estimate", "backtest", "advice", "news", "panel"}
_SEARCHED |= {"revisions.real_time", "revisions.statistics"}


class Finding(NamedTuple):
    run: str
    file: str
    problem: str


class Moved(NamedTuple):
    """A number that this release is known to give differently."""

    file: str
    example: str
    why: str


@dataclass
class Verdict:
    findings: list[Finding] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    is_partial: bool = False  # some of it was not recomputed


def verify(path: Path, tolerance: float = TOLERANCE, run_code: bool = False) -> Verdict:
    """For a folder, every run's hashes are checked and the latest run is recomputed; for a
    manifest, that run."""
    if (path / "archive" / "runs").is_dir():
        path = path / "archive"
    root, runs = (
        (path, manifests.all_runs(path)) if path.is_dir() else (path.resolve().parents[1], [path])
    )
    if not runs or not runs[0].exists():
        raise InputError(
            f"{path} is neither an archive nor one of the manifests in its runs/ folder."
        )
    verdict = Verdict()
    if manifest := _check_hashes(root, runs, verdict):
        _check_figures(root, runs[-1].name, manifest, tolerance, run_code, verdict)
    return verdict


def _check_hashes(root: Path, runs: list[Path], verdict: Verdict) -> dict[str, Any] | None:
    """The last run's manifest, if it can be read."""
    findings, manifest = verdict.findings, None
    hashes: dict[str, str] = {}
    first: dict[str, str] = {}  # a vintage never changes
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
            if (other := _rewritten(name, runs)) is not None:
                problem = f"is not the run that {run.name} was compared with"
                findings.append(Finding(other.name, other.name, problem))
            stored = manifests.object_path(root, digest)
            if digest not in hashes:
                hashes[digest] = file_hash(stored) if stored.is_file() else ""
            if hashes[digest] != digest:
                problem = "was altered" if hashes[digest] else "is missing"
                findings.append(
                    Finding(run.name, name, f"{problem} (objects/{digest[:2]}/{digest})")
                )
    verdict.notes.append(f"Checked {len(hashes)} files of {counted(len(runs), 'run')}.")
    return manifest


def _rewritten(name: str, runs: list[Path]) -> Path | None:
    """If `name` is an earlier run's manifest, the one that now has its date and another hash."""
    if not name.startswith("archive/runs/"):
        return None
    own = Path(name)
    twins = [run for run in runs if manifests.stamp_of(run) == manifests.stamp_of(own)]
    return twins[0] if twins and own.name not in [run.name for run in twins] else None


def _check_figures(
    root: Path,
    run: str,
    manifest: dict[str, Any],
    tolerance: float,
    run_code: bool,
    verdict: Verdict,
) -> None:
    verdict.notes += [
        f"The run used {name} {then}, and this is {now}."
        for name, now in package_versions().items()
        if (then := manifest["packages"].get(name)) != now
    ]
    omitted = Omissions.of(manifest, run_code)
    study, verdict.is_partial = omitted.rest_of(manifest["study"]), any(omitted)
    files = {name: manifests.object_path(root, each) for name, each in manifest["files"].items()}
    moved: list[Moved] = []
    if not recomputation.reads_only_the_archive(study, files):
        problem = "reads files that are not in the archive, so it was not recomputed"
        verdict.findings.append(Finding(run, "the study", problem))
    elif study["indicators"] or not verdict.is_partial:
        with tempfile.TemporaryDirectory() as temporary:
            try:
                recomputation.recompute(study, manifest.get("state", {}), files, Path(temporary))
            except InputError as error:
                problem = f"could not be recomputed: {error}"
                verdict.findings.append(Finding(run, "the study", problem))
                return
            for name, text, why in _compared(manifest, omitted, files, Path(temporary), tolerance):
                if why:
                    moved.append(Moved(name, text, why))
                else:
                    verdict.findings.append(Finding(run, name, text))
        verdict.notes.append(f"Recomputed {run}, with a tolerance of {tolerance:g}.")
        verdict.notes.append("Its pages, and any other runs, were checked by their hashes alone.")
    if moved:
        verdict.notes += _explained(moved, manifest["packages"]["nowcycle"], not verdict.findings)
    verdict.notes += omitted.in_words()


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


def _compared(
    manifest: Mapping[str, Any],
    omitted: Omissions,
    files: Mapping[str, Path],
    folder: Path,
    tolerance: float,
) -> Iterator[tuple[str, str, str | None]]:
    """Each difference: the file, what differs, and any change of nowcycle that excuses it."""
    release = manifest["packages"].get("nowcycle")
    older = releases.is_later(__version__, release)  # so it lacks what was added since
    fresh = {path.relative_to(folder).as_posix() for path in folder.glob("results/*/*.parquet")}
    fresh, kept = set(filter(_ARTIFACT.fullmatch, fresh)), set(filter(_ARTIFACT.fullmatch, files))
    study = omitted.rest_of(manifest["study"])
    runs = {k: releases.Recomputed.of(k, v, folder, files) for k, v in study["indicators"].items()}
    for name in sorted(kept if older else fresh | kept):
        _, stage, file = name.split("/")
        indicator, table = file.split(".")[:2]
        is_unused_source = name not in fresh and any(omitted)
        if is_unused_source if stage == "ingest" else omitted.cover(stage, indicator, table):
            continue
        if name not in fresh or name not in kept:
            yield name, f"is only in the {'archive' if name in kept else 'recomputed run'}", None
            continue
        own = None if stage == "ingest" else runs.get(indicator)
        allowed = Tolerance(tolerance, stage in _SEARCHED or f"{stage}.{table}" in _SEARCHED)
        if stage == "estimate":
            found = fits.of_indicator(indicator, files[name], folder, allowed)
        elif file.endswith(".basis.parquet"):
            found = fits.of_batch(name, files, folder, tolerance)
        else:
            found = differences.in_files(files[name], folder / name, allowed, older)
        for column, text in found:
            yield (
                name,
                text,
                own and next(releases.reasons(release, stage, table, column, own), None),
            )
