"""The backtest stage's league: the config's peers and reference, as `league` takes them."""

import contextlib
from collections.abc import Mapping
from typing import Any

import pandas as pd

from nowcycle.errors import InputError
from nowcycle.evaluation import league_table
from nowcycle.evaluation.league import OWN, League, league
from nowcycle.notices import collecting, in_words, notify, pass_on
from nowcycle.series.alignment import aggregate
from nowcycle.series.calendars import Calendar
from nowcycle.series.tidy import with_periods
from nowcycle.stages.context import covariates_of, official_of, reference_of
from nowcycle.stages.job import Job
from nowcycle.study.config.peers import league_of, peers_by_name


def write_league(job: Job, data: dict[str, Any], method: dict[str, Any]) -> None:
    """`data` and `method` hold the keywords of `league` that describe the indicator."""
    asked = job.settings["backtest"]
    series = _series_to_score_against(job, data["x"], method["method"].target is not None)
    keywords = {**data, **method, **{k: asked[k] for k in ("start", "end", "every", "refit")}}
    keywords["reference"] = asked["reference"] if series is None else series
    found = _with_all_that_can_run(job, keywords)
    hindsight = found.scores.attrs["hindsight"]
    if any(spec["seasonal_adjustment"] for spec in job.settings["series"].values()):
        hindsight.append("the seasonal adjustment")
    own = found.runs[OWN]
    facts: dict[str, Any] = {
        "from": str(own.index[0]),
        "to": str(own.index[-1]),
        "hindsight": hindsight,
        "titles": found.titles,
        "reference": found.protocol,
        "official": "" if series is None else series.name,
        "benchmark": found.scores.attrs["benchmark"],
        "notes": league_table.notes(found.scores, found.titles),
        "dates": len(own),
        "refit": asked["refit"],
    }
    paths = [
        with_periods(run.assign(reference=found.reference)).assign(method=name)
        for name, run in found.runs.items()
    ]
    job.write(pd.concat(paths), **facts)
    scores = found.scores.reset_index()
    scores.attrs = {}
    job.write(scores, "league", **facts, csv=found.to_csv(), latex=found.to_latex())


def _series_to_score_against(job: Job, x: pd.Series, has_target: bool) -> pd.Series | None:
    """A method that aims at no fixed filter takes the first official series, unless told."""
    is_chosen = job.settings["backtest"]["reference"] is not None
    offered = reference_of(job) if is_chosen else {} if has_target else official_of(job)
    if not offered:
        return None
    name, series = next(iter(offered.items()))
    own, theirs = Calendar(x.index.freqstr), Calendar(series.index.freqstr)
    if theirs.finer_than(own):
        frequency, start = (
            ("A", x.index[0].start_time.month) if own.kind == "Y" else (own.kind, None)
        )
        with collecting(), contextlib.suppress(InputError):
            series = aggregate(series, frequency, fiscal_start=start)
    if series.index.freq == x.index.freq:
        return series.rename(name)
    if is_chosen:
        raise InputError(
            f"The league's reference needs a value for each {own.unit} of {x.name}, and {name} has "
            f"one a {theirs.unit}. Choose another, or give {x.name} that frequency."
        )
    return None


def _with_all_that_can_run(job: Job, keywords: dict[str, Any]) -> League:
    """A method that is only shown `beside` the estimate must not cost the study its league."""
    chosen = peers_by_name(job.settings["backtest"]["peers"])
    shown = [name for name in peers_by_name(job.settings["beside"]) if name not in chosen]
    try:
        return _league(job, keywords)
    except InputError as error:
        for dropped in dict.fromkeys([*((name,) for name in shown), tuple(shown)]) if shown else ():
            with contextlib.suppress(InputError):
                found = _league(job, keywords, dropped)
                notify("left-out", f"The league is without {in_words(dropped)}. {error}")
                return found
        raise


def _league(job: Job, keywords: dict[str, Any], without: tuple[str, ...] = ()) -> League:
    settings = job.settings
    stated = league_of(settings["backtest"]["peers"], settings["beside"])
    peers = {
        name: (peer.method, covariates_of(job, name))
        for name, peer in stated.items()
        if name not in without
    }
    specs = [settings["series"], *(settings["peer_covariates"].get(name, {}) for name in peers)]
    keywords = keywords | {
        "lags": _by_series(specs, "lag"),
        "aggregation": _by_series(specs, "aggregation"),
    }
    with collecting() as notices:  # those of an attempt that fails are dropped
        found = league(**keywords, peers=peers)
    pass_on(notices)
    return found


def _by_series(specs: list[Mapping[str, Any]], key: str) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name, spec in (pair for each in specs for pair in each.items()):
        if found.setdefault(name, spec[key]) != spec[key]:
            raise InputError(
                f"Two methods of the league have a covariate called {name}, and its {key} differs "
                "between them. Make it the same."
            )
    return found
