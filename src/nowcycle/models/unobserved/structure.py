"""The equations of the unobserved-components model.

    x = τ + c,    Δτₜ = gₜ₋₁ + vₜ,    Δgₜ = wₜ,    cₜ = φ₁cₜ₋₁ + φ₂cₜ₋₂ + eₜ     (Clark 1987)

v and e may be correlated (Morley, Nelson and Zivot 2003), or c may be a damped rotation (Harvey
and Jaeger 1993). Each covariate is a trend L, such as the natural rate, plus a gap z:

    ΔLₜ = ψΔLₜ₋₁ + uₜ,    zₜ = ρzₜ₋₁ + α₀cₜ + α₁cₜ₋₁ + α₂cₜ₋₂ + nₜ

With ψ = ρ = 0 that is Clark's (1989) form of Okun's law; for inflation it is a Phillips curve.
"""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from nowcycle.inference.equations import Equation
from nowcycle.linalg import Array
from nowcycle.linalg.robust import EXTREME, standardised
from nowcycle.series.alignment import part_weights
from nowcycle.series.observations import Observations

ONE, X, SLOPE, CYCLE, TWIN = range(5)
PADDING = 2  # rows before the first observation, for the cycle's lags
_EXACT = 1e-2  # of a covariate's noise: the error allowed in a mean over several periods
Parameters = Mapping[str, Any]


class Covariate(NamedTuple):
    """Three variables from `at` on: the series, its trend L, and a reading that is not it."""

    name: str
    at: int
    column: int
    first: int
    width: int
    aggregation: str
    parts: list[int]  # the columns of its months


class Layout:
    """The observations as the equations' grid. Row PADDING is the series' first observation."""

    def __init__(self, observations: Observations, stop: int | None = None) -> None:
        known = np.flatnonzero(~np.isnan(observations.x))
        self.start, values = int(known[0]), observations.values[known[0] : stop]
        self.covariates: list[Covariate] = []
        self.grid = np.full(
            (PADDING + len(values), TWIN + 3 * len(observations.wholes) - 2), np.nan
        )
        self.grid[:, ONE], self.grid[PADDING:, X] = 1, values[:, 0]
        guesses = observations.wholes_or_guesses()[known[0] : stop]
        for k, i in enumerate(observations.wholes[1:]):
            column, at, parts = observations.columns[i], TWIN + 1 + 3 * k, observations.parts_of(i)
            own = self.grid[PADDING:, at : at + 3]
            own[:, 0] = values[:, i] if column.width == 1 else np.nan
            own[:, 2] = np.where(np.isnan(own[:, 0]), guesses[:, k + 1], np.nan)
            own[: column.width - 1] = np.nan
            _drop_a_leap_ahead(own, known[-1] - known[0])
            if len(seen := np.flatnonzero(~np.isnan(own).all(axis=1))):
                first = PADDING + int(seen[0]) - column.width + 1
                self.covariates.append(
                    Covariate(column.series, at, i, first, column.width, column.aggregation, parts)
                )

    def on_observations(self, path: Array) -> Array:
        return np.concatenate([np.full(self.start, np.nan), path[PADDING:]])

    def weights_on(self, observations: Observations, on_grid: Array) -> Array:
        """Weights on the grid's cells, as weights on the observations that they came from."""
        on_grid = np.where(np.isnan(self.grid), 0, on_grid)[PADDING:]
        weights = np.zeros(observations.values.shape)
        own, values = weights[self.start :], observations.values[self.start :]
        own[:, 0] = on_grid[:, X]
        for each in self.covariates:
            own[:, each.column] = on_grid[:, each.at if each.width == 1 else each.at + 2]
            shares = part_weights(values[:, each.parts], each.aggregation)
            own[:, each.parts] = shares * on_grid[:, each.at + 2, None]
        return weights

    def equations(self, p: Parameters) -> list[Equation]:
        size = len(self.grid)
        found = [*_trend(p, np.arange(PADDING + 1, size)), *_cycle(p, np.arange(size))]
        for each in self.covariates:
            found += _covariate(p, each, size, np.flatnonzero(~np.isnan(self.grid[:, each.at + 2])))
        return [equation for equation in found if len(equation.periods)]


def _drop_a_leap_ahead(own: Array, last: int) -> None:
    """A shock that the series has yet to show would be spread over the periods before it."""
    level = np.where(np.isnan(own[:, 0]), own[:, 2], own[:, 0])
    if len(level) > last + 1:
        leaps = np.flatnonzero(np.abs(standardised(np.diff(level)))[last:] > EXTREME)
        own[last + 1 + leaps.min(initial=len(own)) :] = np.nan


def _trend(p: Parameters, periods: Array) -> Iterator[Equation]:
    growth = (ONE, 0, -p["drift"]) if "drift" in p else (SLOPE, 1, -1)
    terms, sd = [(X, 0, 1), (X, 1, -1), growth], p["trend_sd"]
    if "correlation" in p:  # v = κe + a shock of its own
        kappa = p["correlation"] * sd / p["cycle_sd"]
        lags = [-1 - kappa, 1 + kappa * p["ar1"], kappa * p["ar2"]]
        sd = sd * np.sqrt(1 - p["correlation"] ** 2)
    else:
        lags = [-1, 1]
    yield Equation(periods, [*terms, *((CYCLE, lag, a) for lag, a in enumerate(lags))], sd)
    if "drift" not in p:
        yield Equation(periods, [(SLOPE, 0, 1), (SLOPE, 1, -1)], p["slope_sd"])


def _cycle(p: Parameters, periods: Array) -> Iterator[Equation]:
    """It starts from its stationary distribution."""
    sd = p["cycle_sd"]
    if "period" in p:
        angle = 2 * np.pi / p["period"]
        cos, sin = p["damping"] * np.cos(angle), p["damping"] * np.sin(angle)
        for own, other, turn in ((CYCLE, TWIN, sin), (TWIN, CYCLE, -sin)):
            yield Equation(periods[:1], [(own, 0, 1)], sd / np.sqrt(1 - p["damping"] ** 2))
            yield Equation(periods[1:], [(own, 0, 1), (own, 1, -cos), (other, 1, -turn)], sd)
        return
    first, given_one = p["ar1"] / (1 - p["ar2"]), sd / np.sqrt(1 - p["ar2"] ** 2)
    yield Equation(periods[:1], [(CYCLE, 0, 1)], given_one / np.sqrt(1 - first**2))
    yield Equation(periods[1:2], [(CYCLE, 0, 1), (CYCLE, 1, -first)], given_one)
    yield Equation(periods[2:], [(CYCLE, 0, 1), (CYCLE, 1, -p["ar1"]), (CYCLE, 2, -p["ar2"])], sd)


def _covariate(p: Parameters, each: Covariate, size: int, read: Array) -> Iterator[Equation]:
    own = {key.rpartition(".")[2]: p[key] for key in p if key.rpartition(".")[0] == each.name}
    level, trend, reading = range(each.at, each.at + 3)
    periods, rho, sd = np.arange(each.first, size), own["persistence"], own["noise_sd"]
    loadings = [(lag, own[f"loading{lag}"]) for lag in range(3) if f"loading{lag}" in own]
    gap = [(level, 0, 1), (trend, 0, -1)]
    settled = [(CYCLE, lag, -a / (1 - rho)) for lag, a in loadings]
    yield Equation(periods[:1], [*gap, *settled], sd / np.sqrt(1 - rho**2))
    past = [(level, 1, -rho), (trend, 1, rho), *((CYCLE, lag, -a) for lag, a in loadings)]
    yield Equation(periods[1:], [*gap, *past], sd)
    psi, moves, mean = own["trend_momentum"], own["trend_sd"], own.get("drift", 0.0)
    start = [(trend, 0, 1), (trend, 1, -1), (ONE, 0, -mean)]
    yield Equation(periods[1:2], start, moves / np.sqrt(1 - psi**2))
    later = [(trend, 0, 1), (trend, 1, -1 - psi), (trend, 2, psi), (ONE, 0, (psi - 1) * mean)]
    yield Equation(periods[2:], later, moves)
    span = 1 if each.aggregation == "point" else each.width
    share = 1 / span if each.aggregation == "mean" else 1
    # Some months of a quarter miss its mean by about as much as its own shocks.
    error = np.hypot(sd, own["trend_sd"]) * (1 if each.parts else _EXACT)
    yield Equation(read, [(reading, 0, 1), *((level, lag, -share) for lag in range(span))], error)
