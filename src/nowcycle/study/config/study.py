"""A valid config with its sources: which series each indicator uses, and where they come from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from nowcycle.errors import InputError
from nowcycle.notices import collecting
from nowcycle.sources import vintage_store
from nowcycle.sources.files import file_hash
from nowcycle.study.config import selection
from nowcycle.study.config.schema import FROM_FILE, Config, Indicator, Series, Source
from nowcycle.study.config.selection import Held


@dataclass(frozen=True)
class Study:
    """A valid config, with every source by name."""

    config: Config
    sources: dict[str, Source]
    _held: dict[str, Held] = field(default_factory=dict)
    left_out: dict[str, str] = field(default_factory=dict)  # why, by source
    absent_economies: tuple[str, ...] = ()  # none of their indicators has its series

    def series(self, name: str) -> Series:
        """A source's name stands for its one series, untransformed."""
        return self.config.series.get(name) or Series(source=name)

    def series_of(self, indicator: str) -> dict[str, Series]:
        """Its own series and then its covariates, by the names that the method sees."""
        entry = self.config.indicators[indicator]
        if indicator in self.panels():
            return self._declared(entry)
        own = {entry.series: self.settled(self.series(entry.series))}
        return own | self.covariates(entry, entry.named_covariates)

    def covariates(self, entry: Indicator, names: Mapping[str, str]) -> dict[str, Series]:
        """A series of many columns gives a covariate for each, but for the indicator's own."""
        found = {label: self.series(name) for label, name in names.items()}
        for label, many in list(found.items()):
            if many.is_many:
                del found[label]
                for column in self.columns_beside(entry, many):
                    if column in found or column == entry.series:
                        raise InputError(f"two series are called {column!r}. Leave one out.")
                    found[column] = many.model_copy(update={"column": column, "without": []})
        return {label: self.settled(series) for label, series in found.items()}

    def columns_beside(self, entry: Indicator, many: Series) -> list[str]:
        own, held = self.series(entry.series), self.held(many.source)
        taken = own.source == many.source and selection.select(held, dict(own)).name
        return [column for column in self.columns(many) if column != taken]

    def columns(self, many: Series) -> list[str]:
        held = self.held(many.source)
        left_out = set(selection.matching(held, many.without))
        return [name for name in selection.matching(held, many.column) if name not in left_out]

    def settled(self, series: Series) -> Series:
        """With the transform that its file gives it, if it asks for that."""
        if series.transform != FROM_FILE or series.is_many:
            return series
        x = selection.select(self.held(series.source), dict(series))
        if "transform" not in x.attrs:
            raise InputError(f"{series.source} has no transformation code for {x.name}.")
        return series.model_copy(update={"transform": x.attrs["transform"]})

    def context_of(self, indicator: str) -> dict[str, Series]:
        """The series that an indicator shows beside itself, assumes, or takes vintages from."""
        entries = self.config.indicators[indicator].with_economies()
        return {name: series for each in entries for name, series in self.around(each).items()}

    def has_context(self, indicator: str) -> bool:
        entry = self.config.indicators[indicator]
        asked = entry.vintages or entry.assume or entry.assume_forecasts or entry.scenarios
        return bool(asked or self.around(entry))

    def around(self, entry: Indicator) -> dict[str, Series]:
        assumed = [name for _, name in entry.named_paths()]
        return {name: self.series(name) for name in (*_shown(entry), *assumed)}

    def sources_of(self, indicator: str) -> list[str]:
        """Those that are ingested for it. A panel's batch has no other way to its context."""
        series = [*self._declared(self.config.indicators[indicator]).values()]
        series += self.context_of(indicator).values() if indicator in self.panels() else []
        return sorted({name for each in series for name in each.sources})

    def _declared(self, entry: Indicator) -> dict[str, Series]:
        names = {entry.series: entry.series} | entry.named_covariates
        return {label: self.series(name) for label, name in names.items()}

    def _used_series(self) -> list[Series]:
        return [
            series
            for name, entry in self.config.indicators.items()
            for series in (*self._declared(entry).values(), *self.context_of(name).values())
        ]

    def used_sources(self) -> list[str]:
        return sorted({name for series in self._used_series() for name in series.sources})

    def is_only_assumed(self, source: str) -> bool:
        return not any(
            source in series.sources
            for indicator in self.config.indicators.values()
            for entry in indicator.with_economies()
            for series in (*self._declared(entry).values(), *map(self.series, _shown(entry)))
        )

    def series_in_use(
        self, source: str, contents: dict[str, pd.Series], strict: bool = True
    ) -> dict[str, pd.Series]:
        """Of any version of a source, under keys that are the same in each version.

        If `strict`, a series that is asked for by its name must be there.
        """
        held = selection.as_held(contents, self.sources[source].last_actual)
        asked = [series for series in self._used_series() if series.source == source]
        if len(held) > 1 and source in self._names_of_paths():  # each path finds its own column
            asked = [series for series in asked if series != Series(source=source)]
        used: dict[str, pd.Series] = {}
        for series in asked:
            try:
                used |= _asked_of(held, series)
            except InputError:
                if strict:
                    raise
        if strict and asked and not used:
            raise InputError(f"{source} has none of the series that the study uses.")
        return used if asked else held

    def _names_of_paths(self) -> set[str]:
        entries = (each for one in self.config.indicators.values() for each in one.with_economies())
        return {name for entry in entries for _, name in entry.named_paths()}

    def in_use(self, name: str) -> dict[str, Any]:
        """The file to read now, and how: the source's own, or else its latest vintage."""
        source = self.sources[name]
        stored = vintage_store.history(name) if source.service or self._is_refused(name) else []
        if not stored and not source.file:
            raise InputError(f"The source {name!r} has no data yet. Run `nowcycle refresh`.")
        return {
            "file": str(stored[-1] if stored else source.file),
            "options": source.options,
            "last_actual": source.last_actual,
            "holds_vintages": source.vintages
            or bool(source.alfred and _was_fetched(source, stored)),
        }

    def _is_refused(self, name: str) -> bool:
        """Whether the source's file is still the one that the last refresh turned away."""
        digest = vintage_store.State.load().refused.get(name)
        return digest is not None and digest == file_hash(str(self.sources[name].file))

    def files(self) -> list[Path]:
        return [Path(source.file) for source in self.sources.values() if source.file]

    def held(self, name: str) -> Held:
        """The series in a source's file in use."""
        if name not in self._held:
            with collecting():  # the ingest stage says what there is to say
                self._held[name] = selection.read_source(self.in_use(name))
        return self._held[name]

    def panels(self) -> list[str]:
        entries = self.config.indicators.items()
        return [name for name, entry in entries if self.series(entry.series).is_many]

    def worlds(self) -> list[str]:
        """The panels whose members are economies."""
        entries = {name: self.config.indicators[name] for name in self.panels()}
        return [
            name
            for name, entry in entries.items()
            if entry.economies or self.series(entry.series).subject
        ]


def _shown(entry: Indicator) -> list[str]:
    names = [*entry.official, *entry.official_figures.values()]
    names += [entry.vintages] if isinstance(entry.vintages, str) else []
    names += entry.budget.series if entry.budget else []
    names += [entry.reference] if entry.reference else []
    return names + [name for peer in entry.peers().values() for name in peer.covariates.values()]


def _asked_of(held: Held, series: Series) -> dict[str, pd.Series]:
    if series.subject:
        economies = [series.economy] if series.economy else held.economies
        return {
            f"{economy} {subject}": x
            for economy in economies
            for subject, x in selection.published_in(
                held, dict(series) | {"economy": economy}
            ).items()
        }
    if series.is_many:
        return {name: held[name] for name in selection.matching(held, series.column)}
    return {str(series.column or ""): selection.select(held, dict(series))}


def _was_fetched(source: Source, stored: list[Path]) -> bool:
    """The first vintage of a source with a file is that file."""
    return len(stored) > bool(source.file)
