"""One member of a panel, estimated as an indicator of its own would be."""

import contextlib
from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from nowcycle.api import extract
from nowcycle.engine.result import Result
from nowcycle.errors import InputError
from nowcycle.notices import collecting, in_words, notify, pass_on
from nowcycle.series.calendars import format_periods
from nowcycle.series.tidy import with_periods
from nowcycle.stages.align import arguments
from nowcycle.stages.assumptions import Assumptions, Statement, as_keyword, judged
from nowcycle.stages.context import officials, yearly_figures
from nowcycle.stages.indicator import method_of, note_official, steering, variants_of, with_details
from nowcycle.stages.yearly import Yearly
from nowcycle.study.config.derivation import Sources, derive


class Estimated(NamedTuple):
    periods: pd.DataFrame
    years: pd.DataFrame
    summary: dict[str, Any]
    result: Result


def estimate(name: str, panel: Mapping[str, Any], sources: Sources) -> Estimated:
    with collecting() as notices:
        settings = _settings_of(name, panel)
        series = _series_of(settings, sources)
        try:
            result, statements = _result(series, settings, sources)
        except InputError as error:
            series, result, statements = _with_fewer_covariates(series, settings, sources, error)
        official, figures = _shown(settings, sources)
        note_official(result, official)
        yearly = Yearly(result, settings, official, figures)
        years = yearly.table(result)
    periods = with_details(result)
    for variant, other in variants_of(result).items():
        periods[f"cycle_{variant}"] = other.cycle
    periods["is_forecast"] = periods.index > result.latest
    first = next(iter(official.values()), None)
    is_comparable = first is not None and first.index.freq == periods.index.freq
    periods["official"] = first if is_comparable else float("nan")
    summary = {
        "model": result.model.describe(),
        "notes": " ".join(notice.text for notice in notices),
        "notices": [notice._asdict() for notice in notices],
        "latest": format_periods(pd.PeriodIndex([result.latest]))[0],
        "calendar": result.observations.calendar.code,
        "covariates": list(series)[1:],
        "budget_fiscal_start": yearly.budget_fiscal_start,
        "keep_history": settings["keep_history"],
        "knowledge": result.knowledge.to_dict(),
        "stated": [each._asdict() for each in (*statements, *judged(settings["judgement"]))],
    }
    table = with_periods(periods).assign(frequency=periods.index.freqstr)
    return Estimated(table, years, summary, result)


def _settings_of(name: str, panel: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a single indicator. An economy's series keeps the config's name for it; any other
    member's takes its column's."""
    member = panel["members"][name]
    settings = {**panel, **member["keys"]}
    for key in ("series", "named"):
        settings[key] = {k: settings[key][k] | own for k, own in member[key].items()}
    if settings["is_world"]:
        return settings
    label = next(iter(settings["series"]))

    def renamed(by_series: Any) -> Any:
        if not isinstance(by_series, Mapping):
            return by_series
        return {
            name if k == label else k: v for k, v in by_series.items() if k == label or k != name
        }

    return settings | {
        "series": renamed(settings["series"]),
        "breaks": renamed(settings["breaks"]),
        "paths": {"": renamed(settings["paths"][""])},
        "assume_forecasts": [name if k == label else k for k in settings["assume_forecasts"]],
    }


def _series_of(settings: Mapping[str, Any], sources: Sources) -> dict[str, pd.Series]:
    series: dict[str, pd.Series] = {}
    for name, spec in settings["series"].items():
        try:
            series[name] = derive(name, spec, sources, settings["start"], settings["end"])
        except InputError as error:
            if not series or not settings["is_world"]:
                raise
            notify("left-out", f"{name} is left out: {error}", name)
    return series


def _with_fewer_covariates(
    series: dict[str, pd.Series], settings: Mapping[str, Any], sources: Sources, error: InputError
) -> tuple[dict[str, pd.Series], Result, list[Statement]]:
    """A useless covariate must not cost an economy its gap. Each is left out in turn, then all."""
    own, *covariates = series
    choices = [*((name,) for name in covariates), tuple(covariates)]
    for dropped in dict.fromkeys(choices) if covariates and settings["is_world"] else ():
        fewer = {name: x for name, x in series.items() if name not in dropped}
        with contextlib.suppress(InputError):
            result, statements = _result(fewer, settings, sources)
            notify("left-out", f"The estimate is without {in_words(dropped)}. {error}", own)
            return fewer, result, statements
    raise error


def _result(
    series: dict[str, pd.Series], settings: Mapping[str, Any], sources: Sources
) -> tuple[Result, list[Statement]]:
    """What the panel knows of a covariate that this member lacks is passed over."""
    specs, breaks = {name: settings["series"][name] for name in series}, settings["breaks"]
    if isinstance(breaks, Mapping):
        breaks = {name: periods for name, periods in breaks.items() if name in series}
    settings = {**settings, "series": specs, "breaks": breaks}
    aggregation = {name: spec["aggregation"] for name, spec in specs.items()}
    with collecting() as notices:  # those of an attempt that fails are dropped
        assumptions = Assumptions(settings, sources)
        result = extract(
            **arguments(series, settings, aggregation),
            **steering(settings),
            assume=as_keyword(assumptions.paths[""]),
            method=method_of(settings),
            horizon=settings["horizon"],
        )
    pass_on(notices)
    return result, assumptions.statements


def _shown(
    settings: Mapping[str, Any], sources: Sources
) -> tuple[dict[str, pd.Series], dict[str, pd.Series]]:
    """The official and yearly figures that the member has."""
    has, budget = settings["named"].__contains__, settings["budget"]
    if budget and not (has(budget["balance"]) and has(budget["one_offs"] or budget["balance"])):
        budget = None
    own = {
        **settings,
        "official": list(filter(has, settings["official"])),
        "official_figures": {k: v for k, v in settings["official_figures"].items() if has(v)},
        "budget": budget,
    }
    try:
        return officials(own, sources), yearly_figures(own, sources)
    except InputError as error:
        notify("left-out", f"The figures beside the estimate are left out: {error}")
        return {}, {}
