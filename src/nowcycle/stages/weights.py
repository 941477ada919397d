"""Weights, gain and phase for the latest and a mid-sample period, and theoretical reliability."""

import pandas as pd

from nowcycle.series.tidy import with_periods
from nowcycle.stages.indicator import result_of
from nowcycle.stages.job import Job


def run(job: Job) -> None:
    result, component = result_of(job), job.settings["component"]
    job.write(result.reliability(component=component).reset_index(), "reliability")
    shares = {}
    if result.method.traits.has_contributions:
        shares = result.contributions(component=component).to_dict()
    if not result.method.traits.has_weights:
        job.write(pd.DataFrame(), estimates={}, contributions=shares)
        job.write(pd.DataFrame(), "response", estimates={})
        return
    periods = result.cycle.index
    dates = {"latest": result.latest, "middle": periods[len(periods) // 2]}
    weights = {k: with_periods(result.weight_table(at, component)) for k, at in dates.items()}
    responses = {
        k: result.frequency_response(at, component).reset_index() for k, at in dates.items()
    }
    labels = {name: str(period) for name, period in dates.items()}
    job.write(_stacked(weights), estimates=labels, contributions=shares)
    job.write(_stacked(responses), "response", estimates=labels)


def _stacked(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["estimate"]).reset_index("estimate")
