"""Trend, cycle and standard errors, and each series' contribution to the latest estimate."""

import numpy as np
from scipy.special import ndtr

from nowcycle.data.calendars import format_periods
from nowcycle.data.dated import to_dated
from nowcycle.data.tidy import with_periods
from nowcycle.result import sum_contributions
from nowcycle.stages.indicator import result_of
from nowcycle.stages.job import Job


def run(job: Job) -> None:
    result, component = result_of(job), job.settings["component"]
    table = result.to_frame().assign(completed=result.completed)
    table["excluded"] = result.excluded
    with np.errstate(divide="ignore", invalid="ignore"):
        table["below_zero"] = ndtr(-table["cycle"] / table["se"])
    calendar = to_dated(result.cycle, job.name).calendar
    job.write(
        with_periods(table),
        calendar=calendar.code,
        latest=format_periods(table.loc[[result.latest]].index)[0],
        target=result.target.describe(calendar.unit),
    )
    weights, _ = job.read("weights")
    latest = weights[weights["estimate"] == "latest"]
    shares = sum_contributions(latest, table.at[result.latest, component])
    job.write(shares.reset_index(), "contributions")
