"""A model's posterior, seen through a target's filters, as a solution."""

import contextlib
from functools import cached_property

import numpy as np

from nowcycle.engine.solution import Loadings, Paths, Solution, correlated_normals, zeros_like
from nowcycle.errors import InputError
from nowcycle.inference.projection import (
    Estimate,
    JointPosterior,
    Posterior,
    QuickMeans,
    with_variances,
)
from nowcycle.linalg import Array
from nowcycle.linalg.filters import IDENTITY, Filter
from nowcycle.series.observations import Observations
from nowcycle.targets.base import Split


class Projected(Solution):
    def __init__(self, split: Split, posterior: Posterior, observations: Observations) -> None:
        self._split, self._posterior, self._observations = split, posterior, observations
        self.size, self._span = len(observations.x), observations.span
        self._filters = {"cycle": split.cycle, "trend": split.trend, "completed": None}
        self._estimates: dict[tuple[str, range], Estimate] = {}

    def estimate(self, name: str, rows: range) -> Estimate:
        if (name, rows) not in self._estimates:
            filter, posterior = self._filters[name], self._posterior
            found = posterior.estimate(filter, rows) if filter else posterior.complete(rows)
            self._estimates[name, rows] = found
        return self._estimates[name, rows]

    def mean(self, name: str, rows: range) -> Array:
        if isinstance(self._posterior, QuickMeans):
            return self._posterior.mean(self._filter(name), rows, of_signal=name != "completed")
        return self.estimate(name, rows).mean

    def covariance_with(self, loadings: Loadings) -> dict[str, Array]:
        if self._joint is None:  # the model gives no covariance for a trend
            return self.split_covariance(self._with_cycle, loadings)
        none = zeros_like(loadings)
        stacked = np.vstack([loadings.get(name, none)[self._span] for name in self._filters])
        each = np.split(self._joint @ stacked, len(self._filters))
        return dict(zip(self._filters, map(self._on_grid, each), strict=True))

    def weights(self, name: str, row: int) -> Array:
        return self._posterior.weights(self._filter(name), row)

    def expected(self) -> Array:
        return self._posterior.expected()

    def triangle(self, name: str, rows: range) -> Array:
        return self._posterior.triangle(self._filter(name), rows)

    def noise(self, rows: range, count: int, rng: np.random.Generator) -> Array:
        covariance = self._posterior.error_covariance([self._split.cycle], rows)
        return correlated_normals(covariance, count, rng)

    def reordered(self, order: list[int]) -> "Projected":
        assert isinstance(self._posterior, JointPosterior)
        return Projected(self._split, self._posterior.reordered(order), self._observations)

    def _filter(self, name: str) -> Filter:
        return self._filters[name] or IDENTITY

    def _on_grid(self, columns: Array) -> Array:
        return np.pad(columns, ((self._span.start, self.size - self._span.stop), (0, 0)))

    @cached_property
    def _joint(self) -> Array | None:
        with contextlib.suppress(InputError):
            return self._error_covariance(list(self._filters))
        return None

    def _with_cycle(self, loadings: Array) -> Array:
        try:
            covariance = self._error_covariance(["cycle"])
        except InputError:  # nor for the cycle, so the default's persistence serves
            cycle, mse, _ = self.estimate("cycle", self._span)
            alone = Paths(cycle, -cycle, mse).covariance_with({"cycle": loadings[self._span]})
            return self._on_grid(alone["cycle"])
        return self._on_grid(covariance @ loadings[self._span])

    def _error_covariance(self, names: list[str]) -> Array:
        """A posterior gives it up to a factor for each period, which the variances fix."""
        matrix = self._posterior.error_covariance([self._filters[k] for k in names], self._span)
        mse = np.concatenate([self.estimate(name, self._span).mse for name in names])
        return with_variances(matrix, mse)
