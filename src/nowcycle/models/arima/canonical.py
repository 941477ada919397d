"""The canonical decomposition of an ARIMA model (Kaiser and Maravall 1999, appendix B.1).

Each autoregressive root goes to the trend-cycle, the seasonal or the transitory component, and the
pseudo-spectrum splits by partial fractions:

    |θ|² / |φ_p φ_s φ_c|²  =  N_p/|φ_p|² + N_s/|φ_s|² + N_c/|φ_c|² + V_u

Each fraction's minimum then moves to the white-noise irregular, which makes the split unique.
Spectra are polynomials in cos ω, held as Chebyshev series.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev

from nowcycle.inference.arma import largest_root
from nowcycle.linalg import Array
from nowcycle.linalg.lags import ONE, ZERO, LagPolynomial, unit_roots

# SEATS' rules: weaker roots are transitory, and a seasonal root lies within two degrees.
_PERSISTENT = 0.5 + 1e-9
_NEAR_SEASON = np.radians(2)


class ComponentModel(NamedTuple):
    """ar(B) component = ma(B) a. Both polynomials are 1 + c₁B + …, and ar holds the unit roots."""

    ar: Array
    ma: Array
    variance: float


def power(polynomial: Array) -> Chebyshev:
    """|polynomial(e^{iω})|² as a function of cos ω."""
    lags = np.correlate(polynomial, polynomial, "full")[len(polynomial) - 1 :]
    return Chebyshev(np.concatenate([lags[:1], 2 * lags[1:]]))


def factorise(spectrum: Chebyshev) -> tuple[Array, float]:
    """The invertible polynomial θ and the variance V for which V |θ|² is `spectrum`."""
    spectrum = spectrum.trim(1e-13 * np.abs(spectrum.coef).max())
    cosines = spectrum.roots().astype(complex)
    cosines = np.where(np.abs(cosines**2 - 1) < 1e-9, np.sign(cosines.real), cosines)
    # A zero between 0 and π is a double root, which rounding splits in two.
    double = (np.abs(cosines.imag) < 1e-5) & (np.abs(cosines.real) < 1)
    pairs = np.sort(cosines[double].real)
    if len(pairs) % 2:
        end = np.abs(pairs).argmax()
        pairs, ends = np.delete(pairs, end), [np.sign(pairs[end])]
    else:
        ends = []
    on_circle = np.exp(1j * np.arccos((pairs[::2] + pairs[1::2]) / 2))
    roots = cosines[~double] + np.sqrt(cosines[~double] ** 2 - 1)
    roots = np.where(np.abs(roots) > 1, 1 / roots, roots)
    ma = np.atleast_1d(np.poly(np.concatenate([roots, on_circle, on_circle.conj(), ends])).real)
    return ma, float(spectrum.coef[0] / (ma @ ma))


def _gain_squared(polynomial: Array, z: Array) -> Array:
    """At z = e^{iω}."""
    return np.abs(np.polyval(polynomial, z)) ** 2


class Canonical:
    """Variances are in units of the series' innovation variance.

    `added_noise` is zero for an admissible model. Otherwise the irregular's variance would be
    negative, and the model is replaced by itself plus just enough white noise: of all admissible
    models, the one whose spectrum differs least at its worst frequency.
    """

    def __init__(self, ar: Array, ma: Array, differences: int, season: int, seasonal_unit: bool):
        self._differences, self._unit_season = differences, season if seasonal_unit else 1
        stationary = _allocate(ar, season)
        ar_parts = {
            "trend_cycle": np.convolve(stationary["trend_cycle"], unit_roots(differences)),
            "seasonal": np.convolve(stationary["seasonal"], np.ones(self._unit_season)),
            "transitory": stationary["transitory"],
        }
        numerators, quotient = _partial_fractions(power(ma), ar_parts)
        irregular = 0.0
        if quotient.degree() > 0:
            rest = quotient * power(ar_parts["transitory"])
            numerators["transitory"] = numerators.get("transitory", Chebyshev([0])) + rest
        else:
            irregular = float(quotient.coef[0])
        for name, numerator in numerators.items():
            floor = _minimum(numerator, ar_parts[name])
            numerators[name] = numerator - floor * power(ar_parts[name])
            irregular += floor
        self.added_noise = -irregular if irregular < -1e-10 else 0.0
        self._numerators = {**numerators, "irregular": Chebyshev([max(irregular, 0.0)])}
        self._ar = {name: ar_parts.get(name, np.ones(1)) for name in self._numerators}
        self._tolerance = 4e-16 / max(1 - largest_root(ma), 1e-4)
        self._filters: dict[str, LagPolynomial] = {}

    @property
    def names(self) -> list[str]:
        return list(self._numerators)

    def model(self, *names: str) -> ComponentModel:
        """The ARIMA model of the sum of these components."""
        own = [name for name in names if name in self._ar]
        ar = {name: self._ar[name] for name in own}
        spectrum = sum((self._numerators[name] * _others(ar, name) for name in own), Chebyshev([0]))
        return ComponentModel(reduce(np.convolve, ar.values(), np.ones(1)), *factorise(spectrum))

    def share(self, name: str, frequencies: Array) -> Array:
        """The component's share of the spectrum: the response of its Wiener-Kolmogorov filter."""
        z, cosines = np.exp(1j * frequencies), np.cos(frequencies)
        gains = {each: _gain_squared(ar, z) for each, ar in self._ar.items()}
        spectra = {
            each: numerator(cosines)
            * np.prod([gain for other, gain in gains.items() if other != each], axis=0)
            for each, numerator in self._numerators.items()
        }
        return spectra[name] / sum(spectra.values())

    def filter(self, name: str) -> LagPolynomial:
        """The Wiener-Kolmogorov weights, which treat the unit roots exactly despite truncation."""
        if name not in self._numerators:
            return ZERO
        if name not in self._filters:
            self._filters[name] = self._filter(name)
        return self._filters[name]

    def _filter(self, name: str) -> LagPolynomial:
        weights = LagPolynomial.from_response(lambda w: self.share(name, w), self._tolerance)
        if not self._differences:
            return weights
        roots = unit_roots(self._differences, self._unit_season)
        keeps_trend = _one_at_zero_frequency(self._differences, self._unit_season)
        exact = {"trend_cycle": keeps_trend, "seasonal": ONE - keeps_trend}.get(name, ZERO)
        return exact + weights.divide(roots)[0] * LagPolynomial(roots)


def _allocate(ar: Array, season: int) -> dict[str, Array]:
    roots = np.roots(np.trim_zeros(ar, "b"))
    angle, step = np.abs(np.angle(roots)), 2 * np.pi / season
    persistent = np.abs(roots) > _PERSISTENT
    # Cycles of over two years belong to the trend-cycle, which the target then splits.
    trend = persistent & (angle < min(step / 2, np.pi / 4))
    near = np.abs(angle - step * np.round(angle / step)) <= _NEAR_SEASON
    seasonal = persistent & ~trend & near
    groups = {"trend_cycle": trend, "seasonal": seasonal, "transitory": ~trend & ~seasonal}
    return {name: np.atleast_1d(np.poly(roots[own]).real) for name, own in groups.items()}


def _others(ar: dict[str, Array], name: str | None) -> Chebyshev:
    return power(reduce(np.convolve, [p for other, p in ar.items() if other != name], np.ones(1)))


def _partial_fractions(
    spectrum: Chebyshev, ar: dict[str, Array]
) -> tuple[dict[str, Chebyshev], Chebyshev]:
    """Solve spectrum = Σ N_i Π_{j≠i} |φ_j|² + Q Π |φ_j|² for the N_i and Q."""
    spectrum = spectrum.trim()
    sizes: dict[str | None, int] = {name: len(p) - 1 for name, p in ar.items() if len(p) > 1}
    sizes[None] = max(spectrum.degree() + 1 - sum(sizes.values()), 1)
    total = sum(sizes.values())
    nodes = np.cos(np.pi * (np.arange(total) + 0.5) / total)
    blocks = [
        np.polynomial.chebyshev.chebvander(nodes, size - 1) * _others(ar, name)(nodes)[:, None]
        for name, size in sizes.items()
    ]
    solution = np.linalg.solve(np.hstack(blocks), spectrum(nodes))
    *parts, quotient = map(Chebyshev, np.split(solution, np.cumsum(list(sizes.values()))[:-1]))
    return dict(zip([name for name in sizes if name], parts, strict=True)), quotient


def _minimum(numerator: Chebyshev, ar: Array) -> float:
    """The least value of numerator / |ar|², which lies at an end or where its slope is zero."""
    denominator = power(ar)
    slope = numerator.deriv() * denominator - numerator * denominator.deriv()
    candidates = np.concatenate([[-1.0, 1.0], slope.trim().roots().real.clip(-1, 1)])
    gains = _gain_squared(ar, np.exp(1j * np.arccos(candidates)))
    finite = gains > 1e-18
    return float((numerator(candidates[finite]) / gains[finite]).min())


def _one_at_zero_frequency(differences: int, season: int) -> LagPolynomial:
    """The shortest polynomial that keeps every trend of the model and removes every season."""
    seasons, trend = LagPolynomial(np.ones(season)), unit_roots(differences)
    shifted = [LagPolynomial(seasons.coefficients, lag) for lag in range(differences)]
    remainders = np.column_stack([each.divide(trend)[1] for each in shifted])
    return seasons * LagPolynomial(np.linalg.solve(remainders, np.eye(differences)[0]))
