"""From sources to an indicator's series, as the config's `series` section says."""

import contextlib
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from nowcycle.analysis.decomposition import decompose
from nowcycle.errors import InputError
from nowcycle.notices import collecting, notify
from nowcycle.series.alignment import aggregate, between, bridge_lone_months
from nowcycle.series.transforms import CHANGES, transform
from nowcycle.sources.reader import read_vintages
from nowcycle.sources.vintage_store import history, time_of
from nowcycle.study.config.selection import Held, as_held, last_period, read_source, select

__all__ = [
    "Sources",
    "combined",
    "derive",
    "derive_all",
    "finished",
    "last_actual",
    "read_source",
    "vintages_of",
]

Sources = Callable[[str], Held]  # a source's series, by the source's name
_YEAR = pd.DateOffset(years=1)


def derive(
    name: str,
    spec: Mapping[str, Any],
    sources: Sources,
    start: Any = None,
    end: Any = None,
    with_forecasts: bool = False,
) -> pd.Series:
    x = combined(name, spec, sources, start, end, with_forecasts)
    return finished(x, spec, start, end)


def combined(
    name: str,
    spec: Mapping[str, Any],
    sources: Sources,
    start: Any = None,
    end: Any = None,
    with_forecasts: bool = False,
) -> pd.Series:
    """The series in its source's units: before `frequency` and `transform`."""
    x = select(sources(spec["source"]), spec)
    for key, combine in (("minus", pd.Series.sub), ("over", pd.Series.div)):
        if spec[key]:
            other = select(sources(spec[key]), spec, key)
            if other.index.freqstr != x.index.freqstr:
                raise InputError(f"{spec['source']} and {spec[key]} differ in frequency.")
            x = combine(x, other)
    x = pd.Series(x.to_numpy(), x.index, name=name)  # pandas copies attrs at every step
    if not with_forecasts and (last := last_actual(spec, sources)):
        x = x[x.index.asi8 <= last_period(x.index, last)]
        if not x.count():
            raise InputError(f"{name} has only forecasts: its data end in {last}.")
    return _without_seasons(x, start, end) if spec["seasonal_adjustment"] else x


def last_actual(spec: Mapping[str, Any], sources: Sources) -> str | None:
    """The period after which a series' figures are forecasts, if any are."""
    if spec["last_actual"] is not None:
        return spec["last_actual"] or None
    keys = [key for key in ("source", "minus", "over") if spec[key]]
    stated = [select(sources(spec[key]), spec, key).attrs.get("last_actual") for key in keys]
    return min(filter(None, stated), default=None)


def _without_seasons(x: pd.Series, start: Any, end: Any) -> pd.Series:
    """The seasons of a positive series are taken to grow with it, and so are found in its logs."""
    x = between(x, None, end)
    if start is not None:  # a year more, for the first change
        x = x[between(x, start).index[0].asfreq("D", "start").to_timestamp() - _YEAR :]
    if (x.dropna() > 0).all():
        return np.exp(decompose(100 * np.log(x))["adjusted"] / 100).rename(x.name)
    return decompose(x)["adjusted"].rename(x.name)


def finished(x: pd.Series, spec: Mapping[str, Any], start: Any, end: Any) -> pd.Series:
    if spec["frequency"] or spec["transform"] in CHANGES:
        x = bridge_lone_months(x)
    if spec["frequency"]:
        x = aggregate(x, spec["frequency"], spec["aggregation"])
    if start is not None:  # what comes earlier cannot matter, but for the first change
        x = x.iloc[max(x.index.get_loc(between(x, start).index[0]) - 1, 0) :]
    return between(transform(x, spec["transform"]), start, end)


def derive_all(settings: Mapping[str, Any], sources: Sources) -> dict[str, pd.Series]:
    start, end = settings["start"], settings["end"]
    return {
        name: derive(name, spec, sources, start, end) for name, spec in settings["series"].items()
    }


def vintages_of(
    name: str, spec: Mapping[str, Any], settings: Mapping[str, Any]
) -> pd.DataFrame | None:
    """A series as it was derived from each vintage of its source, if there are several."""
    sources = settings["sources"]
    source = sources[spec["source"]]
    if source["holds_vintages"]:
        table = read_vintages(source["file"], **source["options"])
        versions = {
            date: as_held({name: column.dropna()}, source["last_actual"])
            for date, column in table.items()
            if column.count() > 1
        }
        spec = {**spec, "column": None, "subject": None}
    else:
        versions = {}
        for path in history(spec["source"])[: source["earlier"]]:
            try:
                versions[time_of(path)] = read_source(source, path)
            except InputError as error:
                notify("damage", f"A stored vintage is left out: {error}", name)
    others = {spec[key]: read_source(sources[spec[key]]) for key in ("minus", "over") if spec[key]}
    columns = {}
    for date, held in versions.items():
        known = others | {spec["source"]: held}
        # A vintage may lack the series, or end before the study starts.
        with collecting(), contextlib.suppress(InputError):
            columns[date] = derive(
                name, spec, known.__getitem__, settings["start"], settings["end"]
            )
    if len(columns) < 2:
        return None
    table = pd.DataFrame(columns).set_axis(pd.DatetimeIndex(list(columns)), axis=1)
    table.attrs["name"] = name
    return table
