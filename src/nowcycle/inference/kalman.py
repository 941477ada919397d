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

    def run(self, columns: Array, initial: Array | None = None) -> tuple[Array, list[Array]]:
        """Each column's standardised innovations, and the predicted state before each step."""
        innovations = np.empty(columns.shape)
        size = self.steps[0].loading.shape[1]
        states = [np.zeros((size, columns.shape[1])) if initial is None else initial]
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


def diffuse_likelihood(
    kalman: Kalman, y: Array, kinds: Sequence[bytes]
) -> tuple[float, dict[bytes, tuple[Array, Array]]]:
    """The exact likelihood when the first state is unknown, and its derivatives by M and Ω, summed
    over the steps of each kind.

    ln L = −½ [(n − d) ln 2π + ln|Σ| + ln|X'Σ⁻¹X| + y'Qy] (de Jong 1991). With g the smoothed
    errors of a step's [y; α⁺] and N their variance, ∂/∂Ω = ½ (gg' − N) and
    ∂/∂M = g â' + (gg' − N) M P (Koopman and Shephard 1992, for all of a step's outputs at once).
    """
    size = kalman.steps[0].loading.shape[1]
    columns = np.column_stack([np.zeros((len(y), size)), y])
    innovations, states = kalman.run(columns, np.eye(size, size + 1))
    upper = np.triu(lapack.dgeqrf(innovations)[0][: size + 1])
    spread = np.linalg.inv(upper[:size, :size])
    # One column at the best first state, and one for each direction in which it is uncertain.
    mix = np.eye(size + 1)
    mix[:size] = np.column_stack([spread, -spread @ upper[:size, size]])
    innovations = innovations @ mix
    determinant = kalman.log_determinant + 2 * np.log(np.abs(upper.diagonal()[:size])).sum()
    loglike = -0.5 * ((len(y) - size) * np.log(2 * np.pi) + determinant + upper[size, size] ** 2)

    pull, weight = np.zeros((size, size + 1)), np.zeros((size, size))
    totals = {
        kind: (np.zeros(step.loading.shape), np.zeros(step.noise.shape))
        for kind, step in dict(zip(kinds, kalman.steps, strict=True)).items()
    }
    same = np.eye(size)
    steps = zip(kinds, kalman.steps, kalman.updates, np.array(states[:-1]) @ mix, strict=True)
    for kind, (count, loading, _), (rows, prior, root, gain), state in reversed(list(steps)):
        errors = np.concatenate([root.T @ (innovations[rows] - gain.T @ pull), pull])
        carried = np.concatenate([-gain @ root, same], axis=1)
        variance = carried.T @ (weight @ carried)
        variance[:count, :count] += root.T @ root
        pull, weighted = loading.T @ errors, variance @ loading
        weight = loading.T @ weighted
        by_loading, excess = totals[kind]
        by_loading += errors @ (state + prior @ pull).T - weighted @ prior
        excess += errors @ errors.T - variance
    return float(loglike), {kind: (by_m, excess / 2) for kind, (by_m, excess) in totals.items()}


def _inverse_cholesky(covariance: Array) -> Array:
    if len(covariance) == 0:
        return covariance
    root, failed = lapack.dpotrf(covariance, lower=1, clean=1)
    if failed:
        raise np.linalg.LinAlgError("the covariance matrix is not positive definite")
    return lapack.dtrtri(root, lower=1)[0]
