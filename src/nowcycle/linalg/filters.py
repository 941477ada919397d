"""Two-sided filters of the infinite series, the ideal ones included, with no truncation.

A filter's response is one lag polynomial inside a band of frequencies and another outside it.
Its weights are then a finite convolution with the ideal band-pass weights

    B_0 = (ω_high − ω_low)/π,    B_j = (sin jω_high − sin jω_low)/(πj),

which are known at every lag (Valle e Azevedo 2008, eq. 3), so the slow 1/j tails cost nothing.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import erfc

from nowcycle.linalg import Array
from nowcycle.linalg.lags import ONE, ZERO, LagPolynomial, convolve, unit_roots


def ideal_weights(band: tuple[float, float], first: int, last: int) -> Array:
    """B_j at lags first..last."""
    reach = int(max(abs(first), abs(last)))
    lags = np.abs(np.arange(first, last + 1))
    return _one_side(band, 1 << reach.bit_length())[lags]


@lru_cache(maxsize=8)
def _one_side(band: tuple[float, float], count: int) -> Array:
    lags = np.arange(count)
    low, high = band[0] / np.pi, band[1] / np.pi
    return high * np.sinc(high * lags) - low * np.sinc(low * lags)


@lru_cache(maxsize=64)
def _inverse_difference(order: int, lowest: float) -> LagPolynomial:
    """A finite polynomial whose response is 1/(1 − B)^order at frequencies from `lowest` up.

    Below `lowest` it is tapered to zero, which removes the pole and makes the weights die out
    like a Gaussian.
    """
    if order == 0:
        return ONE

    def response(frequencies: Array) -> Array:
        taper = 0.5 * erfc((0.55 - frequencies / lowest) * 14)
        return taper / (2j * np.sin(frequencies / 2) * np.exp(-0.5j * frequencies)) ** order

    return LagPolynomial.from_response(response)


@dataclass(frozen=True, eq=False)
class Filter:
    """The response is `inside` at frequencies within `band` (radians), `outside` elsewhere."""

    outside: LagPolynomial
    inside: LagPolynomial = ZERO
    band: tuple[float, float] | None = None

    @classmethod
    def ideal(cls, shortest: float, longest: float) -> Filter:
        """Keeps exactly the periods from `shortest` to `longest` observations."""
        return cls(ZERO, ONE, (2 * np.pi / longest, 2 * np.pi / shortest))

    def complement(self) -> Filter:
        return Filter(ONE - self.outside, ONE - self.inside, self.band)

    def __mul__(self, other: LagPolynomial) -> Filter:
        return Filter(self.outside * other, self.inside * other if self.band else ZERO, self.band)

    def squared(self) -> Filter:
        return Filter(self.outside.squared(), self.inside.squared(), self.band)

    def cross(self, other: Filter, reach: int) -> Array:
        """The weights of self(B) other(B⁻¹) at lags −reach..reach, even if their bands differ."""
        total = np.zeros(2 * reach + 1)
        for a, (a_low, a_high) in self._pieces():
            for b, (b_low, b_high) in other._pieces():
                low, high = max(a_low, b_low), min(a_high, b_high)
                if low < high:
                    product = a * LagPolynomial(b.coefficients[::-1], -b.last)
                    total += Filter(ZERO, product, (low, high)).weights(-reach, reach)
        return total

    def _pieces(self) -> list[tuple[LagPolynomial, tuple[float, float]]]:
        """Polynomials that add up to it, each over a band of frequencies."""
        everywhere = (self.outside, (0.0, np.pi))
        return [everywhere, (self.inside - self.outside, self.band)] if self.band else [everywhere]

    def weights(self, first: int, last: int) -> Array:
        """The weights at lags first..last."""
        weights = self.outside.window(first, last)
        if self.band:
            step = self.inside - self.outside
            ideal = ideal_weights(self.band, first - step.last, last - step.first)
            start = len(step.coefficients) - 1
            weights += convolve(ideal, step.coefficients)[start : start + len(weights)]
        return weights

    def response(self, frequencies: Array) -> Array:
        response = self.outside.response(frequencies)
        if self.band:
            within = (frequencies >= self.band[0]) & (frequencies <= self.band[1])
            response[within] = self.inside.response(frequencies[within])
        return response

    def total(self) -> float:
        """The sum of the weights: what the filter makes of a constant."""
        return float(self.outside.coefficients.sum())

    def variance(self, autocovariances: LagPolynomial) -> float:
        """The variance of the output, for a stationary input."""
        weights = self.squared().weights(autocovariances.first, autocovariances.last)
        return float(weights @ autocovariances.coefficients)

    def squares_before(self, lags: Array) -> Array:
        """Σ h_j² over all j below each of `lags`.

        Beyond a wide window only an ideal band's tails are left, and these are alike on each side.
        """
        own = [self.outside.first, self.outside.last, self.inside.first, self.inside.last]
        reach = int(np.abs([*own, lags.min(), lags.max()]).max()) + 2
        # Centred on lag −1, about which a symmetric filter's weights on Δ²x are symmetric.
        squares = self.weights(-reach - 1, reach - 1) ** 2
        beyond = (self.variance(ONE) - squares.sum()) / 2 if self.band else 0.0
        return beyond + squares.cumsum()[lags + reach]

    def reduce(self, differences: int, season: int = 1) -> tuple[Filter, Array]:
        """Write H(B) x = R(B) x + h(B) w, with w = `unit_roots`(B) x; return h and R.

        R holds lags 0, 1, …, and is zero when the filter removes the unit roots (van Norden 2002,
        appendix A.4). A filter with a band must itself be zero at the seasonal frequencies.
        """
        outside, remainder = self.outside.divide(unit_roots(differences, season))
        if not self.band:
            return Filter(outside), remainder
        inside = self.inside - LagPolynomial(remainder) if remainder.any() else self.inside
        inside = inside.divide(np.ones(season))[0] * _inverse_difference(differences, self.band[0])
        return Filter(outside, inside, self.band), remainder


IDENTITY = Filter(ONE)
