"""An indicator's assumed paths: as the library takes them, and as the user stated them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from nowcycle.notices import Notice, collecting, notify, pass_on
from nowcycle.series.alignment import between
from nowcycle.series.calendars import format_periods
from nowcycle.study.config import assumed
from nowcycle.study.config.assumed import Layer, Stretch
from nowcycle.study.config.derivation import Sources, combined, derive, last_actual
from nowcycle.study.config.paths import GROWTH


class Statement(NamedTuple):
    """One figure that was assumed or judged."""

    kind: str  # assumption or judgement
    scenario: str
    subject: str  # a series, or the quantity that is judged
    period: str
    value: float
    se: float
    unit: str
    origin: str
    used: bool  # until data overtake it


class Assumptions:
    """`paths` has them by scenario and series. The scenario "" is the baseline."""

    def __init__(self, settings: Mapping[str, Any], sources: Sources) -> None:
        self._settings, self._sources = settings, sources
        self.statements: list[Statement] = []
        self.paths: dict[str, dict[str, Stretch]] = {name: {} for name in settings["paths"]}
        stated = {name for paths in settings["paths"].values() for name in paths}
        for name in settings["series"]:
            if name in stated or name in settings["assume_forecasts"]:
                self._add(name)

    def _add(self, name: str) -> None:
        spec, start = self._settings["series"][name], self._settings["start"]
        data = self._in_source_units(name)
        forecasts = self._forecasts(name, data)
        baseline = [forecasts, self._layer("", name, data)]
        said: Sequence[Notice] = ()
        for scenario, paths in self.paths.items():
            layers = [*baseline, self._layer(scenario, name, data)] if scenario else baseline
            if layers := [layer for layer in layers if layer]:
                with collecting() as notices:
                    paths[name] = assumed.for_library(layers, data, spec, start)
                pass_on(in_scenario(scenario, notices, said))
                said = said if scenario else notices

    def _in_source_units(self, name: str, with_forecasts: bool = False) -> pd.Series:
        spec = self._settings["series"][name]
        start, end = self._settings["start"], self._settings["end"]
        with collecting():  # the align stage has said what there is to say of the data
            x = combined(name, spec, self._sources, start, end, with_forecasts)
        x = between(x, None, end)
        return x[: x.last_valid_index()]

    def _forecasts(self, name: str, data: pd.Series) -> Layer:
        spec = self._settings["series"][name]
        if name not in self._settings["assume_forecasts"] or not last_actual(spec, self._sources):
            return []
        whole = self._in_source_units(name, with_forecasts=True)
        ahead = assumed.of_forecasts(whole, spec).after(data.index[-1])
        self._state("", name, ahead, "forecasts", data)
        return [ahead] if len(ahead.values) else []

    def _layer(self, scenario: str, name: str, data: pd.Series) -> Layer:
        if name not in self._settings["paths"][scenario]:
            return []
        unit, given = self._settings["paths"][scenario][name]
        if isinstance(given, str):
            if given not in self._settings["named"]:  # a panel's member has no such series
                return []
            path = self._named(unit, given, name)
            ahead = path.after(data.index[-1])  # its history is nobody's assumption
            layer = [ahead if len(ahead.values) else path.only(slice(-1, None))]
        else:
            layer = assumed.typed(unit, given, data)
        for each in layer:
            self._state(scenario, name, each, given if isinstance(given, str) else "config", data)
        layer = [ahead for each in layer if len((ahead := each.after(data.index[-1])).values)]
        if not layer:
            where = f" in the scenario {scenario}" if scenario else ""
            end = format_periods(data.index[-1:])[0]
            text = (
                f"The path assumed for {name}{where} is unused, as its data already run to {end}."
            )
            notify("unused", text, name)
        return layer

    def _named(self, unit: str, given: str, name: str) -> Stretch:
        """A series of the config is taken as it is. A source continues the series' own."""
        spec, path = self._settings["series"][name], self._settings["named"][given]
        is_series, held = given in self._settings["derived"], self._sources(path["source"])
        if not is_series and name in held:  # one file may have a column for each series
            path = path | {"column": name}
        elif not is_series and len(held) > 1:
            path = path | {key: spec[key] for key in ("column", "subject", "economy", "chain")}
            if not spec["column"] and not spec["subject"]:
                path["column"] = name  # as a part of a heading, such as "GDP growth"
        values = derive(name, path, self._sources, with_forecasts=True).dropna()
        if is_series and unit != GROWTH:
            return assumed.of_series(values, spec)
        return Stretch(unit, values)

    def _state(self, scenario: str, name: str, path: Stretch, origin: str, data: pd.Series) -> None:
        ahead = path.after(data.index[-1]).values.index
        labels, used = format_periods(path.values.index), path.values.index.isin(ahead).tolist()
        self.statements += [
            Statement(
                "assumption", scenario, name, label, value, np.nan, path.unit, origin, is_used
            )
            for label, value, is_used in zip(labels, path.values, used, strict=True)
        ]


def as_keyword(paths: Mapping[str, Stretch]) -> dict[str, Any] | None:
    """For `extract(assume=…)`."""
    return {name: path.as_path() for name, path in paths.items() if len(path.values)} or None


def judged(judgement: Mapping[str, Mapping[str, Any]] | None) -> Iterator[Statement]:
    for quantity, figures in (judgement or {}).items():
        for period, figure in figures.items():
            value, se = figure if isinstance(figure, list) else (figure, np.nan)
            yield Statement(
                "judgement", "", quantity, period, float(value), float(se), "", "config", True
            )


def in_scenario(name: str, notices: Iterable[Notice], said: Iterable[Notice]) -> list[Notice]:
    """Those that were not `said` of the baseline, under the scenario's name if it has one."""
    known, opening = {each.text for each in said}, f"In the scenario {name}: " * bool(name)
    return [each._replace(text=opening + each.text) for each in notices if each.text not in known]
