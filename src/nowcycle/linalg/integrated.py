"""The projection for a series whose differences, with its covariates, are jointly stationary.

Column 0 of the cells is the series x; w_t = `unit_roots`(B) x_t is dated at its last period, so no
observation is lost or shifted. A missing covariate is a row left out. A missing x, a forecast
included, is an unknown constant, so that the change across a gap still counts.
"""

import math
from collections.abc import Iterator
from typing import Protocol

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse

from nowcycle.errors import InputError
from nowcycle.linalg import Array
from nowcycle.linalg.filters import Filter
from nowcycle.linalg.innovations import Innovations, Whitener
from nowcycle.linalg.lags import LagPolynomial, unit_roots
from nowcycle.linalg.projection import Moments, Projection

MAX_ROWS_TIMES_GAPS = 50_000_000


class Process(Protocol):
    """The law of u_t = (w_t, covariates_t). Covariances are in units of `scale`."""

    differences: int
    season: int
    means: Array
    scale: float

    def cross_covariance(self, column: int) -> LagPolynomial:
        """Cov(w_{t+l}, u_{column,t}) at lag l."""

    def whitener(self, periods: Array, columns: Array) -> Whitener:
        """For the rows u[periods[i], columns[i]], sorted by period and then by column."""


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
        whitener = process.whitener(self.row_periods, self._row_columns)
        self.innovations = Innovations(whitener, design)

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

    def moments(self, filter: Filter, periods: range, of_signal: bool) -> Iterator[Moments]:
        process = self._process
        if of_signal and self._signal is not None:
            filter = filter * self._signal
        on_differences, remainder = filter.reduce(process.differences, process.season)
        first, last = periods[0] - len(self.cells) + 1, periods[-1]
        covariances = [process.cross_covariance(k) for k in range(self.cells.shape[1])]
        by_lag = np.array([(on_differences * each).weights(first, last) for each in covariances])
        variance = on_differences.variance(covariances[0])
        mean = on_differences.total() * process.means[0]
        for chunk in self.chunks(periods):
            count = len(chunk)
            windows = sliding_window_view(by_lag, count, axis=1)
            direct, unknown = None, np.zeros((count, self.innovations.unknowns))
            if remainder.any():
                direct, unknown = self._apply(remainder, np.arange(count), np.array(chunk), count)
            yield Moments(
                covariance=windows[self._row_columns, chunk[0] - self.row_periods - first],
                variance=np.full(count, variance),
                unknown=-unknown.T,
                constant=np.full(count, mean),
                direct=direct,
                stationary=direct is None,
            )

    def expected(self) -> Array:
        process = self._process
        expected = np.tile(process.means, (len(self.cells), 1))
        path = np.arange(len(self.cells), dtype=float) ** process.differences
        expected[:, 0] *= path / (math.factorial(process.differences) * process.season)
        return expected


def check_gaps(rows: int, gaps: int) -> None:
    if rows * gaps > MAX_ROWS_TIMES_GAPS:
        raise InputError(
            f"{gaps:,} missing or forecast periods among {rows:,} observations are too many: "
            f"their product is limited to {MAX_ROWS_TIMES_GAPS:,}. Trim the missing ends, shorten "
            "the horizon, or aggregate to a lower frequency."
        )
