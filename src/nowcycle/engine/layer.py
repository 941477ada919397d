"""A step of the run after the method's own: it takes one solution, and is another."""

import copy
from typing import Self

import numpy as np

from nowcycle.engine.solution import Loadings, Solution
from nowcycle.inference.projection import Estimate
from nowcycle.linalg import Array
from nowcycle.series.observations import Observations


class Placed(Solution):
    """A solution that knows its observations, and can be solved again on others."""

    observations: Observations

    def moved(self, path: Array) -> "Placed":
        """With a path added to the series. Only its means are to be used."""
        raise NotImplementedError

    def on_grid(self, values: Array) -> Array:
        """From the rows of the span to all rows, with zero where nothing is known."""
        whole = np.zeros((self.size, *values.shape[1:]))
        whole[self.observations.span] = np.nan_to_num(values)
        return whole

    def path(self, name: str) -> Array:
        return self.on_grid(self.mean(name, self.observations.span))


class Layer(Placed):
    """Passes everything on to the step before, for a subclass to change a part."""

    def __init__(self, inner: Placed) -> None:
        self.inner, self.observations = inner, inner.observations
        self.size, self.quantities = inner.size, inner.quantities

    def estimate(self, name: str, rows: range) -> Estimate:
        return self.inner.estimate(name, rows)

    def mean(self, name: str, rows: range) -> Array:
        return self.inner.mean(name, rows)

    def covariance_with(self, loadings: Loadings) -> dict[str, Array]:
        return self.inner.covariance_with(loadings)

    def members(self, rows: range) -> dict[str, Array]:
        return self.inner.members(rows)

    def moved(self, path: Array) -> Self:
        other = copy.copy(self)
        other.inner = self.inner.moved(path)
        return other


class Widened(Layer):
    """The same estimates, with more doubt about them."""

    def noise(self, rows: range, count: int, rng: np.random.Generator) -> Array:
        return self.inner.noise(rows, count, rng)

    def weights(self, name: str, row: int) -> Array | None:
        return self.inner.weights(name, row)
