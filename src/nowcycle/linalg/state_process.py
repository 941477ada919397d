"""A stationary vector process in state-space form, which the Kalman filter factorises.

u_t = Λ v_t,    [v_t; α_t] = M α_t−1 + noise,    Var(noise) = Ω
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import solve_discrete_lyapunov

from nowcycle.linalg import Array
from nowcycle.linalg.kalman import Kalman, Step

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
    def _state_variance(self) -> Array:
        count = len(self.means)
        variance = solve_discrete_lyapunov(self.loading[count:], self.noise[count:, count:])
        return (variance + variance.T) / 2

    @cached_property
    def _covariances(self) -> Array:
        """Cov(w_{t+l}, u_t) by lag, from the most negative, until nothing is left."""
        count = len(self.means)
        output, transition = self.loading[:count], self.loading[count:]
        joint = self.loading @ self._state_variance @ self.loading.T + self.noise
        with_state = joint[count:, :count]
        later, earlier, power = output[:1], with_state[:, :1].T, transition
        while np.abs(power).max() > 1e-12:  # each round doubles the lags
            later, earlier = (
                np.vstack([later, later @ power]),
                np.vstack([earlier, earlier @ power.T]),
            )
            power = power @ power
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
