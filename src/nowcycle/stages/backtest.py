"""Strict real time: a league table of methods, and the record on the stored data vintages."""

from typing import Any

import pandas as pd

from nowcycle.errors import InputError
from nowcycle.evaluation.backtest import backtest
from nowcycle.evaluation.league import OWN, league
from nowcycle.notices import notify
from nowcycle.series.tidy import with_periods
from nowcycle.sources.reader import read_vintages
from nowcycle.sources.vintage_store import history, time_of
from nowcycle.stages.align import data_of
from nowcycle.stages.indicator import method_of
from nowcycle.stages.job import Job
from nowcycle.study.derivation import derive, read_source


def run(job: Job) -> None:
    settings, data = job.settings, data_of(job)
    method = {"method": method_of(settings), "component": settings["component"], "jobs": job.cores}
    if settings["backtest"] is None:
        job.write(pd.DataFrame())
        job.write(pd.DataFrame(), "league")
    else:
        _league(job, data, method)
    try:
        job.write(_record(job, data, method), "record")
    except InputError as error:
        notify("left-out", f"The stored vintages cannot be backtested: {error}")
        job.write(pd.DataFrame(), "record")


def _league(job: Job, data: dict[str, Any], method: dict[str, Any]) -> None:
    lags = {name: spec["lag"] for name, spec in job.settings["series"].items()}
    found = league(**data, **method, **job.settings["backtest"], lags=lags)
    paths = [
        with_periods(run.assign(reference=found.reference)).assign(method=name)
        for name, run in found.runs.items()
    ]
    own = found.runs[OWN]
    facts: dict[str, Any] = {
        "from": str(own.index[0]),
        "to": str(own.index[-1]),
        "hindsight": own.attrs["hindsight"],
        "titles": found.titles,
        "reference": found.protocol,
    }
    job.write(pd.concat(paths), **facts)
    job.write(found.scores.reset_index(), "league", **facts)


def _record(job: Job, data: dict[str, Any], method: dict[str, Any]) -> pd.DataFrame:
    names = [data["x"].name, *data["covariates"]]
    own, *others = tables = [_vintages(job, name) for name in names]
    if own is None:
        return pd.DataFrame()
    covariates = {
        name: data["covariates"][name] if table is None else table
        for name, table in zip(names[1:], others, strict=True)
    }
    lags = {
        name: job.settings["series"][name]["lag"]
        for name, t in zip(names, tables, strict=True)
        if t is None
    }
    start = own.iloc[:, 0].last_valid_index()
    rows = max(min(len(data["x"]) // 2, 40), method["method"].least_observations - 1)
    enough = data["x"].index[min(rows, len(data["x"]) - 1)]
    record = backtest(
        **{**data, "x": own, "covariates": covariates},
        **method,
        start=max(start, enough),
        lags=lags,
    )
    return with_periods(record.assign(vintage=record["vintage"].dt.strftime("%Y-%m-%d")))


def _vintages(job: Job, name: str) -> pd.DataFrame | None:
    """A series as it was derived from each vintage of its source, if there are several."""
    settings = job.settings
    spec, sources = settings["series"][name], settings["sources"]
    source = sources[spec["source"]]
    if source["holds_vintages"]:
        table = read_vintages(source["file"], **source["options"])
        versions = {
            date: {name: column.dropna()} for date, column in table.items() if column.count() > 1
        }
        spec = spec | {"column": None}
    else:
        versions = {
            time_of(path): read_source(source, path)
            for path in history(spec["source"])[: source["earlier"]]
        }
    others = {spec[key]: read_source(sources[spec[key]]) for key in ("minus", "over") if spec[key]}
    columns = {}
    for date, held in versions.items():
        try:
            known = others | {spec["source"]: held}
            columns[date] = derive(
                name, spec, known.__getitem__, settings["start"], settings["end"]
            )
        except InputError:
            continue  # this vintage does not have the series, or ends before the study starts
    if len(columns) < 2:
        return None
    table = pd.DataFrame(columns).set_axis(pd.DatetimeIndex(list(columns)), axis=1)
    table.attrs["name"] = name
    return table
