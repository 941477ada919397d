"""What a refresh does with each source's latest version: take it, hold it back, or keep the old."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from nowcycle.errors import InputError
from nowcycle.sources import vintage_store
from nowcycle.sources.files import file_hash
from nowcycle.sources.services import SourceError, describe
from nowcycle.sources.vintage_store import State, Version
from nowcycle.study.config.publishers import choice_in_use
from nowcycle.study.config.study import Study
from nowcycle.study.refresh import gate, units
from nowcycle.study.refresh.contents import are_same, in_use
from nowcycle.study.refresh.fallbacks import Fetched, is_annual_fallback
from nowcycle.study.refresh.fetching import version_of


class Admission(NamedTuple):
    taken: dict[str, list[Version]]  # to store, oldest first
    newly_held: list[str]


@dataclass
class _Case:
    """One source's latest version, and the one before it that `--accept` takes, if any."""

    version: Version | None = None
    verdict: gate.Verdict = gate.NOT_NEW
    error: InputError | None = None
    accepted: Version | None = None

    @property
    def passes(self) -> bool:
        return self.verdict.is_new and not self.verdict.doubt


def admit(study: Study, fetched: Mapping[str, Fetched], state: State, accept: bool) -> Admission:
    """Stores what is held back, and leaves in `state` all that there is to say of the sources.

    `accept` takes the versions that an earlier refresh held back, and no other.
    """
    on_hold = {name: path for name in state.held if (path := _on_hold(name))}
    cases = {name: _case(study, name, fetched.get(name)) for name in study.used_sources()}
    _hold_clashes(study, cases)
    for name, case in cases.items():
        if accept and name in on_hold and (case.error or case.verdict.doubt):
            cases[name] = _after_accepting(study, name, fetched.get(name), case, on_hold[name])
    doubts, admission = state.held, Admission({}, [])
    state.stale, state.held, state.refused = {}, {}, {}
    for name, case in cases.items():
        source, version, verdict = study.sources[name], case.version, case.verdict
        if taken := [each for each in (case.accepted, version if case.passes else None) if each]:
            admission.taken[name] = taken
            said = [_on_its_publisher(study, name, fetched.get(name), taken[-1])]
            said += [verdict.note if case.passes or not verdict.is_new else ""]
            said += [f"It was accepted although {doubts[name]}" if case.accepted else ""]
            state.notes.pop(name, None)
            state.doubted.pop(name, None)
            if case.passes and verdict.doubted:
                state.doubted[name] = verdict.doubted
            if note := " ".join(filter(None, said)):
                state.notes[name] = note
        if case.error:
            is_absent = isinstance(case.error, SourceError) and case.error.is_absent
            if not (is_absent and source.optional and not vintage_store.history(name)):
                state.stale[name] = str(case.error)
            if name in on_hold and not case.accepted:  # an outage does not lift a hold
                state.held[name] = doubts[name]
        elif version and verdict.doubt:
            change = _on_its_publisher(study, name, fetched.get(name), version)
            state.held[name] = f"{verdict.doubt} {change}".strip()
            if _keep_held(study, name, version) or name not in doubts:
                admission.newly_held.append(name)
        if version and not source.service and (case.error or verdict.doubt):
            state.refused[name] = hashlib.sha256(version.content).hexdigest()
    return admission


def _on_hold(name: str) -> Path | None:
    """The version that was last held back, unless it was damaged or stored since."""
    for path in vintage_store.held_back(name)[-1:]:
        stored = map(file_hash, vintage_store.history(name)[-1:])
        digest = file_hash(path)
        if digest.startswith(vintage_store.hash_in_name(path) or "") and digest not in stored:
            return path
    return None


def _case(study: Study, name: str, fetched: Fetched | None, *after: Path) -> _Case:
    case = _Case()
    try:
        case.version = version_of(study.sources[name], fetched)
        earlier = [*vintage_store.history(name), *after]
        case.verdict = gate.judge(study, name, case.version, earlier)
    except InputError as error:
        case.error = error
    return case


def _after_accepting(
    study: Study, name: str, fetched: Fetched | None, case: _Case, held: Path
) -> _Case:
    """What has arrived since is judged beside the held version, and must be no more doubtful."""
    accepted = vintage_store.version_in(held)
    try:
        in_use(study, name, accepted)
    except InputError:  # the config has moved on
        return case
    later = _case(study, name, fetched, held)
    if not later.verdict.is_new:
        later.verdict = gate.Verdict(False, note=case.verdict.note)
    return replace(later, accepted=accepted)


def _hold_clashes(study: Study, cases: dict[str, _Case]) -> None:
    """Holding one source back may leave another alone in new units, so this goes in rounds."""
    while arriving := {name: case.verdict for name, case in cases.items() if case.passes}:
        if not (clashes := units.clashes(study, arriving)):
            return
        for name, why in clashes.items():
            cases[name].verdict = replace(arriving[name], doubt=why)


def _keep_held(study: Study, name: str, version: Version) -> bool:
    """False if it was the last to be held back already."""
    held = _on_hold(name)
    if held and are_same(study.sources[name], version, vintage_store.version_in(held)):
        return False
    vintage_store.add(name, vintage_store.new_stamp(), version, vintage_store.HELD)
    return True


def _on_its_publisher(study: Study, name: str, fetched: Fetched | None, version: Version) -> str:
    if not isinstance(fetched, tuple) or version.content != fetched[1].content:
        return ""
    source, choice = study.sources[name], fetched[0]
    before, said = choice_in_use(source), []
    if before and before != choice:
        said.append(f"It comes from {describe(*choice)}, in place of {describe(*before)}.")
    estimated = (study.series(entry.series).source for entry in study.config.indicators.values())
    if is_annual_fallback(source, choice) and name in estimated:
        said.append("No publisher had quarterly data for it, so it falls back on annual data.")
    return " ".join(said)
