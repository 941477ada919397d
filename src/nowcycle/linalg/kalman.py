"""The Kalman filter, as the Cholesky factorisation of a state-space model's covariance.

A step gives its observations y and the next state together, from the present state α:

    [y; α⁺] = M α + noise,    Var(noise) = Ω.

This form lets one step cover many periods, which keeps the Python loop short.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from nowcycle.linalg import Array


class Step(NamedTuple):
    observations: int
    loading: Array  # M, (observations + next state) × state
    noise: Array  # Ω


class Update(NamedTuple):
    rows: slice
    prior: Array  # Var(α | earlier steps)
    inverse_root: Array  # inverse Cholesky factor of Var(y | earlier steps)
    gain: Array  # Cov(α⁺, the standardised innovations)


class Kalman:
    """Raises LinAlgError if an observation is an exact function of the earlier ones."""

    def __init__(self, steps: Sequence[Step], initial: Array) -> None:
        self.steps = steps
        self.updates: list[Update] = []
        self.log_determinant = 0.0
        prior, start = initial, 0
        for count, loading, noise in steps:
            joint = loading @ prior @ loading.T + noise
            inverse_root = _inverse_cholesky(joint[:count, :count])
            gain = joint[count:, :count] @ inverse_root.T
            self.updates.append(Update(slice(start, start + count), prior, inverse_root, gain))
            self.log_determinant -= 2 * float(np.log(inverse_root.diagonal()).sum())
            prior, start = joint[count:, count:] - gain @ gain.T, start + count
            prior = (prior + prior.T) / 2

    def run(self, columns: Array) -> tuple[Array, list[Array]]:
        """Each column's standardised innovations, and the predicted state before each step."""
        innovations = np.empty(columns.shape)
        states = [np.zeros((self.steps[0].loading.shape[1], columns.shape[1]))]
        for (count, loading, _), update in zip(self.steps, self.updates, strict=True):
            expected = loading @ states[-1]
            news = update.inverse_root @ (columns[update.rows] - expected[:count])
            innovations[update.rows] = news
            states.append(expected[count:] + update.gain @ news)
        return innovations, states

    def whiten(self, columns: Array) -> Array:
        """L⁻¹ columns."""
        return self.run(columns)[0]

    def adjoint(self, columns: Array) -> Array:
        """L'⁻¹ columns."""
        out = np.empty(columns.shape)
        pull = np.zeros((len(self.updates[-1].gain), columns.shape[1]))
        for step, update in zip(self.steps[::-1], self.updates[::-1], strict=True):
            own = update.inverse_root.T @ (columns[update.rows] - update.gain.T @ pull)
            out[update.rows] = own
            pull = step.loading.T @ np.vstack([own, pull])
        return out


def _inverse_cholesky(covariance: Array) -> Array:
    if len(covariance) == 0:
        return covariance
    root, failed = lapack.dpotrf(covariance, lower=1, clean=1)
    if failed:
        raise np.linalg.LinAlgError("the covariance matrix is not positive definite")
    return lapack.dtrtri(root, lower=1)[0]
