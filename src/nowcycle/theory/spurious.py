"""Cycles that the filter makes (Kaiser and Maravall 1999, section 4)."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import toeplitz

from nowcycle.errors import check_choice, check_count
from nowcycle.linalg import Array
from nowcycle.linalg.filters import Filter
from nowcycle.linalg.lags import LagPolynomial
from nowcycle.models.arima import Arima, FittedArima
from nowcycle.targets import Target
from nowcycle.theory.processes import (
    Models,
    cycle_filter,
    front_filter,
    law_of,
    laws_of,
    on_shocks,
    quadrature,
    spectrum,
)


def cycle_autocorrelations(
    models: Models, target: Target | str | None = None, after: str | None = None, lags: int = 16
) -> Array:
    """The filtered series' autocorrelations at lags 0..`lags`.

    The target "mmse" is the best estimator of the first of several models, from their sum.

    >>> import nowcycle as nc
    >>> walk = nc.Arima((0, 1, 0))
    >>> nc.theory.cycle_autocorrelations(walk, lags=2).round(2).tolist()
    [1.0, 0.72, 0.48]
    """
    check_count("lags", lags)
    laws = laws_of(models)
    if isinstance(target, str):
        check_choice("target", target, ["mmse"])
        frequencies, weights = quadrature()
        power = laws[0].spectrum(frequencies) ** 2 / spectrum(laws, frequencies)
        gamma = np.cos(np.outer(np.arange(lags + 1), frequencies)) @ (weights * power)
    else:
        filter = cycle_filter(laws, target, after)
        parts = [law.variance * on_shocks(law, filter).squared().weights(0, lags) for law in laws]
        gamma = np.sum(parts, axis=0)
    return gamma / gamma[0]


def peak_period(models: Models, target: Target | None = None, after: str | None = None) -> float:
    """The period at which the filtered series' spectrum is highest.

    >>> import nowcycle as nc
    >>> walk = nc.Arima((0, 1, 0))
    >>> round(nc.theory.peak_period(walk, nc.HodrickPrescott(1600)))
    30
    """
    laws = laws_of(models)
    filter = cycle_filter(laws, target, after)
    return spectral_peak(lambda w: np.abs(filter.response(w)) ** 2 * spectrum(laws, w))


def spectral_peak(power: Callable[[Array], Array]) -> float:
    low, high = 2e-3, np.pi - 1e-7
    for points in (2003, 101, 101, 101):  # a prime count keeps clear of the seasonal poles
        grid = np.linspace(low, high, points)
        best = int(power(grid).argmax())
        low, high = grid[max(best - 1, 0)], grid[min(best + 1, points - 1)]
    return float(2 * np.pi / grid[best])


def spurious_cycles(
    model: Arima | FittedArima,
    target: Target | None = None,
    after: str | None = None,
    size: int = 100,
    draws: int = 10_000,
    seed: int = 0,
) -> pd.DataFrame:
    """Simulates pairs of independent series, and what their final cycles seem to show.

    One row a draw: the correlation of the pair's differenced `input`, of the same once `adjusted`
    by `after`, and of their `cycle`s; then a least-squares AR(4) of one cycle: its `f` statistic,
    last coefficient `ar4`, and the `modulus` and `period` of each pair of complex roots.

    >>> import nowcycle as nc
    >>> walk = nc.Arima((0, 1, 0))
    >>> len(nc.theory.spurious_cycles(walk, size=80, draws=50))
    50
    """
    check_count("size", size, least=20)
    check_count("draws", draws, least=1)
    law, rng = law_of(model), np.random.default_rng(seed)
    differenced = Filter(LagPolynomial(law.process.impulse_response()))
    filters = {
        "input": differenced,
        "adjusted": differenced * front_filter([law], after),
        "cycle": on_shocks(law, cycle_filter([law], target, after)),
    }
    table = {}
    for name, filter in filters.items():
        values, vectors = np.linalg.eigh(toeplitz(filter.squared().weights(0, size - 1)))
        pairs = rng.normal(size=(2, draws, size)) @ (vectors * np.sqrt(values.clip(0)) @ vectors.T)
        centred = pairs - pairs.mean(axis=2, keepdims=True)
        table[name] = centred.prod(axis=0).sum(axis=1) / np.linalg.norm(centred, axis=2).prod(
            axis=0
        )
    return pd.DataFrame(table | _autoregressions(pairs[0]))


def _autoregressions(series: Array) -> dict[str, Array]:
    windows = sliding_window_view(series, 5, axis=1)[:, :, ::-1]
    gram = windows.transpose(0, 2, 1) @ windows
    ar = np.linalg.solve(gram[:, 1:, 1:], gram[:, 1:, :1])[:, :, 0]
    explained = (ar * gram[:, 0, 1:]).sum(axis=1)
    companion = np.tile(np.eye(4, k=-1), (len(ar), 1, 1))
    companion[:, 0] = ar
    roots: Array = np.linalg.eigvals(companion)
    roots = np.take_along_axis(roots, np.angle(roots).argsort(axis=1), axis=1)[:, 2:]
    roots = np.where((roots.imag > 0).all(axis=1, keepdims=True), roots, np.nan)
    table = {
        "f": explained / 4 / ((gram[:, 0, 0] - explained) / (windows.shape[1] - 4)),
        "ar4": ar[:, 3],
    }
    for i, root in enumerate(roots.T, start=1):
        table |= {f"modulus_{i}": np.abs(root), f"period_{i}": 2 * np.pi / np.angle(root)}
    return table
