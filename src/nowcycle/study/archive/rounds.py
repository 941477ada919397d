"""Rounds, which are archived runs with a label, and which earlier run the present one follows."""

import contextlib
import json
import os
import unicodedata
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from nowcycle import __version__
from nowcycle.errors import InputError, listed, suggest
from nowcycle.sources.files import file_hash
from nowcycle.study.archive import manifests, own_code, releases
from nowcycle.study.archive.manifests import FOLDER, Run
from nowcycle.study.config.loading import Study

# In the environment, since on a cluster other processes plan the jobs too.
_BEING_NAMED = "NOWCYCLE_ROUND"
_DATE_LENGTH = len("2026-12-25")
# An indicator's keys that do not move its estimate.
_ASIDE = {"title", "economy", "unit", "note", "official", "beside", "turns", "backtest", "groups"}
_ASIDE |= {"scenarios"}
# The artifacts from which an indicator's estimate can be made again.
_BASIS: tuple[str, ...] = ("align/{}", "estimate/{}", "filter/{}", "filter/{}.stated")
_BASIS += ("context/{}", "context/{}.vintages")


def _same(label: str, other: str | None) -> bool:
    """An accented letter can be typed in two ways."""
    return other is not None and len({unicodedata.normalize("NFC", x) for x in (label, other)}) == 1


def _labels() -> dict[Path, str]:
    """Oldest first. A damaged manifest keeps its label as long as it can be read."""
    labels = {}
    for path in manifests.all_runs(FOLDER):
        with contextlib.suppress(InputError, OSError):  # `verify` names it
            # Most runs have none, and need not be parsed.
            if b'"label"' in path.read_bytes() and (label := manifests.load(path).get("label")):
                labels[path] = label
    return labels


def check_label(label: str | None) -> None:
    """Whether a new round may have it."""
    if label is None:
        return
    if not label.strip():
        raise InputError('The label is empty. Give the round a name, such as "Autumn 2026".')
    if any(unicodedata.category(letter) == "Cs" for letter in label):
        raise InputError(f"The label {label!r} is not valid text. Check the terminal's encoding.")
    for path, used in _labels().items():
        if _same(label, used):
            raise InputError(
                f"The label {label!r} is already used, by the round of {path.name[:_DATE_LENGTH]}. "
                "A round is never overwritten, so choose another label."
            )


@contextlib.contextmanager
def naming(label: str | None) -> Iterator[None]:
    """A report made within it bears the label, which is not in the archive yet."""
    os.environ[_BEING_NAMED] = json.dumps(label)
    try:
        yield
    finally:
        os.environ.pop(_BEING_NAMED, None)


def find(name: str) -> Run:
    """By its label, or else by its manifest's name or the start of that, such as the date."""
    labels, runs = _labels(), manifests.all_runs(FOLDER)
    if not runs:
        raise InputError(
            f"There is no round {name!r}: this folder has no archive. In a study's folder, "
            "`nowcycle refresh --label TEXT` names a round."
        )
    found = [path for path, label in labels.items() if _same(name, label)]
    # In a listing, a mark keeps a spreadsheet from taking a label for a formula.
    found = found or [path for path, label in labels.items() if _same(name, f"'{label}")]
    if not found and len(start := name.rpartition("runs/")[2]) >= _DATE_LENGTH:
        found = [path for path in runs if path.name.startswith(start)]
    if len(found) > 1:
        raise InputError(
            f"{name!r} fits several runs. Give one of: {listed([path.stem for path in found])}."
        )
    if not found:
        hint = suggest(name, labels.values()) if labels else "No run has a label yet."
        raise InputError(f"There is no round {name!r}. {hint} `nowcycle rounds` lists them all.")
    return Run.at(found[0])


class History:
    """The archive as the present study sees it. Archiving the present run changes no answer."""

    def __init__(self, study: Study) -> None:
        self._study, self._hash, self._run_at = study, cache(file_hash), cache(_intact_run)
        self._config = study.config.model_dump(
            mode="json", exclude_defaults=True, include={"series", "indicators"}
        )

    def previous(self, indicator: str) -> dict[str, Any] | None:
        """The last run that gave the indicator other data or settings, with its files' digests."""
        for path in reversed(manifests.all_runs(FOLDER)):
            if (run := self._run_at(path)) and not self._agrees(run, indicator):
                names = [f"results/{each.format(indicator)}.parquet" for each in _BASIS]
                files = {k: run.manifest["files"][k] for k in names if k in run.manifest["files"]}
                if not files or not all(manifests.holds(FOLDER, each) for each in files.values()):
                    return None
                return run.summary() | {"files": files}
        return None

    def named(self) -> dict[str, Any]:
        """The `label` of the round that the present results are, and the `last` one before it."""
        label = json.loads(os.environ.get(_BEING_NAMED, "null"))
        earlier = [path for path, used in _labels().items() if not _same(used, label)]
        runs = filter(None, map(self._run_at, reversed(earlier)))
        last = next(runs, None)
        if label is None and last and self._is_present(last):
            label, last = last.label, next(runs, None)
        return {"label": label, "last": last and last.summary()}

    def _is_present(self, run: Run) -> bool:
        indicators = self._config["indicators"].keys()
        return (
            run.manifest["packages"].get("nowcycle") == __version__
            and run.manifest["study"]["indicators"].keys() == indicators
            and all(self._agrees(run, name) for name in indicators)
            and _scenarios(run.manifest["study"]) == _scenarios(self._config)
        )

    def _agrees(self, run: Run, indicator: str) -> bool:
        """Whether the run had today's data, settings and method for the indicator."""
        study, then, files = self._study, run.manifest["study"], run.manifest["files"]
        entry = study.config.indicators[indicator]
        context = {k: v for k, v in study.context_of(indicator).items() if k not in entry.official}
        names = [entry.series, *entry.named_covariates.values(), *context]
        settings = _settings(self._config, indicator, names)
        if _settings(then, indicator, names) != own_code.pointing_at_the_archive(settings):
            return False
        release = run.manifest["packages"].get("nowcycle")
        if releases.has_improved(settings[0], release, __version__):
            return False
        for file in own_code.code_files(settings):
            if files.get(own_code.archived_name(file)) != self._hash(file):
                return False
        archived = {each["name"]: (files.get(each["file"]), _how(each)) for each in then["sources"]}
        sources = {*study.sources_of(indicator), *(n for s in context.values() for n in s.sources)}
        return all(
            archived.get(n) == (self._hash(study.in_use(n)["file"]), study.sources[n].reading)
            for n in sources
        )


def _how(source: Mapping[str, Any]) -> dict[str, Any]:
    """An archived source's `reading`."""
    return {k: v for k, v in source.items() if k not in ("name", "file", "vintages")}


def _scenarios(config: Mapping[str, Any]) -> list[Any]:
    return [entry.get("scenarios") for entry in config["indicators"].values()]


def _intact_run(path: Path) -> Run | None:
    try:
        return Run.at(path)
    except InputError:
        return None  # `verify` names it


def _settings(config: Mapping[str, Any], indicator: str, series: list[str]) -> list[Any]:
    entries = [config["indicators"].get(indicator, {})]
    entries += [config.get("series", {}).get(name, {}) for name in series]
    # In a series, `economy` says whose figures they are.
    asides = [_ASIDE, *[{"title", "lag"}] * len(series)]
    return [
        {key: value for key, value in entry.items() if key not in aside}
        for entry, aside in zip(entries, asides, strict=True)
    ]


def files_of(previous: Mapping[str, Any] | None) -> list[Path]:
    """The part of the archive that an answer of `History.previous` rests on."""
    if not previous:
        return []
    objects = [manifests.object_path(FOLDER, digest) for digest in previous["files"].values()]
    return [FOLDER / "runs" / previous["run"], *objects]


def moved(news: Mapping[str, Any], manifest: Path | None, pending: bool) -> bool:
    """Whether a news table, by its facts, tells of the refresh that has just ended.

    That refresh wrote `manifest`, if any, and had new data if it was `pending`.
    """
    if news["since"] != "refresh":
        return False
    if news.get("created") is None:  # it was rebuilt from the vintages
        return pending
    before = [manifests.stamp_of(run) for run in manifests.all_runs(FOLDER)[-2:-1]]
    return (pending or manifest is not None) and before == [news["created"]]
