"""Every period's estimate and error in time T log T, where whitening each period's covariances
would take T².

The covariances c_t of the rows with the target at t are shifts of one sequence, so any v'c_t is a
convolution. Moving the target one period on is the same as moving the rows one period back, which
changes only the rows at edges and gaps. So q_t = c_t'S⁻¹c_t changes by what those few rows explain.
"""

from collections.abc import Callable

import numpy as np
from scipy import fft
from scipy.linalg import qr, solve_triangular

from nowcycle.inference.innovations import Whitener
from nowcycle.linalg import Array


class Unknowns:
    """The rows carry unknown multiples δ of `design`. Their best estimates, in coordinates where
    the errors are independent N(0, 1), are `estimators`' × rows."""

    def __init__(self, whitener: Whitener, design: Array) -> None:
        basis, self._upper = qr(whitener.whiten(design), overwrite_a=True, mode="economic")
        self.estimators = whitener.adjoint(basis)

    def standardised(self, loadings: Array) -> Array:
        """Loadings on δ, as loadings on those coordinates."""
        return solve_triangular(self._upper, loadings, trans="T")


class Shifts:
    """`by_lag[k, i]` is the covariance of column k at period s with the target at s + first + i."""

    def __init__(self, by_lag: Array, first: int, periods: range) -> None:
        self._size = fft.next_fast_len(by_lag.shape[1], real=True)
        self._spectra = fft.rfft(by_lag, self._size)
        self._first, self._periods = first, periods

    def products(self, vectors: Array, periods: Array, columns: Array) -> Array:
        """v'c_t for each vector (rows) and period (columns); the rows are at these cells."""
        total = np.zeros((vectors.shape[1], self._spectra.shape[1]), dtype=complex)
        for column in np.unique(columns):
            spread, own = np.zeros((vectors.shape[1], self._size)), columns == column
            spread[:, periods[own]] = vectors[own].T
            total += fft.rfft(spread) * self._spectra[column]
        start = self._periods[0] - self._first
        return fft.irfft(total, self._size).take(
            start + np.arange(len(self._periods)), 1, mode="wrap"
        )

    def loss(
        self, unknowns: Unknowns, periods: Array, columns: Array, loadings: Array | None = None
    ) -> Array:
        """What the error variance gains by the unknowns, on which the target may have loadings."""
        echo = self.products(unknowns.estimators, periods, columns)
        if loadings is not None:
            echo -= unknowns.standardised(loadings)
        return np.einsum("ij,ij->j", echo, echo)

    def gains(self, has_row: Array, whitener_for: Callable[[Array, Array], Whitener]) -> Array:
        """q_t less q at the first period. `has_row` is periods × columns."""
        now, moved = np.pad(has_row, ((1, 0), (0, 0))), np.pad(has_row, ((0, 1), (0, 0)))
        periods, columns = np.nonzero(now | moved)
        whitener, losses = whitener_for(periods, columns), []
        for kept in (now, moved):
            dropped = np.flatnonzero(~kept[periods, columns])
            design = (np.arange(len(periods))[:, None] == dropped).astype(float)
            losses.append(self.loss(Unknowns(whitener, design), periods - 1, columns))
        return np.concatenate([[0.0], np.cumsum(losses[0] - losses[1])[:-1]])
