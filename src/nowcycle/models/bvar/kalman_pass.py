"""One pass of the Kalman filter, which keeps only what a filter of the series will need.

A filter is unsure of three things: the series' past before the grid, its unknown values on the
grid, and its future. The pass carries a copy of each beside the state (fixed-point smoothing:
Anderson and Moore 1979, chapter 7). Only the states that the data leave in doubt have a variance,
which in a large VAR are few, and the copies are handed over in batches, so that the cost is linear
in the length whatever the gaps.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack

from nowcycle.linalg import Array
from nowcycle.models.bvar.state_form import StateForm

_BATCH = 48  # copies of unknown values; more, if the state is larger
_WORTH_SPLITTING = 10_000  # cells
_CERTAIN = 1e-20  # of a state's variance


class Batch(NamedTuple):
    """Its copies are stand-ins for all that came before, and then w at `periods`. Only the
    stand-ins' covariances with the state are carried, so `variance` is the change in theirs."""

    periods: list[int]
    mean: Array
    variance: Array
    onward: Array  # the covariance of the next batch's stand-ins with these copies


class KalmanPass(NamedTuple):
    """The first stand-ins belong to `StateForm.earlier`, and the rest to `StateForm.later`."""

    batches: list[Batch]
    last_mean: Array
    last_variance: Array  # less what it would be with no data


class _Loading:
    """A matrix whose last columns are mostly zeros, as those of a VAR's intercepts are."""

    def __init__(self, matrix: Array, dense: int) -> None:
        self._dense, self._sparse = matrix, None
        if matrix.size > _WORTH_SPLITTING:
            self._dense, self._sparse = matrix[:, :dense], sparse.csr_array(matrix[:, dense:])

    def __matmul__(self, other: Array) -> Array:
        dense = self._dense.shape[1]
        product = self._dense @ other[:dense]
        if self._sparse is not None:
            product += self._sparse @ other[dense:]
        return product


class _Plan(NamedTuple):
    """A period's step, for one pattern of observations and of states in doubt."""

    loading: _Loading  # of the observed columns, and then the unknown variables, on those states
    noise: Array
    unknown: Array
    advance: sparse.csr_array  # from those states and variables to the next states in doubt
    live: Array


class _Steps:
    """The model, with one more state: the sum of w since the series was last observed."""

    def __init__(self, form: StateForm) -> None:
        self.form, self.level = form, form.size
        count, variables = form.to_columns.shape
        self.to_columns = sparse.csr_array(form.to_columns)
        both = sparse.vstack([self.to_columns, sparse.eye_array(variables)], format="csr")
        self._loading = np.column_stack([both @ form.loading, np.arange(count + variables) == 0])
        self._noise = both @ (both @ form.noise).T
        state, new = map(sparse.csr_array, np.hsplit(form.advance, [form.size]))
        own = sparse.csr_array(np.eye(1, variables))
        self.advance = sparse.block_array([[state, None, new], [None, sparse.eye_array(1), own]])
        self.advance = self.advance.tocsr()
        self._is_kept = abs(new).sum(axis=0) > 0
        # A series' variables are known once it has as many columns observed.
        self._shares = abs(self.to_columns).T @ abs(self.to_columns) > 0
        self._columns = self._shares @ abs(self.to_columns).T > 0
        self.plan = lru_cache(maxsize=32 if form.size < 100 else 2)(self._plan)

    def _plan(self, seen: bytes, in_doubt: bytes, accrues: bool) -> _Plan:
        observed, live = np.frombuffer(seen, bool), np.frombuffer(in_doubt, int)
        is_unknown = self._columns @ observed.astype(float) < self._shares.sum(axis=1)
        is_unknown[0] |= self.level in live
        unknown = np.flatnonzero(is_unknown & self._is_kept)
        rows = np.append(np.flatnonzero(observed), len(observed) + unknown)
        advance = self.advance[:, np.append(live, self.level + 1 + unknown)]
        follows = np.diff(advance.indptr) > 0
        follows[self.level - len(self.form.drift) :], follows[self.level] = True, accrues
        noise, after = self._noise[rows][:, rows], np.flatnonzero(follows)
        dense = int(np.searchsorted(live, self.level - len(self.form.drift)))
        return _Plan(
            _Loading(self._loading[rows][:, live], dense), noise, unknown, advance[after], after
        )


def kalman_pass(form: StateForm, data: Array, accrues: Array, copied: Array) -> KalmanPass:
    """`data` are the columns less their means. Where `accrues` is set, w is not observed but adds
    to the first column's next value. `copied` marks the periods whose w is unknown."""
    steps, size, drifting = _Steps(form), form.size, len(form.drift)
    certain = _CERTAIN * np.append(form.variance.diagonal(), form.variance[0, 0])
    state, live = np.zeros(size + 1), np.arange(size)
    variance, cross = form.variance, form.earlier.basis.T
    batch, batches = _empty(cross.shape[1]), []
    for period, (values, observed) in enumerate(zip(data, ~np.isnan(data), strict=True)):
        plan = steps.plan(observed.tobytes(), live.tobytes(), bool(accrues[period]))
        count, doubts = np.count_nonzero(observed), len(live)
        expected = steps.to_columns @ (form.loading @ state[:size])
        expected[0] += state[size]

        # Covariances of the observed and the unknown with the states, each other and the copies.
        with_state, with_copies = plan.loading @ variance, plan.loading @ cross
        joint = plan.loading @ with_state.T + plan.noise
        if len(plan.unknown):
            variance = _bordered(variance, with_state[count:], joint[count:, count:])
            cross = np.vstack([cross, with_copies[count:]])
        on_columns = np.zeros(len(values))
        if count:
            root, failed = lapack.dpotrf(joint[:count, :count], lower=1)
            if failed:
                raise np.linalg.LinAlgError("the covariance matrix is not positive definite")
            news = (values - expected)[observed]
            parts = [with_state[:count], joint[:count, count:], with_copies[:count], news[:, None]]
            white = blas.dtrsm(1.0, root, np.hstack(parts).T, 1, 1, 1, overwrite_b=1).T
            own, others, news = (
                white[:, : len(variance)],
                white[:, len(variance) : -1],
                white[:, -1],
            )
            variance, cross = variance - own.T @ own, cross - own.T @ others
            batch.variance[:] -= others.T @ others
            batch.mean[:] += news @ others
            state[live] += news @ own[:, :doubts]
            on_columns[observed] = lapack.dtrtrs(root, news, lower=1, trans=1)[0]
        variables = form.loading @ state[:size] + form.noise @ (on_columns @ form.to_columns)

        if copied[period]:  # w is the first of the unknown variables
            wider = _bordered(batch.variance, cross[doubts, None], variance[doubts, doubts])
            batch = Batch(
                [*batch.periods, period], np.append(batch.mean, variables[0]), wider, cross
            )
            cross = np.column_stack([cross, variance[doubts]])
        state = steps.advance @ np.append(state, variables)
        if not accrues[period]:
            state[size] = 0
        variance, cross = plan.advance @ (plan.advance @ variance).T, plan.advance @ cross
        live, stop = plan.live, len(plan.live) - int(accrues[period])
        variance[stop - drifting : stop, stop - drifting : stop] += form.drift
        if not (doubted := variance.diagonal() > certain[live]).all():
            live, variance, cross = live[doubted], variance[doubted][:, doubted], cross[doubted]
        if len(batch.periods) >= max(_BATCH, len(live)):
            batches.append(batch._replace(onward=cross))
            batch, cross = _empty(len(live)), np.eye(len(live))

    basis = np.pad(form.later.basis, ((0, 0), (0, 1)))
    batches.append(batch._replace(onward=basis[:, live] @ cross))
    unseen = form.later.basis @ form.variance @ form.later.basis.T
    return KalmanPass(batches, basis @ state, basis[:, live] @ variance @ basis[:, live].T - unseen)


def _empty(count: int) -> Batch:
    return Batch([], np.zeros(count), np.zeros((count, count)), np.zeros(0))


def _bordered(matrix: Array, below: Array, corner: Array) -> Array:
    size = len(matrix)
    whole = np.empty((size + len(below), size + len(below)))
    whole[:size, :size], whole[size:, size:] = matrix, corner
    whole[size:, :size], whole[:size, size:] = below, below.T
    return whole
