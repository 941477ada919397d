"""The methods in a league, each with the data and the knowledge that are its own."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from nowcycle.api import choose
from nowcycle.engine.result import Result
from nowcycle.engine.run import run
from nowcycle.engine.solution import Solution
from nowcycle.engine.traits import Traits
from nowcycle.errors import InputError, check_choice
from nowcycle.evaluation.backtest import backtest, latest_of
from nowcycle.methods.base import AnyMethod, FixedMethod
from nowcycle.methods.projection import Projection
from nowcycle.models import Arima
from nowcycle.notices import collecting
from nowcycle.series.observations import Inputs, Observations, named_covariates
from nowcycle.targets import Weights

OWN, NAIVE = "nowcycle", "zero"
_BY_SERIES = ("lags", "aggregation", "breaks")


@dataclass(frozen=True, eq=False)
class Entrant:
    """`x`, `covariates` and `options` are those of `backtest`."""

    title: str
    method: AnyMethod
    x: Any
    covariates: Any
    options: Mapping[str, Any]

    @cached_property
    def names(self) -> list[str]:
        """Those of its series."""
        return [each.name for each in Inputs.of(*self._today).series]

    @cached_property
    def result(self) -> Result:
        """From the whole sample, as it stands today."""
        unused = ("lags", "refit", "vintages", "chances", "judgement")
        options = {k: v for k, v in self._own_options.items() if k not in unused}
        with collecting():  # the backtest's notices say what there is to say
            return run(Inputs.of(*self._today, **options), self.method)

    def final(self, component: str) -> pd.Series:
        """A method that answers by the month gives the last month of each period."""
        observations, path = self.result.observations, getattr(self.result, component)
        own = observations.source
        if observations.calendar == own.calendar:
            return pd.Series(path)
        months = observations.calendar.containing(own.calendar.last_days(own.grid))
        by_month = pd.Series(np.asarray(path), observations.first + np.array(observations.span))
        return by_month.reindex(months).set_axis(own.labels(own.calendar, own.grid))

    def backtest(self, **dates: Any) -> pd.DataFrame:
        return backtest(
            self.x, covariates=self.covariates, method=self.method, **self._own_options, **dates
        )

    @property
    def _today(self) -> tuple[Any, Any]:
        return latest_of(self.x, self.covariates)[:2]

    @property
    def _own_options(self) -> dict[str, Any]:
        """Without what is said of the other entrants' covariates."""
        return dict(self.options) | {
            key: {name: each for name, each in by_name.items() if name in self.names}
            for key in _BY_SERIES
            if isinstance(by_name := self.options.get(key), Mapping)
        }


def peers_of(own: Entrant, peers: Any) -> dict[str, Entrant]:
    """A peer that is only named is set up like the method: with its target, and its view of
    shocks. Any other runs just as `backtest` would run it."""
    is_named = isinstance(peers, Mapping)
    if not is_named:
        peers = [peers] if isinstance(peers, str | AnyMethod) else peers
    found = {}
    for name, given in peers.items() if is_named else ((None, each) for each in peers):
        spec, covariates = given if isinstance(given, tuple) and len(given) == 2 else (given, None)
        method, options = peer_of(spec, own.method.target), dict(own.options)
        if isinstance(spec, str):
            options["refit"] = None
            if options.get("shocks") is None:
                options["shocks"] = "auto" if own.method.traits.finds_shocks else []
        options.pop("judgement", None)
        options.pop("chances", None)
        if named_covariates(covariates) and not method.traits.takes_covariates:
            raise InputError(f"The peer {name or method.title!r} takes no covariates.")
        key = str(name) if is_named else spec if isinstance(spec, str) else method.title
        if key in (OWN, NAIVE):
            raise InputError(f"The name {key!r} is taken by the league itself. Choose another.")
        if key in found and not isinstance(spec, str):
            raise InputError(f"Two peers are called {key!r}. Name each, as {{NAME: METHOD}}.")
        title = key if is_named and spec != key else method.title
        found[key] = Entrant(title, method, own.x, covariates, options)
    return found


def check_names(own: Entrant, peers: list[Entrant]) -> None:
    """Whatever is said by series must be about one that some entrant has."""
    known = [name for each in (own, *peers) for name in each.names]
    for key in _BY_SERIES:
        for name in by_name if isinstance(by_name := own.options.get(key), Mapping) else ():
            check_choice(f"A series in {key}", name, known)


def peer_of(spec: Any, target: Any) -> AnyMethod:
    """The method that `spec` names. If it needs a target and states none, it takes this one."""
    if spec is None:
        raise InputError("A peer must be a method, a name, or a pair (method, covariates).")
    peer = choose(None, None, spec)
    is_open = isinstance(spec, str) or (isinstance(spec, Mapping) and "target" not in spec)
    if peer.target is None or target is None or not is_open:
        return peer
    return replace(peer, target=target)  # type: ignore[type-var]


@dataclass(frozen=True)
class WithoutSeasons(FixedMethod):
    """A method run on the trend-cycle of an airline model, which is fitted to the same sample."""

    inner: AnyMethod

    @property
    def title(self) -> str:
        return self.inner.title

    @property
    def traits(self) -> Traits:
        return replace(self.inner.traits, is_seasonal=True, has_weights=False)

    def prepare(self, observations: Observations) -> Observations:
        return observations

    def solve(self, observations: Observations) -> Solution:
        airline = Projection(Weights({0: 1}), Arima((0, 1, 1), (0, 1, 1)))
        alone, values = observations.select([0]), observations.values.copy()
        with collecting():
            signal = airline.estimate(alone).solve(alone)
        rows = observations.span
        smooth = signal.estimate("cycle", rows).mean
        values[rows, 0] = np.where(np.isnan(values[rows, 0]), np.nan, smooth)
        adjusted = replace(observations, values=values)
        fitted = self.inner.fitted_to(adjusted)
        return fitted.solve(fitted.prepare(adjusted))
