"""Innovations, in time order, of observations that carry unknown constants.

    rows = X δ + e,    Var(e) = LL',    δ has a flat prior.

δ stands for the values in a gap, or for a model's starting state. The first rows that reveal δ (the
pivots) tell nothing else; the other rows, less what the pivots predict of them, are free of δ.
"""

from typing import Protocol

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from nowcycle.errors import InputError
from nowcycle.inference.kalman import Kalman, Step
from nowcycle.linalg import Array


class Whitener(Protocol):
    """L⁻¹ and its transpose, for a covariance matrix LL' whose rows are in time order."""

    def whiten(self, columns: Array) -> Array: ...

    def adjoint(self, columns: Array) -> Array: ...


def first_independent_rows(design: Array) -> Array:
    """The earliest rows that give the design its full column rank, by Gaussian elimination."""
    columns = np.array(design.T) / np.maximum(np.abs(design).max(axis=0), 1e-300)[:, None]

    def leading(block: Array) -> Array:
        nonzero = np.abs(block) > 1e-10
        if not nonzero.any(axis=1).all():
            raise InputError(
                "The observations leave part of the series undetermined, as when one season is "
                "never observed. Fill some of the gaps, or exclude less."
            )
        return nonzero.argmax(axis=1)

    lead, pivots = leading(columns), []
    for _ in range(len(columns)):
        row = lead.min()
        tied = np.flatnonzero(lead == row)
        best = tied[np.abs(columns[tied, row]).argmax()]
        others = tied[tied != best]
        columns[others] -= np.outer(columns[others, row] / columns[best, row], columns[best])
        lead[others], lead[best] = leading(columns[others]), len(design)
        pivots.append(row)
    return np.array(pivots)


class Innovations:
    """The lower-triangular map from rows to innovations, which are independent N(0, 1) except at
    the pivots, where they hold δ."""

    def __init__(self, whitener: Whitener, design: Array) -> None:
        self._whitener = whitener
        self.unknowns = design.shape[1]
        self.pivots = np.zeros(0, dtype=int)
        if self.unknowns:
            self.pivots = first_independent_rows(design)
            self._others = np.delete(np.arange(len(design)), self.pivots)
            white = whitener.whiten(design)
            self._revealed = lu_factor(white[self.pivots].T)
            self._echo = lu_solve(self._revealed, white[self._others].T).T
            self._contrasts = _identity_plus_low_rank(self._echo)

    def whiten(self, columns: Array) -> Array:
        white = self._whitener.whiten(columns)
        if self.unknowns:
            contrasts = white[self._others] - self._echo @ white[self.pivots]
            white[self._others] = self._contrasts.whiten(contrasts)
        return white

    def adjoint(self, columns: Array) -> Array:
        if self.unknowns:
            columns = columns.copy()
            columns[self._others] = self._contrasts.adjoint(columns[self._others])
            columns[self.pivots] -= self._echo.T @ columns[self._others]
        return self._whitener.adjoint(columns)

    def project(self, covariance: Array, variance: Array, unknown: Array) -> tuple[Array, Array]:
        """Project F = unknown'δ + F₀ on the rows: the weight on each innovation, and the MSE.

        One F a column, with `covariance` = Cov(e, F₀) and `variance` = Var(F₀). With no δ this is
        the textbook L⁻¹c and Var(F) − c'S⁻¹c. Otherwise the pivots' estimate of unknown'δ is
        taken out of F first, and what is left is projected on the other rows.
        """
        white = self._whitener.whiten(covariance)
        if not self.unknowns:
            return white, variance - np.einsum("ij,ij->j", white, white)
        on_pivots = lu_solve(self._revealed, unknown)
        shift = on_pivots - white[self.pivots]
        variance = variance + (shift**2 - white[self.pivots] ** 2).sum(axis=0)
        on_others = self._contrasts.whiten(white[self._others] + self._echo @ shift)
        white[self.pivots], white[self._others] = on_pivots, on_others
        return white, variance - np.einsum("ij,ij->j", on_others, on_others)

    def error_covariance(self, covariance: Array, joint: Array, unknown: Array) -> Array:
        """The MSE of `project` as a matrix, for `joint` = Var(F₀) across the columns."""
        loadings = self.project(covariance, joint.diagonal(), unknown)[0]
        if not self.unknowns:
            return joint - loadings.T @ loadings
        on_pivots, others = loadings[self.pivots], loadings[self._others]
        cross = on_pivots.T @ self._whitener.whiten(covariance)[self.pivots]
        return joint + on_pivots.T @ on_pivots - cross - cross.T - others.T @ others


def _identity_plus_low_rank(factor: Array) -> Kalman:
    """Factorises I + factor factor', as a regression whose coefficients are the state."""
    rank = factor.shape[1]
    block = max(64, 2 * rank)
    steps = []
    for start in range(0, max(len(factor), 1), block):
        rows = factor[start : start + block]
        noise = np.diag(np.repeat([1.0, 0.0], [len(rows), rank]))
        steps.append(Step(len(rows), np.vstack([rows, np.eye(rank)]), noise))
    return Kalman(steps, np.eye(rank))
