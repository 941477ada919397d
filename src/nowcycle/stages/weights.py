"""Weights, gain and phase for the latest and a mid-sample period, and theoretical reliability."""

import pandas as pd

from nowcycle.series.tidy import with_periods
from nowcycle.stages.indicator import result_of
from nowcycle.stages.job import Job


def run(job: Job) -> None:
    result, component = result_of(job), job.settings["component"]
    periods = result.cycle.index
    dates = {"latest": result.latest, "middle": periods[len(periods) // 2]}
    weights = {k: with_periods(result._weight_table(at, component)) for k, at in dates.items()}
    responses = {
        k: result.frequency_response(at, component).reset_index() for k, at in dates.items()
    }
    labels = {name: str(period) for name, period in dates.items()}
    job.write(_stacked(weights), estimates=labels)
    job.write(_stacked(responses), "response", estimates=labels)
    job.write(result.reliability(component=component).reset_index(), "reliability")


def _stacked(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["estimate"]).reset_index("estimate")
