"""A vector autoregression under a Minnesota prior, with means that drift.

    v_t = c_t + Σ_l A_l v_t−l + G s_t−1 + e_t,    c_t = ρ c_t−1 + η_t

v is the variables less their means, of which the first may follow a line, and s their fading sums.
In units of each variable's AR(1) errors the prior is centred on those AR(1)s, and a coefficient at
lag l has the standard deviation λ/l (Litterman 1986). It is tighter on a persistent regressor,
whose effect adds up, and looser for what the equations have in common. Calm periods weigh more than
turbulent ones. λ, and the size of η, are averaged over a grid by their posterior given this sample.
"""

from typing import NamedTuple

import numpy as np

from nowcycle.linalg import Array
from nowcycle.linalg.robust import local_mean
from nowcycle.models.bvar.autoregression import Regressors

# Hyperpriors, log-normal: (median, sd of the log). Times are in years.
TIGHTNESS = (0.09, 0.35)
DRIFT = (0.12, 0.5)  # sd of η ÷ sd of e, times the periods in a year
DRIFT_HALF_LIFE = 25.0
WEIGHT_HALF_LIFE = 1.0
VOLATILITY_HALF_LIFE = 6.0
RECENT_SHARE = 0.75  # of the variance that the bands use; the rest is the whole sample's
ESTIMATION_WEIGHT = 2  # a target sums several forecasts, and a wrong parameter spoils them all
TILT_TIGHTNESS = 0.4
MEMORY_HALF_LIFE = 1.25
MEMORY_TIGHTNESS = 2.0  # for a fading mean, which is the sum times 1 − φ
REVERSAL = 0.35  # the prior expects this share of the first variable's fading mean to be undone
SLOPE = 0.015  # prior sd of the line's yearly rise, in sd of the first variable


class Var(NamedTuple):
    means: Array
    rise: float  # of the line, from the first period to the last
    fading: float  # φ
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
    data: Array,
    jumps: Array,
    main: int,
    tilts: int,
    lags: int,
    per_year: float,
    tightness: float | None,
) -> Var:
    """`data` is periods × variables, with NaN where missing; the main ones come first. Its `jumps`
    count only for the volatility."""
    size, count = data.shape
    v = data - jumps
    means = np.nansum(v, axis=0) / np.maximum((~np.isnan(v)).sum(axis=0), 1)
    v -= means
    line = _line(v[:, 0], per_year)
    v[:, 0] -= line
    means[0] += line.mean()  # not zero where there are gaps
    own, errors, usable = _own_lag(v)
    counts = usable.sum(axis=0)
    scale = np.sqrt((errors**2).sum(axis=0) / np.maximum(counts, 1))
    scale = np.where(scale > 0, scale, 1.0)
    errors = errors / scale

    fading = min(0.5 ** (1 / (MEMORY_HALF_LIFE * per_year)), 0.96)
    regressors = Regressors(main, tilts, lags, fading)
    design = regressors.design(np.nan_to_num(v) / scale)
    centre, prior_sd = _prior(regressors, own)
    sums = slice(regressors.first_sum, None)  # the rest of the centre is already out of `errors`
    surprises = np.where(usable, errors - design[:, sums] @ centre[:, sums].T, 0)

    present = usable[:, :main].sum(axis=1)
    turbulence = (errors[:, :main] ** 2).sum(axis=1) / np.where(present, present, np.nan)
    weights = 1 / np.maximum(local_mean(turbulence, max(WEIGHT_HALF_LIFE * per_year, 2)), 0.05)
    weights /= weights[present > 0].mean()
    root = np.sqrt(weights[usable[:, 0], None])
    shift, freedom, chosen = _shrink(
        (design * prior_sd)[usable[:, 0]] * root, surprises[usable[:, 0]] * root, main, tightness
    )
    residuals = np.where(usable, surprises - design @ (shift * prior_sd).T, 0)
    coefficients, fading = regressors.stable(centre + shift * prior_sd)

    weighted = residuals * np.sqrt(weights[:, None] / np.maximum(counts, 1))
    covariance = weighted.T @ weighted
    share = count / (count + 2 * size)
    covariance = (1 - share) * covariance + share * np.diag(covariance.diagonal().clip(1e-6))
    persistence = 0.5 ** (1 / (DRIFT_HALF_LIFE * per_year))
    drift = _drift(residuals[:, :main], usable[:, :main], persistence, per_year) * scale[:main]
    shocks = np.where(usable[:, 0], residuals[:, 0] + jumps[:, 0] / scale[0], np.nan)
    return Var(
        means,
        float(line[-1] - line[0]),
        fading,
        coefficients * scale[:, None] / scale[regressors.variables],
        covariance * np.outer(scale, scale),
        covariance[:main, :main] * np.outer(drift, drift),
        persistence,
        chosen,
        _variance(shocks, freedom, per_year) / covariance[0, 0],
    )


def _own_lag(v: Array) -> tuple[Array, Array, Array]:
    """Each column's AR(1) coefficient, its errors, and where they exist."""
    usable = ~np.isnan(np.diff(v, axis=0, prepend=np.nan))
    before, after = np.where(usable, np.roll(v, 1, axis=0), 0), np.where(usable, v, 0)
    own = ((before * after).sum(axis=0) / ((before**2).sum(axis=0) + 1e-300)).clip(-0.95, 0.97)
    return own, after - own * before, usable


def _line(v: Array, per_year: float) -> Array:
    """The least-squares line through a demeaned series, shrunk by its prior. A drifting intercept
    alone always lags behind a growth rate that keeps falling."""
    known = ~np.isnan(v)
    years = (np.arange(len(v)) - np.flatnonzero(known).mean()) / per_year
    spread = years[known] @ years[known]
    slope = years[known] @ v[known] / spread
    root = max(_own_lag((v - slope * years)[:, None])[0][0], 0)
    return slope * years * SLOPE**2 / (SLOPE**2 + (1 + root) / (1 - root) / spread)


def _prior(regressors: Regressors, own: Array) -> tuple[Array, Array]:
    """The coefficients' means (variables × regressors), and each regressor's sd ÷ λ."""
    main, _, lags, fading = regressors
    variables, first_sum = regressors.variables, regressors.first_sum
    centre = np.zeros((len(own), len(variables)))
    latest = np.flatnonzero(regressors.delays[:first_sum] == 1)
    centre[variables[latest], latest] = own[variables[latest]]
    centre[0, first_sum] = -REVERSAL * (1 - own[0]) * (1 - fading)
    sd = (1 - own[variables] ** 2) / regressors.delays
    sd[main * lags : first_sum] *= TILT_TIGHTNESS
    sd[first_sum:] *= MEMORY_TIGHTNESS * (1 - fading)
    return centre, sd


def _shrink(x: Array, y: Array, main: int, tightness: float | None) -> tuple[Array, float, float]:
    """Ridge regressions of each column of y: the coefficients, the first one's effective number,
    and the posterior mean of λ.

    The main equations are solved as principal components, each with λ² times its variance: series
    that move together have predictors in common. The evidence on λ is their mean likelihood.
    """
    values, log_prior = _grid(TIGHTNESS) if tightness is None else (np.array([tightness]), 0.0)
    norms = np.sqrt((y[:, :main] ** 2).sum(axis=0)) + 1e-300
    sizes, rotation = np.ones(y.shape[1]), np.eye(y.shape[1])
    sizes[:main], rotation[:main, :main] = np.linalg.eigh(
        (y[:, :main] / norms).T @ (y[:, :main] / norms)
    )
    y = y @ rotation
    spectrum, basis = np.linalg.eigh(x.T @ x)
    spectrum, moments = spectrum.clip(0)[:, None], basis.T @ (x.T @ y)
    variances = values[:, None, None] ** 2 * sizes.clip(0)  # λ × regressors × equations
    factors = variances / (1 + variances * spectrum)
    rest = np.maximum((y**2).sum(axis=0) - (factors * moments**2).sum(axis=1), 1e-300)
    deviance = np.log1p(variances * spectrum).sum(axis=1) + len(y) * np.log(rest)
    posterior = _posterior(log_prior - deviance[:, :main].mean(axis=1) / 2)
    mean = np.tensordot(posterior, factors, 1)
    freedom = (mean * spectrum).sum(axis=0) @ rotation[0] ** 2
    return rotation @ (basis @ (mean * moments)).T, float(freedom), float(posterior @ values)


def _variance(shocks: Array, freedom: float, per_year: float) -> Array:
    """By period, with Akaike's factor for what is estimated: the shrunken coefficients, and also
    the mean, the line, the AR(1) and this variance."""
    variance = RECENT_SHARE * local_mean(shocks**2, VOLATILITY_HALF_LIFE * per_year)
    variance += (1 - RECENT_SHARE) * np.nanmean(shocks**2)
    spent = min(ESTIMATION_WEIGHT * (freedom + 4) / np.count_nonzero(~np.isnan(shocks)), 0.5)
    return variance * (1 + spent) / (1 - spent)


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
