"""Strict real time: a league table of methods, and the record on the stored data vintages."""

from typing import Any

import pandas as pd

from nowcycle.errors import InputError
from nowcycle.evaluation.backtest import backtest
from nowcycle.notices import notify
from nowcycle.series.tidy import with_periods
from nowcycle.stages.align import data_of
from nowcycle.stages.backtest_cache import cached_dates
from nowcycle.stages.context import past_vintages
from nowcycle.stages.indicator import method_of
from nowcycle.stages.job import Job
from nowcycle.stages.league import write_league
from nowcycle.study.config.derivation import vintages_of


def run(job: Job) -> None:
    with cached_dates(job):
        _run(job)


def _run(job: Job) -> None:
    settings, data = job.settings, data_of(job)
    method = {"method": method_of(settings), "component": settings["component"], "jobs": job.cores}
    if settings["backtest"] is None:
        job.write(pd.DataFrame())
        job.write(pd.DataFrame(), "league")
    else:
        try:
            write_league(job, data, method)
        except InputError as error:
            if any(job.settings["backtest"][key] for key in ("start", "end")):
                raise
            notify("left-out", f"There is no track record: {error}")
            job.write(pd.DataFrame())
            job.write(pd.DataFrame(), "league")
    try:
        job.write(_record(job, data, method), "record")
    except InputError as error:
        notify("left-out", f"The stored vintages cannot be backtested: {error}")
        job.write(pd.DataFrame(), "record")


def _record(job: Job, data: dict[str, Any], method: dict[str, Any]) -> pd.DataFrame:
    names = [data["x"].name, *data["covariates"]]
    own, *others = tables = [vintages_of(n, job.settings["series"][n], job.settings) for n in names]
    if isinstance(job.settings["vintages"], str):
        own = tables[0] = past_vintages(job)
        if own is not None:
            own.attrs["name"] = names[0]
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
    rows = max(min(len(data["x"]) // 2, 40), method["method"].traits.least_observations - 1)
    enough = data["x"].index[min(rows, len(data["x"]) - 1)]
    record = backtest(
        **{**data, "x": own, "covariates": covariates},
        **method,
        start=max(start, enough),
        lags=lags,
        vintages=past_vintages(job),
        every=(job.settings["backtest"] or {}).get("every", 1),
    )
    return with_periods(record.assign(vintage=record["vintage"].dt.strftime("%Y-%m-%d")))
