"""The projection for a series whose differences, with its covariates, are jointly stationary.

Column 0 of the cells is the series x; w_t = `unit_roots`(B) x_t is dated at its last period, so no
observation is lost or shifted. A missing covariate is a row left out. A missing x, a forecast
included, is an unknown constant, so that the change across a gap still counts.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse

from nowcycle.errors import InputError
from nowcycle.inference.innovations import Innovations, Whitener, first_independent_rows
from nowcycle.inference.long_samples import Shifts, Unknowns
from nowcycle.inference.projection import Estimate, Filters, Moments, Projection
from nowcycle.linalg import Array
from nowcycle.linalg.filters import IDENTITY, Filter
from nowcycle.linalg.lags import LagPolynomial, convolve_columns, unit_roots

MAX_ROWS_TIMES_GAPS = 50_000_000
_LONG = 500  # from this many periods on, convolutions beat whitening each period


class Process(Protocol):
    """The law of u_t = (w_t, covariates_t). Covariances are in units of `scale`."""

    differences: int
    season: int
    means: Array
    scale: float

    def covariances(self) -> Array:
        """Cov(w_{t+l}, u_t): a row for each lag l from −M to M, beyond which it is zero."""

    def whitener(self, periods: Array, columns: Array) -> Whitener:
        """For the rows u[periods[i], columns[i]], sorted by period and then by column."""


class _Reduced(NamedTuple):
    """A filter as R(B) x + h(B) w, with the moments of h(B) w."""

    by_lag: Array  # its covariance with each column, by lag from `first`
    first: int
    variance: float
    mean: float
    remainder: Array


def fill_gaps(x: Array) -> Array:
    """Straight lines across gaps, and the nearest value beyond the ends."""
    known = np.flatnonzero(~np.isnan(x))
    return x if len(known) == len(x) else np.interp(np.arange(len(x)), known, x[known])


class IntegratedProjection(Projection):
    """Estimates are available for the periods in `span`.

    The signal is `signal`(B) x, or x itself if there is no such filter.
    """

    def __init__(
        self, process: Process, values: Array, span: range, signal: LagPolynomial | None = None
    ) -> None:
        self._process, self._signal, self.scale = process, signal, process.scale
        self.observed = ~np.isnan(values)
        self.cells = np.where(self.observed, values, 0.0)
        self.cells[:, 0] = fill_gaps(values[:, 0])
        roots = unit_roots(process.differences, process.season)
        degree = len(roots) - 1

        # A filter's remainder reaches degree − 1 periods back, so these join the unknowns.
        levels = np.arange(span.start - max(degree - 1, 0), span.stop)
        missing = (levels < span.start) | ~self.observed[np.maximum(levels, 0), 0]
        self._unknown_periods = levels[missing] if degree else levels[:0]
        has_row = self.observed.copy()
        if degree:
            has_row[:, 0] = False
            has_row[span.start + 1 : span.stop, 0] = True
        self.row_periods, self._row_columns = np.nonzero(has_row)
        check_gaps(len(self.row_periods), len(self._unknown_periods))

        own = np.flatnonzero(self._row_columns == 0)
        others = np.flatnonzero(self._row_columns)
        cell = self.row_periods[others] * values.shape[1] + self._row_columns[others]
        shape = (len(self.row_periods), values.size)
        self.operator, design = self._apply(roots, own, self.row_periods[own], shape[0])
        if len(others):
            self.operator += sparse.csr_array((np.ones(len(others)), (others, cell)), shape=shape)
        self.row_means = process.means[self._row_columns]
        self._whitener = process.whitener(self.row_periods, self._row_columns)
        self._has_row, self._design = has_row, design
        if design.shape[1]:
            first_independent_rows(design)  # refuses gaps that nothing determines

    @cached_property
    def innovations(self) -> Innovations:  # type: ignore[override]
        return Innovations(self._whitener, self._design)

    @cached_property
    def _unknowns(self) -> Unknowns:
        return Unknowns(self._whitener, self._design)

    def _apply(
        self, polynomial: Array, rows: Array, periods: Array, count: int
    ) -> tuple[sparse.csr_array, Array]:
        """polynomial(B) x at `periods`, placed in `rows`: its weights on the cells, and on δ.

        A cell that is not observed holds the true value plus δ. Periods before the grid use the
        first cell, as any stand-in does equally well.
        """
        lags = np.flatnonzero(polynomial)
        sources = (periods[:, None] - lags).ravel()
        rows, weights = np.repeat(rows, len(lags)), np.tile(polynomial[lags], len(periods))
        cells = np.maximum(sources, 0) * self.cells.shape[1]
        on_cells = sparse.csr_array((weights, (rows, cells)), shape=(count, self.cells.size))
        on_unknowns = np.zeros((count, len(self._unknown_periods)))
        if len(self._unknown_periods):
            hit = np.isin(sources, self._unknown_periods)
            unknown = np.searchsorted(self._unknown_periods, sources[hit])
            on_unknowns[rows[hit], unknown] = weights[hit]
        return on_cells, on_unknowns

    def _reduced(self, filter: Filter, periods: range, of_signal: bool) -> _Reduced:
        process = self._process
        if of_signal and self._signal is not None:
            filter = filter * self._signal
        h, remainder = filter.reduce(process.differences, process.season)
        covariances = process.covariances()
        reach, first = len(covariances) // 2, periods[0] - len(self.cells) + 1
        weights = h.weights(first - reach, periods[-1] + 1 + reach)
        by_lag = convolve_columns(weights, covariances, 2 * reach, len(weights) - 2 * reach).T
        variance = h.variance(LagPolynomial(covariances[:, 0], -reach))
        return _Reduced(by_lag, first, variance, h.total() * process.means[0], remainder)

    def _moments(self, reduced: _Reduced, periods: range, covariance: Array) -> Moments:
        count = len(periods)
        direct, unknown = None, np.zeros((count, self._design.shape[1]))
        if reduced.remainder.any():
            at = np.arange(periods.start, periods.stop)
            direct, unknown = self._apply(reduced.remainder, np.arange(count), at, count)
        variance, mean = np.full(count, reduced.variance), np.full(count, reduced.mean)
        return Moments(covariance, variance, -unknown.T, mean, direct, direct is None)

    def _covariance(self, reduced: _Reduced, periods: range) -> Array:
        windows = sliding_window_view(reduced.by_lag, len(periods), axis=1)
        return windows[self._row_columns, periods[0] - self.row_periods - reduced.first]

    def moments(self, filter: Filter, periods: range, of_signal: bool) -> Iterator[Moments]:
        reduced = self._reduced(filter, periods, of_signal)
        for chunk in self.chunks(periods):
            yield self._moments(reduced, chunk, self._covariance(reduced, chunk))

    def estimate(self, filter: Filter, periods: range, of_signal: bool = True) -> Estimate:
        edges = np.count_nonzero(np.diff(self._has_row, axis=0)) + self.cells.shape[1]
        if max(len(periods), 5 * self._design.shape[1]) < _LONG + 8 * edges:
            return super().estimate(filter, periods, of_signal)
        reduced = self._reduced(filter, periods, of_signal)
        moments = self._moments(reduced, periods, np.zeros(0))
        shifts = Shifts(reduced.by_lag, reduced.first, periods)
        rows = (self.row_periods, self._row_columns)
        at_start = self._whitener.whiten(self._covariance(reduced, periods[:1]))
        mse = (
            reduced.variance
            - np.sum(at_start**2)
            - shifts.gains(self._has_row, self._process.whitener)
        )
        mean, data = self._known(moments), self._rows()[:, None]
        solved = self._whitener.adjoint(self._whitener.whiten(data))
        if self._design.shape[1]:
            unknowns = self._unknowns
            mse += shifts.loss(unknowns, *rows, moments.unknown)
            constants = unknowns.estimators.T @ data
            mean = mean + constants[:, 0] @ unknowns.standardised(moments.unknown)
            solved -= unknowns.estimators @ constants
        mean = mean + shifts.products(solved, *rows)[0]
        return self._scaled(mean, mse, moments)

    def autocovariances(self, filter: Filter, count: int) -> Array:
        return (self._on_differences(filter).squared() * self._own).weights(0, count - 1)

    def joint_covariance(self, filters: Filters, count: int) -> Array:
        """Cov(a(B) wₜ, b(B) wₛ) is the weight of a(B) b(B⁻¹) γ(B) at lag t − s."""
        if len(filters) == 1:
            return super().joint_covariance(filters, count)
        each = [self._on_differences(filter) for filter in filters]
        lags = np.subtract.outer(np.arange(count), np.arange(count)) + count - 1
        return np.block([[(a * self._own).cross(b, count - 1)[lags] for b in each] for a in each])

    @property
    def _own(self) -> LagPolynomial:
        """γ(B), the autocovariances of w."""
        own = self._process.covariances()[:, 0]
        return LagPolynomial(own, -(len(own) // 2))

    def _on_differences(self, filter: Filter | None) -> Filter:
        if filter is not None and self._signal is not None:
            filter = filter * self._signal
        return (filter or IDENTITY).reduce(self._process.differences, self._process.season)[0]

    def _mean_path(self, rows: Array) -> Array:
        process = self._process
        scale = math.factorial(process.differences) * process.season
        return process.means[0] * rows.astype(float) ** process.differences / scale

    def expected(self) -> Array:
        expected = np.tile(self._process.means, (len(self.cells), 1))
        expected[:, 0] = self._mean_path(np.arange(len(self.cells)))
        return expected

    def on_mean_path(self, filter: Filter, period: int) -> float:
        reduced = self._reduced(filter, range(period, period + 1), True)
        levels = self._mean_path(period - np.arange(len(reduced.remainder)))
        return reduced.mean + float(reduced.remainder @ levels)


def check_gaps(rows: int, gaps: int) -> None:
    if rows * gaps > MAX_ROWS_TIMES_GAPS:
        raise InputError(
            f"{gaps:,} missing or forecast periods among {rows:,} observations are too many: "
            f"their product is limited to {MAX_ROWS_TIMES_GAPS:,}. Trim the missing ends, shorten "
            "the horizon, or aggregate to a lower frequency."
        )
