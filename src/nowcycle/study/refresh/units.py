"""Whether a source in new units still fits the rest of the study.

A rebasing is harmless in itself. It is not if an assumed path, or a source that this one is divided
by or subtracted from, stays in the old units.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from nowcycle.errors import InputError
from nowcycle.series.assumptions import LEAST_GROWTH, wild_growth_bound
from nowcycle.study.config.paths import LEVEL, Path
from nowcycle.study.config.schema import Series
from nowcycle.study.config.study import Study
from nowcycle.study.refresh.added import is_leap
from nowcycle.study.refresh.changes import LEAST_VALUES, actual, days_a_period, overlap, unit_factor
from nowcycle.study.refresh.gate import Verdict

_RESCALED = 0.02  # in logs: less is an ordinary revision
_RESCALED_RATIO = 0.05  # for a ratio that is not read as a distance from one
_RESCALED_INVESTMENT = 0.2  # a new base year moves its price apart from that of GDP
_SCALE_FREE = ("log", "growth", "annualised_growth", "yearly_growth", "change_in_growth")

Given = str | Mapping[str, float]  # a path's source or series, or its numbers by period
Arriving = Mapping[str, Verdict]  # the sources that are about to get a new version


def clashes(study: Study, arriving: Arriving) -> dict[str, str]:
    """Why each source should be held back, of those that should."""
    versions = _Versions(study, arriving)
    found: dict[str, str] = {}
    for indicator, entry in study.config.indicators.items():
        own = {entry.series: entry.series} | entry.named_covariates
        for name in (*own.values(), *study.context_of(indicator)):
            found |= _unmatched_sources(versions, name, study.series(name))
        budget = entry.budget.series if entry.budget else []
        for name in (*entry.named_covariates.values(), *budget, *entry.official):
            found |= _per_cent_as_fraction(versions, study.series(name))
        if investment := entry.named_covariates.get("investment"):
            found |= _unmatched_investment(versions, *map(study.series, (entry.series, investment)))
        for series, path, where in _paths(study, indicator, own):
            check = _unmatched_path if path.unit == LEVEL else _wild_growth
            found |= check(versions, series, path.given, where)
    return found


def _paths(
    study: Study, indicator: str, own: Mapping[str, str]
) -> Iterator[tuple[Series, Path, str]]:
    """Each with the series that it continues, and words for it."""
    entry = study.config.indicators[indicator]
    for economy in ("", *entry.by_economy):
        for scenario, paths in entry.of_economy(economy).paths().items():
            kind = f"the scenario {scenario!r}" if scenario else "the path assumed"
            for name, path in paths.items():
                series = study.series(own.get(name, name))
                series = series.model_copy(update={"economy": series.economy or economy})
                if len(series.sources) == 1:
                    yield series, path, f"{kind} for {economy or indicator}"


def _key(series: Series) -> str:
    """Of its series in a verdict; empty if its source has only one, or if it stands for many."""
    if series.is_many:
        return ""
    return f"{series.economy} {series.subject}" if series.subject else str(series.column or "")


class _Versions:
    """A source's one series in use, before and after the update."""

    def __init__(self, study: Study, arriving: Arriving) -> None:
        self.study, self.arriving = study, arriving

    def of(self, source: str, column: str) -> tuple[pd.Series, pd.Series] | None:
        if verdict := self.arriving.get(source):
            pair = [_column(each, column) for each in (verdict.new, verdict.old)]
        else:
            try:
                pair = [_column(self.study.held(source), column)] * 2
            except InputError:  # it has no data yet
                return None
        new, old = pair
        return None if new is None or old is None else (new.dropna(), old.dropna())

    def factor(self, source: str, column: str) -> float:
        """Of a panel, the median of its series'. A series that crosses zero has no clear one."""
        if not (verdict := self.arriving.get(source)):
            return 1.0
        keys = [column] if column in verdict.old else list(verdict.old)
        pairs = [overlap(verdict.new[k], verdict.old[k]) for k in keys if k in verdict.new]
        factors = [unit_factor(new.to_numpy(), old.to_numpy()) for new, old in pairs]
        return float(np.median([each for each in factors if each > 0] or [1.0]))


def _column(held: Mapping[str, pd.Series], column: str) -> pd.Series | None:
    return next(iter(held.values())) if len(held) == 1 else held.get(column)


def _is_rescaled(factor: float, least: float = _RESCALED) -> bool:
    return bool(abs(np.log(factor)) > least)


def _unmatched_sources(versions: _Versions, name: str, series: Series) -> dict[str, str]:
    found = {}
    for other in _sources_in_step(series):
        factors = {each: versions.factor(each, _key(series)) for each in (series.source, other)}
        mismatch = factors[series.source] / factors[other]
        is_deviation = other == series.over and series.transform == "deviation"
        if not _is_rescaled(mismatch, _RESCALED if is_deviation else _RESCALED_RATIO):
            continue
        if is_deviation and _catches_up(versions, series, mismatch):
            continue
        for moved, beside in ((series.source, other), (other, series.source)):
            if _is_rescaled(factors[moved], _RESCALED / 2):
                is_same = round(factors[beside], 2) == 1
                theirs = "unchanged" if is_same else f"{factors[beside]:.3g} times"
                found[moved] = (
                    f"its values are {factors[moved]:.3g} times what they were, and those of "
                    f"{beside} are {theirs}, so the series {name!r} would mix units."
                )
    return found


def _unmatched_investment(versions: _Versions, gdp: Series, investment: Series) -> dict[str, str]:
    """Capital that is built from investment starts at a multiple of GDP."""
    factors = [versions.factor(each.source, _key(each)) for each in (gdp, investment)]
    if not _is_rescaled(factors[0] / factors[1], _RESCALED_INVESTMENT):
        return {}
    return {
        each.source: f"GDP is {factors[0]:.3g} times what it was, and investment "
        f"{factors[1]:.3g} times, so the capital stock would mix units."
        for each, factor in zip((gdp, investment), factors, strict=True)
        if _is_rescaled(factor)
    }


def _sources_in_step(series: Series) -> Iterator[str]:
    """Those whose units must move with its source's."""
    if series.minus:
        yield series.minus
    if series.over and series.transform not in _SCALE_FREE:
        yield series.over


def _catches_up(versions: _Versions, series: Series, mismatch: float) -> bool:
    """Whether a ratio comes back to one, as when potential output is rebased after GDP."""
    above, below = (versions.of(str(k), _key(series)) for k in (series.source, series.over))
    if not (above and below):
        return False
    ratio = unit_factor(*(x.to_numpy() for x in overlap(above[0], below[0])))
    return ratio > 0 and bool(abs(np.log(ratio)) < abs(np.log(ratio / mismatch)))


def _per_cent_as_fraction(versions: _Versions, series: Series) -> dict[str, str]:
    if series.transform != "none" or len(series.sources) > 1:
        return {}
    factor = versions.factor(series.source, _key(series))
    if any(not _is_rescaled(factor / each, _RESCALED_RATIO) for each in (100, 0.01)):
        return {
            series.source: f"its values are {factor:.3g} times what they were, and the study "
            "takes them as they are, so per cent and fractions may be mixed up."
        }
    return {}


def _unmatched_path(
    versions: _Versions, series: Series, given: Given, where: str
) -> dict[str, str]:
    """A path of levels must start near the last data."""
    named = versions.study.series(given) if isinstance(given, str) else None
    if not any(each.source in versions.arriving for each in (series, named) if each):
        return {}
    if not (both := versions.of(series.source, _key(series))):
        return {}
    data = [actual(x) for x in both]
    paths: Any = (given, given)
    if named:
        is_plain = named.transform in ("none", "log") and len(named.sources) == 1
        paths = is_plain and versions.of(named.source, _key(named) or _key(series))
    if not paths or not all(map(len, data)):
        return {}
    first, first_before = map(_first_assumed, paths, data)
    if first is None:
        return {}
    last, factor = data[0].iloc[-1], versions.factor(series.source, _key(series))
    if _is_rescaled(factor) and abs(first - last / factor) < abs(first - last):
        return {
            series.source: f"its values are {factor:.3g} times what they were, but {where} is "
            f"still in the old units: it starts at {first:.10g}, after {last:.10g}. Update that."
        }
    has_moved = named and named.source in versions.arriving and first != first_before
    if named and has_moved and len(data[0]) >= LEAST_VALUES and is_leap(first, data[0].to_numpy()):
        return {
            named.source: f"it starts {where} at {first:.10g}, after data of {last:.10g}, so it "
            "may be in other units."
        }
    return {}


def _wild_growth(versions: _Versions, series: Series, given: Given, where: str) -> dict[str, str]:
    """A file of growth rates may change at will, but not to fractions, nor to unheard-of rates."""
    named = versions.study.series(given) if isinstance(given, str) else None
    if not named or named.source not in versions.arriving or named.transform != "none":
        return {}
    paths, both = versions.of(named.source, _key(named)), versions.of(series.source, _key(series))
    if not paths or not both or not all(map(len, paths)):
        return {}
    (new, old), levels = paths, actual(both[0])
    if 0 < new.abs().max() < min(LEAST_GROWTH, old.abs().max() / 10):
        return {named.source: f"its rates for {where} look like fractions, and not per cent."}
    lag = max(round(days_a_period(new) / days_a_period(levels)), 1)
    record = 100 * levels.pct_change(lag).abs().max()
    changed = new[new != old.reindex(new.index)]
    wild = changed[changed.abs() > wild_growth_bound(record)]
    if wild.empty:
        return {}
    return {
        named.source: f"it gives {where} growth of {wild.iloc[0]:g}% in {wild.index[0]}, a move "
        "far beyond any in the series' history, so it may be a slip."
    }


def _first_assumed(path: Mapping[str, float] | pd.Series, data: pd.Series) -> float | None:
    end = data.index[-1].end_time
    dated = sorted((pd.Period(period).end_time, value) for period, value in path.items())
    return next((float(value) for time, value in dated if time > end), None)
