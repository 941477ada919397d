"""Known jumps in a series: the target counts them in full, but they predict nothing."""

import numpy as np

from nowcycle.linalg import Array
from nowcycle.linalg.filters import IDENTITY, Filter
from nowcycle.linalg.lags import LagPolynomial, recurse, unit_roots
from nowcycle.linalg.projection import Adjusted, Estimate, Posterior


def in_levels(jumps: Array, differences: int) -> Array:
    """What to take out of the observations. Column 0 of `jumps` is in the series' differences."""
    return np.column_stack([recurse(unit_roots(differences), jumps[:, 0]), jumps[:, 1:]])


class WithJumps(Adjusted):
    """Adds the series' jumps back to a posterior of the observations less `in_levels`."""

    def __init__(self, inner: Posterior, jumps: Array, differences: int) -> None:
        super().__init__(inner)
        self._jumps, self._differences = jumps, differences
        self._at = np.flatnonzero(jumps[:, 0])

    def _effects(self, filter: Filter, periods: range) -> Array:
        """Periods × jumps."""
        size = len(self._jumps)
        h, remainder = filter.reduce(self._differences)
        by_lag = h.weights(-size, size)
        if remainder.any():
            unit = recurse(unit_roots(self._differences), np.eye(1, size + 1)[0])
            by_lag += (LagPolynomial(remainder) * LagPolynomial(unit)).window(-size, size)
        return by_lag[np.array(periods)[:, None] - self._at + size] * self._jumps[self._at, 0]

    def _added(self, estimate: Estimate, filter: Filter, periods: range) -> Estimate:
        return estimate._replace(mean=estimate.mean + self._effects(filter, periods).sum(axis=1))

    def estimate(self, filter: Filter, periods: range) -> Estimate:
        return self._added(super().estimate(filter, periods), filter, periods)

    def complete(self, periods: range) -> Estimate:
        return self._added(super().complete(periods), IDENTITY, periods)

    def expected(self) -> Array:
        return super().expected() + in_levels(self._jumps, self._differences)

    def triangle(self, filter: Filter, periods: range) -> Array:
        known = self._at[:, None] <= np.arange(len(self._jumps))
        return super().triangle(filter, periods) + self._effects(filter, periods) @ known
