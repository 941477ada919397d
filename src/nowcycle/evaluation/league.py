"""A method against the filters that users run today, all in strict real time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from nowcycle.api import choose, extract
from nowcycle.diagnostics.seasonality import is_seasonal, is_strongly_seasonal, season_of
from nowcycle.engine.result import Result
from nowcycle.engine.run import run
from nowcycle.engine.solution import Solution
from nowcycle.engine.traits import Traits
from nowcycle.evaluation.backtest import backtest
from nowcycle.evaluation.scores import score
from nowcycle.methods.base import AnyMethod, FixedMethod
from nowcycle.methods.projection import Projection
from nowcycle.models import Arima, RandomWalk
from nowcycle.notices import collecting
from nowcycle.series.calendars import Duration
from nowcycle.series.knowledge import seen_alike
from nowcycle.series.observations import Inputs, Observations
from nowcycle.series.sample_cache import caching_samples
from nowcycle.targets import Weights

OWN, NAIVE = "nowcycle", "zero"
_UNSETTLED_YEARS = 3


class League(NamedTuple):
    scores: pd.DataFrame  # from `score`
    runs: dict[str, pd.DataFrame]  # from `backtest`
    reference: pd.Series
    titles: dict[str, str]
    protocol: str  # what the reference is, in words


@caching_samples()
def league(
    x: Any,
    method: Any = None,
    covariates: Any = None,
    start: Any = None,
    end: Any = None,
    *,
    peers: Sequence[str] = ("cf", "hp"),
    reference: pd.Series | None = None,
    lags: Mapping[str, int] | None = None,
    component: str = "cycle",
    every: Duration = 1,
    refit: Duration | None = None,
    jobs: int | None = None,
    **options: Any,
) -> League:
    """Backtests of `method`, called "nowcycle", and of its `peers`, scored against the first peer.

    By default the `reference` is the final random-walk estimate of the method's target or, if it
    has none, the method's own final estimate, and `end` is three years before the last period.
    The row "zero" is no estimate at all: zero for a cycle, and the mean so far for a trend.
    On a seasonal series, the reference and the peers see it without its seasons. The other
    arguments are those of `backtest`.

    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp
    >>> table = nc.league(gdp, nc.Projection(model=nc.Kernel()), start=2007, end=2011).scores
    >>> print(table.loc["hp", "relative_rmse"] > 1)
    True
    """
    method = choose(None, None, method)
    inputs = Inputs.of(x, covariates, **options)
    own = inputs.series[0]
    if end is None:
        end = own.calendar.label(
            own.trimmed().stop - 1 - round(_UNSETTLED_YEARS * own.calendar.year)
        )
    common = {"start": start, "end": end, "component": component, "every": every, "jobs": jobs}
    own_only = {"method": method, "lags": lags, "refit": refit}
    runs = {OWN: backtest(x, None, None, covariates, **own_only, **common, **options)}
    common["start"] = runs[OWN].index[0]

    @cache
    def own_final() -> Result:
        with collecting():  # the backtest's notices say what there is to say
            return run(inputs, method)

    seasonal = is_strongly_seasonal(own) or (
        is_seasonal(own.values, season_of(own.calendar)) and own_final().method.traits.is_seasonal
    )

    def alike(plain: AnyMethod) -> AnyMethod:
        return _WithoutSeasons(plain) if seasonal else plain

    alone = seen_alike(method.traits.finds_shocks, own.name, options)
    lag = (lags or {}).get(own.name, 0)
    titles = {OWN: OWN}
    for name in peers:
        peer = peer_of(name, method.target)
        if lag <= 0 or peer.traits.forecasts:
            titles[name] = peer.title
            runs[name] = backtest(x, method=alike(peer), lags={own.name: lag}, **common, **alone)
    protocol = "the given series"
    if reference is None:
        if method.target is None:
            protocol, final = "the method's own estimate from the whole sample", own_final()
        else:
            protocol = "the random-walk estimate from the whole sample"
            with collecting():
                final = extract(x, method=alike(Projection(method.target, RandomWalk())), **alone)
        reference = pd.Series(getattr(final, component))
    if seasonal:
        protocol += ", with the seasons taken out for it and for the other filters"
    titles[NAIVE] = "always zero" if component == "cycle" else "the mean so far"
    naive = pd.Series(x).expanding().mean().shift(max(lag, 0)) * (component != "cycle")
    runs[NAIVE] = pd.DataFrame({component: naive.reindex(runs[OWN].index), "se": np.nan})
    benchmark = next((name for name in peers if name in runs), None)
    return League(score(runs, reference, benchmark), runs, reference, titles, protocol)


def peer_of(name: Any, target: Any) -> AnyMethod:
    """The named method. One that estimates a target takes this one, if there is one."""
    peer = choose(None, None, name)
    if peer.target is None or target is None:
        return peer
    return replace(peer, target=target)  # type: ignore[type-var]


@dataclass(frozen=True)
class _WithoutSeasons(FixedMethod):
    """A method run on the trend-cycle of an airline model, which is fitted to the same sample."""

    inner: AnyMethod

    @property
    def title(self) -> str:
        return self.inner.title

    @property
    def traits(self) -> Traits:
        return Traits(is_seasonal=True, forecasts=self.inner.traits.forecasts)

    def solve(self, observations: Observations) -> Solution:
        airline = Projection(Weights({0: 1}), Arima((0, 1, 1), (0, 1, 1)))
        with collecting():
            signal = airline.estimate(observations).solve(observations)
        smooth = signal.estimate("cycle", observations.span).mean[:, None]
        adjusted = replace(
            observations, values=np.where(np.isnan(observations.values), np.nan, smooth)
        )
        return self.inner.fitted_to(adjusted).solve(adjusted)
