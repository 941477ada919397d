"""The local linear trend with a common slope, as Kalman steps of several periods each.

    y_it = μ_it + ε_it,    μ_it = μ_i,t−1 + K_i β_t−1 + ζ_it,    β_t = φ β_t−1 + η_t

An observation is a weighted sum of y over the periods that it covers. Steps end where no
observation straddles, so the state is just (μ, β) at the end of the step before.
"""

import copy
import itertools
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from nowcycle.errors import InputError
from nowcycle.inference.kalman import Kalman, Step, diffuse_likelihood
from nowcycle.linalg import Array

_ROWS_A_STEP = 44  # fewer lengthen the Python loop, more enlarge the matrices
_LONGEST_STEP = 120


class Parameters(NamedTuple):
    loadings: Array  # K, by series
    level: Array  # Var ζ, by series
    irregular: Array  # Var ε, regimes × series
    slope: Array  # Var η, by regime


class Layout(NamedTuple):
    observed: Array  # periods × series
    widths: Array  # by series: a value sums this many periods, up to its own…
    weights: Array  # …each with this weight
    regimes: Array  # by period


class _Pattern:
    """All that a step's M and Ω take from the layout. Its outputs are y, then μ, then β."""

    def __init__(self, layout: Layout, start: int, stop: int, damping: float) -> None:
        periods, series = np.nonzero(layout.observed[start:stop])
        length, count = stop - start, len(layout.widths)
        time, regimes = np.arange(length), layout.regimes[start:stop]
        ago = periods[:, None] - time
        on_noise = ((ago >= 0) & (ago < layout.widths[series, None])) * layout.weights[series, None]
        on_level = np.vstack([on_noise, np.tile(time == length - 1, (count, 1)), np.zeros(length)])
        on_noise = np.vstack([on_noise, np.zeros((count + 1, length))])
        powers = damping ** np.arange(length + 1)
        sums = np.append(0, powers.cumsum())
        on_eta = on_level @ sums[np.maximum(time[:, None] - time, 0)]
        on_zeta = on_level @ np.tri(length)
        self.on_slope = on_level @ sums[time + 1]
        on_eta[-1], self.on_slope[-1] = powers[:-1][::-1], powers[-1]

        self.observations = len(series)
        self.series = np.concatenate([series, np.arange(count + 1)])
        same = self.series[:, None] == self.series
        self.loading = np.eye(count + 1)[self.series] * on_level.sum(axis=1)[:, None]
        self.zeta = same * (on_zeta @ on_zeta.T)
        present = {int(g): regimes == g for g in np.unique(regimes)}
        self.eta = {g: (on_eta * own) @ on_eta.T for g, own in present.items()}
        self.noise = {g: same * ((on_noise * own) @ on_noise.T) for g, own in present.items()}

    def _by_output(self, by_series: Array, for_slope: float) -> Array:
        return np.append(by_series, for_slope)[self.series]

    def step(self, parameters: Parameters) -> Step:
        k, loading = self._by_output(parameters.loadings, 1), self.loading.copy()
        loading[:, -1] = k * self.on_slope
        noise = self._by_output(parameters.level, 0) * self.zeta
        for g, eta in self.eta.items():
            noise += np.outer(parameters.slope[g] * k, k) * eta
            noise += self._by_output(parameters.irregular[g], 0) * self.noise[g]
        return Step(self.observations, loading, noise)

    def add_score(
        self, score: Parameters, parameters: Parameters, by_loading: Array, by_noise: Array
    ) -> None:
        """The chain rule, from derivatives by M and Ω to those by the parameters."""
        k = self._by_output(parameters.loadings, 1)

        def by_series(by_output: Array) -> Array:
            return np.bincount(self.series, by_output)[:-1]

        score.loadings[:] += by_series(by_loading[:, -1] * self.on_slope)
        score.level[:] += by_series((by_noise * self.zeta).sum(axis=1))
        for g, eta in self.eta.items():
            pull = (by_noise * eta) @ k
            score.loadings[:] += by_series(2 * parameters.slope[g] * pull)
            score.slope[g] += pull @ k
            score.irregular[g] += by_series((by_noise * self.noise[g]).sum(axis=1))


class SlopeModel:
    """Rows are the observed cells, by period and then by series."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self.damping = layout, 1.0
        self._spans: dict[bytes, tuple[int, int]] = {}
        self._keys = []
        cuts = _cuts(layout)
        for start, stop in itertools.pairwise(cuts):
            key = layout.observed[start:stop].tobytes() + layout.regimes[start:stop].tobytes()
            self._spans.setdefault(key, (start, stop))
            self._keys.append(key)

    def damped(self, damping: float) -> Self:
        other = copy.copy(self)
        other.damping = damping
        vars(other).pop("_patterns", None)
        return other

    @cached_property
    def _patterns(self) -> dict[bytes, _Pattern]:
        return {
            key: _Pattern(self.layout, *span, self.damping) for key, span in self._spans.items()
        }

    def prior(self, parameters: Parameters) -> Array:
        """Variances for the first state. A flat prior absorbs them, and they only keep Σ
        invertible; but that of a damped slope is its stationary one."""
        own, slope = parameters.level + parameters.irregular[0], parameters.slope[0]
        settled = slope / (1 - self.damping**2) if self.damping < 1 else slope
        return np.append(own + parameters.loadings**2 * slope, settled)

    def kalman(self, parameters: Parameters) -> Kalman:
        steps = {key: pattern.step(parameters) for key, pattern in self._patterns.items()}
        return Kalman([steps[key] for key in self._keys], np.diag(self.prior(parameters)))

    def likelihood(self, parameters: Parameters, y: Array) -> tuple[float, Parameters]:
        """The exact diffuse log-likelihood, and its analytic score."""
        return self.likelihood_and_damping(parameters, y)[:2]

    def likelihood_and_damping(
        self, parameters: Parameters, y: Array
    ) -> tuple[float, Parameters, float]:
        """The same, and the score by φ if that is below one."""
        loglike, totals = diffuse_likelihood(self.kalman(parameters), y, self._keys)
        score = Parameters(*map(np.zeros_like, parameters))
        for key, total in totals.items():
            self._patterns[key].add_score(score, parameters, *total)
        by_damping, nudged = 0.0, self.damped(self.damping + 1e-7)
        for key in totals if self.damping < 1 else ():
            old, new = (model._patterns[key].step(parameters) for model in (self, nudged))
            by_damping += np.vdot(totals[key][0], new.loading - old.loading) / 1e-7
            by_damping += np.vdot(totals[key][1], new.noise - old.noise) / 1e-7
        return loglike, score, by_damping


def _cuts(layout: Layout) -> list[int]:
    size = len(layout.observed)
    straddled = np.zeros(size + 1, dtype=bool)
    for column, width in enumerate(layout.widths):
        for back in range(width - 1):
            straddled[np.flatnonzero(layout.observed[:, column]) - back] = True
    wanted = int(np.clip(_ROWS_A_STEP * size / layout.observed.sum(), 1, 48))
    cuts = [0]
    for cut in np.flatnonzero(~straddled)[1:]:
        if cut - cuts[-1] >= wanted or cut == size:
            cuts.append(int(cut))
    if np.diff(cuts).max() > _LONGEST_STEP:
        raise InputError(
            "The years or quarters of two series never end in the same month. Give one of them "
            "the aggregation 'point', or leave it out."
        )
    return cuts
