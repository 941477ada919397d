"""Weights and revisions for any fitted method, by running it again on changed data."""

import contextlib
from dataclasses import replace

import numpy as np

from nowcycle.errors import InputError
from nowcycle.inference.projection import check_triangle
from nowcycle.linalg import Array
from nowcycle.methods.base import FittedMethod
from nowcycle.methods.solution import Linear, Replayable, Solution
from nowcycle.notices import collecting
from nowcycle.series.observations import Observations


def triangle_of(
    method: FittedMethod, observations: Observations, solution: Solution, part: str
) -> Array:
    """Estimates of the span (rows) from the data up to each row of the grid (columns)."""
    span, size = observations.span, len(observations.x)
    if isinstance(solution, Replayable):
        return solution.triangle(part, span)
    check_triangle(size)
    triangle = np.full((len(span), size), np.nan)
    last = observations.last_row
    for end in range(span.start + int(np.isnan(observations.x[span]).argmin()), last):
        known = range(span.start, min(end + 1, span.stop))
        with collecting(), contextlib.suppress(InputError):  # the first samples are too short
            earlier = method.solve(observations.until(end))
            triangle[: len(known), end] = earlier.estimate(part, known).mean
    triangle[:, last:] = solution.estimate(part, span).mean[:, None]
    return triangle


def linear_view(method: FittedMethod, observations: Observations, solution: Solution) -> Linear:
    return solution if isinstance(solution, Linear) else _Nudged(method, observations)


class _Nudged:
    """A linear method's weights are its answers to one unit in each cell, less that to zeros."""

    def __init__(self, method: FittedMethod, observations: Observations) -> None:
        check_triangle(len(observations.x))
        self._method, self._observations = method, observations
        self._zeros = observations.values * 0

    def _answer(self, values: Array, part: str, row: int) -> float:
        with collecting():
            solution = self._method.solve(replace(self._observations, values=values))
        return float(solution.estimate(part, range(row, row + 1)).mean[0])

    def expected(self) -> Array:
        return np.zeros(self._zeros.shape)

    def on_mean_path(self, part: str, row: int) -> float:
        return self._answer(self._zeros, part, row)

    def weights(self, part: str, row: int) -> Array:
        weights, base = self.expected(), self.on_mean_path(part, row)
        for cell in zip(*np.nonzero(~np.isnan(self._zeros)), strict=True):
            values = self._zeros.copy()
            values[cell] = 1
            weights[cell] = self._answer(values, part, row) - base
        return weights
