"""An assumed path that leaves the past estimates alone.

Up to the last observation, the estimates are those from the published data. After it they are
those with the path, conditioned on starting from where the published ones end:

    future = m₁ + K (m₀ − m₁)[last],    K = V₁[future, last] V₁[last, last]⁻¹

So the trend and its growth run on without a kink, and the cycle takes up the difference. Both
solutions have taken in any judgement already, so the path cannot reach the past through that.
"""

from collections.abc import Sequence
from typing import Self

import numpy as np

from nowcycle.engine.layer import Layer, Placed
from nowcycle.engine.readings import Reading
from nowcycle.engine.solution import Loadings, combine, zeros_like
from nowcycle.errors import InputError
from nowcycle.inference.projection import Estimate
from nowcycle.linalg import Array
from nowcycle.notices import in_words, notify

_CARRIED_ON = ("cycle", "trend", "growth", "part")
_NEGLIGIBLE = 1e-9  # of the largest variance: trend + cycle is known, so V₁ is singular
_ROUNDING, _STRAINED = 1e-3, 4.0  # in the quantities' units; in standard deviations


class KeptHistory(Layer):
    """`readings` are the judgements that both solutions have taken in."""

    def __init__(
        self, assumed: Placed, published: Placed, readings: Sequence[Reading] = ()
    ) -> None:
        super().__init__(assumed)
        self._published, self._last = published, assumed.observations.last_published
        self._held = self._what_is_held(readings)
        with_held = assumed.covariance_with(self._held)
        own = combine(self._held, with_held)
        inverse = np.linalg.pinv(own, rcond=_NEGLIGIBLE, hermitian=True)
        self._gain = {name: each @ inverse for name, each in with_held.items()}
        kept = self._of_the_past(published.covariance_with(self._on_published(self._held)))
        self._more_doubt = kept - own
        self._shortfall = self._distance()
        self._check_room(readings, own, inverse)

    def moved(self, path: Array) -> Self:
        other = super().moved(path)
        other._published = self._published.moved(path)
        other._shortfall = other._distance()
        return other

    def mean(self, name: str, rows: range) -> Array:
        past, future = self._split(rows)
        parts = [self._published.mean(name, past)] if past else []
        if future:
            parts.append(self.inner.mean(name, future) + self._gain[name][future] @ self._shortfall)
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
        through = combine(future, self._gain).T
        for name, held in self._held.items():
            past[name] = past[name] + held @ through
            future[name] = future[name] - held @ through
        old = self._published.covariance_with(self._on_published(past))
        new = self.inner.covariance_with(future)
        handed_on = self._of_the_past(old) - self._of_the_past(new)
        total = {name: each + self._gain[name] @ handed_on for name, each in new.items()}
        for name, each in old.items():
            total[name][: self._last + 1] = each[: self._last + 1]
        return total

    def variance_by_block(self, weights: Loadings, blocks: Array) -> Array:
        count = int(np.sum(blocks[:, -1] <= self._last))
        if count in (0, len(blocks)):
            return super().variance_by_block(weights, blocks)
        past = self._published.variance_by_block(self._on_published(weights), blocks[:count])
        return np.append(past, super().variance_by_block(weights, blocks[count:]))

    def members(self, rows: range) -> dict[str, Array]:
        past, members = self._split(rows)[0], self.inner.members(rows)
        for name, cycle in self._published.members(past).items():
            members[name] = np.append(cycle, members[name][len(past) :])
        return members

    def _split(self, rows: range) -> tuple[range, range]:
        count = max(self._last + 1 - rows.start, 0)
        return rows[:count], rows[count:]

    def _what_is_held(self, readings: Sequence[Reading]) -> dict[str, Array]:
        """Loadings, with a column for each quantity's last published value. A judgement on a year
        that has begun adds one for its published part, so that the rest makes up the whole."""
        at = range(self._last, self._last + 1)
        columns = [
            (name, at, np.ones(1))
            for name, quantity in self._published.quantities.items()
            if quantity.role in _CARRIED_ON
            and self._published.estimate(name, at).mse[0] + self.inner.estimate(name, at).mse[0]
            >= 0
        ]
        if not columns:
            raise InputError(
                "keep_history needs a method that has standard errors, such as OutputGap, to join "
                "the assumed path to the past."
            )
        for each in readings:
            past, future = self._split(each.rows)
            if past and future:
                columns.append((each.quantity, past, each.weights[: len(past)]))
        held = {name: np.zeros((self.size, len(columns))) for name, _, _ in columns}
        for k, (name, rows, weights) in enumerate(columns):
            held[name][rows, k] = weights
        return held

    def _distance(self) -> Array:
        """m₀ − m₁, of what is held."""
        first = min(int(each.any(axis=1).argmax()) for each in self._held.values())
        rows = range(first, self._last + 1)
        apart = {
            name: np.nan_to_num(self._published.mean(name, rows) - self.inner.mean(name, rows))
            for name in self._held
        }
        return np.sum([apart[name] @ own[rows] for name, own in self._held.items()], axis=0)

    def _check_room(self, readings: Sequence[Reading], own: Array, inverse: Array) -> None:
        """A forecast, the gap and potential growth together fix today's gap, which is kept."""
        ahead = [each.judgement for each in readings if each.rows[-1] > self._last]
        if not ahead:
            return
        named = in_words(dict.fromkeys(each.quantity for each in ahead))
        unmet = self._shortfall - own @ inverse @ self._shortfall
        kept = own + self._more_doubt
        # What the past takes for certain too, such as trend + cycle, is no fault of theirs.
        if unmet @ kept @ unmet > _ROUNDING**2 * kept.max():
            raise InputError(
                f"The judgements on {named} contradict keep_history: with the assumed path, they "
                "imply another estimate for today. Drop one, or give it a standard error."
            )
        if self._shortfall @ inverse @ self._shortfall > _STRAINED**2:
            text = (
                f"With the assumed path, the judgements on {named} imply a very different estimate "
                "for today, which keep_history does not allow. So the trend bends sharply to meet "
                "them. Drop one, or give it a standard error."
            )
            notify("judgement", text, periods=[str(each.when) for each in ahead])

    def _on_published(self, loadings: Loadings) -> dict[str, Array]:
        return {name: each[: self._published.size] for name, each in loadings.items()}

    def _of_the_past(self, covariances: Loadings) -> Array:
        """The covariances of what is held, from those of each quantity's path."""
        past = slice(self._last + 1)
        return combine(
            {name: each[past] for name, each in self._held.items()},
            {name: covariances[name][past] for name in self._held},
        )
