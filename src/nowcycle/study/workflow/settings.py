"""What each job of the workflow is told.

A job gets only the settings that change its result, so that a new title re-estimates nothing.
"""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from nowcycle.sources import vintage_store
from nowcycle.sources.files import file_hash, safe_name
from nowcycle.study.archive import past_runs, rounds
from nowcycle.study.archive.own_code import code_files
from nowcycle.study.config import panels
from nowcycle.study.config.groups import groups_of
from nowcycle.study.config.publishers import origin_of, publisher_of
from nowcycle.study.config.schema import Indicator, Series
from nowcycle.study.config.study import Study
from nowcycle.study.workflow import repair

_SPAN, _KNOWN = {"start", "end"}, {"exclude", "shocks", "breaks"}
_FIT = _KNOWN | {"model", "method"}
_EXTRACT = _KNOWN | {"target", "method", "horizon", "component"}
_STEERED = {"keep_history", "judgement"}
_YEARLY = {"fiscal_start", "budget"}
_CONTEXT = _SPAN | {"official", "official_figures", "budget"}
_INDICATOR_KEYS = {
    "align": _SPAN,
    "context": _CONTEXT | {"vintages"},
    "estimate": _FIT,
    "weights": _EXTRACT | _STEERED,
    "filter": _EXTRACT | _STEERED | _YEARLY | {"turns"},
    "revisions": _EXTRACT | {"model", "beside", "turns"},
    "backtest": _SPAN | _FIT | _EXTRACT - {"horizon"} | {"backtest", "beside", "vintages"},
    "advice": _FIT | {"target"},
    "news": _SPAN | _FIT | _EXTRACT | _STEERED,
    "panel": _CONTEXT | _FIT | _EXTRACT | _STEERED | _YEARLY,
}
_SHOWN = {"title", "economy", "unit", "note", "series", "component", "exclude"}
_SHOWN |= {"official", "keep_history"}


def _specs(series: Mapping[str, Series], with_lags: bool = False) -> dict[str, dict[str, Any]]:
    unused = {"title"} if with_lags else {"title", "lag"}
    return {name: each.model_dump(exclude=unused) for name, each in series.items()}


class JobSettings:
    def __init__(self, study: Study) -> None:
        self.study = study
        self._sources = {name: study.in_use(name) for name in study.used_sources()}
        self._names = {safe_name(name): name for name in self._sources}
        self._state = vintage_store.State.load()
        self._members = {name: panels.members(study, name) for name in study.panels()}
        self._batches = {
            name: panels.batches(members, of_economies=name in study.worlds())
            for name, members in self._members.items()
        }
        self._history = rounds.History(study)
        self._picker = panels.Picker(study)
        self._batch_settings = cache(self._settings_of_batch)
        self._hash = cache(file_hash)

    def _has_vintages(self, indicator: str) -> bool:
        entry = self.study.config.indicators[indicator]
        own = self._raw_sources("backtest", indicator)[self.study.series(entry.series).source]
        return own["holds_vintages"] or bool(own["earlier"])

    def _has_backtest(self, indicator: str) -> bool:
        return self.study.config.indicators[indicator].backtest is not None or self._has_vintages(
            indicator
        )

    def _has_context(self, indicator: str) -> bool:
        return self.study.has_context(indicator) or self._has_vintages(indicator)

    def _raw_sources(self, stage: str, indicator: str) -> dict[str, Any]:
        sources, names = {}, self.study.sources_of(indicator)
        own = self.study.series(self.study.config.indicators[indicator].series).source
        if stage == "context":
            names += [name for s in self.study.context_of(indicator).values() for name in s.sources]
        for name in names:
            stored, previous = vintage_store.history(name), self._state.previous(name)
            by_stage: dict[str, list[Any]] = {
                "backtest": stored if len(stored) > 1 else [],
                "context": stored if len(stored) > 1 and name == own else [],
                "news": previous[-3:],  # the last that reads is used
            }
            sources[name] = self._sources[name] | {
                "earlier": [str(p) for p in by_stage.get(stage, ())]
            }
        return sources

    def _settings(self, stage: str, wildcards: Any) -> dict[str, Any]:
        if stage == "ingest":
            source = self._sources[self._names[wildcards.source]]
            return source | {"sha256": self._hash(source["file"])}
        if stage == "report":
            return self._report_settings()
        study, name = self.study, wildcards.indicator
        if stage == "panel":
            return self._batch_settings(name, wildcards.batch)
        entry = study.config.indicators[name]
        settings = self._keys(stage, entry)
        if "start" in settings:
            settings["series"] = _specs(study.series_of(name), with_lags=stage == "backtest")
        if stage in ("backtest", "context", "news"):
            settings["sources"] = self._raw_sources(stage, name)
        if stage == "context":
            settings |= self._settings_of_context(name)
            settings["sha256"] = [self._hash(each["file"]) for each in settings["sources"].values()]
        if stage == "backtest":
            settings["peer_covariates"] = self._peer_covariates(entry, with_lags=True)
        if stage == "news":
            settings["previous"] = self._history.previous(name)
        if stage == "filter":
            settings["groups"] = groups_of(study, name)
        if stage in ("backtest", "context"):  # the artifact's inputs name the vintages already
            for source in settings["sources"].values():
                source["earlier"] = len(source["earlier"])
        return settings

    def _keys(self, stage: str, entry: Indicator) -> dict[str, Any]:
        """With the digest of each file of the user's code that they name."""
        settings = entry.model_dump(include=_INDICATOR_KEYS[stage])
        if files := code_files(settings):
            settings["code_files"] = {file: self._hash(file) for file in files}
        return settings

    def _assumed(self, entry: Indicator, series: list[str]) -> dict[str, Any]:
        chosen = entry.assume_forecasts
        paths = entry.paths().items()
        return {
            "paths": {key: {k: list(path) for k, path in own.items()} for key, own in paths},
            "assume_forecasts": series if chosen is True else chosen or [],
            "derived": [
                name for name in self.study.around(entry) if name in self.study.config.series
            ],
        }

    def _settings_of_context(self, name: str) -> dict[str, Any]:
        study, entry = self.study, self.study.config.indicators[name]
        return self._assumed(entry, list(study.series_of(name))) | {
            "named": _specs({k: study.settled(v) for k, v in study.around(entry).items()}),
            "reference": entry.reference,
            "peer_covariates": self._peer_covariates(entry),
        }

    def _peer_covariates(self, entry: Indicator, with_lags: bool = False) -> dict[str, Any]:
        return {
            name: _specs(self.study.covariates(entry, peer.covariates), with_lags)
            for name, peer in entry.peers().items()
            if peer.covariates
        }

    def _settings_of_batch(self, name: str, batch: str) -> dict[str, Any]:
        """The panel's settings, and for each member what differs from them."""
        study, panel = self.study, self.study.config.indicators[name]
        series, members = study.series_of(name), {}
        used: list[Series] = []

        def keys_of(entry: Indicator) -> dict[str, Any]:
            named = {"named": _specs(study.around(entry))}
            return self._keys("panel", entry) | self._assumed(entry, list(series)) | named

        for member in map(self._members[name].__getitem__, self._batches[name][batch]):
            entry = panel.of_economy(member.key)
            own = self._picker.series_of(entry, member)
            named = {key: self._picker.other(key, member) for key in study.around(entry)}
            used += filter(None, [*own.values(), *named.values()])
            members[member.name] = {
                "title": member.title,
                "series": panels.differences(own, series),
                "named": panels.differences(named, study.around(entry)),
                "keys": keys_of(entry) if member.key in panel.by_economy else {},
            }
        reads = panels.read_by(study, used)
        return keys_of(panel) | {
            "series": _specs(series),
            "is_world": name in study.worlds(),
            "members": members,
            "reads": reads,
            "sha256": [panels.digest(study.held(source), own) for source, own in reads.items()],
        }

    def _said_of_sources(self) -> dict[str, dict[str, Any]]:
        """A file that was edited since the refresh refused it is in use again."""
        state = self._state
        edited = {n for n in state.refused if n in self._sources and self._is_own_file(n)}
        stale, held = (
            {n: v for n, v in d.items() if n not in edited} for d in (state.stale, state.held)
        )
        return {
            "stale": stale,
            "held": held,
            "ended": state.ended,
            "data_notes": state.notes,
            "doubted": state.doubted,
        }

    def _is_own_file(self, name: str) -> bool:
        return bool(self._sources[name]["file"] == self.study.sources[name].file)

    def _origin(self, name: str) -> dict[str, Any]:
        source, stored = self.study.sources[name], vintage_store.history(name)
        return {
            "origin": origin_of(source),
            "publisher": publisher_of(source),
            "file": Path(self._sources[name]["file"]).as_posix(),
            "sha256": self._hash(self._sources[name]["file"]),
            "vintages": [f"{vintage_store.time_of(path):%Y-%m-%d %H:%M}" for path in stored],
        }

    def _report_settings(self) -> dict[str, Any]:
        study, config = self.study, self.study.config
        return {
            "title": config.title,
            "recessions": config.recessions,
            "recessions_sha256": config.recessions and self._hash(config.recessions),
            **{
                key: {name: text for name, text in said.items() if name in self._sources}
                for key, said in self._said_of_sources().items()
            },
            "left_out": study.left_out,
            "absent_economies": list(study.absent_economies),
            "damage": repair.lost_vintages(),
            "rounds": self._history.named(),
            "past_runs": [run.name for run in past_runs.before_latest_data()[-1:]],
            "sources": {name: self._origin(name) for name in self._sources},
            "config": config.model_dump(
                mode="json", exclude_defaults=True, include={"series", "indicators"}
            ),
            "refreshable": any(study.sources[name].service for name in self._sources),
            "indicators": {
                name: entry.model_dump(include=_SHOWN)
                | {"groups": groups_of(study, name), "fiscal_start": entry.fiscal_start or 1}
                for name, entry in config.indicators.items()
            },
            "panels": list(self._batches),
            "worlds": study.worlds(),
            "series": {
                name: series.model_dump(include={"title", "transform"})
                for indicator in config.indicators
                for name, series in (
                    study.context_of(indicator) | study.series_of(indicator)
                ).items()
            },
        }
