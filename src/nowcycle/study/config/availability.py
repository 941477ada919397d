"""A study without those of its optional sources that are absent, short or ended."""

from dataclasses import replace
from datetime import date
from typing import Any

import pandas as pd

from nowcycle.errors import InputError
from nowcycle.series.calendars import Calendar
from nowcycle.sources import vintage_store
from nowcycle.study.config.keywords import missing_covariates
from nowcycle.study.config.schema import Indicator
from nowcycle.study.config.selection import last_period
from nowcycle.study.config.study import Study

_LEAST_YEARS = 5
_GRACE = pd.Timedelta(days=270)  # beyond two of a series' own periods


def has_ended(x: pd.Series, by: date | pd.Timestamp) -> bool:
    """Whether its next value is long overdue."""
    return bool((x.last_valid_index() + 2).end_time + _GRACE < pd.Timestamp(by))


def available(study: Study) -> Study:
    if not any(source.optional for source in study.sources.values()):
        return study
    stock = _Stock(study)
    pruned = {name: stock.pruned(entry) for name, entry in study.config.indicators.items()}
    indicators = {name: entry for name, entry in pruned.items() if entry is not None}
    if not indicators:
        why = " ".join(f"{name} {why}." for name, why in stock.left_out.items())
        raise InputError(f"No indicator has its series: {why} Run `nowcycle refresh`.")
    config = study.config.model_copy(update={"indicators": indicators})
    present = {entry.economy for entry in indicators.values()}
    asked = dict.fromkeys(entry.economy for entry in study.config.indicators.values())
    absent = tuple(economy for economy in asked if economy and economy not in present)
    return replace(study, config=config, left_out=stock.left_out, absent_economies=absent)


class _Stock:
    """What the sources have to offer. `left_out` says why not, by source."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self.left_out: dict[str, str] = {}

    def pruned(self, entry: Indicator) -> Indicator | None:
        """None if the indicator cannot do without what is missing."""
        if not self._has(entry.series):
            return None
        own = self._study.series(entry.series)
        data = [_data(x) for x in self._study.held(own.source).values()]
        end = max(x.index[-1].end_time for x in data)
        calendar = Calendar.named(own.frequency) if own.frequency else _calendar(data[0])
        method = entry.build()

        def has(name: str) -> bool:
            return self._has(name, end)

        # A coarser covariate says nothing of today's gap, unless the method is built on it.
        is_of_slack = method.traits.is_output_gap and not method.traits.required_covariates
        least = calendar if is_of_slack else None
        covariates = {k: v for k, v in entry.named_covariates.items() if self._has(v, end, least)}
        if missing_covariates(method, covariates):
            return None
        changes: dict[str, Any] = {
            "covariates": covariates if isinstance(entry.covariates, dict) else list(covariates),
            "official": list(filter(has, entry.official)),
            "official_figures": {k: v for k, v in entry.official_figures.items() if has(v)},
        }
        if isinstance(entry.vintages, str) and not has(entry.vintages):
            changes["vintages"] = None
        if (budget := entry.budget) and not has(budget.balance):
            changes["budget"] = None
        elif budget and budget.one_offs and not has(budget.one_offs):
            changes["budget"] = budget.model_copy(update={"one_offs": None})
        if entry.backtest and entry.reference and not has(entry.reference):
            changes["backtest"] = entry.backtest.model_copy(update={"reference": None})
        gone = entry.named_covariates.keys() - covariates.keys()
        return entry.model_copy(update=changes | _without_word_of(entry, gone))

    def _has(self, series: str, beside: Any = None, calendar: Calendar | None = None) -> bool:
        sources = self._study.series(series).sources
        faults = {name: why for name in sources if (why := self._fault(name, beside, calendar))}
        self.left_out.update(faults)
        return not faults

    def _fault(self, name: str, beside: pd.Timestamp | None, calendar: Calendar | None) -> str:
        """`beside` is where the indicator's series ends, and `calendar` the coarsest of use."""
        source = self._study.sources[name]
        if not source.optional:
            return ""
        if not source.file and not vintage_store.history(name):
            return "has no data"
        x = _data(max(self._study.held(name).values(), key=pd.Series.count))
        if x.index[-1].end_time - x.index[0].start_time < pd.Timedelta(days=365 * _LEAST_YEARS):
            return f"has under {_LEAST_YEARS} years of data"
        if calendar and calendar.finer_than(_calendar(x)):
            return f"has only one value a {_calendar(x).unit}"
        if beside is not None and x.index[0].start_time > beside - pd.Timedelta(days=3 * 365):
            return f"begins only in {x.index[0]}"
        return f"ended in {x.index[-1]}" if beside is not None and has_ended(x, beside) else ""


def _data(x: pd.Series) -> pd.Series:
    """Without its forecasts. Of a series that has nothing else, the first value stands in."""
    last, x = last_period(x.index, x.attrs.get("last_actual")), x.dropna()
    return x[x.index.asi8 <= max(last, x.index.asi8[0])]


def _calendar(x: pd.Series) -> Calendar:
    return Calendar(x.index.freqstr)


def _without_word_of(entry: Indicator, gone: set[str]) -> dict[str, Any]:
    """The keys that speak of series by name, without the covariates that are `gone`."""

    def kept(given: Any) -> Any:
        if isinstance(given, dict):
            return {name: each for name, each in given.items() if name not in gone}
        return [name for name in given if name not in gone] if isinstance(given, list) else given

    changes = {key: kept(getattr(entry, key)) for key in ("breaks", "assume", "assume_forecasts")}
    return changes | {
        "scenarios": {name: kept(paths) for name, paths in entry.scenarios.items()},
        "groups": {name: kept(members) for name, members in entry.groups.items()},
    }
