"""The BN filter of Kamber, Morley and Wong (2018, 2025).

An AR(p) of demeaned growth x, whose coefficients sum to ρ = 1 − 1/√δ for a signal-to-noise ratio δ:

    xₜ = ρxₜ₋₁ + Σ gⱼΔxₜ₋ⱼ + eₜ,    gⱼ ~ N(0, 0.5/j²)

Arrays with a leading axis hold one fit for each δ, so that the search has no loop over them.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import solve_discrete_lyapunov

from nowcycle.linalg import Array

DELTAS = np.arange(20, 2001) * 0.0005
_MOST_BACKCASTS, _MOST_FITS = 98, 100


class Fit(NamedTuple):
    delta: Array
    ar: Array
    before: Array  # the p values of x before the sample, the earliest first
    score: Array  # lower is better


def cycle_weights(ar: Array) -> Array:
    """On xₜ, xₜ₋₁, …: minus the growth that is still expected."""
    return -ar[..., ::-1].cumsum(axis=-1)[..., ::-1] / (1 - ar.sum(axis=-1, keepdims=True))


def cycle_of(x: Array, ar: Array, before: Array) -> Array:
    """From the level before the first change on."""
    return np.convolve(np.concatenate([before, x]), cycle_weights(ar), "valid")


def rolling_mean(values: Array, window: int) -> Array:
    """The first `window` periods share the first mean."""
    means = sliding_window_view(values, min(window, len(values))).mean(axis=1)
    return np.concatenate([np.full(len(values) - len(means), means[0]), means])


def _rows(x: Array, p: int) -> Array:
    """(xₜ, xₜ₋₁, …, xₜ₋ₚ) for each t that has them all."""
    return sliding_window_view(x, p + 1, axis=-1)[..., ::-1]


def _coefficients(moments: Array, deltas: Array, count: int) -> Array:
    """From Σ rows′rows. The prior's scale comes from the free least-squares fit."""
    p = moments.shape[-1] - 1
    lags, cross = moments[:, 1:, 1:], moments[:, 1:, :1]
    explained = (cross.mT @ np.linalg.solve(lags, cross))[:, 0, 0]
    variance = (moments[:, 0, 0] - explained) / (count - p)
    rho, to_changes = 1 - deltas**-0.5, np.eye(p, p - 1) - np.eye(p, p - 1, -1)
    penalty = variance[:, None, None] * np.diag(2.0 * np.arange(1, p) ** 2)
    both = to_changes.T @ np.concatenate([cross, lags[..., :1]], axis=-1)
    solved = np.linalg.solve(to_changes.T @ lags @ to_changes + penalty, both)
    ar = (solved[..., 0] - rho[:, None] * solved[..., 1]) @ to_changes.T
    ar[:, 0] += rho
    return ar


def _backcast(x: Array, ar: Array) -> Array:
    """p + 2 values before the sample, by the same coefficients run backwards."""
    p = ar.shape[1]
    path = np.zeros((len(ar), 2 * p + 2))
    path[:, p + 2 :] = x[:p]
    for t in range(p + 1, -1, -1):
        path[:, t] = np.einsum("ij,ij->i", ar, path[:, t + 1 : t + 1 + p])
    return path[:, : p + 2]


def _fits(x: Array, p: int, deltas: Array, revised: bool) -> Fit:
    inner = _rows(x, p)
    inner = inner.T @ inner

    def moments_given(before: Array) -> Array:
        first = _rows(np.hstack([before[:, -p:], np.tile(x[:p], (len(before), 1))]), p)
        return inner + first.mT @ first

    before, moments = np.zeros((len(deltas), p + 2)), moments_given(np.zeros((1, p)))
    ar, moving = _coefficients(moments, deltas, len(x)), np.arange(len(deltas))
    moments = moments.repeat(len(deltas), axis=0) if revised else moments
    for _ in range(_MOST_BACKCASTS if revised else 0):
        fresh = _backcast(x, ar[moving])
        moved = np.abs((fresh - before[moving]).mean(axis=1))
        before[moving], moments[moving] = fresh, moments_given(fresh)
        ar[moving] = _coefficients(moments[moving], deltas[moving], len(x))
        if not len(moving := moving[moved > 1e-5 * x.std(ddof=1)]):
            break
    errors = np.hstack([np.ones((len(ar), 1)), -ar])[:, None]
    squares = (errors @ moments @ errors.mT)[:, 0, 0]
    if revised:  # the variance of the trend's shocks
        return Fit(deltas, ar, before[:, -p:], deltas * squares)
    weights, spread = (
        cycle_weights(ar),
        np.atleast_2d(np.cov(_rows(np.pad(x, (p - 1, 0)), p - 1).T)),
    )
    return Fit(deltas, ar, before[:, -p:], -((weights @ spread) * weights).sum(axis=1) / squares)


def best_fit(x: Array, p: int, delta: float | None, revised: bool) -> Fit:
    """At the last δ before the score first fails to improve."""
    deltas, start = DELTAS if delta is None else np.array([delta]), 0
    while True:
        stop = 2 * start + (40 if revised else 600)
        fits = _fits(x, p, deltas[start:stop], revised)
        worse = np.flatnonzero(~(np.diff(fits.score) < 0))
        if len(worse) or stop >= len(deltas):
            return Fit(*(each[worse[0] if len(worse) else -1] for each in fits))
        start = stop - 1


def fit_with_mean(
    growth: Array, p: int, delta: float | None, revised: bool, mean: str, window: int
) -> tuple[Fit, Array]:
    """The 2025 rules take the rolling mean of growth net of the cycle, until that settles."""
    path = np.full(len(growth), growth.mean() if mean == "sample" else 0.0)
    if mean == "rolling":
        path = rolling_mean(growth, window)
    fit = best_fit(growth - path, p, delta, revised)
    cycle = cycle_of(growth - path, fit.ar, fit.before)
    for _ in range(_MOST_FITS - 1 if revised and mean == "rolling" else 0):
        path = rolling_mean(growth - np.diff(cycle), window)
        fit, old = best_fit(growth - path, p, delta, revised), cycle
        cycle = cycle_of(growth - path, fit.ar, fit.before)
        if (cycle - old).std(ddof=1) <= 1e-3 * (growth - path).std(ddof=1):
            break
    return fit, path


def cycle_variance(x: Array, ar: Array, window: int | None, usable: Array) -> Array:
    """w′Vw, times the error variance of a free AR(p) with a constant: over each `window`, or the
    whole sample. Only the errors in `usable` periods count. It is NaN if the AR is explosive."""
    p = len(ar)
    companion, weights = np.vstack([ar, np.eye(p - 1, p)]), cycle_weights(ar)
    if np.abs(np.linalg.eigvals(companion)).max() >= 1 - 1e-9:
        return np.full(len(x), np.nan)
    spread = weights @ solve_discrete_lyapunov(companion, np.diag(np.eye(p)[0])) @ weights
    count = min(window or len(x), len(x)) - p
    rows = sliding_window_view(
        np.column_stack([_rows(x, p), np.ones(len(x) - p)]), count, axis=0
    ).mT
    later, design = rows[..., :1], rows[..., 1:]
    gram = design.mT @ design
    gram += 1e-13 * np.trace(gram, axis1=1, axis2=2)[:, None, None] * np.eye(p + 1)
    errors = (later - design @ np.linalg.solve(gram, design.mT @ later))[..., 0]
    counted = sliding_window_view(usable[p:], count)
    freedom = counted.sum(axis=1) - p - 1
    variance = (errors**2 * counted).sum(axis=1) / np.where(freedom > 0, freedom, np.nan)
    return spread * np.concatenate([np.full(len(x) - len(variance), variance[0]), variance])
