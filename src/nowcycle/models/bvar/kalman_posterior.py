"""Estimates and errors from a `kalman_pass`, for a large state or many gaps. They equal those of
`IntegratedProjection`, whose cost grows with the square of both.

With filter = r + h(B)Δ, or h(B) alone if the series is stationary, the error at t is that of

    Σ_{s<0} h_t−s w_s  +  Σ_{unknown s} H_ts w_s  +  Σ_{s≥T} h_t−s w_s,

where H adds to h what w_s does to r x_t if x_t is missing.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nowcycle.inference.projection import Adjusted, Estimate, Posterior
from nowcycle.linalg import Array
from nowcycle.linalg.filters import IDENTITY, Filter
from nowcycle.linalg.lags import LagPolynomial, convolve_columns
from nowcycle.models.bvar.kalman_pass import kalman_pass
from nowcycle.models.bvar.state_form import StateForm


class KalmanPosterior(Adjusted):
    """For a series that is differenced once or not at all. Weights and revisions come from
    `general`, which is called only if they are asked for."""

    def __init__(
        self, form: StateForm, values: Array, differences: int, general: Callable[[], Posterior]
    ) -> None:
        self._form, self._differences, self._general = form, differences, general
        self._known = np.flatnonzero(~np.isnan(values[:, 0]))
        self._x = values[:, 0]
        data, known = values - form.means, self._known
        w = np.diff(values[:, 0], differences, prepend=[np.nan] * differences) - form.means[0]
        accrues = np.zeros(len(w), dtype=bool)
        if differences:
            accrues[known[0] :] = np.isnan(values[known[0] :, 0])
            data[known[0], 0] = np.nan
            data[known[1:], 0] = np.diff(values[known, 0]) - np.diff(known) * form.means[0]
        self._w, self._pass = np.nan_to_num(w), kalman_pass(form, data, accrues, np.isnan(w))

    @cached_property
    def _inner(self) -> Posterior:  # type: ignore[override]
        return self._general()

    @cached_property
    def _autocovariances(self) -> Array:
        return self._form.covariances(self._form.to_columns[:1])[:, 0]

    def complete(self, periods: range) -> Estimate:
        return self.estimate(IDENTITY, periods)

    def estimate(self, filter: Filter, periods: range) -> Estimate:
        h, remainder = filter.reduce(self._differences)
        form, size, count = self._form, len(self._w), len(periods)
        gamma, reach, on_level = self._autocovariances, len(form.later.by_lag), remainder.sum()
        total = h.variance(LagPolynomial(gamma, -reach))
        first = periods[0] - size - reach
        weights = h.weights(first, periods[-1] + 1 + reach)

        def leading(by_lag: Array, start: int, count: int) -> Array:
            """Σ_l h_i+l by_lag[l], for `count` lags i from `start`."""
            own = weights[start - first :][: count + len(by_lag) - 1]
            return convolve_columns(own, by_lag[::-1], len(by_lag) - 1, count).T

        loadings = leading(form.earlier.by_lag, periods[0] + 1, count)
        future = leading(form.later.by_lag[::-1], periods[0] - size - reach + 1, count)
        mean = leading(self._w[::-1, None], periods[0] - size + 1, count)[0]
        mean += h.total() * form.means[0] + on_level * self._anchored(periods)

        # Var(past) + Var(future) is the whole variance, less what each lag on the grid adds to
        # that of the longer lags, less twice the future's covariance with all before it.
        onward = np.append(gamma[reach], 2 * gamma[reach + 1 :])[:, None]
        adds = leading(onward, periods[0] - size + 1, size + count - 1)[0]
        adds = np.append(0, adds * weights[reach + 1 :][: len(adds)]).cumsum()
        before = leading(form.earlier.by_lag, periods[0] - size + 1, count)
        shared = form.later.basis @ form.earlier.basis.T @ before
        mse = total - (adds[size:] - adds[:count]) - 2 * _dots(future, shared)

        windows = sliding_window_view(weights, count)
        for batch in self._pass.batches:
            own = windows[periods[0] - first - np.array(batch.periods, dtype=int)]
            if on_level:
                self._add_levels(own, batch.periods, periods, on_level)
            loadings = np.vstack([loadings, own])
            mean += batch.mean @ loadings
            mse += _dots(loadings, batch.variance @ loadings)
            loadings = batch.onward @ loadings
        mean += self._pass.last_mean @ future
        mse += _dots(future, self._pass.last_variance @ future + 2 * loadings)
        return Estimate(mean, np.maximum(mse, 0), np.full(count, np.inf if on_level else total))

    def _anchored(self, periods: range) -> Array:
        """The last observation, or else the first, carried to each period at the mean rate."""
        at = np.arange(periods.start, periods.stop)
        anchors = self._known[np.maximum(np.searchsorted(self._known, at, "right") - 1, 0)]
        return self._x[anchors] + (at - anchors) * self._form.means[0]

    def _add_levels(self, rows: Array, unknown: list[int], periods: range, weight: float) -> None:
        """Each unknown w lies between some missing values and their anchor."""
        ends = np.append(self._known, len(self._w))[np.searchsorted(self._known, unknown)]
        for row, at, end in zip(rows, unknown, ends, strict=True):
            start, stop = max(at - periods.start, 0), max(end - periods.start, 0)
            if at <= self._known[0]:
                row[:start] -= weight
            else:
                row[start:stop] += weight


def _dots(a: Array, b: Array) -> Array:
    return np.einsum("ij,ij->j", a, b)
