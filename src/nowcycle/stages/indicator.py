"""An indicator's method, and its result from the aligned data and the stored parameters."""

from collections.abc import Mapping
from typing import Any

from nowcycle.api import choose, extract
from nowcycle.engine.result import Result
from nowcycle.methods.base import AnyMethod
from nowcycle.methods.registry import build_model, build_target, load_model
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
    stored, settings = load_model(job.input("estimate")), job.settings
    fitted = {"method": stored}
    if not settings["method"]:
        fitted = {"target": build_target(settings["target"]), "model": stored}
    fitted |= {"assume": assumptions_of(job, scenario), "vintages": past_vintages(job)}
    return extract(**data_of(job), **fitted, **steering(settings), horizon=settings["horizon"])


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
