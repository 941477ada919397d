"""The linear, additive X-11 filter with its default moving averages (Ghysels and Perron 1993)."""

import numpy as np

from nowcycle.errors import InputError
from nowcycle.linalg.lags import ONE, LagPolynomial


def _average(first: int, second: int, step: int = 1) -> LagPolynomial:
    """A centred moving average of moving averages, over values `step` apart."""
    weights = np.convolve(np.ones(first), np.ones(second)) / (first * second)
    spread = np.zeros((len(weights) - 1) * step + 1)
    spread[::step] = weights
    return LagPolynomial(spread, -(len(spread) // 2))


def _henderson(length: int) -> LagPolynomial:
    n, squares = length // 2 + 2, np.arange(length // 2 + 1) ** 2
    weights = (3 * n**2 - 16 - 11 * squares) * 1.0
    for edge in (n - 1, n, n + 1):
        weights *= edge**2 - squares
    return LagPolynomial.symmetric(weights / (2 * weights.sum() - weights[0]))


def x11(season: int) -> LagPolynomial:
    if season not in (4, 12):
        raise InputError(f"X-11 is for quarterly or monthly data: season 4 or 12, not {season}.")
    detrend = ONE - _average(2, season)
    adjusted = ONE - detrend * _average(3, 3, step=season) * detrend
    trend = _henderson(5 if season == 4 else 13) * adjusted
    return ONE - detrend * _average(3, 5, step=season) * (ONE - trend)


def x11_weights(season: int = 4) -> np.ndarray:
    """The symmetric weights that give the seasonally adjusted series, for `Weights`.

    >>> import nowcycle as nc
    >>> weights = nc.theory.x11_weights(4)
    >>> len(weights), round(float(weights.sum()), 6)
    (57, 1.0)
    """
    return x11(season).coefficients
