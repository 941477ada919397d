"""Trend, cycle and standard errors, and each series' contribution to the latest estimate, turning
points and, where the model has them, seasonal components or leads and lags."""

import contextlib

import numpy as np
import pandas as pd
from scipy.special import ndtr

from nowcycle.analysis.decomposition import decompose
from nowcycle.analysis.lead_lag import lead_lag
from nowcycle.analysis.probabilities import probabilities
from nowcycle.analysis.turning_points import turning_points
from nowcycle.engine.result import Result
from nowcycle.errors import InputError
from nowcycle.notices import notify
from nowcycle.series.calendars import format_periods
from nowcycle.series.dated import to_dated
from nowcycle.series.tidy import with_periods
from nowcycle.stages.assumptions import judged
from nowcycle.stages.context import scenarios_of, stacked, statements_of
from nowcycle.stages.indicator import result_of, turn_rule
from nowcycle.stages.job import Job


def run(job: Job) -> None:
    result = result_of(job)
    table = result.to_frame().assign(completed=result.completed)
    table = table.assign(excluded=result.excluded, shock=result.shock, assumed=result.assumed)
    with np.errstate(divide="ignore", invalid="ignore"):
        table["below_zero"] = ndtr(-table["cycle"] / table["se"])
    if result.method.traits.has_draws and job.settings["component"] == "cycle":
        with contextlib.suppress(InputError):  # too long a sample, or a model with no draws
            table = table.join(probabilities(result).drop(columns="negative"))
    calendar = to_dated(result.cycle, job.name).calendar
    job.write(
        with_periods(table),
        calendar=calendar.code,
        latest=format_periods(table.loc[[result.latest]].index)[0],
        target=result.method.defines(calendar.unit),
        trend_name=result.method.traits.trend_name,
        is_output_gap=result.method.traits.is_output_gap,
        keep_history=job.settings["keep_history"],
        groups=job.settings["groups"],
        errors_are_revisions=result.method.traits.errors_are_revisions,
        counts_data_revisions=result.observations.inputs.vintages is not None,
    )
    members = result.members
    job.write(with_periods(members) if members.shape[1] > 1 else pd.DataFrame(), "members")
    job.write(with_periods(result.details), "details")
    job.write(_scenarios(job), "scenarios")
    shares = job.read("weights")[1]["contributions"]
    job.write(pd.DataFrame(shares.items(), columns=["series", "contribution"]), "contributions")
    judgements = pd.DataFrame(list(judged(job.settings["judgement"])))
    job.write(stacked([each for each in (statements_of(job), judgements) if len(each)]), "stated")
    for name in ("years", "variants", "alternatives", "growth", "budget"):
        job.write(pd.DataFrame(), name)
    turns = turning_points(result.cycle[: result.latest], **turn_rule(job.settings, result))
    job.write(with_periods(turns), "turns")
    job.write(_components(job, result), "components")
    job.write(_leads(job, result), "leads")


def _scenarios(job: Job) -> pd.DataFrame:
    tables = []
    for name in scenarios_of(job):
        result = result_of(job, name)
        tables.append(with_periods(result.to_frame().assign(assumed=result.assumed, scenario=name)))
    return pd.concat(tables) if tables else pd.DataFrame()


def _components(job: Job, result: Result) -> pd.DataFrame:
    """Empty unless the model is seasonal."""
    if not result.model.traits.has_components:
        return pd.DataFrame()
    seen = result.observations.dated().to_series()  # with no shocks and no steps
    span = result.cycle.index[: len(result.cycle) - job.settings["horizon"]]
    parts = decompose(
        seen.reindex(span), result.model, result.target, horizon=job.settings["horizon"]
    )
    steps = result.trend - parts["trend"] if job.settings["breaks"] else 0
    for name, more in (
        ("trend", steps),
        ("cycle", result.shock),
        ("trend_cycle", steps + result.shock),
    ):
        parts[name] += more
    return with_periods(parts.assign(value=result.value))


def _leads(job: Job, result: Result) -> pd.DataFrame:
    """Empty unless the model gives every series a cycle, and the sample is long enough."""
    if not result.model.traits.is_joint or not result.model.covariates:
        return pd.DataFrame()
    others = {name: result.of(name).cycle[: result.latest] for name in result.model.covariates}
    try:
        return lead_lag(result.cycle[: result.latest], others).reset_index()
    except InputError as error:
        notify("left-out", f"Leads and lags are left out: {error}")
        return pd.DataFrame()
