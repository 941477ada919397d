"""The BN cycle from a Bayesian VAR (Morley and Wong 2020). Column 0 is the series' growth.

All are demeaned, and zero before the sample. Each coefficient's prior is centred on zero, with a
variance of λ²/(j² s) at lag j, where s is the regressor's own AR error variance.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_discrete_lyapunov

from nowcycle.linalg import Array

TIGHTNESS = (0.01, 2.0)
_MOST_CELLS = (
    20_000_000  # of the regressions that choose λ; beyond it, they are refitted less often
)


class Var(NamedTuple):
    coefficients: Array  # regressors × series; all series at lag 1 come first
    covariance: Array


def lagged(x: Array, p: int) -> Array:
    padded = np.pad(x, ((p, 0), (0, 0)))
    return np.hstack([padded[p - j : len(padded) - j] for j in range(1, p + 1)])


def _precisions(x: Array, p: int) -> tuple[Array, Array]:
    """The prior's for λ = 1, and each series' AR error variance."""
    own = lagged(x, p).reshape(len(x), p, -1).transpose(2, 0, 1)
    errors = x.T[..., None] - own @ (np.linalg.pinv(own.mT @ own) @ (own.mT @ x.T[..., None]))
    variances = (errors**2).sum(axis=(1, 2)) / (len(x) - p)
    variances = np.maximum(variances, 1e-12 * variances.max())
    return np.outer(np.arange(1, p + 1) ** 2, variances).ravel(), variances


def fit_var(x: Array, p: int, tightness: float) -> Var:
    design, (precisions, variances) = lagged(x, p), _precisions(x, p)
    prior = np.diag(precisions / tightness**2)
    coefficients = np.linalg.solve(design.T @ design + prior, design.T @ x)
    errors = x - design @ coefficients
    squares = errors.T @ errors + coefficients.T @ prior @ coefficients + np.diag(variances)
    return Var(coefficients, squares / sum(x.shape))


def choose_tightness(x: Array, p: int, first: int) -> float:
    """The λ with the least one-step error for growth, from row `first` on, refitted at each row.

    In the eigenvectors of each sample's scaled moments, a forecast is a sum of ratios in λ.
    """
    from scipy.optimize import minimize_scalar  # slow to import, and only fitting needs it

    design, terms, roots = lagged(x, p), [], []
    every = -(-(len(x) - first) * design.shape[1] ** 2 // _MOST_CELLS)
    for t in range(first, len(x), every):
        scaled = design[: t + every] / np.sqrt(_precisions(x[:t], p)[0])
        values, vectors = np.linalg.eigh(scaled[:t].T @ scaled[:t])
        terms.append(scaled[t:] @ vectors * (x[:t, 0] @ scaled[:t] @ vectors))
        roots.append(np.tile(values, (len(scaled) - t, 1)))
    numerators, denominators = np.vstack(terms), np.vstack(roots)

    def error(log_tightness: float) -> float:
        forecasts = (numerators / (denominators + np.exp(-2 * log_tightness))).sum(axis=1)
        return float(np.sum((x[first:, 0] - forecasts) ** 2))

    return float(np.exp(minimize_scalar(error, bounds=np.log(TIGHTNESS), method="bounded").x))


def companion(var: Var) -> Array:
    size, count = var.coefficients.shape
    return np.vstack([var.coefficients.T, np.eye(size - count, size)])


def cycle_weights(var: Var) -> Array:
    matrix = companion(var)
    return -np.linalg.solve(np.eye(len(matrix)) - matrix.T, matrix[0])


def cycle_variance(var: Var) -> float:
    size, count = var.coefficients.shape
    shocks, weights = np.pad(var.covariance, (0, size - count)), cycle_weights(var)
    return float(weights @ solve_discrete_lyapunov(companion(var), shocks) @ weights)


def complete(x: Array, var: Var) -> tuple[Array, Array]:
    """x and its errors. One that is not seen is its regression on those that are (Berger, Morley
    and Wong 2023)."""
    p = len(var.coefficients) // x.shape[1]
    padded = np.pad(x, ((p, 0), (0, 0)))
    for t in np.flatnonzero(np.isnan(x).any(axis=1)):
        seen, expected = ~np.isnan(x[t]), padded[t : t + p][::-1].ravel() @ var.coefficients
        news = np.linalg.solve(var.covariance[np.ix_(seen, seen)], (x[t] - expected)[seen])
        padded[t + p] = expected + var.covariance[:, seen] @ news
    return padded[p:], padded[p:] - lagged(padded[p:], p) @ var.coefficients


def by_source(errors: Array, var: Var) -> Array:
    """The part of the cycle that comes from each series' forecast errors: periods × series."""
    matrix, weights, responses = companion(var), cycle_weights(var), []
    for _ in errors:
        responses.append(weights[: errors.shape[1]])
        weights = weights @ matrix
    pairs = zip(errors.T, np.transpose(responses), strict=True)
    return np.column_stack([np.convolve(*pair)[: len(errors)] for pair in pairs])
