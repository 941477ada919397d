"""A study without those of its optional sources that are absent, short or ended."""

from dataclasses import replace
from datetime import date
from typing import Any

import pandas as pd

from nowcycle.errors import InputError
from nowcycle.sources import vintage_store
from nowcycle.study.config.loading import Study
from nowcycle.study.config.schema import Indicator

_LEAST_YEARS = 5
_GRACE = pd.Timedelta(days=270)  # beyond two of a series' own periods


def has_ended(x: pd.Series, by: date | pd.Timestamp) -> bool:
    """Whether its next value is long overdue."""
    return bool((x.last_valid_index() + 2).end_time + _GRACE < pd.Timestamp(by))


def available(study: Study) -> Study:
    if not any(source.optional for source in study.sources.values()):
        return study
    left_out: dict[str, str] = {}

    def is_usable(series: str, beside: pd.Timestamp | None = None) -> bool:
        sources = study.series(series).sources
        faults = {name: why for name in sources if (why := _fault(study, name, beside))}
        left_out.update(faults)
        return not faults

    indicators = {}
    for name, entry in study.config.indicators.items():
        if is_usable(entry.series):
            own = study.held(study.series(entry.series).source).values()
            end = max(x.index[-1].end_time for x in own)
            indicators[name] = _without(entry, lambda each, end=end: is_usable(each, end))
    if not indicators:
        why = " ".join(f"{name} {why}." for name, why in left_out.items())
        raise InputError(f"No indicator has its series: {why} Run `nowcycle refresh`.")
    config = study.config.model_copy(update={"indicators": indicators})
    present = {entry.economy for entry in indicators.values()}
    asked = dict.fromkeys(entry.economy for entry in study.config.indicators.values())
    absent = tuple(economy for economy in asked if economy and economy not in present)
    return replace(study, config=config, left_out=left_out, absent_economies=absent)


def _without(entry: Indicator, is_usable: Any) -> Indicator:
    covariates: Any = {k: name for k, name in entry.named_covariates.items() if is_usable(name)}
    changes = {
        "covariates": covariates if isinstance(entry.covariates, dict) else list(covariates),
        "official": list(filter(is_usable, entry.official)),
    }
    if isinstance(entry.vintages, str) and not is_usable(entry.vintages):
        changes["vintages"] = None
    return entry.model_copy(update=changes)


def _fault(study: Study, name: str, beside: pd.Timestamp | None) -> str:
    source = study.sources[name]
    if not source.optional:
        return ""
    if not source.file and not vintage_store.history(name):
        return "has no data"
    x = max(study.held(name).values(), key=pd.Series.count).dropna()
    if x.index[-1].end_time - x.index[0].start_time < pd.Timedelta(days=365 * _LEAST_YEARS):
        return f"has under {_LEAST_YEARS} years of data"
    if beside is not None and x.index[0].start_time > beside - pd.Timedelta(days=3 * 365):
        return f"begins only in {x.index[0]}"
    return f"ended in {x.index[-1]}" if beside is not None and has_ended(x, beside) else ""
