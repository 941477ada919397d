"""Weights and revisions for any fitted method, by running it again on changed data."""

import contextlib
from dataclasses import replace

import numpy as np

from nowcycle.engine.protocol import Solver
from nowcycle.engine.solution import Solution
from nowcycle.errors import InputError
from nowcycle.inference.integrated import fill_gaps
from nowcycle.inference.projection import check_triangle
from nowcycle.linalg import Array
from nowcycle.notices import collecting
from nowcycle.series.observations import Observations


def solve(method: Solver, observations: Observations) -> Solution:
    """A method that makes no forecasts sees a straight line in place of each shock."""
    if observations.marks is None or method.traits.forecasts:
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
    method: Solver, observations: Observations, solution: Solution, part: str, rows: range
) -> Array:
    """Estimates of `rows` from the data up to each row of the grid (columns)."""
    if (quick := solution.triangle(part, rows)) is not None:
        return quick
    check_triangle(len(observations.x))
    triangle, last = np.full((len(rows), len(observations.x)), np.nan), observations.last_row
    for end in range(max(rows.start, int(np.isnan(observations.x).argmin())), last):
        known = range(rows.start, min(end + 1, rows.stop))
        with collecting(), contextlib.suppress(InputError):  # the first samples are too short
            earlier = solve(method, observations.until(end))
            triangle[: len(known), end] = earlier.mean(part, known)
    triangle[:, last:] = solution.mean(part, rows)[:, None]
    return triangle


def weights_of(
    method: Solver, observations: Observations, solution: Solution, part: str, row: int
) -> Array:
    """A linear method's weights are its answers to one unit in each cell, less that to zeros."""
    if (quick := solution.weights(part, row)) is not None:
        return quick
    check_triangle(len(observations.x))

    def answer(values: Array) -> float:
        with collecting():
            again = solve(method, replace(observations, values=values))
        return float(again.mean(part, range(row, row + 1))[0])

    zeros = observations.values * 0
    weights, to_zeros = np.zeros(zeros.shape), answer(zeros)
    for cell in zip(*np.nonzero(~np.isnan(zeros)), strict=True):
        values = zeros.copy()
        values[cell] = 1
        weights[cell] = answer(values) - to_zeros
    return weights
