"""A Gaussian model whose equations tie each period's variables to those of the period before.

The cells form a grid of periods × variables, of which some are known. A *combination* is a weight
for each variable of the period before and then for each of the period itself. Each equation says
that a combination is normal, with a mean and a standard deviation that may change by period.
Stacked and divided by their standard deviations they are Hz − k ~ N(0, I), so the unknown cells
have the banded precision H'H. One Cholesky factor gives their mean, errors and draws, in time and
memory that are linear in the length (Chan and Jeliazkov 2009).
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from nowcycle.linalg import Array
from nowcycle.linalg.banded import BandedCholesky, backward_scan


class Equation(NamedTuple):
    """In the first period, the terms of the period before are left out."""

    combination: Array
    sd: Array  # by period; infinite where the equation does not hold
    mean: Array | float = 0.0


class Chain:
    """The posterior of the cells of `grid` that are NaN. Where a method takes `combinations`,
    that is one for all periods, or a row for each."""

    def __init__(self, grid: Array, equations: Sequence[Equation]) -> None:
        periods, self._width = grid.shape
        self._is_unknown = np.isnan(grid)
        self._is_free = _in_pairs(self._is_unknown)
        self._combinations = np.array([each.combination for each in equations])
        self._inverse_sd = 1 / np.array([each.sd for each in equations]).T
        self._means = np.empty((periods, len(equations)))
        for i, each in enumerate(equations):
            self._means[:, i] = each.mean

        self._cholesky = BandedCholesky(self._precision_band())
        known = np.where(self._is_unknown, 0, grid)
        self.cells = known - self._solve(_from_pairs(self._gradient(known, self._means)))

    def _precision_by_period(self) -> Array:
        """What each period's equations add to H'H, among the cells of its pair of periods."""
        products = self._combinations[:, :, None] * self._combinations[:, None, :]
        blocks = self._inverse_sd**2 @ products.reshape(len(products), -1)
        blocks = blocks.reshape(-1, *products.shape[1:])
        blocks *= self._is_free[:, :, None] * self._is_free[:, None, :]
        return blocks

    def _precision_band(self) -> Array:
        """A known cell keeps its place, with a one on the diagonal and no tie to any other."""
        width, blocks = self._width, self._precision_by_period()
        columns = np.zeros((len(blocks), 3 * width, width))
        columns[:, :width] = blocks[:, width:, width:]
        columns[:-1, : 2 * width] += blocks[1:, :, :width]
        variable, distance = np.arange(width)[:, None], np.arange(2 * width)
        band = columns[:, variable + distance, variable].reshape(-1, 2 * width).T
        band[0] += ~self._is_unknown.ravel()
        return band

    def _gradient(self, cells: Array, means: Array | float) -> Array:
        """Of each period's ½|Hz − k|², by the cells of its pair of periods."""
        residuals = _in_pairs(cells) @ self._combinations.T - means
        return (residuals * self._inverse_sd**2) @ self._combinations

    def _solve(self, loadings: Array) -> Array:
        """The covariance of the cells with sums of them: periods × variables (× sums)."""
        columns = loadings.reshape(self._is_unknown.size, -1) * self._is_unknown.reshape(-1, 1)
        return self._cholesky.solve(columns).reshape(loadings.shape)

    def mean(self, combinations: Array) -> Array:
        return (_in_pairs(self.cells) * combinations).sum(axis=1)

    def variance(self, combinations: Array, blocks: Array | None = None) -> Array:
        """In each period or, for each row of consecutive periods in `blocks`, of their sum."""
        blocks = np.arange(len(self.cells))[:, None] if blocks is None else blocks
        width, free = self._width, (combinations * self._is_free)[blocks]
        # The weights on the cells of the period before a block, and on those of each period in it.
        weights = np.zeros((len(blocks), blocks.shape[1] + 1, 1, width))
        weights[:, :-1, 0] = free[:, :, :width]
        weights[:, 1:, 0] += free[:, :, width:]
        gains, covariances = self._backwards
        total, earlier = np.zeros(len(blocks)), np.zeros((len(blocks), 1, width))
        for offset, own in enumerate(weights.swapaxes(0, 1), start=-1):
            periods = blocks[:, 0] + offset
            total += ((own + 2 * earlier) @ covariances[periods] @ own.mT)[:, 0, 0]
            earlier = (own + earlier) @ gains[periods]
        return total

    @cached_property
    def _backwards(self) -> tuple[Array, Array]:
        """A period's errors are its gain times the next one's, plus a part of their own. These are
        the gains, and the covariance among each period's cells (Rauch, Tung and Striebel 1965)."""
        diagonal, below = self._factor_blocks()
        inverse = np.linalg.inv(diagonal.mT)
        gains = -inverse @ below.mT
        return gains, backward_scan(inverse @ inverse.mT, gains)

    def covariance_with(self, loadings: Array) -> Array:
        """Of each pair's cells with sums of all cells. Both are periods × 2 variables × sums."""
        return _in_pairs(self._solve(_from_pairs(loadings)))

    def weights(self, combination: Array, period: int) -> Array:
        """The derivative of one period's combination by each known cell."""
        pairs = np.zeros(self._is_free.shape)
        pairs[period] = combination
        direct = _from_pairs(pairs)
        through_the_unknown = _from_pairs(self._gradient(self._solve(direct), 0.0))
        return np.where(self._is_unknown, 0, direct - through_the_unknown)

    def errors(self, count: int, rng: np.random.Generator) -> Array:
        """Draws of the cells less their means: periods × variables × count."""
        draws = self._cholesky.adjoint(rng.standard_normal((self.cells.size, count)))
        return draws.reshape(*self.cells.shape, count) * self._is_unknown[:, :, None]

    def triangle(self, combinations: Array, first_end: int) -> Array:
        """Its mean in each period (rows), from the equations up to each later one (columns).

        Dropping the equations after a period moves that period's cells by one Newton step. Each
        earlier period then follows the next, by its gain.
        """
        periods, width = self.cells.shape
        (diagonal, _), (gains, _) = self._factor_blocks(), self._backwards
        ends, nexts = slice(first_end, periods - 1), slice(first_end + 1, periods)
        filtered_precision = (diagonal @ diagonal.mT)[ends]
        filtered_precision -= self._precision_by_period()[nexts, :width, :width]
        pull = (self._gradient(self.cells, self._means) * self._is_free)[nexts, :width, None]
        moves = np.zeros((width, periods))  # of one period's cells, for each end
        moves[:, ends] = np.linalg.solve(filtered_precision, pull)[:, :, 0].T

        combinations = np.broadcast_to(combinations, self._is_free.shape)
        triangle = np.full((periods, periods), np.nan)
        for period, final in reversed(list(enumerate(self.mean(combinations)))):
            before, now = np.split(combinations[period], 2)
            triangle[period, period:] = final + now @ moves[:, period:]
            if period:
                moves[:, period:] = gains[period - 1] @ moves[:, period:]
                triangle[period, period:] += before @ moves[:, period:]
        triangle[:, :first_end] = np.nan
        return triangle

    def _factor_blocks(self) -> tuple[Array, Array]:
        """The Cholesky factor's diagonal block for each period, and the block below it."""
        periods, width = self.cells.shape
        columns = np.zeros((periods, 3 * width, width))
        variable, distance = np.arange(width)[:, None], np.arange(2 * width)
        by_column = self._cholesky.factor.T.reshape(periods, width, 2 * width)
        columns[:, variable + distance, variable] = by_column
        return columns[:, :width], columns[:, width : 2 * width]


def _in_pairs(cells: Array) -> Array:
    """Each period's cells, after those of the period before."""
    width = cells.shape[1]
    pairs = np.zeros((len(cells), 2 * width, *cells.shape[2:]), cells.dtype)
    pairs[1:, :width], pairs[:, width:] = cells[:-1], cells
    return pairs


def _from_pairs(pairs: Array) -> Array:
    """The transpose of `_in_pairs`: each cell's sum over the two pairs that it is in."""
    width = pairs.shape[1] // 2
    cells = pairs[:, width:].copy()
    cells[:-1] += pairs[1:, :width]
    return cells
