"""The estimate, by period and by year, with its variants and scenarios; each series' contribution,
turning points and, where the model has them, seasonal components or leads and lags."""

import contextlib

import numpy as np
import pandas as pd
from scipy.special import ndtr

from nowcycle.analysis.decomposition import components_of
from nowcycle.analysis.lead_lag import lead_lag
from nowcycle.analysis.probabilities import probabilities
from nowcycle.analysis.turning_points import turning_points
from nowcycle.engine.result import Result
from nowcycle.errors import InputError
from nowcycle.notices import collecting, notify, pass_on
from nowcycle.series.calendars import format_periods
from nowcycle.series.dated import to_dated
from nowcycle.series.tidy import with_periods
from nowcycle.stages.assumptions import in_scenario, judged
from nowcycle.stages.context import (
    official_of,
    scenarios_of,
    stacked,
    statements_of,
    yearly_figures_of,
)
from nowcycle.stages.indicator import note_official, result_of, turn_rule, variants_of, with_details
from nowcycle.stages.job import Job
from nowcycle.stages.width import is_too_wide, note_left_out
from nowcycle.stages.yearly import Yearly


def run(job: Job) -> None:
    result = result_of(job)
    official = official_of(job)
    note_official(result, official)
    yearly = Yearly(result, job.settings, official, yearly_figures_of(job))
    variants, scenarios = variants_of(result), _scenarios(job)
    years, budget = yearly.table(result), yearly.budget()
    _write_estimate(job, result)
    facts = {
        "fiscal_start": yearly.fiscal_start,
        "budget_fiscal_start": yearly.budget_fiscal_start,
        "official": next(iter(official), None),
    }
    job.write(years, "years", **facts)
    job.write(budget, "budget", **yearly.facts_of_budget())
    job.write(_alternatives(yearly, variants, scenarios), "alternatives", **facts)
    job.write(_by_period(variants, "variant"), "variants")
    job.write(_by_period(scenarios, "scenario"), "scenarios")
    judgements = pd.DataFrame(list(judged(job.settings["judgement"])))
    job.write(stacked([statements_of(job), judgements]), "stated")
    members = result.members
    job.write(with_periods(members) if members.shape[1] > 1 else pd.DataFrame(), "members")
    job.write(with_periods(result.details), "details")
    job.write(_growth_contributions(result), "growth")
    job.write(_contributions(job), "contributions")
    past = result.cycle[: result.latest].round(10)  # rounding errors must break no judged ties
    turns = turning_points(past, **turn_rule(job.settings, result))
    job.write(with_periods(turns), "turns")
    components = components_of(result)
    job.write(with_periods(components) if len(components) else components, "components")
    job.write(_leads(job, result), "leads")


def _write_estimate(job: Job, result: Result) -> None:
    traits = result.method.traits
    table = result.to_frame().drop(columns="judged", errors="ignore")
    for name in ("completed", "excluded", "shock", "assumed", "judged"):
        table[name] = getattr(result, name)
    with np.errstate(divide="ignore", invalid="ignore"):
        # A judgement may fix the cycle, and leave a standard error of rounding errors.
        table["below_zero"] = ndtr(-table["cycle"] / table["se"].clip(1e-4 * table["se"].max()))
    has_chances = traits.has_draws and job.settings["component"] == "cycle"
    if has_chances and is_too_wide(result):
        note_left_out("The chances that a peak or a trough has passed")
    elif has_chances:
        with contextlib.suppress(InputError):  # too long a sample, or a model with no draws
            table = table.join(probabilities(result).drop(columns="negative"))
    calendar = to_dated(result.cycle, job.name).calendar
    job.write(
        with_periods(table),
        calendar=calendar.code,
        latest=format_periods(table.loc[[result.latest]].index)[0],
        target=result.method.defines(calendar.unit),
        trend_name=traits.trend_name,
        is_output_gap=traits.is_output_gap,
        errors_are_revisions=traits.errors_are_revisions,
        counts_data_revisions=result.observations.inputs.vintages is not None,
        knowledge=result.knowledge.to_dict(),
        keep_history=job.settings["keep_history"],
        groups=job.settings["groups"],
    )


def _scenarios(job: Job) -> dict[str, Result]:
    """A notice or an error that only a scenario has is told under its name."""
    results, said = {}, list(job.notices)
    for name in scenarios_of(job):
        try:
            with collecting() as notices:
                results[name] = result_of(job, name)
        except InputError as error:
            raise InputError(f"In the scenario {name}: {error}") from None
        pass_on(in_scenario(name, notices, said))
    return results


def _by_period(results: dict[str, Result], label: str) -> pd.DataFrame:
    return stacked(
        [with_periods(with_details(each)).assign(**{label: name}) for name, each in results.items()]
    )


def _alternatives(
    yearly: Yearly, variants: dict[str, Result], scenarios: dict[str, Result]
) -> pd.DataFrame:
    with collecting():  # the baseline's tables have said it
        tables = [
            yearly.table(result, is_scenario=kind == "scenario").assign(kind=kind, name=name)
            for kind, results in (("variant", variants), ("scenario", scenarios))
            for name, result in results.items()
        ]
    return stacked(tables)


def _contributions(job: Job) -> pd.DataFrame:
    """A series that is in no group is a group of its own."""
    shares, groups = job.read("weights")[1]["contributions"], job.settings["groups"]
    rows = [(name, share, groups.get(name, name)) for name, share in shares.items()]
    return pd.DataFrame(rows, columns=["series", "contribution", "group"])


def _growth_contributions(result: Result) -> pd.DataFrame:
    try:
        return with_periods(result.growth_contributions())
    except InputError:  # the method does not split potential growth into parts
        return pd.DataFrame()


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
