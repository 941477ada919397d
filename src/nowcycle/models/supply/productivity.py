"""Trend productivity, told from its cycle with the help of capacity utilisation.

After the European Commission's model (Havik and others, 2014), with a in 100·ln and U in per cent:

    aₜ = a*ₜ + cₜ        Δa*ₜ = μ + ηₜ₋₁        ηₜ = ρηₜ₋₁ + shock
    cₜ = 2A·cos(2π/τ)·cₜ₋₁ − A²cₜ₋₂ + shock     Uₜ = mₜ + βcₜ + noise

The normal rate of utilisation, m, is a slow random walk. μ, m and the first level are integrated
out. The other parameters are at their posterior mode.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize

from nowcycle.linalg import Array
from nowcycle.models.supply.gaussian import (
    Gaussian,
    Split,
    accumulated,
    autoregression,
    conditioned,
    independent,
    interpolated,
    last_known,
    unknown_level,
    white_noise,
)

_DRIFT_MEAN, _DRIFT_SD = 1.5, 2.0  # μ, in per cent a year
_NORMAL_SD = 3.0  # of m's mean, about that of U
# Of m's yearly shocks. Without them the long decline of US utilisation would read as slack.
_NORMAL_VARIANCE = 0.1
# Growth of long ago says little of today's. Before the last 40 years it may wander from μ, by
# yearly shocks of this variance.
_RECENT_YEARS, _EARLY_VARIANCE = 40, 0.1
_STEP_SD = 100.0

_VARIANCE_SHAPE = 3  # of the inverse gamma priors
_SLOPE_VARIANCE, _CYCLE_VARIANCE, _NOISE_VARIANCE = 0.03, 3.0, 30.0  # their means, at the least
# Where productivity changes by 3% a year in root mean square, as in an economy that is catching up,
# the Commission gives the slope a prior variance of 0.14. It gives none much over 0.2.
_FAST_CHANGE, _FAST_SLOPE_VARIANCE, _MOST_SLOPE_VARIANCE = 3.0, 0.14, 0.2

_TINY = 1e-30  # a complex step of this size gives a derivative that is exact to rounding


class Dynamics(NamedTuple):
    damping: float  # A
    period: float  # τ, in years
    persistence: float  # ρ
    loading: float  # β
    slope_variance: float
    cycle_variance: float
    noise_variance: float

    @property
    def cycle_ar(self) -> tuple[float, float]:
        return 2 * self.damping * np.cos(2 * np.pi / self.period), -(self.damping**2)


def trend_productivity(
    productivity: Array, utilisation: Array, breaks: Array, dynamics: Dynamics
) -> Split:
    """Both series have one value a year, and NaN where they are missing. In a year that is marked
    in `breaks`, the trend may step by any amount."""
    years = len(productivity)
    time = np.arange(years, dtype=float)
    first = productivity[~np.isnan(productivity)][0]
    level, drift, early, steps, slope, cycle, normal, noise = independent(
        [unknown_level(years, first)],
        [Gaussian(_DRIFT_MEAN * time, _DRIFT_SD * time[:, None])],
        [Gaussian.zero_mean(_early_trend(productivity))],
        [Gaussian.zero_mean(_steps(breaks))],
        [autoregression(years, dynamics.persistence, 0, dynamics.slope_variance)],
        [autoregression(years, *dynamics.cycle_ar, dynamics.cycle_variance)],
        [Gaussian.zero_mean(_normal_rate(utilisation))],
        [white_noise(years, dynamics.noise_variance)],
    )
    trend = level + drift + early + steps + accumulated(slope)
    observed = Gaussian.stacked([trend + cycle, normal + dynamics.loading * cycle + noise])
    values = np.r_[productivity, _centred(utilisation)]
    return Split(*conditioned([trend + cycle, trend], observed, values))


def _centred(utilisation: Array) -> Array:
    return utilisation if np.isnan(utilisation).all() else utilisation - np.nanmean(utilisation)


def _normal_rate(utilisation: Array) -> Array:
    """Loadings of m: a random walk about its own mean, in the years that have utilisation."""
    known = ~np.isnan(utilisation)
    walk = np.tri(len(known), k=-1)[:, : last_known(utilisation) if known.any() else 0]
    about_mean = walk - walk[known].sum(axis=0) / max(known.sum(), 1)
    return np.column_stack(
        [np.full(len(known), _NORMAL_SD), np.sqrt(_NORMAL_VARIANCE) * about_mean]
    )


def _early_trend(productivity: Array) -> Array:
    """Loadings of a trend whose slope is a random walk back in time from the recent years."""
    recent_from = max(last_known(productivity) + 1 - _RECENT_YEARS, 0)
    years_before = np.arange(1, recent_from + 1) - np.arange(len(productivity))[:, None]
    return np.sqrt(_EARLY_VARIANCE) * years_before.clip(0)


def _steps(breaks: Array) -> Array:
    return _STEP_SD * np.tri(len(breaks))[:, breaks]


def estimate_dynamics(productivity: Array, utilisation: Array, breaks: Array) -> Dynamics:
    """The posterior mode in logit and log coordinates, to about ten digits."""
    posterior = _Posterior(productivity, utilisation, breaks)
    # A slump can be read as a long cycle or as a bend in the trend, and each may be a mode.
    starts = [posterior.start(slope_factor) for slope_factor in (0.7, 6)]
    bounds = [(-15, 15)] * len(Dynamics._fields)
    searches = [
        optimize.minimize(posterior.loss, start, jac=True, method="L-BFGS-B", bounds=bounds)
        for start in starts
    ]
    best = min(searches, key=lambda search: search.fun).x
    # A search by values stops at half the digits. The root of the gradient has them all, and so is
    # the same on every machine.
    root = optimize.root(lambda free: posterior.loss(free)[1], best, options={"xtol": 1e-11}).x
    return Dynamics(*map(float, _dynamics(root if np.abs(root - best).max() < 0.1 else best)))


def _dynamics(free: Array) -> Dynamics:
    """From the unbounded coordinates of the search."""
    damping, period, persistence, loading = 1 / (1 + np.exp(-free[:4]))
    variances = np.exp(free[4:])
    return Dynamics(0.99 * damping, 2 + 30 * period, 0.99 * persistence, 5 * loading, *variances)


def prior_variances(productivity: Array, breaks: Array) -> Array:
    """The prior means of the three variances. Fast or unsteady growth gets a freer trend."""
    changes = np.diff(interpolated(productivity))
    changes = changes[~breaks[1 : len(changes) + 1]][1 - _RECENT_YEARS :]
    slope = _FAST_SLOPE_VARIANCE * (np.mean(changes**2) / _FAST_CHANGE**2) ** 2
    slope = np.clip(slope, _SLOPE_VARIANCE, _MOST_SLOPE_VARIANCE)
    return np.array([slope, max(_CYCLE_VARIANCE, changes.var()), _NOISE_VARIANCE])


def _log_prior(free: Array, variances: Array) -> Array:
    """Of each column of `free`, with the Jacobian of the coordinates."""
    dynamics = _dynamics(free)
    log_share, log_rest = -np.log(1 + np.exp(-free[:4])), -np.log(1 + np.exp(free[:4]))
    # Beta priors on A and τ; flat ones on ρ and β, which the normal densities then shape.
    beta = np.array([3.14, 2.15, 1, 1]) @ log_share + np.array([4.3, 8.6, 1, 1]) @ log_rest
    normal = ((dynamics.persistence - 0.8) / 0.24) ** 2 + ((dynamics.loading - 1.4) / 0.71) ** 2
    scales = (_VARIANCE_SHAPE - 1) * variances
    inverse_gamma = -_VARIANCE_SHAPE * free[4:].sum(axis=0) - scales @ np.exp(-free[4:])
    return beta - normal / 2 + inverse_gamma


def _autocovariances(dynamics: Dynamics, lags: Array) -> tuple[Array, Array]:
    """Those of the slope η and of the cycle c."""
    slope = dynamics.slope_variance / (1 - dynamics.persistence**2) * dynamics.persistence**lags
    first, second = dynamics.cycle_ar
    variance = dynamics.cycle_variance / ((1 - second**2) * (1 - (first / (1 - second)) ** 2))
    frequency = 2 * np.pi / dynamics.period
    phase = (1 + second) / (1 - second) / np.tan(frequency)
    wave = np.cos(lags * frequency) + phase * np.sin(lags * frequency)
    return slope, variance * dynamics.damping**lags * wave


class _Posterior:
    """The data z are the changes between known values of productivity, and then utilisation.

    Their covariance is K = fixed + S·Γη·S′ + C·Γc·C′ + noise, where S and C say how z depends on
    the slope and the cycle, and each Γ is a Toeplitz matrix of autocovariances.
    """

    def __init__(self, productivity: Array, utilisation: Array, breaks: Array) -> None:
        years = len(productivity)
        identity, known = np.eye(years), ~np.isnan(productivity)
        changes, surveyed = np.diff(identity[known], axis=0), identity[~np.isnan(utilisation)]
        self._to_changes = np.vstack([changes, 0 * surveyed])
        self._to_surveys = np.vstack([0 * changes, surveyed])
        self._on_slope = self._to_changes @ np.tri(years, k=-1)
        self._is_survey = self._to_surveys.sum(axis=1)
        spans = self._to_changes @ np.arange(years)
        early = self._to_changes @ _early_trend(productivity)
        steps = self._to_changes @ _steps(breaks)
        normal = self._to_surveys @ _normal_rate(utilisation)
        fixed = np.column_stack([_DRIFT_SD * spans, early, steps, normal])
        self._fixed = fixed @ fixed.T
        data = np.r_[np.diff(productivity[known]), _centred(utilisation)[~np.isnan(utilisation)]]
        self._data = data - _DRIFT_MEAN * spans
        self._distances = linalg.toeplitz(np.arange(years))
        self._variances = prior_variances(productivity, breaks)

    def start(self, slope_factor: float) -> Array:
        """Near the priors' centres, with the slope's variance multiplied."""
        return np.r_[-0.3, -1.4, 1.4, -0.9, np.log(self._variances * [slope_factor, 0.7, 0.5])]

    def loss(self, free: Array) -> tuple[float, Array]:
        """Minus the log posterior, and its gradient."""
        # Column i is moved by an imaginary step in coordinate i, and so carries that derivative.
        stepped = free[:, None] + 1j * _TINY * np.eye(len(free))
        dynamics, prior = _dynamics(stepped), _log_prior(stepped, self._variances)
        slope, cycle = _autocovariances(dynamics, self._distances[0][:, None])
        terms = np.vstack([slope, cycle, dynamics.loading, dynamics.noise_variance])
        loglike, by_term = self._loglike(terms[:, 0].real)
        return -loglike - prior[0].real, -(by_term @ terms.imag + prior.imag) / _TINY

    def _loglike(self, terms: Array) -> tuple[float, Array]:
        """With its derivative in each term: the two sets of autocovariances, β and U's noise."""
        slope, cycle = (each[self._distances] for each in np.split(terms[:-2], 2))
        loading, noise = terms[-2:]
        on_slope, on_cycle = self._on_slope, self._to_changes + loading * self._to_surveys
        with_cycle = on_cycle @ cycle
        covariance = self._fixed + on_slope @ slope @ on_slope.T + with_cycle @ on_cycle.T
        factor = linalg.cholesky(covariance + np.diag(noise * self._is_survey), check_finite=False)
        upper = linalg.lapack.dpotri(factor)[0]
        precision = upper + np.triu(upper, 1).T
        weighted = precision @ self._data
        loglike = -np.log(np.diag(factor)).sum() - self._data @ weighted / 2
        by_covariance = (np.outer(weighted, weighted) - precision) / 2
        by_lag = [
            np.bincount(self._distances.ravel(), (on.T @ by_covariance @ on).ravel())
            for on in (on_slope, on_cycle)
        ]
        by_loading = 2 * np.sum(self._to_surveys.T @ by_covariance * with_cycle.T)
        by_noise = np.diag(by_covariance) @ self._is_survey
        return loglike, np.concatenate([*by_lag, [by_loading, by_noise]])
