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
from nowcycle.models.bvar.kalman_weights import Loadings, kalman_weights
from nowcycle.models.bvar.state_form import StateForm

_KEPT_WEIGHTS = 4  # a table, a gain and contributions all ask for the same ones


class KalmanPosterior(Adjusted):
    """For a series that is differenced once or not at all. Revisions and joint errors come from
    `general`, which is called only if they are asked for."""

    def __init__(
        self, form: StateForm, values: Array, differences: int, general: Callable[[], Posterior]
    ) -> None:
        self._form, self._differences, self._general = form, differences, general
        form.settle()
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
        self._observed, self._accrues, self._is_unknown = ~np.isnan(data), accrues, np.isnan(w)
        self._weights: dict[tuple[bytes, float, int], Array] = {}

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

    def weights(self, filter: Filter, period: int) -> Array:
        h, remainder = filter.reduce(self._differences)
        size, reach = len(self._w), len(self._form.later.by_lag)
        by_period = h.weights(period + 1 - size - reach, period + reach)[::-1]  # from w at −reach
        key = by_period.tobytes(), float(remainder.sum()), period
        if key not in self._weights:
            self._weights = dict(list(self._weights.items())[-_KEPT_WEIGHTS:])
            self._weights[key] = self._weights_of(by_period, *key[1:])
        return self._weights[key].copy()

    def _weights_of(self, by_period: Array, on_level: float, period: int) -> Array:
        form, known, size = self._form, self._known, len(self._w)
        before, on_w, after = np.split(by_period, [len(form.later.by_lag), -len(form.later.by_lag)])
        unknown, on_unknown = np.flatnonzero(self._is_unknown), on_w * self._is_unknown
        if on_level:
            levels = np.zeros((len(unknown), 1))
            self._add_levels(levels, unknown.tolist(), range(period, period + 1), on_level)
            on_unknown[unknown] += levels[:, 0]
        past, future = before[::-1] @ form.earlier.by_lag, after @ form.later.by_lag
        target = Loadings(past, on_unknown, future)
        weights = kalman_weights(form, self._observed, self._accrues, target)
        own = weights[:, 0] + on_w * ~self._is_unknown
        if self._differences:  # from the changes between observations to their levels
            changes, own = own[known[1:]], np.zeros(size)
            own[known] = -np.diff(changes, prepend=0, append=0)
            own[self._anchors(np.array([period]))] += on_level
        weights[:, 0] = own
        return weights

    def expected(self) -> Array:
        expected = np.tile(self._form.means, (len(self._w), 1))
        expected[:, 0] *= np.arange(len(expected)) ** self._differences
        return expected

    def _anchors(self, periods: Array) -> Array:
        """For each period the last observation, or else the first."""
        return self._known[np.maximum(np.searchsorted(self._known, periods, "right") - 1, 0)]

    def _anchored(self, periods: range) -> Array:
        """Its anchor, carried to each period at the mean rate."""
        at = np.arange(periods.start, periods.stop)
        anchors = self._anchors(at)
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
