"""Paths with joint Gaussian errors, the processes that they are built from, and their update.

A path is its mean plus `loadings` times independent standard normal shocks. Paths that share their
shocks can be added, scaled and differenced, and their errors stay consistent with one another.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg

from nowcycle.linalg import Array
from nowcycle.linalg.lags import recurse

DIFFUSE = 1e3  # the standard deviation of what is not known at all, such as a trend's first level


@dataclass(frozen=True, eq=False)
class Gaussian:
    mean: Array  # periods
    loadings: Array  # periods × shocks

    @classmethod
    def zero_mean(cls, loadings: Array) -> Gaussian:
        return cls(np.zeros(len(loadings)), loadings)

    @classmethod
    def stacked(cls, paths: Sequence[Gaussian]) -> Gaussian:
        return cls(np.concatenate([p.mean for p in paths]), np.vstack([p.loadings for p in paths]))

    def __add__(self, other: Gaussian) -> Gaussian:
        return Gaussian(self.mean + other.mean, self.loadings + other.loadings)

    def __sub__(self, other: Gaussian) -> Gaussian:
        return Gaussian(self.mean - other.mean, self.loadings - other.loadings)

    def __rmul__(self, factor: float) -> Gaussian:
        return Gaussian(factor * self.mean, factor * self.loadings)

    def __getitem__(self, rows: Any) -> Gaussian:
        return Gaussian(self.mean[rows], self.loadings[rows])

    def mapped(self, matrix: Array) -> Gaussian:
        return Gaussian(matrix @ self.mean, matrix @ self.loadings)

    def around(self, mean: Array) -> Gaussian:
        """The same errors, about another mean."""
        return Gaussian(mean, self.loadings)

    def widened(self, factor: float) -> Gaussian:
        """The same mean, with larger errors."""
        return Gaussian(self.mean, factor * self.loadings)


class Split(NamedTuple):
    """A series, completed where it is missing, and its trend."""

    actual: Gaussian
    trend: Gaussian


def independent(*groups: Sequence[Gaussian]) -> list[Gaussian]:
    """All the paths on one list of shocks. Each group shares its own, and none with another."""
    widths = [group[0].loadings.shape[1] for group in groups]
    paths = []
    for group, start, width in zip(groups, np.cumsum([0, *widths]), widths, strict=False):
        for path in group:
            loadings = np.zeros((len(path.mean), sum(widths)))
            loadings[:, start : start + width] = path.loadings
            paths.append(Gaussian(path.mean, loadings))
    return paths


def conditioned(paths: Sequence[Gaussian], observed: Gaussian, values: Array) -> list[Gaussian]:
    """The paths, given that `observed` equals `values` wherever these are not NaN.

    With H the loadings of what is observed and H′ = QR, the data fix the shocks along Q at
    R′⁻¹(values − mean), and leave the other directions as uncertain as they were.
    """
    known = ~np.isnan(values)
    if not known.any():
        return list(paths)
    directions, triangle = linalg.qr(observed.loadings[known].T, mode="economic")
    shocks = linalg.solve_triangular(triangle, (values - observed.mean)[known], trans="T")
    updated = []
    for path in paths:
        along = path.loadings @ directions
        updated.append(Gaussian(path.mean + along @ shocks, path.loadings - along @ directions.T))
    return updated


def shock_size(observed: Gaussian, values: Array, diffuse: int) -> float:
    """The factor on all standard deviations under which the values are most likely.

    The first `diffuse` values only fix the starting point, and are not counted.
    """
    known = ~np.isnan(values)
    triangle = np.linalg.qr(observed.loadings[known].T, mode="r")
    surprises = linalg.solve_triangular(triangle, (values - observed.mean)[known], trans="T")
    return float(np.sqrt(np.mean(surprises[diffuse:] ** 2)))


def white_noise(years: int, variance: float) -> Gaussian:
    return Gaussian.zero_mean(np.sqrt(variance) * np.eye(years))


def unknown_level(years: int, near: float) -> Gaussian:
    return Gaussian(np.full(years, near), np.full((years, 1), DIFFUSE))


def autoregression(years: int, first: float, second: float, variance: float) -> Gaussian:
    """xₜ = first·xₜ₋₁ + second·xₜ₋₂ + a shock of that variance, stationary from the start."""
    correlation = first / (1 - second)
    sd = np.sqrt(variance / ((1 - second**2) * (1 - correlation**2)))
    shocks = np.sqrt(variance) * np.eye(years)
    # The first two values have the stationary distribution.
    shocks[0, 0] = sd
    shocks[1, :2] = sd * (correlation - first), sd * np.sqrt(1 - correlation**2)
    return Gaussian.zero_mean(recurse(np.array([1.0, -first, -second]), shocks))


def accumulated(slope: Gaussian) -> Gaussian:
    """The path that starts at zero, and moves each year by the slope of the year before."""
    return slope.mapped(np.tri(len(slope.mean), k=-1))


def last_known(values: Array) -> int:
    return int(np.flatnonzero(~np.isnan(values))[-1])


def interpolated(values: Array) -> Array:
    """Up to the last known value, with straight lines across what is missing."""
    known = np.flatnonzero(~np.isnan(values))
    return np.interp(np.arange(known[-1] + 1), known, values[known])
