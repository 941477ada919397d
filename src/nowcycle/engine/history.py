"""An assumed path that leaves the past estimates alone.

Up to the last observation, the estimates are those from the published data. After it they are
those with the path, conditioned on starting from where the published ones end:

    future = m₁ + K (m₀ − m₁)[last],    K = V₁[future, last] V₁[last, last]⁻¹

So the trend and its growth run on without a kink, and the cycle takes up the difference.
"""

from typing import Self

import numpy as np

from nowcycle.engine.layer import Layer, Placed
from nowcycle.engine.solution import Loadings, combine, zeros_like
from nowcycle.errors import InputError
from nowcycle.inference.projection import Estimate
from nowcycle.linalg import Array

_CARRIED_ON = ("cycle", "trend", "growth", "part")
_NEGLIGIBLE = 1e-9  # of the largest variance: trend + cycle is known, so V₁ is singular


class KeptHistory(Layer):
    def __init__(self, assumed: Placed, published: Placed) -> None:
        super().__init__(assumed)
        self._published, self._last = published, assumed.observations.last_published
        at = range(self._last, self._last + 1)
        self._names = [
            name
            for name, quantity in published.quantities.items()
            if quantity.role in _CARRIED_ON
            and published.estimate(name, at).mse[0] + assumed.estimate(name, at).mse[0] >= 0
        ]
        if not self._names:
            raise InputError(
                "keep_history needs a method that has standard errors, such as OutputGap, to join "
                "the assumed path to the past."
            )
        with_last = assumed.covariance_with(self._ends(self.size))
        own = self._at_the_end(with_last)
        inverse = np.linalg.pinv(own, rcond=_NEGLIGIBLE, hermitian=True)
        self._gain = {name: each @ inverse for name, each in with_last.items()}
        kept = self._at_the_end(published.covariance_with(self._ends(published.size)))
        self._more_doubt = kept - own

    def moved(self, path: Array) -> Self:
        other = super().moved(path)
        other._published = self._published.moved(path)
        return other

    def mean(self, name: str, rows: range) -> Array:
        past, future = self._split(rows)
        parts = [self._published.mean(name, past)] if past else []
        if future:
            at = range(self._last, self._last + 1)
            held = [self._published.mean(k, at)[0] - self.inner.mean(k, at)[0] for k in self._names]
            parts.append(self.inner.mean(name, future) + self._gain[name][future] @ held)
        return np.concatenate(parts)

    def estimate(self, name: str, rows: range) -> Estimate:
        past, future = self._split(rows)
        parts = [self._published.estimate(name, past)] if past else []
        if future:
            _, mse, variance = self.inner.estimate(name, future)
            gain = self._gain[name][future]
            mse = mse + np.sum(gain @ self._more_doubt * gain, axis=1)
            parts.append(Estimate(self.mean(name, future), mse.clip(0), variance))
        return Estimate(*np.concatenate(parts, axis=1))

    def covariance_with(self, loadings: Loadings) -> dict[str, Array]:
        """A future error is K times the past's last ones, plus a part that is free of them."""
        is_past = (np.arange(self.size) <= self._last)[:, None]
        none = zeros_like(loadings)
        past = {name: is_past * loadings.get(name, none) for name in self._published.quantities}
        future = {name: ~is_past * loadings.get(name, none) for name in self.quantities}
        for name, through in zip(self._names, combine(future, self._gain).T, strict=True):
            past[name][self._last] += through
            future[name][self._last] -= through
        old = self._published.covariance_with(
            {k: v[: self._published.size] for k, v in past.items()}
        )
        new = self.inner.covariance_with(future)
        handed_on = self._at_the_end(old) - self._at_the_end(new)
        total = {name: each + self._gain[name] @ handed_on for name, each in new.items()}
        for name, each in old.items():
            total[name][: self._last + 1] = each[: self._last + 1]
        return total

    def variance_by_block(self, weights: Loadings, blocks: Array) -> Array:
        count = int(np.sum(blocks[:, -1] <= self._last))
        if count in (0, len(blocks)):
            return super().variance_by_block(weights, blocks)
        own = {name: each[: self._published.size] for name, each in weights.items()}
        past = self._published.variance_by_block(own, blocks[:count])
        return np.append(past, super().variance_by_block(weights, blocks[count:]))

    def members(self, rows: range) -> dict[str, Array]:
        past, members = self._split(rows)[0], self.inner.members(rows)
        for name, cycle in self._published.members(past).items():
            members[name] = np.append(cycle, members[name][len(past) :])
        return members

    def _split(self, rows: range) -> tuple[range, range]:
        count = max(self._last + 1 - rows.start, 0)
        return rows[:count], rows[count:]

    def _ends(self, size: int) -> dict[str, Array]:
        """Loadings that pick each quantity's last published row."""
        picks = np.zeros((len(self._names), size, len(self._names)))
        picks[:, self._last] = np.eye(len(self._names))
        return dict(zip(self._names, picks, strict=True))

    def _at_the_end(self, covariances: dict[str, Array]) -> Array:
        return np.array([covariances[name][self._last] for name in self._names])
