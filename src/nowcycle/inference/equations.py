"""A Gaussian model written as equations on a grid of periods × variables, some cells known.

Each equation says Σ coefficient × variable(t − lag) ~ N(0, sd²), for some periods t. Stacked and
divided by their sds they are Hz ~ N(0, I), so the unknown cells have the banded precision H'H.
One Cholesky factor then gives their mean, errors and draws, and the likelihood (Chan and Jeliazkov
2009). A cell that no equation introduces has a flat prior: that is the diffuse start.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from nowcycle.linalg import Array
from nowcycle.linalg.banded import BandedCholesky


class Equation(NamedTuple):
    """Its own variable has the coefficient one. Coefficients and `sd` may be arrays, to hold
    several sets of parameters at once."""

    periods: Array
    terms: Sequence[tuple[int, int, Any]]  # the variable, its lag and its coefficient
    sd: Any


class System:
    """What depends only on which cells are known, and on where the equations have terms."""

    def __init__(self, grid: Array, equations: Sequence[Equation]) -> None:
        self.shape, self._known = grid.shape, np.nan_to_num(grid).ravel()
        cells = [
            np.add.outer(
                e.periods * grid.shape[1], [v - lag * grid.shape[1] for v, lag, _ in e.terms]
            )
            for e in equations
        ]
        self.counts = np.array([len(each) for each in cells])
        sizes = np.array([each.shape[1] for each in cells])
        self._owner = np.repeat(np.arange(len(cells)), sizes)
        # One entry for each nonzero of H: its row, its cell and which coefficient it is.
        self._cell = np.concatenate([each.ravel() for each in cells])
        self._row = np.repeat(np.arange(self.counts.sum()), np.repeat(sizes, self.counts))
        offsets = sizes.cumsum() - sizes
        self._term = np.concatenate(
            [
                np.tile(at + np.arange(k), n)
                for at, k, n in zip(offsets, sizes, self.counts, strict=True)
            ]
        )
        used = np.bincount(self._cell, minlength=grid.size) > 0
        self.unknown = np.flatnonzero(used & np.isnan(grid).ravel())
        self.absent = ~used & np.isnan(grid).ravel()
        self.position = np.full(grid.size, -1)
        self.position[self.unknown] = np.arange(len(self.unknown))
        self._lay_out_band(cells, offsets)

    def _lay_out_band(self, cells: list[Array], offsets: Array) -> None:
        """H'H's band is `_to_band` times the products of pairs of coefficients."""
        found, count = [], 0
        left: list[Array] = []
        right: list[Array] = []
        for own, offset in zip(cells, offsets, strict=True):
            at = self.position[own]
            i, j = np.divmod(np.arange(own.shape[1] ** 2), own.shape[1])
            rows, pairs = np.nonzero((at[:, i] >= at[:, j]) & (at[:, j] >= 0))
            found.append([at[rows, i[pairs]], at[rows, j[pairs]], count + pairs])
            left, right, count = [*left, offset + i], [*right, offset + j], count + len(i)
        lower, upper, pair = np.concatenate(found, axis=1)
        self._left, self._right = np.concatenate(left), np.concatenate(right)
        self._depth = int((lower - upper).max()) + 1
        self._to_band = sparse.coo_array(
            (np.ones(len(pair)), (upper * self._depth + lower - upper, pair)),
            (len(self.unknown) * self._depth, count),
        )

    def coefficients(self, equations: Sequence[Equation], sets: int = 1) -> tuple[Array, Array]:
        """H's distinct values (terms × sets), and Σ log sd over all its rows."""
        values, sds = np.empty((len(self._owner), sets)), np.empty((len(equations), sets))
        for k, (_, _, value) in enumerate(term for each in equations for term in each.terms):
            values[k] = value
        for k, each in enumerate(equations):
            sds[k] = each.sd
        return values / sds[self._owner], self.counts @ np.log(sds)

    def solve(self, coefficients: Array) -> "Solved":
        products = coefficients[self._left] * coefficients[self._right]
        cholesky = BandedCholesky((self._to_band @ products).reshape(-1, self._depth).T)
        entries, mean = coefficients[self._term], self._known.copy()
        mean[self.unknown] = -cholesky.solve(self.precision_times(entries, mean)[self.unknown])
        return Solved(self, coefficients, entries, cholesky, mean)

    def residuals(self, entries: Array, cells: Array) -> Array:
        return np.bincount(self._row, entries * cells[self._cell])

    def precision_times(self, entries: Array, cells: Array) -> Array:
        weighted = entries * self.residuals(entries, cells)[self._row]
        return np.bincount(self._cell, weighted, len(cells))

    def expected_gradient(self, solved: "Solved") -> Array:
        """Of E[½ |Hz|²] by each coefficient. By Fisher's identity that gives the likelihood's."""
        a, size = solved.coefficients, len(solved.coefficients)
        band = solved.covariances.T.copy()
        band[:, 0] /= 2
        sums = self._to_band.T @ band.ravel()
        residuals = self.residuals(solved.entries, solved.cells)
        return (
            np.bincount(self._term, residuals[self._row] * solved.cells[self._cell], size)
            + np.bincount(self._left, sums * a[self._right], size)
            + np.bincount(self._right, sums * a[self._left], size)
        )


@dataclass(frozen=True, eq=False)
class Solved:
    """The posterior of the cells. A `combination` is a weight by variable, within one period."""

    system: System
    coefficients: Array
    entries: Array
    cholesky: BandedCholesky
    cells: Array

    @property
    def mean(self) -> Array:
        return np.where(self.system.absent, np.nan, self.cells).reshape(self.system.shape)

    @cached_property
    def covariances(self) -> Array:
        return self.cholesky.inverse_band()

    def log_likelihood(self, log_sds: float) -> float:
        residuals = self.system.residuals(self.entries, self.cells)
        constant = (len(residuals) - len(self.system.unknown)) * np.log(2 * np.pi)
        return -log_sds - (constant + self.cholesky.log_determinant + residuals @ residuals) / 2

    def variance(self, combination: dict[int, float]) -> Array:
        at, total = self.system.position.reshape(self.system.shape), 0.0
        for i, a in combination.items():
            for j, b in combination.items():
                first, distance = np.minimum(at[:, i], at[:, j]), np.abs(at[:, i] - at[:, j])
                total += a * b * self.covariances[distance * (first >= 0), first] * (first >= 0)
        return np.maximum(total, 0)

    def covariance_with(self, loadings: Array) -> Array:
        """Of every cell with each weighted sum of cells. Both are periods × variables × sums."""
        flat, unknown = loadings.reshape(-1, loadings.shape[-1]), self.system.unknown
        covariances = np.zeros(flat.shape)
        covariances[unknown] = self.cholesky.solve(flat[unknown])
        return covariances.reshape(loadings.shape)

    def weights(self, combination: dict[int, float], period: int) -> Array:
        """The derivative of its mean by each known cell."""
        system, own = self.system, np.zeros(self.system.shape)
        own[period, list(combination)] = list(combination.values())
        spread = np.zeros(own.size)
        spread[system.unknown] = self.cholesky.solve(own.ravel()[system.unknown])
        return own - system.precision_times(self.entries, spread).reshape(own.shape)

    def errors(self, variable: int, count: int, rng: np.random.Generator) -> Array:
        """Draws of one variable less its mean: periods × count."""
        at = self.system.position.reshape(self.system.shape)[:, variable]
        draws = self.cholesky.adjoint(rng.standard_normal((len(self.system.unknown), count)))
        return draws[at] * (at >= 0)[:, None]
