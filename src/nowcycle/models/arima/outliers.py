"""The search for outliers, one at a time, by their t-ratios (Chen and Liu 1993, as in TRAMO)."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from nowcycle.inference.arma import ArmaWhitener
from nowcycle.linalg import Array
from nowcycle.linalg.lags import recurse, unit_roots
from nowcycle.models.arima.effects import OUTLIERS, Effect, decay
from nowcycle.models.arima.likelihood import Likelihood
from nowcycle.models.arima.sample import Sample

_MAX_OUTLIERS = 40


def critical_value(size: int) -> float:
    """3.84 for 120 observations and 4.06 for 300, close to X-13's defaults."""
    return float(-ndtri(0.0075 / size))


def _products(sample: Sample, vector: Array) -> Array:
    """Of each outlier's differenced regressor with the vector: kinds × periods."""
    roots = unit_roots(sample.d + sample.seasonal_d, sample.season if sample.seasonal_d else 1)
    spikes = np.convolve(vector[::-1], roots)
    # A transitory change and a level shift are sums of later spikes.
    fading = recurse(np.array([1, -decay(sample.series.calendar)]), spikes)
    return np.array([spikes, fading, spikes.cumsum()])[:, ::-1]


def squared_lengths(sample: Sample, fit: Likelihood) -> Array:
    """r'S⁻¹r for each outlier's differenced regressor r, in linear time: kinds × periods.

    An outlier one period earlier is the same regressor on a sample that is one period later. Both
    samples are one row short of a longer one, which adds the square of that row's innovation.
    """
    size = len(fit.residuals) + 1
    longer = ArmaWhitener(*fit.coefficients.polynomials(sample.season), size)
    last = longer.adjoint(np.eye(size, 1, 1 - size))[:, 0]
    gains = _products(sample, last) ** 2 - _products(sample, last[::-1]) ** 2
    return gains[:, :0:-1].cumsum(axis=1)[:, ::-1]


def add_outliers(sample: Sample, fit: Likelihood) -> Sample:
    """Add every outlier that is significant at the fitted ARMA coefficients."""
    length = len(sample.series.values)
    basis = np.linalg.qr(fit.white_design)[0]

    def products(white: Array) -> Array:
        """Of each candidate, whitened, with a whitened vector."""
        return _products(sample, fit.whitener.adjoint(white[:, None])[:, 0]).ravel()

    own = squared_lengths(sample, fit).ravel()
    free = own - sum(products(column) ** 2 for column in basis.T)
    allowed = np.tile(~np.isnan(sample.series.values), 3) & (own > 1e-8)
    # Where the kinds cannot be told apart, as at the last period, the mildest wins.
    preference = np.repeat([1, 1 - 1e-7, 1 - 2e-7], length)
    residuals, found = fit.residuals.copy(), []
    known = sum(effect.kind in OUTLIERS for effect in sample.effects)
    for _ in range(min(_MAX_OUTLIERS, sample.size // 8) - known):
        allowed &= free > 1e-6 * own
        ratios = np.abs(products(residuals)) / np.sqrt(np.where(allowed, free, np.inf))
        best = int((ratios * preference).argmax())
        # The median resists outliers; the floor is for series that often do not change at all.
        spread = np.sqrt(residuals @ residuals / sample.size)
        scale = max(1.4826 * np.median(np.abs(residuals)), 0.75 * spread)
        if ratios[best] <= critical_value(sample.size) * scale or spread**2 < 1e-20 * fit.variance:
            break
        found.append(Effect(list(OUTLIERS)[best // length], sample.series.first + best % length))
        white = fit.whitener.whiten(sample.difference(sample.regressors((found[-1],))))[:, 0]
        direction = white - basis @ (basis.T @ white)
        direction /= np.linalg.norm(direction)
        basis = np.column_stack([basis, direction])
        residuals -= direction * (direction @ residuals)
        free -= products(direction) ** 2
    return replace(sample, effects=(*sample.effects, *found))


def drop_outliers(sample: Sample, fit: Likelihood, keep: int) -> Sample:
    """Drop, weakest first, the outliers that are not significant. The first `keep` effects stay."""
    while len(sample.effects) > keep and fit.variance > 0:
        sizes, errors = sample.sizes(fit)
        ratios = np.abs(sizes / errors)[keep:]
        if ratios.min() >= critical_value(sample.size):
            break
        weakest = keep + int(ratios.argmin())
        sample = replace(sample, effects=sample.effects[:weakest] + sample.effects[weakest + 1 :])
        fit = Likelihood(sample.regression(), fit.coefficients)
    return sample
