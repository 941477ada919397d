"""What stands around an indicator's data: assumed paths, official estimates, the budget, the
covariates of its peers, and past vintages.

No parameter depends on any of them, so changing one refits nothing.
"""

from collections.abc import Mapping
from functools import cache
from typing import Any

import pandas as pd

from nowcycle.engine.data_revisions import are_enough, check_vintages
from nowcycle.errors import InputError
from nowcycle.notices import collecting, notify
from nowcycle.series.dated import to_dated
from nowcycle.series.tidy import from_tidy, to_tidy
from nowcycle.stages.assumptions import Assumptions, as_keyword
from nowcycle.stages.job import Job
from nowcycle.study.config.assumed import Stretch
from nowcycle.study.config.derivation import Sources, derive, vintages_of
from nowcycle.study.config.selection import read_source


def run(job: Job) -> None:
    settings = job.settings
    sources = cache(lambda name: read_source(settings["sources"][name]))
    assumptions = Assumptions(settings, sources)
    tables = [
        to_tidy({name: path.values}).assign(scenario=scenario, unit=path.unit)
        for scenario, paths in assumptions.paths.items()
        for name, path in paths.items()
        if len(path.values)
    ]
    job.write(stacked(tables), scenarios=list(settings["paths"])[1:])
    job.write(pd.DataFrame(assumptions.statements), "stated")
    job.write(_tidy(officials(settings, sources)), "official")
    job.write(_tidy(yearly_figures(settings, sources)), "figures")
    job.write(_for_peers(settings, sources), "peers")
    job.write(_vintages(settings, sources), "vintages")


def officials(settings: Mapping[str, Any], sources: Sources) -> dict[str, pd.Series]:
    """Each for as long as it runs: its forecasts are only shown."""
    return {name: _whole(name, settings, sources) for name in settings["official"]}


def yearly_figures(settings: Mapping[str, Any], sources: Sources) -> dict[str, pd.Series]:
    """The other official figures and the budget's series, by their keys in the config.

    A forecast balance belongs to a forecast of output, and so comes only where that is assumed.
    """
    named = settings["official_figures"]
    figures = {key: _whole(name, settings, sources) for key, name in named.items()}
    follows_forecast = next(iter(settings["series"])) in settings["assume_forecasts"]
    for key in ("balance", "one_offs"):
        if name := (settings["budget"] or {}).get(key):
            spec = settings["named"][name]
            figures[key] = derive(name, spec, sources, None, settings["end"], follows_forecast)
    return figures


def _whole(name: str, settings: Mapping[str, Any], sources: Sources) -> pd.Series:
    return derive(name, settings["named"][name], sources, settings["start"], with_forecasts=True)


def _for_peers(settings: Mapping[str, Any], sources: Sources) -> pd.DataFrame:
    """Each peer's covariates. The league's reference is under the peer ""."""
    tables = [
        to_tidy({name: derive(name, spec, sources, settings["start"], settings["end"])}).assign(
            peer=peer, aggregation=spec["aggregation"]
        )
        for peer, covariates in settings["peer_covariates"].items()
        for name, spec in covariates.items()
    ]
    if name := settings["reference"]:
        tables.append(to_tidy({name: _whole(name, settings, sources)}).assign(peer=""))
    return stacked(tables)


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


def stacked(tables: list[pd.DataFrame]) -> pd.DataFrame:
    tables = [each for each in tables if len(each)]
    return pd.concat(tables) if tables else pd.DataFrame()


def _tidy(series: Mapping[str, pd.Series]) -> pd.DataFrame:
    return to_tidy(series) if series else pd.DataFrame()


def _read(job: Job, table: str = "", **equal: str) -> pd.DataFrame:
    """The rows whose columns are `equal` to these. An indicator may have no context at all."""
    try:
        rows = job.read("context", table)[0]
    except KeyError:
        return pd.DataFrame()
    for column, value in equal.items():
        rows = rows[rows[column] == value] if len(rows) else rows
    return rows


def _series(rows: pd.DataFrame) -> dict[str, pd.Series]:
    return from_tidy(rows) if len(rows) else {}


def scenarios_of(job: Job) -> list[str]:
    return job.read("context")[1]["scenarios"] if job.has("context", job.name) else []


def assumptions_of(job: Job, scenario: str = "") -> dict[str, Any] | None:
    rows = _read(job, scenario=scenario)
    units = dict(zip(rows["series"], rows["unit"], strict=True)) if len(rows) else {}
    return as_keyword({name: Stretch(units[name], x) for name, x in _series(rows).items()})


def statements_of(job: Job) -> pd.DataFrame:
    return _read(job, "stated")


def official_of(job: Job) -> dict[str, pd.Series]:
    return _series(_read(job, "official"))


def yearly_figures_of(job: Job) -> dict[str, pd.Series]:
    return _series(_read(job, "figures"))


def covariates_of(job: Job, peer: str) -> dict[str, pd.Series]:
    return _series(_read(job, "peers", peer=peer))


def aggregation_of(job: Job, peer: str) -> dict[str, str]:
    rows = _read(job, "peers", peer=peer)
    return dict(zip(rows["series"], rows["aggregation"], strict=True)) if len(rows) else {}


def reference_of(job: Job) -> dict[str, pd.Series]:
    return _series(_read(job, "peers", peer=""))


def past_vintages(job: Job) -> pd.DataFrame | None:
    if (table := _read(job, "vintages")).empty:
        return None
    return pd.DataFrame({pd.Timestamp(date): x for date, x in from_tidy(table).items()})
