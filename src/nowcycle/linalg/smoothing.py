"""The textbook filters on arrays whose rows are periods, by FFT or by a banded solve."""

from functools import cache, lru_cache

import numpy as np
from scipy import fft
from scipy.linalg import lapack

from nowcycle.linalg import Array
from nowcycle.linalg.banded import BandedCholesky
from nowcycle.linalg.filters import ideal_weights
from nowcycle.linalg.lags import convolve_columns

_LONGEST_BY_MATRIX = 800
_LONGEST_CACHED = 2_000


def cycle_and_trend(x: Array, trend: Array) -> Array:
    """Both in one block: the allocator reuses it, where two cost fresh pages on each call."""
    parts = np.empty((2, *trend.shape))
    parts[1] = trend
    np.subtract(x, trend, out=parts[0])
    return parts


def christiano_fitzgerald(x: Array, band: tuple[float, float], drift: bool) -> Array:
    """Σ_j b_j Δx_{t−j}, with b_j = B_0/2 + B_1 + … + B_j and b_{−j−1} = −b_j."""
    changes = x[1:] - x[:-1]
    if drift:
        changes -= (x[-1] - x[0]) / len(changes)
    ideal = ideal_weights(band, 0, len(changes) - 1)
    sums = ideal.cumsum() - ideal[0] / 2
    return convolve_columns(np.concatenate([-sums[::-1], sums]), changes, len(sums) - 1, len(x))


@lru_cache(maxsize=4)
def _folded_trend_matrices(
    size: int, band: tuple[float, float], drift: bool
) -> tuple[Array, Array]:
    matrix = np.eye(size) - christiano_fitzgerald(np.eye(size), band, drift)
    half, mirrored = (size + 1) // 2, matrix[:, ::-1]
    even = (matrix + mirrored)[:half, :half] / 2
    even[:, size // 2 :] /= 2  # a middle row is its own mirror image
    return even, (matrix - mirrored)[: size // 2, : size // 2] / 2


def christiano_fitzgerald_parts(x: Array, band: tuple[float, float], drift: bool) -> Array:
    """The cycle and the trend. For many short series a matrix product beats the FFT. The filter
    reads the same backwards in time, so it acts on the even and the odd part of each series apart,
    at half the cost."""
    if not len(x) <= min(x.shape[1], _LONGEST_BY_MATRIX):
        return cycle_and_trend(x, x - christiano_fitzgerald(x, band, drift))
    even, odd = _folded_trend_matrices(len(x), band, drift)
    half, pairs = len(even), len(odd)
    # The outputs are also the workspace: fresh memory would cost a third as much as the products.
    cycle, trend = parts = np.empty((2, *x.shape))
    np.add(x[:half], x[::-1][:half], out=trend[:half])
    np.subtract(x[:pairs], x[::-1][:pairs], out=trend[half:])
    same = np.matmul(even, trend[:half], out=cycle[:half])
    opposite = np.matmul(odd, trend[half:], out=cycle[half:])
    np.add(same[:pairs], opposite, out=trend[:pairs])
    np.subtract(same[:pairs], opposite, out=trend[::-1][:pairs])
    trend[pairs:half] = same[pairs:]
    np.subtract(x, trend, out=cycle)
    return parts


def baxter_king(x: Array, band: tuple[float, float], k: int) -> Array:
    """The ideal weights at lags −k..k, less their mean. The first and last k rows are NaN."""
    weights = ideal_weights(band, -k, k)
    cycle = np.full(x.shape, np.nan)
    cycle[k:-k] = convolve_columns(weights - weights.mean(), x - x[0], 2 * k, len(x) - 2 * k)
    return cycle


def fourier_band(x: Array, shortest: float, longest: float) -> Array:
    """Keeps the Fourier ordinates whose periods lie in the band, its edges included."""
    cycles = np.arange(len(x) // 2 + 1)
    keep = (cycles * longest >= len(x) - 1e-9) & (cycles * shortest <= len(x) + 1e-9)
    return fft.irfft(fft.rfft(x, axis=0) * keep[:, None], len(x), axis=0)


def penalised_trend(x: Array, lamb: float, order: int) -> Array:
    """Minimises Σ (x − trend)² over the observed rows + λ Σ (Δ^order trend)².

    Columns must have their gaps in the same rows, and none at the ends.
    """
    size, gaps = len(x), np.isnan(x[:, 0])
    # The penalty ignores this line, and removing it keeps rounding error small.
    slope = (x[-1] - x[0]) * (order - 1) / (size - 1)
    line = x[0] + np.arange(size)[:, None] * slope
    rest = x - line
    rest[gaps] = 0
    factorise = _cached_penalty_factor if size <= _LONGEST_CACHED else _penalty_factor
    factor = factorise(gaps.tobytes(), lamb, order)
    return lapack.dpbtrs(factor, rest, lower=1, overwrite_b=1)[0] + line


@cache
def _short_penalty(size: int, order: int) -> Array:
    """Each row of D'D, from its diagonal on."""
    differences = np.diff(np.eye(size), order, axis=0)
    padded = np.pad(differences.T @ differences, ((0, 0), (0, order)))
    return np.column_stack([padded.diagonal(lag)[:size] for lag in range(order + 1)])


def _penalty_factor(gaps: bytes, lamb: float, order: int) -> Array:
    """The banded Cholesky factor of diag(observed) + λ D'D, where D takes the differences."""
    rows = _short_penalty(min(len(gaps), 2 * order + 1), order)
    repeats = [1] * len(rows)
    repeats[order] += len(gaps) - len(rows)  # away from the ends all rows are alike
    band = (lamb * rows).repeat(repeats, axis=0).T
    band[0] += ~np.frombuffer(gaps, bool)
    factor, failed = lapack.dpbtrf(band, lower=1, overwrite_ab=1)
    if failed:
        raise np.linalg.LinAlgError("λ is too large for the arithmetic")
    return factor


_cached_penalty_factor = lru_cache(maxsize=16)(_penalty_factor)  # simulations repeat one length


def one_sided_hp_cycle(x: Array, lamb: float) -> Array:
    """At each row, the last value of the HP cycle of the rows up to it.

    With Q'x the second divided differences of the observed rows, the cycle is Q (R/λ + Q'Q)⁻¹ Q'x,
    where R is their covariance when Δ² trend is white noise. Q's last row has one entry, so one
    Cholesky factor gives the last value for every sample end.
    """
    known = np.flatnonzero(~np.isnan(x[:, 0]))
    gap = np.diff(known).astype(float)
    before, after = 1 / gap[:-1], 1 / gap[1:]
    middle = -before - after
    flank = (gap - 1) * (2 * gap - 1) / (6 * gap)
    band = np.zeros((3, len(middle)))
    # Q'Q, by its three diagonals.
    band[0] = before**2 + middle**2 + after**2
    band[1, :-1] = middle[:-1] * before[1:] + after[:-1] * middle[1:]
    band[2, :-2] = after[:-2] * before[2:]
    # R/λ, which is I/λ where no row is missing.
    band[0] += (1 + flank[:-1] + flank[1:]) / lamb
    band[1, :-1] += ((gap**2 - 1) / (6 * gap))[1:-1] / lamb
    cholesky = BandedCholesky(band)
    slopes = np.diff(x[known], axis=0) / gap[:, None]
    innovations = cholesky.whiten(np.diff(slopes, axis=0))
    cycle = np.full(x.shape, np.nan)
    cycle[known[:2]] = 0
    cycle[known[2:]] = innovations * (after / cholesky.factor[0])[:, None]
    return cycle
