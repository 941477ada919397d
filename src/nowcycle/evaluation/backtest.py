"""Strict real time: at each date, everything is refitted on what was known then."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from nowcycle.api import choose
from nowcycle.engine.data_revisions import is_vintages
from nowcycle.engine.solution import COMPONENTS
from nowcycle.errors import InputError, check_choice, check_positive, is_number
from nowcycle.evaluation import memory
from nowcycle.evaluation.as_known import Case, Estimator, Outcome, cut, ended_by, last_within
from nowcycle.evaluation.parallel import map_with_progress
from nowcycle.models.base import Fitted, Model
from nowcycle.notices import Notice, collecting, notify, pass_on
from nowcycle.series.calendars import Clock, Duration
from nowcycle.series.dated import Dated, to_dated
from nowcycle.series.observations import MIN_OBSERVATIONS, Aggregation
from nowcycle.series.sample_cache import caching_samples
from nowcycle.targets import Target

_YEARS_TO_LEARN = 10


@caching_samples()
def backtest(
    x: Any,
    target: Target | None = None,
    model: Model | Fitted | None = None,
    covariates: Any = None,
    start: Any = None,
    end: Any = None,
    *,
    method: Any = None,
    lags: Mapping[str, int] | None = None,
    component: str = "cycle",
    exclude: Any = None,
    aggregation: Aggregation = None,
    shocks: Any = None,
    breaks: Any = None,
    vintages: Any = None,
    chances: bool = False,
    every: Duration = 1,
    refit: Duration | None = None,
    jobs: int | None = None,
    judgement: Any = None,
) -> pd.DataFrame:
    """Each period's `cycle` (or `trend`) and `se`, from a method fitted to the data known then.

    Args:
        x: a series, or a table of its vintages from `read_vintages`. Vintages are taken whole, so
            a rebasing does no harm, and the result also splits each total revision into `data`
            (revised figures) and `sample` (later figures, and the parameters that they bring).
            Its covariates may be such tables too.
        start, end: the periods to estimate; by default from ten years into the sample.
        lags: by name, how many of its own periods a series is behind. At 0 it reaches the end of
            the period that is estimated, or the vintage's date; −3 adds three later months. For
            the series itself that is hindsight.
        vintages: a table, or True for `x` itself. Each date's band counts the data revisions that
            had been seen by then.
        chances: whether to add the columns of `probabilities`.
        every, refit: to save time, the step from one date to the next, and how long parameters
            are kept before they are estimated again. By default they never are kept.
        jobs: the cores to use; by default all.
        judgement: is left out, with a notice, since nobody held it at the time.

    The other arguments are those of `extract`. A covariate, an outlier or a break joins once it
    can be estimated, and "auto" finds shocks anew at each date. `.attrs` has the `hindsight` that
    is left, and the `notices` of all dates.

    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp
    >>> run = nc.backtest(gdp, model=nc.RandomWalk(), start="2009Q1", end="2009Q2")
    >>> run["cycle"].round(1).tolist(), run.attrs["hindsight"]
    ([-2.4, -3.0], ["today's revised data"])
    """
    method = choose(target, model, method)
    check_choice("component", component, COMPONENTS)
    if vintages is True and not is_vintages(x):
        raise InputError("vintages=True needs x to be a table of vintages. Pass the table itself.")
    for_the_band = x if vintages is True else None if vintages is False else vintages
    x, covariates, editions, tables = latest_of(x, covariates)
    known = {"exclude": exclude, "shocks": shocks, "breaks": breaks}
    inputs = method.inputs(x, covariates, aggregation=aggregation, vintages=for_the_band, **known)
    own, knowledge = inputs.series[0], inputs.knowledge
    estimator = Estimator(method, component, inputs, chances)
    step, kept = _length(every, "every", own), _length(refit or 1, "refit", own)
    run = _Run(estimator, _behind(lags, inputs.series), jobs, kept)
    periods = _periods(estimator, start, end, run.behind[0])[::step]
    _check_on_todays_data(estimator)
    if judgement:
        notify("left-out", "The backtest leaves judgement out, since nobody held it at the time.")
    table = run.on_today(periods) if editions is None else run.on(editions, tables, periods)
    hindsight = {
        "today's revised data": editions is None or len(inputs.series) > 1 + len(tables),
        "the series' own later values": run.behind[0] < 0,
        "covariates' values of over a period later": any(
            -lag / each.calendar.year > 1 / own.calendar.year
            for lag, each in zip(run.behind[1:], inputs.series[1:], strict=True)
        ),
        "covariates before their first vintage": run.used_unpublished,
        "the given model's parameters": bool(method.fitted_parts),
        "the excluded periods": bool(knowledge.exclude),
        "the declared shocks": bool(knowledge.declared_shocks),
        "the declared breaks": bool(knowledge.breaks),
    }
    table.attrs["hindsight"] = [what for what, applies in hindsight.items() if applies]
    table.attrs["notices"] = run.notices
    pass_on(run.notices)
    return table


def latest_of(
    x: Any, covariates: Any
) -> tuple[Any, Any, pd.DataFrame | None, dict[str, pd.DataFrame]]:
    """Today's series and covariates, and the tables of vintages that either was given as."""
    if not is_vintages(x):
        return x, covariates, None, {}
    own, tables = x.sort_index(axis=1), {}
    if isinstance(covariates, Mapping):
        tables = {str(k): v.sort_index(axis=1) for k, v in covariates.items() if is_vintages(v)}
        latest = {name: table.iloc[:, -1] for name, table in tables.items()}
        covariates = {str(name): given for name, given in covariates.items()} | latest
    return own.iloc[:, -1].rename(own.attrs.get("name", "x")), covariates, own, tables


def _length(duration: Duration, setting: str, x: Dated) -> int:
    periods = Clock(x.calendar.per_year).periods(duration, setting)
    check_positive(setting, periods)
    return max(round(periods), 1)


def _behind(lags: Mapping[str, int] | None, series: Sequence[Dated]) -> list[int]:
    lags = dict(lags or {})
    for name, lag in lags.items():
        check_choice("A series in lags", name, [each.name for each in series])
        if not is_number(lag) or lag % 1:
            raise InputError(f"The lag of {name} must be a whole number of periods; got {lag!r}.")
    return [int(lags.get(each.name, 0)) for each in series]


def _check_on_todays_data(estimator: Estimator) -> None:
    """What is left out until its date comes must not hide a mistake that no date would mend."""
    method = estimator.method
    with collecting() as notices:
        observations = method.arrange(estimator.inputs)
        if method.as_of(observations) is not method:
            method.fitted_to(observations)
    pass_on(notice for notice in notices if notice.kind == "unused")


def _periods(estimator: Estimator, start: Any, end: Any, lag: int) -> range:
    method, x = estimator.method, estimator.inputs.series[0]
    known = x.trimmed()
    if lag > 0 and not method.traits.forecasts:
        raise InputError(f"The method {method.title} makes no forecasts, so {x.name} cannot lag.")
    if start is None:
        usable = known.grid[~np.isnan(known.values)]
        for spell in (each.on(x.calendar) for each in estimator.inputs.knowledge.exclude):
            usable = usable[(usable < spell.start) | (usable >= spell.stop)]
        learning = min(round(_YEARS_TO_LEARN * x.calendar.year), len(known.values) // 2)
        enough = usable[: method.traits.least_observations].max(initial=known.first) + max(lag, 0)
        first = max(known.first + learning, int(enough))
    else:
        first = x.calendar.locate(start)[0]
    stop = known.stop if end is None else min(x.calendar.locate(end)[1] + 1, known.stop)
    if not known.first + MIN_OBSERVATIONS - 1 <= first < stop:
        raise InputError(
            f"A backtest from {x.calendar.label(first)} to {x.calendar.label(stop - 1)} does not "
            f"fit {x.name}, which runs from {known.label(0)} to {x.calendar.label(known.stop - 1)} "
            f"and needs {max(method.traits.least_observations, MIN_OBSERVATIONS)} "
            "observations to start with. Change start or end."
        )
    return range(first, stop)


@dataclass
class _Run:
    estimator: Estimator
    behind: list[int]
    jobs: int | None
    kept: int  # the periods for which one fit serves
    used_unpublished: bool = False
    notices: list[Notice] = field(default_factory=list)

    def on_today(self, periods: range) -> pd.DataFrame:
        series = self.estimator.inputs.series
        x, lagged = series[0], list(zip(series, self.behind, strict=True))
        cases = [
            Case([cut(s, last_within(s, x, t) - lag) for s, lag in lagged], t) for t in periods
        ]
        return self._table(list(periods), self._outcomes(cases, f"Backtest of {x.name}"))

    def _outcomes(self, cases: Sequence[Case], title: str) -> list[Outcome]:
        start, ordered = min(case.period for case in cases), sorted(cases, key=lambda c: -c.period)
        first_of = {(case.period - start) // self.kept: case for case in ordered}
        fitted_at = [first_of[(case.period - start) // self.kept] for case in cases]
        if (kept := memory.current.get()) is None:
            return self._computed(cases, fitted_at, title)
        keys = memory.digests(self.estimator, cases, fitted_at)
        new = [i for i, key in enumerate(keys) if key not in kept.earlier]
        outcomes = self._computed([cases[i] for i in new], [fitted_at[i] for i in new], title)
        kept.used |= {key: kept.earlier[key] for key in keys if key in kept.earlier}
        kept.used |= {keys[i]: outcome for i, outcome in zip(new, outcomes, strict=True)}
        return [kept.used[key] for key in keys]

    def _computed(self, cases: Sequence[Case], fitted_at: list[Case], title: str) -> list[Outcome]:
        if cases and self.kept > 1:
            firsts = {case.period: case for case in fitted_at}
            fits = map_with_progress(self.estimator.fit, list(firsts.values()), title, self.jobs)
            fit_of = dict(zip(firsts, fits, strict=True))
            pairs = zip(cases, fitted_at, strict=True)
            cases = [case._replace(fit=fit_of[first.period]) for case, first in pairs]
        return map_with_progress(self.estimator, cases, title, self.jobs) if cases else []

    def on(
        self, vintages: pd.DataFrame, tables: dict[str, pd.DataFrame], periods: range
    ) -> pd.DataFrame:
        """Orphanides and van Norden's (2002) real-time, quasi-real-time and final estimates."""
        estimator, cases, dates = self.estimator, [], {}
        today, own_lag = estimator.inputs.series, self.behind[0]
        if own_lag < 0:
            raise InputError(
                f"A vintage of {today[0].name} holds nothing after its own end, so its lag cannot "
                f"be {own_lag}."
            )
        for date, column in vintages.dropna(axis=1, how="all").items():
            then = to_dated(column, today[0].name).trimmed()
            if (period := then.stop - 1) in periods and period not in dates:
                dates[period] = date
                lagged = zip(today[1:], self.behind[1:], strict=True)
                others = [self._as_of(series, lag, tables, date) for series, lag in lagged]
                published = [cut(then, period - own_lag), *others]
                # Both have the same periods, so that only the figures differ.
                revised = [_within(*pair) for pair in zip(today, published, strict=True)]
                cases += [Case(published, period, date), Case(revised, period, date)]
        if not cases:
            raise InputError("No vintage ends between start and end. Widen them.")
        title, own = f"Vintages of {today[0].name}", estimator.component
        table = self._table(list(dates), self._outcomes(cases[::2], title))
        blind = replace(estimator, inputs=estimator.inputs._replace(vintages=None), chances=False)
        quasi = replace(self, estimator=blind)._outcomes(cases[1::2], title)
        table["vintage"] = list(dates.values())
        table["quasi_real_time"] = [outcome.numbers[own] for outcome in quasi]
        with collecting() as notices:
            table["final"] = [each[own] for each in blind.at(blind.inputs, list(dates))]
        said = {(notice.kind, notice.series) for notice in self.notices}
        self.notices += [notice for notice in notices if (notice.kind, notice.series) not in said]
        table["revision"] = table["final"] - table[own]
        table["data"] = table["quasi_real_time"] - table[own]
        table["sample"] = table["final"] - table["quasi_real_time"]
        return table.sort_index()

    def _as_of(
        self, series: Dated, lag: int, tables: dict[str, pd.DataFrame], date: pd.Timestamp
    ) -> Dated:
        if series.name in tables:
            known = tables[series.name].loc[:, :date].dropna(axis=1, how="all")
            if known.shape[1]:
                return to_dated(known.iloc[:, -1], series.name).trimmed()
            if series.name not in self.estimator.required:
                return cut(series, series.first - 1)
            self.used_unpublished = True
        return cut(series, ended_by(series, np.array([date.date()], dtype="M8[D]")) - lag)

    def _table(self, periods: list[int], outcomes: list[Outcome]) -> pd.DataFrame:
        x, numbers = self.estimator.inputs.series[0], np.array(periods)
        self.notices = _once_each(self.estimator.method.title, x, periods, outcomes)
        whole = x.labels(x.calendar, np.arange(numbers.min(), numbers.max() + 1))
        return pd.DataFrame([each.numbers for each in outcomes], whole[numbers - numbers.min()])


def _within(series: Dated, span: Dated) -> Dated:
    values = np.where(series.grid < span.first, np.nan, series.values)
    return cut(replace(series, values=values), span.stop - 1)


def _once_each(title: str, x: Dated, periods: list[int], outcomes: list[Outcome]) -> list[Notice]:
    """Each distinct notice in its latest words, with the dates at which it arose."""
    found: dict[Any, dict[int, Notice]] = {}
    for period, outcome in zip(periods, outcomes, strict=True):
        for notice in outcome.notices:
            key = notice.kind, notice.series, notice.periods[:1]
            found.setdefault(key, {})[period] = notice
    notices = []
    for by_date in found.values():
        dates, label = np.array(sorted(by_date)), x.calendar.label
        places = np.searchsorted(sorted(periods), dates)
        runs = np.split(dates, np.flatnonzero(np.diff(places) > 1) + 1)
        spells = [" to ".join(dict.fromkeys(map(label, run[[0, -1]]))) for run in runs]
        when = ", ".join(spells if len(spells) < 5 else [*spells[:2], "…", spells[-1]])
        latest = by_date[dates[-1]]
        text = f"In the backtest of {title}, at {when}: {latest.text}"
        notices.append(latest._replace(periods=tuple(map(label, dates)), text=text))
    return notices
