"""The textbook projection with dense matrices and numerical integration. It shares no code with
the library, and takes gaps by another route: differences between the observations that exist."""

from math import prod

import numpy as np

NODES, NODE_WEIGHTS = np.polynomial.legendre.leggauss(40)


def quadrature(edges=()):
    """Nodes and weights for (1/π) ∫ over (0, π), split where the integrand jumps."""
    cuts = np.unique(np.concatenate([np.linspace(0, np.pi, 41), edges]))
    half = np.diff(cuts)[:, None] / 2
    return (cuts[:-1, None] + half * (NODES + 1)).ravel(), (half * NODE_WEIGHTS).ravel() / np.pi


def arma_spectrum(ar=(), ma=(), variance=1.0):
    def spectrum(w):
        z = np.exp(-1j * w)
        ratio = np.polyval([*ma[::-1], 1], z) / np.polyval([*-np.array(ar)[::-1], 1], z)
        return (variance * np.abs(ratio) ** 2)[:, None, None]

    return spectrum


def lag_spectrum(gamma):
    """From gamma[l][a, b] = Cov(u_a at t + l, u_b at t)."""

    def spectrum(w):
        half = np.einsum("wl,lab->wab", np.exp(-1j * np.outer(w, np.arange(len(gamma)))), gamma)
        return half + half.conj().transpose(0, 2, 1) - gamma[0]

    return spectrum


def project(response, spectrum, d, x, periods, covariates=None, means=None, edges=()):
    """E[response(B) x at each period | data] and its standard error.

    Every quantity is a transfer function on the stationary vector (Δ^d x, covariates). Anything
    that is not stationary is first made so by subtracting a polynomial through observed values.
    """
    w, weight = quadrature(edges)
    covariates = np.zeros((len(x), 0)) if covariates is None else covariates
    means = np.zeros(1 + covariates.shape[1]) if means is None else np.asarray(means, float)
    path = means[0] * np.arange(-2, len(x) + 99, dtype=float) ** d / max(d, 1)
    x = x - path[2 : len(x) + 2]
    known = np.flatnonzero(~np.isnan(x))
    difference = (2j * np.sin(w / 2) * np.exp(-0.5j * w)) ** d

    def residual(t, anchors):
        """x_t less the polynomial through the anchors: its transfer function, and that fit."""
        shares = [prod((t - b) / (a - b) for b in anchors if b != a) for a in anchors]
        in_levels = np.zeros(len(x) + 101)
        in_levels[np.array([t, *anchors]) + 1] += [1, *-np.array(shares)] if t not in anchors else 0
        for _ in range(d):
            in_levels = in_levels[::-1].cumsum()[::-1]
        times = np.flatnonzero(np.abs(in_levels) > 1e-9)
        transfer = np.exp(1j * np.outer(w, times - 1)) @ in_levels[times]
        return transfer, sum(share * x[a] for share, a in zip(shares, anchors, strict=True))

    rows, columns, values = [], [], []
    for i in range(d, len(known)):
        transfer, fit = residual(known[i], list(known[i - d : i]))
        rows.append(transfer), columns.append(0), values.append(x[known[i]] - fit)
    for t, k in zip(*np.nonzero(~np.isnan(covariates)), strict=True):
        rows.append(np.exp(1j * w * t)), columns.append(k + 1)
        values.append(covariates[t, k] - means[k + 1])
    rows, columns, f = np.array(rows), np.array(columns), spectrum(w)

    def covariance(transfers, column):
        return ((transfers * weight) @ (f[:, column, columns] * rows.conj().T)).real

    sigma = np.zeros((len(rows), len(rows)))
    for column in set(columns):
        sigma[columns == column] = covariance(rows[columns == column], column)

    # What the filter makes of 1, t and t², from its response near zero.
    h = 1e-4
    level = response(np.zeros(1))[0].real
    slope = ((8 * response(np.array([h])) - response(np.array([2 * h]))).imag / (6 * h))[0]
    bend = _bend(response, level)
    targets, fits = [], []
    for t in periods:
        anchors = list(known[np.argsort(np.abs(known - t), kind="stable")[:d]])
        own = response(w) - (level if d else 0) - (slope * (1 - np.exp(-1j * w)) if d == 2 else 0)
        transfer, fit = own * np.exp(1j * w * t) / difference, 0.0
        for at, share in [(t, level + slope * (d == 2)), (t - 1, -slope * (d == 2))] if d else []:
            extra, polynomial = residual(at, anchors)
            transfer, fit = transfer + share * extra, fit + share * polynomial
        on_path = [level, level * t + slope, (level * t * t + 2 * slope * t + bend) / 2][d]
        targets.append(transfer), fits.append(fit + means[0] * on_path)
    targets = np.array(targets)
    c = covariance(targets, 0)
    weights = np.linalg.solve(sigma, c.T)
    variance = (np.abs(targets) ** 2 * f[:, 0, 0].real) @ weight
    return np.array(fits) + np.array(values) @ weights, variance - (c.T * weights).sum(axis=0)


def _bend(response, level):
    """Σ j² h_j, by Richardson extrapolation of the response's curvature at zero."""
    steps = 0.016 / 2 ** np.arange(4)
    table = 2 * (level - response(steps).real) / steps**2
    for power in (4, 16, 64):
        table = (power * table[1:] - table[:-1]) / (power - 1)
    return table[0]
