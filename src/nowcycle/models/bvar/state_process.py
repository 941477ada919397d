"""A stationary vector process in state-space form, which the Kalman filter factorises.

u_t = Λ v_t,    [v_t; α_t] = M α_t−1 + noise,    Var(noise) = Ω
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nowcycle.inference.kalman import Kalman, Step
from nowcycle.linalg import Array

_ROWS_A_STEP = 32


@dataclass
class StateProcess:
    """`loading` and `noise` are M and Ω with Λ applied: their first rows are the columns of u."""

    loading: Array
    noise: Array
    means: Array
    differences: int
    season: int = 1
    scale: float = 1.0

    @cached_property
    def _powers(self) -> list[Array]:
        """The transition to the powers 1, 2, 4, …, until all that is left is below 10⁻¹²."""
        powers = [self.loading[len(self.means) :]]
        memory = 28 / -np.log(max(np.abs(np.linalg.eigvals(powers[0])).max(), 0.5))
        while 2 ** len(powers) < memory:
            powers.append(powers[-1] @ powers[-1])
        return powers

    @cached_property
    def _state_variance(self) -> Array:
        """By doubling, which unlike a linear solve does not mind series of very different sizes."""
        variance = self.noise[len(self.means) :, len(self.means) :]
        for power in self._powers:
            variance = variance + power @ variance @ power.T
        return (variance + variance.T) / 2

    @cached_property
    def _covariances(self) -> Array:
        count = len(self.means)
        joint = self.loading @ self._state_variance @ self.loading.T + self.noise
        output, with_state = self.loading[:count], joint[count:, :count]
        later, earlier = output[:1], with_state[:, :1].T
        for power in self._powers:
            later, earlier = (
                np.vstack([later, later @ power]),
                np.vstack([earlier, earlier @ power.T]),
            )
        return np.vstack([(earlier @ output.T)[::-1], joint[:1, :count], later @ with_state])

    def covariances(self) -> Array:
        return self._covariances

    def _spanning(self, length: int) -> tuple[Array, Array]:
        """M and Ω for `length` periods at once."""
        count, loading, noise = len(self.means), self.loading, self.noise
        for done in range(count, length * count, count):
            carry = np.block(
                [
                    [np.eye(done), np.zeros((done, self.loading.shape[1]))],
                    [np.zeros((len(self.loading), done)), self.loading],
                ]
            )
            loading, noise = carry @ loading, carry @ noise @ carry.T
            noise[done:, done:] += self.noise
        return loading, noise

    def whitener(self, periods: Array, columns: Array) -> Kalman:
        count = len(self.means)
        length = max(_ROWS_A_STEP // count, 1)
        loading, noise = self._spanning(length)
        block, within = np.divmod(periods - periods[0], length)
        cuts = np.searchsorted(block, np.arange(1, block[-1] + 1))
        known: dict[bytes, Step] = {}
        steps = []
        for rows in np.split(within * count + columns, cuts):
            if (key := rows.tobytes()) not in known:
                kept = np.concatenate([rows, np.arange(length * count, len(loading))])
                known[key] = Step(len(rows), loading[kept], noise[np.ix_(kept, kept)])
            steps.append(known[key])
        return Kalman(steps, self._state_variance)
