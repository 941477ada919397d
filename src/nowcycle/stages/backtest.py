"""Strict real time: a league table of methods, and the record on the stored data vintages."""

from typing import Any

import pandas as pd

from nowcycle.errors import InputError, warn
from nowcycle.evaluation.backtest import backtest
from nowcycle.evaluation.peers import peer
from nowcycle.evaluation.scores import score
from nowcycle.methods.extraction import extract
from nowcycle.models import RandomWalk
from nowcycle.series.tidy import with_periods
from nowcycle.sources.reader import read_vintages
from nowcycle.sources.vintage_store import history, time_of
from nowcycle.stages.align import data_of
from nowcycle.stages.job import Job
from nowcycle.study.derivation import derive, read_source
from nowcycle.study.specs import build_model, build_target


def run(job: Job) -> None:
    settings, data = job.settings, data_of(job)
    method = {
        "target": build_target(settings["target"]),
        "model": build_model(settings["model"]),
        "component": settings["component"],
        "jobs": job.cores,
    }
    if settings["backtest"] is None:
        job.write(pd.DataFrame())
        job.write(pd.DataFrame(), "league")
    else:
        _league(job, data, method)
    try:
        job.write(_record(job, data, method), "record")
    except InputError as error:
        warn(f"The stored vintages cannot be backtested: {error}")
        job.write(pd.DataFrame(), "record")


def _league(job: Job, data: dict[str, Any], method: dict[str, Any]) -> None:
    x, exclude, component = data["x"], data["exclude"], method["component"]
    span, specs = job.settings["backtest"], job.settings["series"]
    # The reference's last three years are not final yet.
    end = span["end"] or (x.index[-1].end_time - pd.DateOffset(years=3)).date()
    lags = {name: spec["lag"] for name, spec in specs.items()}
    common = {"start": span["start"], "end": end, "exclude": exclude}
    alone = {**method, "model": RandomWalk(), "lags": {x.name: lags[x.name]}}
    runs = {
        "nowcycle": backtest(**{**data, **method, **common}, lags=lags),
        "cf": backtest(x, **alone, **common),
    }
    if not lags[x.name]:  # HP has no forecast to make up for a lag
        hp = peer("hp", x, None, exclude, component)["real_time"]
        runs["hp"] = hp.reindex(runs["cf"].index).to_frame(component)
    reference = getattr(extract(x, method["target"], RandomWalk(), exclude=exclude), component)
    paths = [
        with_periods(run.assign(reference=reference)).assign(method=name)
        for name, run in runs.items()
    ]
    index = runs["cf"].index
    facts: dict[str, Any] = {
        "from": str(index[0]),
        "to": str(index[-1]),
        "hindsight": runs["nowcycle"].attrs["hindsight"],
    }
    job.write(pd.concat(paths), **facts)
    job.write(score(runs, reference).reset_index(), "league", **facts)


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
    enough = data["x"].index[min(len(data["x"]) // 2, 40)]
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
