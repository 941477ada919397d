"""The regressors of a vector autoregression with a long memory, and how they move on.

They are the main variables at lags 1..p, the tilts at lag 1, and the main variables' fading sums
s_t = φ s_t−1 + v_t at lag 1. One sum stands for the many lags over which a cycle builds up.
"""

from typing import NamedTuple

import numpy as np

from nowcycle.linalg import Array
from nowcycle.linalg.lags import recurse

MAX_ROOT = 0.98


class Regressors(NamedTuple):
    main: int
    tilts: int
    lags: int
    fading: float  # φ; at zero there are no sums

    @property
    def sums(self) -> int:
        return self.main if self.fading else 0

    @property
    def first_sum(self) -> int:
        """Where the sums begin among the regressors."""
        return self.main * self.lags + self.tilts

    @property
    def variables(self) -> Array:
        """For each regressor, the variable that it comes from."""
        lagged = np.tile(np.arange(self.main), self.lags)
        return np.concatenate([lagged, self.main + np.arange(self.tilts), np.arange(self.sums)])

    @property
    def delays(self) -> Array:
        """For each regressor, its lag."""
        lagged = np.repeat(np.arange(1, self.lags + 1), self.main)
        return np.concatenate([lagged, np.ones(self.tilts + self.sums, dtype=int)])

    def design(self, v: Array) -> Array:
        """Periods × regressors, with zeros before the sample."""
        main, lags = self.main, self.lags
        padded = np.vstack([np.zeros((lags, v.shape[1])), v[:-1]])
        lagged = [padded[lags - lag :][: len(v), :main] for lag in range(1, lags + 1)]
        sums = recurse(np.array([1, -self.fading]), lagged[0])[:, : self.sums]
        return np.hstack([*lagged, padded[lags - 1 :, main : main + self.tilts], sums])

    def transition(self, variables: Array) -> Array:
        """The next regressors, from the variables' loadings on the regressors and on anything
        that follows them."""
        main, size = self.main, variables.shape[1]
        older = np.eye(main * (self.lags - 1), size)
        faded = self.fading * np.eye(self.sums, size, self.first_sum)
        tilts = variables[main : main + self.tilts]
        return np.vstack([variables[:main], older, tilts, faded + variables[: self.sums]])

    def stable(self, coefficients: Array) -> tuple[Array, float]:
        """The coefficients and φ, with all roots scaled down alike if one is too near one."""
        largest = np.abs(np.linalg.eigvals(self.transition(coefficients))).max()
        factor = MAX_ROOT / max(largest, MAX_ROOT)
        return coefficients * factor**self.delays, float(self.fading * factor)
