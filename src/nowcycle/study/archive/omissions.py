"""What `verify` cannot recompute, for want of code that it may not run or does not have."""

import copy
from collections.abc import Iterator, Mapping
from importlib import metadata
from typing import Any, NamedTuple

from nowcycle.methods.registry import methods, short_names
from nowcycle.study.archive.own_code import archived_name, code_files

_WITH_PEERS = ("beside", "backtest")  # an indicator's keys
# The stages, or tables, that those keys bear on.
_OF_PEERS = {"context", "backtest", "revisions.real_time", "revisions.statistics"}


class Omissions(NamedTuple):
    """Each holds the reason, by indicator."""

    indicators: dict[str, str]
    peers: dict[str, str]  # where only a method that it is compared with cannot be run

    @classmethod
    def of(cls, manifest: Mapping[str, Any], run_code: bool) -> "Omissions":
        found = cls({}, {})
        for name, entry in manifest["study"]["indicators"].items():
            if why := _obstacle(_without_peers(entry), manifest, run_code):
                found.indicators[name] = why
            elif why := _obstacle(entry, manifest, run_code):
                found.peers[name] = why
        return found

    def rest_of(self, study: Mapping[str, Any]) -> dict[str, Any]:
        """The study that can be run."""
        kept = {
            name: _without_peers(entry) if name in self.peers else entry
            for name, entry in study["indicators"].items()
            if name not in self.indicators
        }
        return copy.deepcopy({**study, "indicators": kept})

    def cover(self, stage: str, indicator: str, table: str) -> bool:
        is_of_peers = not _OF_PEERS.isdisjoint([stage, f"{stage}.{table}"])
        return indicator in self.indicators or (indicator in self.peers and is_of_peers)

    def in_words(self) -> list[str]:
        subjects = self.indicators | {
            f"the backtest of {name} and the methods beside it": why
            for name, why in self.peers.items()
        }
        return [f"Not recomputed: {subject}. {why}" for subject, why in subjects.items()]


def outside_methods(indicators: Any) -> dict[str, str]:
    """The package and version of each method that they name and that is not nowcycle's."""
    named, found = set(_texts(indicators)), {}
    for name, kind in _installed().items():
        if name in named and (module := kind.__module__.partition(".")[0]) != "nowcycle":
            packages = metadata.packages_distributions().get(module, [])
            found[name] = ", ".join(f"{p} {metadata.version(p)}" for p in packages) or module
    return found


def _obstacle(entry: Any, manifest: Mapping[str, Any], run_code: bool) -> str | None:
    files = code_files(entry)
    if files and not run_code:
        return (
            f"That needs the study's own code ({', '.join(files)}). If you trust the archive, add "
            "--run-code."
        )
    if absent := [f for f in files if f != archived_name(f) or f not in manifest["files"]]:
        return f"The code ({', '.join(absent)}) is not in the archive."
    for name, package in manifest.get("methods", {}).items():
        if name in _texts(entry) and name not in _installed():
            return f"The method {name} comes from {package}, which is not installed."
    return None


def _without_peers(entry: Any) -> Any:
    if not isinstance(entry, Mapping):
        return entry
    return {key: value for key, value in entry.items() if key not in _WITH_PEERS}


def _installed() -> dict[str, type]:
    return {**methods(), **{name: kind for name, (kind, _) in short_names().items()}}


def _texts(settings: Any) -> Iterator[str]:
    if isinstance(settings, str):
        yield settings
    elif isinstance(settings, Mapping | list):
        for each in settings.values() if isinstance(settings, Mapping) else settings:
            yield from _texts(each)
