"""What each observation counts for in one estimate: the Kalman filter, run backwards.

With v a period's news and F its variance, the estimate is Σ Cov(target, v) F⁻¹ v over the periods,
plus what the last state says of the future. That is linear in the data, so one pass from the last
period to the first gives its derivative by all of them. F is as large as the data are wide, so
it is not kept. With Z the columns' loading on the state, Σ the variance of their noise, and P that
of the few states that are still in doubt after the period, F⁻¹ = Σ⁻¹ − Σ⁻¹ Z P Z′ Σ⁻¹.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, cho_factor, cho_solve, lapack

from nowcycle.linalg import Array
from nowcycle.models.bvar.kalman_steps import Steps
from nowcycle.models.bvar.state_form import StateForm


class Loadings(NamedTuple):
    """The target, as far as the data leave it unknown."""

    past: Array  # on `StateForm.earlier`'s basis
    unknown: Array  # on each period's w; zero where that is known
    future: Array  # on `StateForm.later`'s basis


def kalman_weights(form: StateForm, observed: Array, accrues: Array, target: Loadings) -> Array:
    """On each cell of the data of `kalman_pass`."""
    steps, size, weights = Steps(form), form.size, np.zeros(observed.shape)
    cross, kept = (target.past @ form.earlier.basis)[:, None], []
    for period, update in enumerate(steps.updates(observed, accrues)):
        doubts = len(update.live)
        kept.append((update.live, _Triangle.of(update.variance[:doubts, :doubts])))
        with_news, cross = update.condition(cross)
        if len(with_news):
            own = lapack.dtrtrs(update.root, with_news[:, 0], lower=1, trans=1)[0]
            weights[period, observed[period]] = own
        if target.unknown[period]:
            cross += target.unknown[period] * update.variance[:, doubts, None]
        cross = update.advanced(cross)

    @lru_cache(maxsize=2)
    def noise_root(seen: bytes) -> tuple[Array, bool]:
        columns = steps.to_columns[np.flatnonzero(np.frombuffer(seen, bool))]
        return cho_factor(columns @ (columns @ form.noise).T)

    def on_state(on_columns: Array) -> Array:
        """Z′ times it. The first column also holds what has accrued, which is the last state."""
        return np.append(to_variables @ on_columns @ form.loading, on_columns[0])

    def weighed(variables: Array, accrued: float, seen: Array) -> Array:
        """Σ⁻¹ times the observed columns that these variables make."""
        columns = steps.to_columns @ variables
        columns[0] += accrued
        columns[seen] = cho_solve(noise_root(seen.tobytes()), columns[seen], check_finite=False)
        return columns * seen

    backwards, to_variables = steps.advance.T.tocsr(), steps.to_columns.T.tocsr()
    pull = np.append(target.future @ form.later.basis, 0)  # the derivative by the state
    for period in reversed(range(len(observed))):
        (live, variance), seen = kept.pop(), observed[period]
        pull[size] *= accrues[period]
        pull, on_variables = np.split(backwards @ pull, [size + 1])
        on_variables[0] += target.unknown[period]
        pull[:size] += on_variables @ form.loading
        if seen.any():
            direct, move = weighed(form.noise @ on_variables, 0, seen), np.zeros(size + 1)
            move[live] = variance.times((pull - on_state(direct))[live])
            weights[period] += direct + weighed(form.loading @ move[:size], move[size], seen)
            pull -= on_state(weights[period])
    return weights


class _Triangle(NamedTuple):
    """A symmetric matrix, in half the memory."""

    size: int
    values: Array

    @classmethod
    def of(cls, matrix: Array) -> "_Triangle":
        return cls(len(matrix), matrix[np.tri(len(matrix), dtype=bool)])

    def times(self, vector: Array) -> Array:
        return blas.dspmv(self.size, 1.0, self.values, vector)
