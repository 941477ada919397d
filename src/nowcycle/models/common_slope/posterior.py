"""The projection for the common-slope model, whose signal is one series' trend-cycle μ.

A filter of μ is R(B) μ + h(B) Δ²μ with Δ²μ_t = K η_t−1 + Δζ_t, so it is a known sum of the shocks
and of the first state. The shocks outside the sample only add to its variance.
"""

import copy
from collections.abc import Iterator
from typing import Self

import numpy as np
from scipy import sparse

from nowcycle.errors import InputError
from nowcycle.inference.innovations import Innovations
from nowcycle.inference.projection import Moments, Projection
from nowcycle.linalg import Array
from nowcycle.linalg.filters import Filter
from nowcycle.linalg.lags import ONE, LagPolynomial
from nowcycle.models.common_slope.state_space import Parameters, SlopeModel

_DIFFERENCE = LagPolynomial(np.array([1.0, -1.0]))


class SlopeProjection(Projection):
    def __init__(self, model: SlopeModel, parameters: Parameters, values: Array) -> None:
        layout, (size, count) = model.layout, values.shape
        self._parameters, self._regimes = parameters, layout.regimes
        self._prior, self._order = model.prior(parameters), list(range(count))
        self.observed, self.cells = layout.observed, np.nan_to_num(values)
        self.row_periods, self._row_series = np.nonzero(self.observed)
        rows = np.arange(len(self.row_periods))
        self.operator = sparse.eye_array(values.size, format="csr")[np.flatnonzero(self.observed)]
        self.row_means = np.zeros(len(rows))

        covered, back = np.nonzero(
            np.arange(layout.widths.max()) < layout.widths[self._row_series, None]
        )
        self._coverage = sparse.csr_array(
            (
                layout.weights[self._row_series[covered]],
                (covered, self.row_periods[covered] - back),
            ),
            shape=(len(rows), size),
        )
        self._row_loadings = parameters.loadings[self._row_series]
        self._design = np.zeros((len(rows), count + 1))
        self._design[rows, self._row_series] = self._coverage.sum(axis=1)
        self._design[:, -1] = self._row_loadings * (self._coverage @ np.arange(1.0, size + 1))
        if model.damping < 1:  # the first slope then has a distribution
            self._design = self._design[:, :-1]
        self._kalman = model.kalman(parameters)
        self.innovations = Innovations(self._kalman, self._design)

    def reordered(self, order: list[int]) -> Self:
        other = copy.copy(self)
        other._order = [self._order[i] for i in order]
        return other

    def weights(self, filter: Filter, period: int) -> Array:
        return super().weights(filter, period)[:, self._order]

    @property
    def _lines(self) -> Array:
        """The straight lines that fit best, whose slopes are in the ratio of the loadings."""
        return np.linalg.lstsq(self._design, self.cells[self.observed])[0]

    def expected(self) -> Array:
        lines = np.zeros(self.cells.shape)
        lines[self.observed] = self._design @ self._lines
        return lines[:, self._order]

    def on_mean_path(self, filter: Filter, period: int) -> float:
        moments = next(self.moments(filter, range(period, period + 1), True))
        return float(self._lines @ moments.unknown[:, 0])

    def autocovariances(self, filter: Filter, count: int) -> Array:
        h, remainder = filter.reduce(2)
        if remainder.any() or len(self._parameters.slope) > 1:
            raise InputError(
                "CommonSlope has draws only with no volatility breaks, and for a cycle that is "
                "zero on a straight line."
            )
        series, parameters = self._order[0], self._parameters
        by_slope, by_level = (f.squared().weights(0, count - 1) for f in (h, h * _DIFFERENCE))
        slope = parameters.loadings[series] ** 2 * parameters.slope[0]
        return slope * by_slope + parameters.level[series] * by_level

    def moments(self, filter: Filter, periods: range, of_signal: bool) -> Iterator[Moments]:
        series, size, parameters = self._order[0], len(self.cells), self._parameters
        loading, level = parameters.loadings[series], parameters.level[series]
        slope = parameters.slope[self._regimes, None]
        irregular = parameters.irregular[self._regimes, series, None]
        h, remainder = filter.reduce(2)
        g = h * _DIFFERENCE
        by_lag = h.weights(-size - 1, size)
        total_h, total_g = h.variance(ONE), g.variance(ONE)
        for chunk in self.chunks(periods):
            at = np.array(chunk)
            since = at - np.arange(size)[:, None]  # shocks × periods
            on_eta = by_lag[since + size]
            on_zeta = by_lag[since + size + 1] - on_eta
            later = h.squares_before(at - size)
            earlier = total_h - later - (on_eta**2).sum(axis=0)
            variance = loading**2 * (slope[0] * earlier + slope[-1] * later)
            variance += level * (total_g - (on_zeta**2).sum(axis=0))

            unknown = np.zeros((len(self._prior), len(at)))
            for lag, weight in enumerate(remainder):
                on_eta += weight * np.maximum(since - lag, 0)
                on_zeta += weight * (since >= lag)
                unknown[series] += weight
                unknown[-1] += weight * loading * (at - lag + 1)
            on_eta *= loading
            variance += (slope * on_eta**2 + level * on_zeta**2).sum(axis=0)
            variance += self._prior @ unknown**2

            with_slope = (slope * on_eta).cumsum(axis=0)
            with_own = (level * on_zeta).cumsum(axis=0)
            if not of_signal:
                with_own += irregular * (since == 0)
                variance += irregular[at, 0]
            common = self._coverage @ (with_slope.cumsum(axis=0) - with_slope)
            covariance = self._row_loadings[:, None] * common
            own = np.flatnonzero(self._row_series == series)
            covariance[own] += self._coverage[own] @ with_own
            if remainder.any():
                covariance += self._design @ (self._prior[:, None] * unknown)
            yield Moments(
                covariance, variance, unknown, np.zeros(len(at)), None, not remainder.any()
            )
