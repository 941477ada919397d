"""The ARMA process φ(B) w_t = θ(B) a_t, Var(a) = 1. Polynomials are stored from lag 0, as 1, ….

Keeping the first p values and applying φ(B) to the rest makes the covariance matrix banded
(Ansley 1979), so the exact likelihood and the projection both cost time linear in the length.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from nowcycle.linalg import Array
from nowcycle.linalg.banded import BandedCholesky
from nowcycle.linalg.innovations import Innovations, Whitener
from nowcycle.linalg.lags import LagPolynomial, recurse

# Beyond this an autoregression is a unit root in all but name, and is to be differenced.
MAX_ROOT = 0.9999


def largest_root(polynomial: Array) -> float:
    """The largest modulus among the inverse roots."""
    return float(np.abs(np.roots(polynomial)).max(initial=0))


def _shock_covariances(ar: Array, ma: Array) -> Array:
    """Cov(φ(B) w_{t+l}, w_t) for l = 0..q."""
    return np.correlate(ma, recurse(ar, ma), "full")[len(ma) - 1 :]


def autocovariances(ar: Array, ma: Array, count: int) -> Array:
    """γ_0..γ_{count−1}, from Σ_j φ_j γ_{l−j} = Cov(φ(B) w_{t+l}, w_t)."""
    order = len(ar)
    drive = np.zeros(max(count, order, len(ma)))
    drive[: len(ma)] = _shock_covariances(ar, ma)
    lags = np.arange(order)
    cells = lags[:, None] * order + np.abs(lags[:, None] - lags)
    system = np.bincount(cells.ravel(), np.tile(ar, order), order**2).reshape(order, order)
    head = lapack.dgesv(system, drive[:order])[2]
    if count <= order:
        return head[:count]
    drive[:order] = np.convolve(ar, head)[:order]
    return recurse(ar, drive)[:count]


class ArmaWhitener:
    """For `size` consecutive values."""

    def __init__(self, ar: Array, ma: Array, size: int) -> None:
        self._order = order = min(len(ar) - 1, size)
        self._terms = [(lag, ar[lag]) for lag in np.flatnonzero(ar)[1:]] if order < size else []
        band = np.zeros((max(order, len(ma)), size), order="F")
        band[: len(ma)] = np.correlate(ma, ma, "full")[len(ma) - 1 :, None]
        if order:
            within, across = np.zeros((2, len(band), 1))
            within[:order, 0] = autocovariances(ar, ma, order)
            across[: len(ma), 0] = _shock_covariances(ar, ma)
            untransformed = np.arange(len(band))[:, None] + np.arange(order) < order
            band[:, :order] = np.where(untransformed, within, across)
        self._cholesky = BandedCholesky(band)

    @property
    def log_determinant(self) -> float:
        return self._cholesky.log_determinant

    def whiten(self, columns: Array) -> Array:
        out = columns.copy(order="F") if self._terms else columns
        for lag, coefficient in self._terms:
            out[self._order :] += coefficient * columns[self._order - lag : len(columns) - lag]
        return self._cholesky.whiten(out)

    def adjoint(self, columns: Array) -> Array:
        solved = self._cholesky.adjoint(columns)
        out = solved.copy()
        for lag, coefficient in self._terms:
            out[self._order - lag : len(out) - lag] += coefficient * solved[self._order :]
        return out


class _WithHoles:
    """Whitens some of a run of values, by treating the others as unknown constants."""

    def __init__(self, whitener: Whitener, present: Array) -> None:
        self._present, self._size = present, present[-1] + 1
        holes = np.delete(np.arange(self._size), present)
        design = (np.arange(self._size)[:, None] == holes).astype(float)
        self._innovations = Innovations(whitener, design)

    def _spread(self, columns: Array) -> Array:
        full = np.zeros((self._size, columns.shape[1]))
        full[self._present] = columns
        return full

    def whiten(self, columns: Array) -> Array:
        return self._innovations.whiten(self._spread(columns))[self._present]

    def adjoint(self, columns: Array) -> Array:
        return self._innovations.adjoint(self._spread(columns))[self._present]


@dataclass
class ArmaProcess:
    ar: Array
    ma: Array
    means: Array
    scale: float
    differences: int
    season: int = 1

    @cached_property
    def _autocovariances(self) -> LagPolynomial:
        count = len(self.ar) + len(self.ma) - 1
        if (root := largest_root(self.ar)) > 0:
            count += int(48 / -np.log(root))  # e⁻⁴⁸ is far below rounding, repeated roots or not
        return LagPolynomial.symmetric(autocovariances(self.ar, self.ma, count))

    def cross_covariance(self, column: int) -> LagPolynomial:
        return self._autocovariances

    def whitener(self, periods: Array, columns: Array) -> Whitener:
        size = periods[-1] - periods[0] + 1
        whitener = ArmaWhitener(self.ar, self.ma, size)
        return whitener if size == len(periods) else _WithHoles(whitener, periods - periods[0])
