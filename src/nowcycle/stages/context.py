"""What stands around an indicator's data: assumed paths, official estimates and past vintages.

No parameter depends on any of them, so changing one refits nothing.
"""

from functools import cache
from typing import Any

import pandas as pd

from nowcycle.engine.data_revisions import are_enough, check_vintages
from nowcycle.errors import InputError
from nowcycle.notices import collecting, notify
from nowcycle.series.assumptions import with_assumptions
from nowcycle.series.dated import to_dated
from nowcycle.series.tidy import from_tidy, to_tidy
from nowcycle.stages.job import Job
from nowcycle.study.config.derivation import (
    Sources,
    combined,
    derive,
    finished,
    read_source,
    vintages_of,
)


def run(job: Job) -> None:
    settings = job.settings
    sources = cache(lambda name: read_source(settings["sources"][name]))
    start, end, named = settings["start"], settings["end"], settings["named"]

    def assumed(name: str, path: Any) -> pd.Series:
        """A series of the config is taken as it is. Anything else continues the source."""
        spec = settings["series"][name]
        if isinstance(path, str) and path in settings["derived"]:
            return derive(name, named[path], sources, None, None)
        if isinstance(path, str):
            column = spec["column"] if len(sources(path)) > 1 else None
            path = combined(named[path] | {"column": column}, sources)
        with collecting():  # the align stage has said what there is to say of the data
            data = finished(combined(spec, sources).rename(name), spec, start, end)
        known = combined(spec, sources)[: data.index[-1].end_time if end else None]
        (longer,) = with_assumptions((to_dated(known.rename(name), name),), pd.Series(path))
        with collecting():
            return finished(longer.to_series(), spec, start, None)[data.index[-1] + 1 :]

    tables = [
        to_tidy(own).assign(scenario=scenario)
        for scenario, paths in settings["paths"].items()
        if (own := {k: x for k, path in paths.items() if len(x := assumed(k, path))})
    ]
    job.write(
        pd.concat(tables) if tables else pd.DataFrame(), scenarios=list(settings["paths"])[1:]
    )
    official = {
        name: derive(name, named[name], sources, start, None) for name in settings["official"]
    }
    job.write(to_tidy(official) if official else pd.DataFrame(), "official")
    job.write(_vintages(settings, sources), "vintages")


def _vintages(settings: dict[str, Any], sources: Sources) -> pd.DataFrame:
    asked, (name, spec) = settings["vintages"], next(iter(settings["series"].items()))
    with collecting():
        x = derive(name, spec, sources, settings["start"], settings["end"])
    if isinstance(asked, str):
        spec = spec | {"source": asked}
    table = None if asked is False else vintages_of(name, spec, settings)
    if table is not None and are_enough(table):
        try:
            check_vintages(table, to_dated(x, name))
        except InputError as error:
            notify("vintages", f"The vintages are left out: {error}", name)
            return pd.DataFrame()
        return to_tidy({str(date): column.dropna() for date, column in table.items()})
    if asked:
        notify("vintages", f"{name} has too few vintages for the band to count revisions.", name)
    return pd.DataFrame()


def _read(job: Job, table: str = "") -> pd.DataFrame:
    try:
        return job.read("context", table)[0]
    except KeyError:  # the indicator has no context
        return pd.DataFrame()


def scenarios_of(job: Job) -> list[str]:
    return job.read("context")[1]["scenarios"] if job.has("context", job.name) else []


def assumptions_of(job: Job, scenario: str = "") -> dict[str, pd.Series] | None:
    table = _read(job)
    return from_tidy(table[table["scenario"] == scenario]) or None if len(table) else None


def official_of(job: Job) -> dict[str, pd.Series]:
    table = _read(job, "official")
    return from_tidy(table) if len(table) else {}


def past_vintages(job: Job) -> pd.DataFrame | None:
    if (table := _read(job, "vintages")).empty:
        return None
    return pd.DataFrame({pd.Timestamp(date): x for date, x in from_tidy(table).items()})
