"""The Cholesky factor S = LL' of a banded covariance matrix, as a map to innovations."""

from functools import cached_property

import numpy as np
from scipy.linalg import blas, lapack

from nowcycle.linalg import Array

# LAPACK solves a band one column at a time; from this width on, dense blocks are faster.
_BLOCKED_FROM = 16


class BandedCholesky:
    """`band[j, i]` is S[i + j, i]. Raises LinAlgError unless S is positive definite."""

    def __init__(self, band: Array) -> None:
        self.factor, failed = lapack.dpbtrf(band, lower=1)
        if failed:
            raise np.linalg.LinAlgError("the covariance matrix is not positive definite")

    @property
    def log_determinant(self) -> float:
        return 2 * float(np.log(self.factor[0]).sum())

    def whiten(self, columns: Array) -> Array:
        """L⁻¹ columns."""
        if len(self.factor) < _BLOCKED_FROM or columns.shape[1] < _BLOCKED_FROM:
            return lapack.dtbtrs(self.factor, columns, uplo="L")[0]
        out = np.array(columns, order="C")
        previous = slice(0, 0)
        for rows, left, diagonal in self._blocks:
            rest = out[rows] - left @ out[previous]
            out[rows] = blas.dtrsm(1.0, diagonal, rest.T, side=1, lower=1, trans_a=1).T
            previous = rows
        return out

    def adjoint(self, columns: Array) -> Array:
        """L'⁻¹ columns."""
        return lapack.dtbtrs(self.factor, columns, uplo="L", trans="T")[0]

    def solve(self, columns: Array) -> Array:
        """S⁻¹ columns."""
        return lapack.dpbtrs(self.factor, columns, lower=1)[0]

    def inverse_band(self) -> Array:
        """The cells of S⁻¹ that lie within the band, in the same layout.

        Takahashi's recursion by blocks: with D a diagonal block of L and E the one below it,
        Σₖ = D'⁻¹D⁻¹ + B Σₖ₊₁ B' for B = −D'⁻¹E', and the block right of Σₖ is B Σₖ₊₁.
        """
        depth, size = self.factor.shape
        width = max(depth - 1, 1)
        count = -(-size // width)
        padded = np.zeros((count * width, depth))
        padded[:size], padded[size:, 0] = self.factor.T, 1
        rows = np.arange(width)[:, None]
        cells = (slice(None), rows, rows + np.arange(depth))
        upper = np.zeros((count, width, 2 * width))
        upper[cells] = padded.reshape(count, width, depth)
        inverse = np.linalg.inv(upper[..., :width])
        gain = -inverse @ upper[..., width:]
        upper[..., :width] = backward_scan(inverse @ inverse.mT, gain)
        upper[:-1, :, width:] = gain[:-1] @ upper[1:, :, :width]
        return upper[cells].reshape(-1, depth)[:size].T

    @cached_property
    def _blocks(self) -> list[tuple[slice, Array, Array]]:
        """L as a block-bidiagonal matrix: rows, the block left of the diagonal, the diagonal."""
        width, size = self.factor.shape
        blocks, left = [], np.zeros((width, 0))
        for start in range(0, size, width):
            count = min(width, size - start)
            # Rows one cell shorter than they were written shift each diagonal into place.
            skewed = np.zeros((count, 2 * width + 1))
            skewed[:, :width] = self.factor[:, start : start + count].T
            dense = skewed.ravel()[: count * 2 * width].reshape(count, 2 * width).T
            blocks.append((slice(start, start + count), left[:count], dense[:count]))
            left = dense[width:]
        return blocks


def backward_scan(own: Array, gain: Array) -> Array:
    """Σₖ = ownₖ + gainₖ Σₖ₊₁ gainₖ', from the last k back. Each step halves the problem."""
    if len(own) == 1:
        return own
    pairs, out = len(own) // 2, own.copy()
    first, second = gain[: 2 * pairs : 2], gain[1::2]
    out[: 2 * pairs : 2] += first @ own[1::2] @ first.mT
    out[::2] = backward_scan(out[::2], np.concatenate([first @ second, gain[2 * pairs :]]))
    second = second[: (len(own) - 1) // 2]
    out[1:-1:2] += second @ out[2::2] @ second.mT
    return out
