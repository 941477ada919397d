"""A `StateForm` as a `Process`, whose covariance the Kalman filter factorises."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nowcycle.inference.kalman import Kalman, Step
from nowcycle.linalg import Array
from nowcycle.models.bvar.state_form import StateForm

_ROWS_A_STEP = 32


@dataclass
class StateProcess:
    form: StateForm
    differences: int
    season: int = 1
    scale: float = 1.0

    def __post_init__(self) -> None:
        self.means = self.form.means

    @cached_property
    def _covariances(self) -> Array:
        return self.form.covariances(self.form.to_columns)

    def covariances(self) -> Array:
        return self._covariances

    @cached_property
    def _one_period(self) -> tuple[Array, Array]:
        """M and Ω in [u_t; α_t] = M α_t−1 + noise, Var(noise) = Ω."""
        form, to_columns = self.form, self.form.to_columns
        own, shared = to_columns @ form.noise @ to_columns.T, form.with_state @ to_columns.T
        noise = np.block([[own, shared.T], [shared, form.state_noise]])
        return np.vstack([to_columns @ form.loading, form.transition]), noise

    def _spanning(self, length: int) -> tuple[Array, Array]:
        """M and Ω for `length` periods at once."""
        count, (loading, noise) = len(self.means), self._one_period
        step, step_noise = self._one_period
        for done in range(count, length * count, count):
            carry = np.block(
                [
                    [np.eye(done), np.zeros((done, self.form.size))],
                    [np.zeros((len(step), done)), step],
                ]
            )
            loading, noise = carry @ loading, carry @ noise @ carry.T
            noise[done:, done:] += step_noise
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
        return Kalman(steps, self.form.variance)
