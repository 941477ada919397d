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
