"""A vector process given by finitely many autocovariances, whose covariance matrix is banded."""

from dataclasses import dataclass

import numpy as np

from nowcycle.errors import InputError
from nowcycle.linalg import Array
from nowcycle.linalg.banded import BandedCholesky

MAX_BAND_CELLS = 100_000_000


@dataclass
class MovingAverageProcess:
    """`autocovariances[l, a, b]` is Cov(u_{a,t+l}, u_{b,t})."""

    autocovariances: Array
    means: Array
    differences: int
    season: int = 1
    scale: float = 1.0

    def covariances(self) -> Array:
        return np.vstack([self.autocovariances[:0:-1, :, 0], self.autocovariances[:, 0, :]])

    def whitener(self, periods: Array, columns: Array) -> BandedCholesky:
        gamma, size = self.autocovariances, len(periods)
        width = int((np.searchsorted(periods, periods + len(gamma)) - np.arange(size)).max())
        if width * size > MAX_BAND_CELLS:
            raise InputError(
                f"{size:,} observations that each covary with {width:,} others are too many: the "
                f"product is limited to {MAX_BAND_CELLS:,}. Use fewer covariates or lags, and the "
                "Bartlett window."
            )
        padded = np.concatenate([gamma, np.zeros_like(gamma[:1])])
        band = np.zeros((width, size))
        for offset in range(width):
            early, late = slice(0, size - offset), slice(offset, size)
            lag = np.minimum(periods[late] - periods[early], len(gamma))
            band[offset, early] = padded[lag, columns[late], columns[early]]
        return BandedCholesky(band)
