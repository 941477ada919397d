"""From sources to an indicator's series, as the config's `series` section says."""

from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from nowcycle.errors import InputError
from nowcycle.series.alignment import aggregate, between
from nowcycle.series.transforms import transform
from nowcycle.sources.reader import pick, read

Sources = Callable[[str], dict[str, pd.Series]]  # a source's series, by the source's name


def read_source(source: Mapping[str, Any], path: Any = None) -> dict[str, pd.Series]:
    """`source` holds the `file` in use and the reader's `options`; `path` is another version."""
    return read(path or source["file"], **source["options"])


def derive(name: str, spec: Mapping[str, Any], sources: Sources, start: Any, end: Any) -> pd.Series:
    def source(key: str) -> pd.Series:
        held, column = sources(spec[key]), spec["column"]
        if column in held:
            return held[column]
        column = column if key == "source" or len(held) > 1 else None
        return pick(held, column, spec[key], "Choose one with the key 'column'.")

    x = source("source")
    for key, combine in (("minus", pd.Series.sub), ("over", pd.Series.div)):
        if spec[key]:
            other = source(key)
            if other.index.freqstr != x.index.freqstr:
                raise InputError(f"{name}: {spec['source']} and {spec[key]} differ in frequency.")
            x = combine(x, other)
    x = x.rename(name)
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
