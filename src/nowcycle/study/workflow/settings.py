"""What each job of the workflow is told.

A job gets only the settings that change its result, so that a new title re-estimates nothing.
"""

from functools import cache
from pathlib import Path
from typing import Any

from nowcycle.sources import vintage_store
from nowcycle.sources.files import file_hash, safe_name
from nowcycle.sources.services import describe
from nowcycle.study.archive import past_runs
from nowcycle.study.config import panels
from nowcycle.study.config.loading import Study
from nowcycle.study.workflow import repair

_SPAN, _KNOWN = {"start", "end"}, {"exclude", "shocks", "breaks"}
_FIT = _KNOWN | {"model", "method"}
_EXTRACT = _KNOWN | {"target", "method", "horizon", "component"}
_INDICATOR_KEYS = {
    "align": _SPAN,
    "context": _SPAN | {"official", "vintages"},
    "estimate": _FIT,
    "weights": _EXTRACT,
    "filter": _EXTRACT | {"turns"},
    "revisions": _EXTRACT | {"model", "beside", "turns"},
    "backtest": _SPAN | _FIT | _EXTRACT - {"horizon"} | {"backtest", "vintages"},
    "advice": _FIT | {"target"},
    "news": _SPAN | _FIT | _EXTRACT,
    "panel": _SPAN | _FIT | _EXTRACT - {"horizon"},
}
_SHOWN = {"title", "economy", "unit", "note", "series", "component", "exclude"}


class JobSettings:
    def __init__(self, study: Study) -> None:
        self.study = study
        self._sources = {name: study.in_use(name) for name in study.used_sources()}
        self._names = {safe_name(name): name for name in self._sources}
        self._state = vintage_store.State.load()
        self._batches = {name: panels.batches(study.members(name)) for name in study.panels()}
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
        entry = self.study.config.indicators[indicator]
        asked = entry.official or entry.vintages or entry.assume or entry.scenarios
        return bool(asked) or self._has_vintages(indicator)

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
        settings = study.config.indicators[name].model_dump(include=_INDICATOR_KEYS[stage])
        if "start" in settings:
            unused = {"title"} if stage == "backtest" else {"title", "lag"}
            settings["series"] = {
                k: v.model_dump(exclude=unused) for k, v in study.series_of(name).items()
            }
        if stage in ("backtest", "context", "news"):
            settings["sources"] = self._raw_sources(stage, name)
        if stage == "context":
            named = study.context_of(name)
            settings["paths"] = study.config.indicators[name].paths()
            settings["named"] = {
                k: v.model_dump(exclude={"title", "lag"}) for k, v in named.items()
            }
            settings["derived"] = [each for each in named if each in study.config.series]
            settings["sha256"] = [self._hash(each["file"]) for each in settings["sources"].values()]
        if stage == "panel":
            members = self._batches[name][wildcards.batch]
            reads = panels.read_by(members, list(study.series_of(name).values()), study.held)
            digests = [panels.digest(study.held(source), own) for source, own in reads.items()]
            settings |= {"members": members, "reads": reads, "sha256": digests}
        if stage in ("backtest", "context"):  # the artifact's inputs name the vintages already
            for source in settings["sources"].values():
                source["earlier"] = len(source["earlier"])
        return settings

    def _said_of_sources(self) -> dict[str, dict[str, str]]:
        """A file that was edited since the refresh refused it is in use again."""
        state = self._state
        edited = {n for n in state.refused if n in self._sources and self._is_own_file(n)}
        stale, held = (
            {n: v for n, v in d.items() if n not in edited} for d in (state.stale, state.held)
        )
        return {"stale": stale, "held": held, "ended": state.ended, "data_notes": state.notes}

    def _is_own_file(self, name: str) -> bool:
        return bool(self._sources[name]["file"] == self.study.sources[name].file)

    def _origin(self, name: str) -> dict[str, Any]:
        source, stored = self.study.sources[name], vintage_store.history(name)
        return {
            "origin": describe(*source.service) if source.service else source.file,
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
            "past_runs": [run.name for run in past_runs.before_latest_data()[-1:]],
            "sources": {name: self._origin(name) for name in self._sources},
            "config": config.model_dump(
                mode="json", exclude_defaults=True, include={"series", "indicators"}
            ),
            "refreshable": any(study.sources[name].service for name in self._sources),
            "indicators": {k: v.model_dump(include=_SHOWN) for k, v in config.indicators.items()},
            "panels": list(self._batches),
            "series": {
                name: series.model_dump(include={"title", "transform"})
                for indicator in config.indicators
                for name, series in (
                    study.context_of(indicator) | study.series_of(indicator)
                ).items()
            },
        }
