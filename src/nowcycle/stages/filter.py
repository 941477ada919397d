"""Trend, cycle and standard errors, and each series' contribution to the latest estimate, turning
points and, where the model has them, seasonal components or leads and lags."""

import numpy as np
import pandas as pd
from scipy.special import ndtr

from nowcycle.analysis.decomposition import decompose
from nowcycle.analysis.lead_lag import lead_lag
from nowcycle.analysis.turning_points import turning_points
from nowcycle.errors import InputError
from nowcycle.methods.result import Result
from nowcycle.notices import notify
from nowcycle.series.calendars import format_periods
from nowcycle.series.dated import to_dated
from nowcycle.series.tidy import with_periods
from nowcycle.stages.align import data_of
from nowcycle.stages.indicator import result_of
from nowcycle.stages.job import Job


def run(job: Job) -> None:
    result = result_of(job)
    table = result.to_frame().assign(completed=result.completed)
    table["excluded"] = result.excluded
    with np.errstate(divide="ignore", invalid="ignore"):
        table["below_zero"] = ndtr(-table["cycle"] / table["se"])
    calendar = to_dated(result.cycle, job.name).calendar
    job.write(
        with_periods(table),
        calendar=calendar.code,
        latest=format_periods(table.loc[[result.latest]].index)[0],
        target=result.method.defines(calendar.unit),
    )
    shares = job.read("weights")[1]["contributions"]
    job.write(pd.DataFrame(shares.items(), columns=["series", "contribution"]), "contributions")
    turns = turning_points(result.cycle[: result.latest], **job.settings["turns"])
    job.write(with_periods(turns), "turns")
    job.write(_components(job, result), "components")
    job.write(_leads(job, result), "leads")


def _components(job: Job, result: Result) -> pd.DataFrame:
    """Empty unless the model is seasonal."""
    if not result.model.has_components:
        return pd.DataFrame()
    x, settings = data_of(job)["x"], job.settings
    parts = decompose(
        x, result.model, result.target, exclude=settings["exclude"], horizon=settings["horizon"]
    )
    return with_periods(parts.assign(value=x))


def _leads(job: Job, result: Result) -> pd.DataFrame:
    """Empty unless the model gives every series a cycle, and the sample is long enough."""
    if not result.model.is_joint or not result.model.covariates:
        return pd.DataFrame()
    others = {name: result.of(name).cycle[: result.latest] for name in result.model.covariates}
    try:
        return lead_lag(result.cycle[: result.latest], others).reset_index()
    except InputError as error:
        notify("left-out", f"Leads and lags are left out: {error}")
        return pd.DataFrame()
