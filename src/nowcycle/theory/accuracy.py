"""How close a filter comes to its benchmark on a given process (Estrella 2007, section 4)."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from nowcycle.errors import InputError, check_count, check_positive
from nowcycle.linalg import Array
from nowcycle.linalg.filters import Filter, ideal_weights
from nowcycle.models.arima.law import Law
from nowcycle.targets import (
    BandPass,
    ExponentialSmoothing,
    HighPass,
    HodrickPrescott,
    Target,
    Weights,
)
from nowcycle.targets.base import check_band
from nowcycle.theory.processes import Models, cycle_filter, laws_of, on_shocks, quadrature, spectrum


class Accuracy(NamedTuple):
    """Both are multiples of the benchmark's standard deviation."""

    rmse: float
    volatility: float  # the filtered series' standard deviation


def frequency_extraction(
    target: Target, models: Models, benchmark: Target | None = None, after: str | None = None
) -> Accuracy:
    """The filter f̂ of `target` against the `benchmark` f, by default the ideal 8-year high-pass:

        MSE = ∫ |f − f̂|² s_yy dω    (eq. 22)

    `after` puts "x11" or "trend_cycle" in front of both, for a seasonal model.

    >>> import nowcycle as nc
    >>> walk = nc.Arima((0, 1, 0))
    >>> round(nc.theory.frequency_extraction(nc.HodrickPrescott(1600), walk).rmse, 2)
    0.42
    """
    laws = laws_of(models)
    own, ideal = (cycle_filter(laws, each, after) for each in (target, benchmark or HighPass()))
    _check_stationary(laws, own, ideal)
    frequencies, weights = quadrature(own, ideal)
    power = weights * spectrum(laws, frequencies)
    response, wanted = own.response(frequencies), ideal.response(frequencies)
    squares = np.abs([response - wanted, response, wanted]) ** 2 @ power
    return _relative(squares)


def signal_extraction(target: Target, cycle: Models, rest: Models) -> Accuracy:
    """The filter f̂ of `target`, on y = c + g, against the stationary `cycle` c itself:

        MSE = ∫ |1 − f̂|² s_cc + |f̂|² s_gg dω    (eq. 23)

    `rest` is g: the trend, and whatever else is independent of the cycle.

    >>> import nowcycle as nc
    >>> walk = nc.Arima((0, 1, 0))
    >>> cycle = nc.Arima((2, 0, 0), ar=[1.5, -0.6])
    >>> round(nc.theory.signal_extraction(nc.HodrickPrescott(1600), cycle, walk).rmse, 2)
    0.67
    """
    signal, others = laws_of(cycle), laws_of(rest)
    if any(law.process.differences for law in signal):
        raise InputError("The cycle's model must be stationary. Put the unit roots into `rest`.")
    own = cycle_filter([*signal, *others], target, None)
    _check_stationary(others, own)
    frequencies, weights = quadrature(own)
    response, wanted = own.response(frequencies), weights * spectrum(signal, frequencies)
    leakage = np.abs(response) ** 2 @ (weights * spectrum(others, frequencies))
    error, variance = np.abs([1 - response, response]) ** 2 @ wanted + leakage
    return _relative(np.array([error, variance, wanted.sum()]))


def matched_filters(low: float = 2, high: float = 32, k: int | None = None) -> dict[str, Any]:
    """The ideal ("fd"), "bk", "es" and "hp" filters for periods of `low` to `high` observations.

    ES and HP have no lower limit. At `high` both get the gain that λ = 1600 has at 32 quarters:
    λ v^d is held constant, with v = 4 sin²(π/period) (section 4.1.2). BK reaches `k` lags, by
    default 3/8 of `high` (eq. 8–9).

    >>> import nowcycle as nc
    >>> round(nc.theory.matched_filters(6, 32)["hp"].lamb)
    1600
    """
    check_positive("low", low)
    check_positive("high", high)
    check_band(low, high)
    k = max(round(3 * high / 8), 1) if k is None else k
    check_count("k", k, least=1)
    truncated = ideal_weights((2 * np.pi / high, 2 * np.pi / low), -k, k)
    usual, v = 4 * np.sin(np.pi / np.array([32, high])) ** 2
    return {
        "fd": BandPass(low, high),
        "bk": Weights((truncated - truncated.mean()).tolist()),
        "es": ExponentialSmoothing(float(1600 * usual**2 / v)),
        "hp": HodrickPrescott(float(1600 * (usual / v) ** 2)),
    }


def _check_stationary(laws: Sequence[Law], *filters: Filter) -> None:
    for law in laws:
        for filter in filters:
            on_shocks(law, filter)


def _relative(squares: Array) -> Accuracy:
    """From the error's, the output's and the benchmark's variance."""
    if not squares[2] > 0:
        raise InputError("The benchmark has no variance, so no error can be relative to it.")
    return Accuracy(*np.sqrt(squares[:2] / squares[2]).tolist())
