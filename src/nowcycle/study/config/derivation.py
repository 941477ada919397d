"""From sources to an indicator's series, as the config's `series` section says."""

import contextlib
from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from nowcycle.errors import InputError
from nowcycle.notices import collecting, notify, pass_on
from nowcycle.series.alignment import aggregate, between, bridge_lone_months
from nowcycle.series.transforms import CHANGES, transform
from nowcycle.sources.reader import pick, read, read_vintages
from nowcycle.sources.vintage_store import history, time_of

Sources = Callable[[str], dict[str, pd.Series]]  # a source's series, by the source's name


def read_source(source: Mapping[str, Any], path: Any = None) -> dict[str, pd.Series]:
    """`source` holds the `file` in use and the reader's `options`; `path` is another version."""
    with collecting() as notices:
        held = read(path or source["file"], **source["options"])
    pass_on(each for each in notices if not (each.kind == "vintages" and source["holds_vintages"]))
    return held


def derive(name: str, spec: Mapping[str, Any], sources: Sources, start: Any, end: Any) -> pd.Series:
    return finished(combined(spec, sources).rename(name), spec, start, end)


def combined(spec: Mapping[str, Any], sources: Sources) -> pd.Series:
    """The series in its source's units: before `frequency` and `transform`."""

    def source(key: str) -> pd.Series:
        return column_of(sources(spec[key]), spec["column"], spec[key], key == "source")

    x = source("source")
    for key, combine in (("minus", pd.Series.sub), ("over", pd.Series.div)):
        if spec[key]:
            other = source(key)
            if other.index.freqstr != x.index.freqstr:
                raise InputError(f"{spec['source']} and {spec[key]} differ in frequency.")
            x = combine(x, other)
    return x


def column_of(held: dict[str, pd.Series], column: Any, source: str, is_main: bool) -> pd.Series:
    """A source to subtract or divide by may have one series for all columns."""
    if column in held:
        return held[column]
    column = column if is_main or len(held) > 1 else None
    return pick(held, column, source, "Choose one with the key 'column'.")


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
            date: {name: column.dropna()} for date, column in table.items() if column.count() > 1
        }
        spec = {**spec, "column": None}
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
