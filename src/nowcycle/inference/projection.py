"""The one estimator: E[filter(signal) | observations], with its error, weights and revisions.

With S = LL' the covariance of the observations in time order and c their covariance with the
filtered signal, Z = L⁻¹c weighs the innovations ε. The estimate is Z'ε, its mean squared error is
Var − Z'Z, its weights are L'⁻¹Z, and the partial sums of Z·ε are the estimates at earlier sample
ends (van Norden 2002, eq. 5 and 6).
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np
from scipy import sparse
from scipy.linalg import toeplitz

from nowcycle.errors import InputError
from nowcycle.inference.innovations import Innovations
from nowcycle.linalg import Array
from nowcycle.linalg.filters import IDENTITY, Filter

MAX_TRIANGLE = 5_000
_CELLS_AT_ONCE = 4_000_000
Filters = Sequence[Filter | None]  # of the signal; None is the series itself


class Estimate(NamedTuple):
    mean: Array
    mse: Array
    variance: Array  # of the quantity that is estimated; infinite if it is not stationary


class Posterior(Protocol):
    """What a model makes of the observations. Periods are positions on their common grid."""

    def estimate(self, filter: Filter, periods: range) -> Estimate:
        """The filtered signal: the series itself, or its trend-cycle if the model has one."""

    def complete(self, periods: range) -> Estimate:
        """The series itself, with gaps filled and forecasts added."""

    def weights(self, filter: Filter, period: int) -> Array:
        """The estimate's derivative by each observation: periods × columns."""

    def expected(self) -> Array:
        """Each observation's mean under the model: periods × columns."""

    def on_mean_path(self, filter: Filter, period: int) -> float:
        """What the filter makes of that mean path."""

    def triangle(self, filter: Filter, periods: range) -> Array:
        """Estimates of `periods` (rows) from the data up to each period of the grid (columns)."""

    def error_covariance(self, filters: Filters, periods: range) -> Array:
        """Of the estimates' errors, by filter and then by period, up to a factor for each row."""


class Adjusted:
    """A posterior that passes everything on to another, for a subclass to change a part."""

    def __init__(self, inner: Posterior) -> None:
        self._inner = inner

    def estimate(self, filter: Filter, periods: range) -> Estimate:
        return self._inner.estimate(filter, periods)

    def complete(self, periods: range) -> Estimate:
        return self._inner.complete(periods)

    def weights(self, filter: Filter, period: int) -> Array:
        return self._inner.weights(filter, period)

    def expected(self) -> Array:
        return self._inner.expected()

    def on_mean_path(self, filter: Filter, period: int) -> float:
        return self._inner.on_mean_path(filter, period)

    def triangle(self, filter: Filter, periods: range) -> Array:
        return self._inner.triangle(filter, periods)

    def error_covariance(self, filters: Filters, periods: range) -> Array:
        return self._inner.error_covariance(filters, periods)


@runtime_checkable
class JointPosterior(Protocol):
    def reordered(self, order: list[int]) -> Posterior:
        """The posterior with its columns in another order; the first is the series of interest."""


@runtime_checkable
class QuickMeans(Protocol):
    def mean(self, filter: Filter, periods: range, of_signal: bool = True) -> Array:
        """That of `estimate`, at less cost."""


class Moments(NamedTuple):
    """F = direct · cells + constant + unknown'δ + F₀, for one F a period."""

    covariance: Array  # Cov(rows, F₀): rows × periods
    variance: Array  # Var(F₀)
    unknown: Array  # len(δ) × periods
    constant: Array
    direct: sparse.csr_array | None
    stationary: bool


class Projection(ABC):
    """A `Posterior` for Gaussian rows = operator · cells − row_means.

    A subclass sets the attributes below and says how a filtered signal covaries with the rows.
    """

    cells: Array  # periods × columns; any finite number where nothing is observed
    observed: Array  # the same shape
    operator: sparse.csr_array
    row_means: Array
    row_periods: Array  # ascending: when each row becomes known
    innovations: Innovations
    scale: float = 1.0  # multiplies every variance, and may be zero

    @abstractmethod
    def moments(self, filter: Filter, periods: range, of_signal: bool) -> Iterator[Moments]:
        """The moments for each of `self.chunks(periods)`."""

    @abstractmethod
    def autocovariances(self, filter: Filter, count: int) -> Array:
        """Of F₀ for the signal, at lags 0 to count − 1."""

    @abstractmethod
    def expected(self) -> Array: ...

    @abstractmethod
    def on_mean_path(self, filter: Filter, period: int) -> float: ...

    def chunks(self, periods: range) -> Iterator[range]:
        """Few enough periods at a time that memory stays linear in the sample's length."""
        size = max(_CELLS_AT_ONCE // len(self.row_periods), 16)
        return (periods[start : start + size] for start in range(0, len(periods), size))

    def _rows(self) -> Array:
        return self.operator @ self.cells.ravel() - self.row_means

    @cached_property
    def _news(self) -> Array:
        return self.innovations.whiten(self._rows()[:, None])[:, 0]

    def residuals(self) -> Array:
        """Each row's innovation, whose variance is `scale`; NaN where the row only reveals δ."""
        residuals = self._news.copy()
        residuals[self.innovations.pivots] = np.nan
        return residuals

    def _known(self, moments: Moments) -> Array:
        if moments.direct is None:
            return moments.constant
        return moments.constant + moments.direct @ self.cells.ravel()

    def _project(self, moments: Moments) -> tuple[Array, Array]:
        return self.innovations.project(moments.covariance, moments.variance, moments.unknown)

    def _scaled(self, mean: Array, mse: Array, moments: Moments) -> Estimate:
        variance = (
            self.scale * moments.variance if moments.stationary else np.full(len(mse), np.inf)
        )
        return Estimate(mean, self.scale * np.maximum(mse, 0), variance)

    def estimate(self, filter: Filter, periods: range, of_signal: bool = True) -> Estimate:
        parts = []
        for moments in self.moments(filter, periods, of_signal):
            loadings, mse = self._project(moments)
            parts.append(self._scaled(self._known(moments) + self._news @ loadings, mse, moments))
        return Estimate(*np.concatenate(parts, axis=1))

    def complete(self, periods: range) -> Estimate:
        return self.estimate(IDENTITY, periods, of_signal=False)

    def weights(self, filter: Filter, period: int) -> Array:
        moments = next(self.moments(filter, range(period, period + 1), True))
        weights = self.operator.T @ self.innovations.adjoint(self._project(moments)[0])[:, 0]
        if moments.direct is not None:
            weights += moments.direct.toarray()[0]
        return np.where(self.observed, weights.reshape(self.cells.shape), 0.0)

    def joint_covariance(self, filters: Filters, count: int) -> Array:
        """Var(F₀) for so many periods of each filter. By default there can be only one."""
        if len(filters) > 1 or filters[0] is None:
            raise InputError("This model gives the errors of one filter at a time.")
        return toeplitz(self.autocovariances(filters[0], count))

    def error_covariance(self, filters: Filters, periods: range) -> Array:
        check_triangle(len(self.cells) * len(filters))
        joint = self.joint_covariance(filters, len(periods))
        moments = [
            each
            for filter in filters
            for each in self.moments(filter or IDENTITY, periods, filter is not None)
        ]
        return self.scale * self.innovations.error_covariance(
            np.hstack([each.covariance for each in moments]),
            joint,
            np.hstack([each.unknown for each in moments]),
        )

    def triangle(self, filter: Filter, periods: range) -> Array:
        check_triangle(len(self.cells))
        ends = np.arange(len(self.cells))
        rows_known = np.searchsorted(self.row_periods, ends, side="right")
        pivots, parts = self.innovations.pivots, []
        for moments in self.moments(filter, periods, True):
            loadings = self._project(moments)[0]
            sums = np.zeros((len(loadings) + 1, loadings.shape[1]))
            np.cumsum(loadings * self._news[:, None], axis=0, out=sums[1:])
            part = (sums[rows_known] + self._known(moments)).T
            if len(pivots):
                # No estimate exists before the data have revealed the constants that it needs.
                needed = np.abs(loadings[pivots]) > 1e-9 * np.abs(loadings[pivots]).max(axis=0)
                ready = (needed * self.row_periods[pivots, None]).max(axis=0)
                part[ends < ready[:, None]] = np.nan
            parts.append(part)
        return np.concatenate(parts)


def with_variances(covariance: Array, variances: Array) -> Array:
    """The same correlations with these variances. What is known up to rounding stays known."""
    own = covariance.diagonal()
    is_known = own <= 1e-11 * own.max()
    factors = np.where(is_known, 0, np.sqrt(variances / np.where(is_known, 1, own)))
    return covariance * np.outer(factors, factors)


def check_triangle(periods: int) -> None:
    if periods > MAX_TRIANGLE:
        raise InputError(
            f"Tables of every period by every period are limited to {MAX_TRIANGLE:,} periods, and "
            f"this sample has {periods:,}. Shorten it, or aggregate it to a lower frequency."
        )
