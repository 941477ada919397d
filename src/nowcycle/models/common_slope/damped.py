"""The projection when the common slope is damped, so that each series' growth is stationary.

With w = Δμ less its drift, a filter of μ is R μ + h(B) w. Two series' w covary by KᵢKⱼγ(l), where
γ(l) = σ²φ^|l|/(1 − φ²), and a series with itself by its level variance too.
"""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from nowcycle.inference.projection import Estimate, Moments
from nowcycle.linalg import Array
from nowcycle.linalg.filters import Filter
from nowcycle.linalg.lags import ONE, LagPolynomial, convolve_columns
from nowcycle.models.common_slope.posterior import SlopeProjection
from nowcycle.models.common_slope.state_space import Layout, Parameters, SlopeModel

_BLOCK = 240  # periods whose errors come from one window; a multiple of every usual width
_NEGLIGIBLE = 1e-9  # of a filter's squared weights, beyond the window


class DampedProjection(SlopeProjection):
    def __init__(
        self, model: SlopeModel, parameters: Parameters, drifts: Array, values: Array
    ) -> None:
        super().__init__(model, parameters, values)
        self._model, self._drifts = model, drifts
        self.row_means = drifts[self._row_series] * (self._coverage @ np.arange(len(values)))
        reach = int(np.log(1e-17) / np.log(model.damping))
        self._slope = LagPolynomial.symmetric(self._prior[-1] * model.damping ** np.arange(reach))

    def _growth(self) -> LagPolynomial:
        """The autocovariances of the first series' w."""
        own, parameters = self._order[0], self._parameters
        common = parameters.loadings[own] ** 2 * self._slope.coefficients
        return LagPolynomial(common, self._slope.first) + LagPolynomial(parameters.level[[own]])

    def autocovariances(self, filter: Filter, count: int) -> Array:
        return (filter.reduce(1)[0].squared() * self._growth()).weights(0, count - 1)

    def expected(self) -> Array:
        lines = np.zeros(self.cells.shape)
        lines[self.observed] = self.row_means + self._design @ self._lines
        return lines[:, self._order]

    @cached_property
    def _lines(self) -> Array:
        return np.linalg.lstsq(self._design, self._rows())[0]

    def on_mean_path(self, filter: Filter, period: int) -> float:
        moments = next(self.moments(filter, range(period, period + 1), True))
        return float(self._lines @ moments.unknown[:, 0] + moments.constant[0])

    def moments(self, filter: Filter, periods: range, of_signal: bool) -> Iterator[Moments]:
        series, size, parameters = self._order[0], len(self.cells), self._parameters
        loading, level = parameters.loadings[series], parameters.level[series]
        h, (rest,) = filter.reduce(1)
        by_lag = [each.weights(-size, size) for each in (h * self._slope, h)]
        sums = [each.window(-size, size).cumsum() for each in (self._slope, ONE)]
        spread, own = h.variance(self._growth()), np.flatnonzero(self._row_series == series)
        for chunk in self.chunks(periods):
            at, time = np.array(chunk), np.arange(size)[:, None]
            # Each is by the period of w (rows) and of the estimate: the common part, then its own.
            of_h = [each[at - time + size] for each in by_lag]
            common, alone = of_h
            variance = np.full(len(at), spread)
            if rest:
                common, alone = (
                    part + rest * (total[at - time + size] - total[size - 1 - time])
                    for part, total in zip(of_h, sums, strict=True)
                )
                both = loading**2 * (common + of_h[0]) + level * (alone + of_h[1])
                variance += rest * (both * (time <= at)).sum(axis=0)
                variance += self._prior[series] * rest**2
            with_own = level * alone.cumsum(axis=0) + self._prior[series] * rest
            if not of_signal:
                with_own += parameters.irregular[0, series] * (time == at)
                variance += parameters.irregular[0, series]
            covariance = (loading * self._row_loadings)[:, None] * (
                self._coverage @ common.cumsum(axis=0)
            )
            covariance[own] += self._coverage[own] @ with_own
            unknown = np.zeros((self.cells.shape[1], len(at)))
            unknown[series] = rest
            constant = self._drifts[series] * (h.total() + rest * at)
            yield Moments(covariance, variance, unknown, constant, None, not rest)

    def estimate(self, filter: Filter, periods: range, of_signal: bool = True) -> Estimate:
        """In a long sample, the means come from one smoothing pass and each error from a window
        around it, so the time is linear. An ideal filter's weights reach too far for that."""
        h, (rest,) = filter.reduce(1)
        margin = self._margin(h)
        if filter.band or min(len(periods), len(self.cells) - 2 * margin) < 2 * _BLOCK:
            return super().estimate(filter, periods, of_signal)
        variance = np.inf if rest else h.variance(self._growth())
        mse = self._by_window(
            lambda p, rows: p._exact(filter, rows, of_signal).mse, periods, margin
        )
        if mse is None:
            return super().estimate(filter, periods, of_signal)
        mean = self._smoothed(h, rest, periods, of_signal)
        return Estimate(mean, mse, np.full(len(periods), variance))

    def mean(self, filter: Filter, periods: range, of_signal: bool = True) -> Array:
        """Without its errors, which cost far more."""
        h, (rest,) = filter.reduce(1)
        return self._smoothed(h, rest, periods, of_signal)

    def _exact(self, filter: Filter, periods: range, of_signal: bool) -> Estimate:
        return super().estimate(filter, periods, of_signal)

    def _margin(self, h: Filter) -> int:
        squares, first = h.outside.coefficients**2, h.outside.first
        inside = np.flatnonzero(squares > _NEGLIGIBLE * squares.sum())
        reach = (
            np.abs(inside + first).max(initial=0)
            + np.log(_NEGLIGIBLE) / np.log(self._model.damping) / 2
        )
        return 12 * (int(reach) // 12 + 10)

    def _by_window(
        self, errors: Callable[["DampedProjection", range], Array], periods: range, margin: int
    ) -> Array | None:
        """Windows with the same gaps have the same errors. None if one lacks the series itself."""
        layout, parts = self._model.layout, []
        found: dict[tuple[bytes, range], Array] = {}
        for start in range(periods.start, periods.stop, _BLOCK):
            stop, first = min(start + _BLOCK, periods.stop), max(start - margin, 0)
            seen = layout.observed[first : stop + margin].copy()
            seen &= np.arange(len(seen))[:, None] >= layout.widths - 1
            key = seen.tobytes(), range(start - first, stop - first)
            if not seen[:, self._order[0]].any():
                return None
            if key not in found:
                own = [i for i in self._order if seen[:, i].any()]
                found[key] = errors(self._part(seen, own), key[1])
            parts.append(found[key])
        return np.concatenate(parts)

    def _part(self, seen: Array, own: list[int]) -> "DampedProjection":
        layout, (loadings, level, irregular, slope) = self._model.layout, self._parameters
        part = Layout(
            seen[:, own], layout.widths[own], layout.weights[own], np.zeros(len(seen), int)
        )
        parameters = Parameters(loadings[own], level[own], irregular[:, own], slope)
        model = SlopeModel(part).damped(self._model.damping)
        return DampedProjection(model, parameters, self._drifts[own], np.zeros(part.observed.shape))

    @cached_property
    def _scores(self) -> tuple[Array, Array]:
        """The first levels by least squares, and Σ⁻¹ times what they leave of the rows."""
        white = self._kalman.whiten(np.column_stack([self._design, self._rows()]))
        levels = np.linalg.lstsq(white[:, :-1], white[:, -1])[0]
        return levels, self._kalman.adjoint(white @ np.append(-levels, 1)[:, None])[:, 0]

    def _smoothed(self, h: Filter, rest: float, periods: range, of_signal: bool) -> Array:
        """The filter of E[μ], whose growth is a convolution of the scores."""
        (levels, scores), series, parameters = self._scores, self._order[0], self._parameters
        own = self._coverage.T @ (scores * (self._row_series == series))
        common = parameters.loadings[series] * (self._coverage.T @ (scores * self._row_loadings))
        common, alone = (LagPolynomial(each[::-1].cumsum()[::-1]) for each in (common, own))
        growth = common * self._slope + alone * LagPolynomial(parameters.level[[series]])
        weights = h.weights(periods[0] - growth.last, periods[-1] - growth.first)
        count = len(growth.coefficients)
        mean = convolve_columns(weights, growth.coefficients[:, None], count - 1, len(periods))[
            :, 0
        ]
        level = levels[series] + growth.window(0, periods[-1]).cumsum()[periods]
        mean = mean + rest * level + self._drifts[series] * (h.total() + rest * np.array(periods))
        return mean if of_signal else mean + parameters.irregular[0, series] * own[periods]
