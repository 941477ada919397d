"""Known parts of a series' changes: the target counts them in full, but they predict nothing."""

from typing import NamedTuple

import numpy as np

from nowcycle.inference.projection import Adjusted, Estimate, Posterior
from nowcycle.linalg import Array
from nowcycle.linalg.filters import IDENTITY, Filter
from nowcycle.linalg.lags import LagPolynomial, recurse, unit_roots


class KnownChanges(NamedTuple):
    jumps: Array  # periods × columns, known as they happen; column 0 is in the differences
    path: LagPolynomial  # the differences' mean by period, known throughout; it may outrun the grid
    differences: int

    def in_levels(self) -> Array:
        """What to take out of the observations."""
        own = self.jumps[:, 0] + self.path.window(0, len(self.jumps) - 1)
        return np.column_stack([recurse(unit_roots(self.differences), own), self.jumps[:, 1:]])

    def effect(self, changes: LagPolynomial, filter: Filter, periods: range) -> Array:
        """R(B) levels + h(B) changes, where filter = R + h Δᵈ and the levels start at zero."""
        h, remainder = filter.reduce(self.differences)
        first, last = periods[0] - changes.last, periods[-1] - changes.first
        effect = LagPolynomial(h.weights(first, last), first) * changes
        if remainder.any():
            levels = recurse(unit_roots(self.differences), changes.window(0, len(self.jumps) - 1))
            effect += LagPolynomial(remainder) * LagPolynomial(levels)
        return effect.window(periods[0], periods[-1])


class WithKnownChanges(Adjusted):
    """Adds them back to a posterior of the observations less `in_levels`."""

    def __init__(self, inner: Posterior, known: KnownChanges) -> None:
        super().__init__(inner)
        self._known = known

    def _added(self, estimate: Estimate, filter: Filter, periods: range) -> Estimate:
        changes = self._known.path + LagPolynomial(self._known.jumps[:, 0])
        return estimate._replace(mean=estimate.mean + self._known.effect(changes, filter, periods))

    def estimate(self, filter: Filter, periods: range) -> Estimate:
        return self._added(super().estimate(filter, periods), filter, periods)

    def complete(self, periods: range) -> Estimate:
        return self._added(super().complete(periods), IDENTITY, periods)

    def expected(self) -> Array:
        return super().expected() + self._known.in_levels()

    def on_mean_path(self, filter: Filter, period: int) -> float:
        changes = self._known.path + LagPolynomial(self._known.jumps[:, 0])
        own = self._known.effect(changes, filter, range(period, period + 1))[0]
        return super().on_mean_path(filter, period) + own

    def triangle(self, filter: Filter, periods: range) -> Array:
        known, triangle = self._known, super().triangle(filter, periods)
        arrivals = np.zeros(triangle.shape)
        for at in np.flatnonzero(known.jumps[:, 0]):
            jump = LagPolynomial(known.jumps[at, :1], int(at))
            arrivals[:, at] = known.effect(jump, filter, periods)
        arrivals[:, 0] += known.effect(known.path, filter, periods)
        return triangle + arrivals.cumsum(axis=1)
