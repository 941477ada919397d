"""Finite two-sided polynomials in the lag operator: H(B) = Σ_j h_j B^j, with B x_t = x_{t−1}."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.linalg import lapack

from nowcycle.errors import InputError
from nowcycle.linalg import Array

MAX_LAGS = 2**22


def convolve(a: Array, b: Array) -> Array:
    """The full convolution: direct for short inputs, by FFT for long ones."""
    if min(len(a), len(b)) < 64 or len(a) * len(b) < 250_000:
        return np.convolve(a, b)
    length = len(a) + len(b) - 1
    size = fft.next_fast_len(length, real=True)
    return fft.irfft(fft.rfft(a, size) * fft.rfft(b, size), size)[:length]


def convolve_columns(weights: Array, x: Array, start: int, count: int) -> Array:
    """`count` rows, from `start`, of the full convolution of the weights with each column."""
    if len(x) == 1:
        return weights[start : start + count, None] * x
    # The transform is only long enough that wrapping round spoils none of these rows.
    size = fft.next_fast_len(max(len(weights) + len(x) - 1 - start, start + count), real=True)
    product = fft.rfft(x.T, size)
    product *= fft.rfft(weights, size)
    return fft.irfft(product, size, overwrite_x=True)[:, start : start + count].T


def recurse(polynomial: Array, x: Array) -> Array:
    """Solve polynomial(B) y = x forwards in time, from zeros."""
    if x.size == 0:  # LAPACK writes out of bounds if there is no column
        return x
    band = polynomial[None, : len(x)].repeat(len(x), axis=0).T
    return lapack.dtbtrs(band, x, uplo="L")[0]


def unit_roots(differences: int, season: int = 1) -> Array:
    """Coefficients of (1 − B)^differences (1 + B + … + B^(season − 1))."""
    polynomial = np.ones(season)
    for _ in range(differences):
        polynomial = np.convolve(polynomial, [1.0, -1.0])
    return polynomial


@dataclass(frozen=True, eq=False)
class LagPolynomial:
    """`coefficients[i]` multiplies B^(first + i)."""

    coefficients: Array
    first: int = 0

    @classmethod
    def symmetric(cls, one_side: Array) -> LagPolynomial:
        """The polynomial whose coefficients at lags ±j are one_side[j]."""
        return cls(np.concatenate([one_side[:0:-1], one_side]), 1 - len(one_side))

    @classmethod
    def from_response(
        cls, response: Callable[[Array], Array], tolerance: float = 4e-16
    ) -> LagPolynomial:
        """The Fourier coefficients of a smooth frequency response, down to rounding error.

        The grid lies midway between the Fourier frequencies, so it never meets a pole at zero.
        """
        size = 256
        while size <= MAX_LAGS:
            half = response((np.arange(size // 2) + 0.5) * (2 * np.pi / size))
            lags = np.arange(-size // 2, size // 2)
            transform = fft.fftshift(fft.ifft(np.concatenate([half, np.conj(half[::-1])])))
            coefficients = (transform * np.exp(1j * np.pi * lags / size)).real
            floor = tolerance * np.linalg.norm(coefficients)
            reach = int(np.abs(lags[np.abs(coefficients) > floor]).max(initial=0))
            if reach < 0.4 * size:
                return cls(coefficients[size // 2 - reach : size // 2 + reach + 1], -reach)
            size *= 2
        raise InputError(
            f"The filter's weights do not die out within {MAX_LAGS // 2:,} periods. "
            "Choose a shorter cut-off period or a smaller λ."
        )

    @property
    def last(self) -> int:
        return self.first + len(self.coefficients) - 1

    def window(self, first: int, last: int) -> Array:
        """The coefficients at lags first..last, with zeros beyond the polynomial's own."""
        out = np.zeros(max(last - first + 1, 0))
        low, high = max(first, self.first), min(last, self.last)
        if low <= high:
            own = self.coefficients[low - self.first : high - self.first + 1]
            out[low - first : high - first + 1] = own
        return out

    def response(self, frequencies: Array) -> Array:
        """H(e^{−iω})."""
        z = np.exp(-1j * frequencies)
        return np.polyval(self.coefficients[::-1], z) * np.exp(-1j * frequencies * self.first)

    def reversed(self) -> LagPolynomial:
        return LagPolynomial(self.coefficients[::-1], -self.last)

    def squared(self) -> LagPolynomial:
        """H(B) H(1/B), whose response is |H|²."""
        return self * self.reversed()

    def __mul__(self, other: LagPolynomial) -> LagPolynomial:
        product = convolve(self.coefficients, other.coefficients)
        return LagPolynomial(product, self.first + other.first)

    def __add__(self, other: LagPolynomial) -> LagPolynomial:
        first, last = min(self.first, other.first), max(self.last, other.last)
        return LagPolynomial(self.window(first, last) + other.window(first, last), first)

    def __neg__(self) -> LagPolynomial:
        return LagPolynomial(-self.coefficients, self.first)

    def __sub__(self, other: LagPolynomial) -> LagPolynomial:
        return self + -other

    def divide(self, divisor: Array) -> tuple[LagPolynomial, Array]:
        """Write H = R + divisor × h, with R on lags 0..degree − 1; return h and R.

        The divisor's roots lie on the unit circle, so the division runs from both tails inwards:
        any other direction would let rounding errors grow for ever.
        """
        degree = len(divisor) - 1
        if degree == 0:
            return self, np.zeros(0)
        first, last = min(self.first, 0), max(self.last, degree)
        leads = recurse(divisor, self.window(first, -1))
        lags = recurse(divisor[::-1], self.window(degree, last)[::-1])[::-1]
        quotient = LagPolynomial(np.concatenate([leads, lags]), first)
        remainder = (self - quotient * LagPolynomial(divisor)).window(0, degree - 1)
        # A filter that removes the unit roots leaves only rounding error here.
        if np.abs(remainder).max() < 1e-10 * np.abs(quotient.coefficients).max():
            remainder = np.zeros(degree)
        return quotient, remainder


ZERO = LagPolynomial(np.zeros(1))
ONE = LagPolynomial(np.ones(1))
