"""The ARMA process φ(B) w_t = θ(B) a_t, Var(a) = 1. Polynomials are stored from lag 0, as 1, ….

Keeping the first p values and applying φ(B) to the rest makes the covariance matrix banded
(Ansley 1979), so the exact likelihood and the projection both cost time linear in the length.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.linalg import lapack

from nowcycle.inference.innovations import Innovations, Whitener
from nowcycle.linalg import Array
from nowcycle.linalg.banded import BandedCholesky
from nowcycle.linalg.lags import LagPolynomial, recurse

# Beyond this an autoregression is a unit root in all but name, and is to be differenced.
MAX_ROOT = 0.9999


def largest_root(polynomial: Array) -> float:
    """The largest modulus among the inverse roots."""
    return float(np.abs(np.roots(polynomial)).max(initial=0))


def _shock_covariances(ar: Array, ma: Array) -> Array:
    """Cov(φ(B) w_{t+l}, w_t) for l = 0..q."""
    return np.correlate(ma, recurse(ar, ma), "full")[len(ma) - 1 :]


@cache
def _yule_walker_cells(order: int) -> tuple[Array, Array]:
    """For each equation l and coefficient j: j, and the cell of the system that holds γ_|l−j|."""
    equation, lag = np.indices((order, order)).reshape(2, -1)
    return lag, equation * order + np.abs(equation - lag)


def _first_autocovariances(ar: Array, with_shocks: Array) -> Array:
    """γ_0..γ_p, from Σ_j φ_j γ_{l−j} = Cov(φ(B) w_{t+l}, w_t)."""
    order = len(ar)
    lags, cells = _yule_walker_cells(order)
    system, drive = np.bincount(cells, ar[lags], order**2).reshape(order, order), np.zeros(order)
    drive[: len(with_shocks)] = with_shocks[:order]
    return lapack.dgesv(system, drive)[2]


def autocovariances(ar: Array, ma: Array, count: int) -> Array:
    """γ_0..γ_{count−1}, for a count of at least p + q + 1."""
    with_shocks, drive = _shock_covariances(ar, ma), np.zeros(count)
    drive[: len(ma)] = with_shocks
    drive[: len(ar)] = np.convolve(ar, _first_autocovariances(ar, with_shocks))[: len(ar)]
    return recurse(ar, drive)


class ArmaWhitener:
    """For `size` consecutive values."""

    def __init__(self, ar: Array, ma: Array, size: int) -> None:
        self._order = order = min(len(ar) - 1, size)
        self._terms = [(lag, c) for lag, c in enumerate(ar.tolist()) if lag and c and order < size]
        band = np.zeros((max(order, len(ma)), size), order="F")
        band[: len(ma)] = np.correlate(ma, ma, "full")[len(ma) - 1 :, None]
        if order:
            with_shocks = _shock_covariances(ar, ma)
            gamma = _first_autocovariances(ar, with_shocks)
            band[: len(ma), :order] = with_shocks[:, None]
            for column in range(order):
                band[: order - column, column] = gamma[: order - column]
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
    def _memory(self) -> int:
        """The lags after which nothing is left: e⁻⁴⁸ is below rounding, repeated roots or not."""
        root = largest_root(self.ar)
        return len(self.ar) + len(self.ma) - 1 + (int(48 / -np.log(root)) if root else 0)

    @cached_property
    def _autocovariances(self) -> LagPolynomial:
        return LagPolynomial.symmetric(autocovariances(self.ar, self.ma, self._memory))

    def impulse_response(self) -> Array:
        """ψ in w = ψ(B) a."""
        return recurse(self.ar, np.pad(self.ma, (0, self._memory - len(self.ma))))

    def covariances(self) -> Array:
        return self._autocovariances.coefficients[:, None]

    def whitener(self, periods: Array, columns: Array) -> Whitener:
        size = periods[-1] - periods[0] + 1
        whitener = ArmaWhitener(self.ar, self.ma, size)
        return whitener if size == len(periods) else _WithHoles(whitener, periods - periods[0])
