"""Weights and revisions for any fitted method, by running it again on changed data."""

import contextlib
from dataclasses import replace

import numpy as np

from nowcycle.engine.solution import Linear, Replayable, Solution
from nowcycle.errors import InputError
from nowcycle.inference.integrated import fill_gaps
from nowcycle.inference.projection import check_triangle
from nowcycle.linalg import Array
from nowcycle.methods.base import FittedMethod
from nowcycle.notices import collecting
from nowcycle.series.observations import Observations


def solve(method: FittedMethod, observations: Observations) -> Solution:
    """A method that makes no forecasts sees a straight line in place of each shock."""
    if observations.marks is None or method.forecasts:
        return method.solve(observations)
    values, x = observations.values.copy(), observations.x
    known = np.flatnonzero(~np.isnan(x))
    drift = (x[known[-1]] - x[known[0]]) / max(known[-1] - known[0], 1)
    shocked = observations.marks.shocked[:, 0] & ~np.isnan(observations.given[:, 0])
    values[shocked, 0] = bridged(x, drift)[shocked]
    return method.solve(replace(observations, values=values))


def bridged(x: Array, drift: float) -> Array:
    """A random walk's best guess: straight lines across gaps, and the drift beyond the ends."""
    line = drift * np.arange(len(x))
    return np.where(np.isnan(x), fill_gaps(x - line) + line, x)


def triangle_of(
    method: FittedMethod, observations: Observations, solution: Solution, part: str, rows: range
) -> Array:
    """Estimates of `rows` from the data up to each row of the grid (columns)."""
    if isinstance(solution, Replayable):
        return solution.triangle(part, rows)
    check_triangle(len(observations.x))
    triangle, last = np.full((len(rows), len(observations.x)), np.nan), observations.last_row
    for end in range(max(rows.start, int(np.isnan(observations.x).argmin())), last):
        known = range(rows.start, min(end + 1, rows.stop))
        with collecting(), contextlib.suppress(InputError):  # the first samples are too short
            earlier = solve(method, observations.until(end))
            triangle[: len(known), end] = earlier.estimate(part, known).mean
    triangle[:, last:] = solution.estimate(part, rows).mean[:, None]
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
            solution = solve(self._method, replace(self._observations, values=values))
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
