"""An indicator's method, and its result from the aligned data and the stored parameters."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from nowcycle.api import choose, extract
from nowcycle.diagnostics.doubtful_gap import note_official_gap
from nowcycle.engine.result import Result
from nowcycle.methods.base import AnyMethod
from nowcycle.methods.registry import build_model, build_target, load_model
from nowcycle.series.calendars import Calendar, format_periods
from nowcycle.stages.align import data_of
from nowcycle.stages.context import assumptions_of, past_vintages
from nowcycle.stages.job import Job


def method_of(settings: Mapping[str, Any]) -> AnyMethod:
    target, model = build_target(settings.get("target")), build_model(settings.get("model"))
    return choose(target, model, settings["method"])


def steering(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords that only the published estimate has. A backtest is not told of them."""
    return {key: settings[key] for key in ("keep_history", "judgement") if settings.get(key)}


def result_of(job: Job, scenario: str = "") -> Result:
    """An indicator with no `method` stores just its model, so that a new target refits nothing."""
    settings = job.settings
    code = method_of(settings) if settings["method"] else None  # a stored fit holds none
    stored = load_model(job.input("estimate"), code=code)
    fitted = {"method": stored}
    if not settings["method"]:
        fitted = {"target": build_target(settings["target"]), "model": stored}
    fitted |= {"assume": assumptions_of(job, scenario), "vintages": past_vintages(job)}
    return extract(**data_of(job), **fitted, **steering(settings), horizon=settings["horizon"])


def variants_of(result: Result) -> dict[str, Result]:
    """The estimate without each thing by which the analyst steered it."""
    is_assumed = result.is_conditional
    applies = {
        "without_judgement": bool(result.knowledge.judgement),
        "without_assumptions": is_assumed,
        "with_revised_history": is_assumed and result.knowledge.keep_history,
    }
    return {name: getattr(result, name) for name, does in applies.items() if does}


def with_details(result: Result) -> pd.DataFrame:
    marks = {"assumed": result.assumed, "judged": result.judged}
    return result.to_frame().assign(**marks, **result.details)


def note_official(result: Result, official: Mapping[str, pd.Series]) -> None:
    """If the first official gap lies far outside the band."""
    first, periods = next(iter(official.values()), None), result.cycle[: result.latest].index
    if first is None or not result.method.traits.is_output_gap:
        return
    gap, se = result.cycle[periods], result.se[periods]
    if Calendar(periods.freqstr).finer_than(Calendar(first.index.freqstr)):
        by_period = pd.DataFrame({"gap": gap, "se": se}).groupby(periods.asfreq(first.index.freq))
        whole = by_period.mean()[by_period.size() == by_period.size().max()]
        gap, se = whole["gap"], whole["se"]  # a mean's error is no larger than this
    elif first.index.freq != periods.freq:
        first = first.groupby(first.index.asfreq(periods.freq)).mean()
    labels, per_year = format_periods(gap.index), Calendar(gap.index.freqstr).year
    beside = first.reindex(gap.index).to_numpy()
    name = result.observations.name
    note_official_gap(name, gap.to_numpy(), se.to_numpy(), beside, per_year, labels.__getitem__)


def titles_of(stated: Any, peers: Mapping[str, AnyMethod]) -> dict[str, str]:
    """A peer that the config names goes by that name."""
    return {
        name: name if name in stated and isinstance(stated, Mapping) else peer.title
        for name, peer in peers.items()
    }


def turn_rule(settings: Mapping[str, Any], result: Result) -> dict[str, Any]:
    """By default a phase must span one standard deviation of the cycle, its shocks aside."""
    rule = dict(settings["turns"])
    if rule["min_amplitude"] is None:
        spread = (result.cycle - result.shock)[: result.latest].std()
        rule["min_amplitude"] = spread if settings["component"] == "cycle" and spread > 0 else 0
    return rule
