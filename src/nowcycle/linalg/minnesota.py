"""A vector autoregression under a Minnesota prior, with intercepts that drift.

    v_t = c_t + Σ_l A_l v_t−l + e_t,    c_t = ρ c_t−1 + η_t

In units of each variable's AR(1) errors, the prior is centred on those AR(1)s, and a coefficient at
lag l has the standard deviation λ/l. Calm periods weigh more than turbulent ones. λ, and the size
of η, are averaged over a grid by their posterior given this sample alone.
"""

from typing import NamedTuple

import numpy as np

from nowcycle.linalg import Array
from nowcycle.linalg.robust import local_mean

# Hyperpriors, log-normal: (median, sd of the log). Times are in years.
TIGHTNESS = (0.09, 0.35)
DRIFT = (0.12, 0.5)  # sd of η ÷ sd of e, times the periods in a year
DRIFT_HALF_LIFE = 25.0
WEIGHT_HALF_LIFE = 1.0
VOLATILITY_HALF_LIFE = 6.0
RECENT_SHARE = 0.6  # of the variance that the bands use; the rest is the whole sample's
TILT_TIGHTNESS = 0.4
MAX_ROOT = 0.98


class Var(NamedTuple):
    """The regressors are the `main` variables at lags 1..p, and then the `tilts` at lag 1."""

    coefficients: Array  # variables × regressors
    covariance: Array
    drift_covariance: Array  # of η, for the main variables
    persistence: float  # ρ
    tightness: float
    volatility: Array  # by period: the first variable's error variance ÷ `covariance[0, 0]`


def _grid(prior: tuple[float, float]) -> tuple[Array, Array]:
    """Values, and their log prior."""
    steps = np.linspace(-5, 4, 19)
    return prior[0] * np.exp(prior[1] * steps), -(steps**2) / 2


def _posterior(log_density: Array) -> Array:
    weights = np.exp(log_density - log_density.max(axis=0))
    return weights / weights.sum(axis=0)


def fit_var(
    v: Array, main: int, tilts: int, lags: int, per_year: float, tightness: float | None
) -> Var:
    """`v` is periods × variables, demeaned, with NaN where missing; the main ones come first."""
    size, count = v.shape
    previous = np.vstack([np.full(count, np.nan), v[:-1]])
    usable = ~np.isnan(v + previous)
    before, after = np.where(usable, previous, 0), np.where(usable, v, 0)
    own = ((before * after).sum(axis=0) / ((before**2).sum(axis=0) + 1e-300)).clip(-0.95, 0.97)
    errors, counts = after - own * before, usable.sum(axis=0)
    scale = np.sqrt((errors**2).sum(axis=0) / np.maximum(counts, 1))
    scale = np.where(scale > 0, scale, 1.0)
    errors = errors / scale
    padded = np.vstack([np.zeros((lags, count)), np.nan_to_num(v) / scale])
    blocks = [padded[lags - lag : -lag, :main] for lag in range(1, lags + 1)]
    design = np.hstack([*blocks, padded[lags - 1 : -1, main : main + tilts]])
    prior_sd = np.concatenate(
        [np.repeat(1 / np.arange(1, lags + 1), main), [TILT_TIGHTNESS] * tilts]
    )

    present = usable[:, :main].sum(axis=1)
    turbulence = (errors[:, :main] ** 2).sum(axis=1) / np.where(present, present, np.nan)
    weights = 1 / np.maximum(local_mean(turbulence, max(WEIGHT_HALF_LIFE * per_year, 2)), 0.05)
    weights /= weights[present > 0].mean()
    shift, freedom, chosen = _shrink(design * prior_sd, errors, usable, weights, main, tightness)
    coefficients = shift * prior_sd
    residuals = np.where(usable, errors - design @ coefficients.T, 0)
    regressors = np.concatenate([np.tile(np.arange(main), lags), main + np.arange(tilts)])
    own_column = np.concatenate([np.arange(main), main * lags + np.arange(tilts)])
    coefficients[np.arange(main + tilts), own_column] += own[: main + tilts]

    weighted = residuals * np.sqrt(weights[:, None] / np.maximum(counts, 1))
    covariance = weighted.T @ weighted
    share = count / (count + 2 * size)
    covariance = (1 - share) * covariance + share * np.diag(covariance.diagonal().clip(1e-6))
    persistence = 0.5 ** (1 / (DRIFT_HALF_LIFE * per_year))
    drift = _drift(residuals[:, :main], usable[:, :main], persistence, per_year)

    squares = np.where(usable[:, 0], residuals[:, 0] ** 2, np.nan)
    variance = RECENT_SHARE * local_mean(squares, VOLATILITY_HALF_LIFE * per_year)
    variance += (1 - RECENT_SHARE) * np.nanmean(squares)
    # Akaike's final prediction error: what estimating the coefficients and the mean adds.
    spent = min((freedom + 2) / counts[0], 0.5)
    return Var(
        _stable(coefficients, main, tilts, lags) * scale[:, None] / scale[regressors],
        covariance * np.outer(scale, scale),
        covariance[:main, :main] * np.outer(drift * scale[:main], drift * scale[:main]),
        persistence,
        chosen,
        variance * (1 + spent) / (1 - spent) / covariance[0, 0],
    )


def _shrink(
    design: Array, y: Array, usable: Array, weights: Array, main: int, tightness: float | None
) -> tuple[Array, float, float]:
    """Ridge regressions of each column of y: the coefficients, the first one's effective number,
    and the posterior mean of λ. The equations' errors are correlated, so the evidence on λ is the
    mean of their marginal likelihoods, not the sum."""
    values, log_density = _grid(TIGHTNESS) if tightness is None else (np.array([tightness]), 0.0)
    squares, solved = values[:, None] ** 2, []
    _, groups = np.unique(np.packbits(usable, axis=0), axis=1, return_inverse=True)
    for group in np.unique(groups):
        equations = np.flatnonzero(groups == group)
        root = np.sqrt(weights * usable[:, equations[0]])[:, None]
        x, own = design * root, y[:, equations] * root
        spectrum, basis = np.linalg.eigh(x.T @ x)
        spectrum, moments = spectrum.clip(0), basis.T @ (x.T @ own)
        factors = squares / (1 + squares * spectrum)
        rest = np.maximum((own**2).sum(axis=0) - factors @ moments**2, 1e-300)
        evidence = np.log1p(squares * spectrum).sum(axis=1)[:, None] + np.count_nonzero(
            root
        ) * np.log(rest)
        log_density = log_density - evidence[:, equations < main].sum(axis=1) / (2 * main)
        solved.append((equations, basis, moments, factors, spectrum))
    posterior, coefficients = (
        _posterior(np.asarray(log_density)),
        np.zeros((y.shape[1], design.shape[1])),
    )
    for equations, basis, moments, factors, spectrum in solved:
        coefficients[equations] = (basis @ ((posterior @ factors)[:, None] * moments)).T
        if equations[0] == 0:
            freedom = float(posterior @ factors @ spectrum)
    return coefficients, freedom, float(posterior @ values)


def _drift(residuals: Array, usable: Array, persistence: float, per_year: float) -> Array:
    """Each intercept's sd of η ÷ sd of e, from Whittle's likelihood of AR(1) plus noise."""
    values, log_prior = _grid(DRIFT)
    values = values / per_year
    periodogram = np.abs(np.fft.rfft(residuals, axis=0)[1:]) ** 2 + 1e-300
    frequencies = 2 * np.pi * np.arange(1, len(periodogram) + 1) / len(residuals)
    shape = 1 + values[:, None] ** 2 / np.abs(1 - persistence * np.exp(1j * frequencies)) ** 2
    loglike = -np.log(shape).sum(axis=1)[:, None] - len(frequencies) * np.log(
        (1 / shape) @ periodogram
    )
    return values @ _posterior(loglike * usable.mean(axis=0) + log_prior[:, None])


def companion(coefficients: Array, main: int, tilts: int, lags: int) -> Array:
    """The transition of the regressors."""
    size = coefficients.shape[1]
    older = np.eye(main * (lags - 1), size)
    return np.vstack([coefficients[:main], older, coefficients[main : main + tilts]])


def _stable(coefficients: Array, main: int, tilts: int, lags: int) -> Array:
    """Scale every root down alike if the largest is too near one."""
    largest = np.abs(np.linalg.eigvals(companion(coefficients, main, tilts, lags))).max()
    by_lag = np.concatenate([np.repeat(np.arange(1, lags + 1), main), np.ones(tilts)])
    return coefficients * (MAX_ROOT / max(largest, MAX_ROOT)) ** by_lag
