"""The Kalman filter's variances, which depend only on which cells are observed.

Only the states that the data leave in doubt have a variance, and in a large VAR they are few.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack

from nowcycle.linalg import Array
from nowcycle.models.bvar.state_form import StateForm

_WORTH_SPLITTING = 10_000  # cells
_CERTAIN = 1e-20  # of a state's variance


def _dense_if_small(matrix: sparse.csr_array) -> Array | sparse.csr_array:
    """A small sparse product spends its time on checks."""
    return matrix.toarray() if np.prod(matrix.shape) <= _WORTH_SPLITTING else matrix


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
    advance: Array | sparse.csr_array  # from those states and variables to the next in doubt
    live: Array


class Update(NamedTuple):
    """One period. Its doubts are the states in doubt, and then the unknown variables."""

    plan: _Plan
    live: Array  # the states in doubt
    root: Array  # the Cholesky factor of the observed columns' variance
    gain: Array  # Cov(the standardised news, the doubts)
    variance: Array  # of the doubts, given this period too
    carried: Array  # which of the plan's next states are still in doubt
    next_prior: Array  # their variance

    def condition(self, cross: Array) -> tuple[Array, Array]:
        """From Cov(the states in doubt, anything): the standardised news' covariance with it, and
        the doubts' once the news is known."""
        count, with_columns = len(self.root), self.plan.loading @ cross
        with_news = whitened(self.root, with_columns[:count])
        return with_news, np.vstack([cross, with_columns[count:]]) - self.gain.T @ with_news

    def advanced(self, cross: Array) -> Array:
        """From a covariance with the doubts to that with the next states in doubt."""
        return (self.plan.advance @ cross)[self.carried]


class Steps:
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
        loading = _Loading(self._loading[rows][:, live], dense)
        return _Plan(loading, noise, unknown, _dense_if_small(advance[after]), after)

    def updates(self, observed: Array, accrues: Array) -> Iterator[Update]:
        """Where `accrues` is set, w is not observed but adds to the first column's next value."""
        form, drifting = self.form, len(self.form.drift)
        certain = _CERTAIN * np.append(form.variance.diagonal(), form.variance[0, 0])
        live, prior = np.arange(form.size), form.variance
        for seen, adds in zip(observed, accrues.tolist(), strict=True):
            plan, count = self.plan(seen.tobytes(), live.tobytes(), adds), np.count_nonzero(seen)
            # Covariances of the observed and the unknown with the states, and with each other.
            with_state = plan.loading @ prior
            joint = plan.loading @ with_state.T + plan.noise
            root = _cholesky(joint[:count, :count])
            gain = whitened(root, np.hstack([with_state[:count], joint[:count, count:]]))
            variance = bordered(prior, with_state[count:], joint[count:, count:]) - gain.T @ gain
            after, stop = plan.advance @ (plan.advance @ variance).T, len(plan.live) - adds
            after[stop - drifting : stop, stop - drifting : stop] += form.drift
            carried = after.diagonal() > certain[plan.live]
            after = after if carried.all() else after[carried][:, carried]
            yield Update(plan, live, root, gain, variance, carried, after)
            live, prior = plan.live[carried], after


def _cholesky(covariance: Array) -> Array:
    root, failed = lapack.dpotrf(covariance, lower=1) if len(covariance) else (covariance, 0)
    if failed:
        raise np.linalg.LinAlgError("the covariance matrix is not positive definite")
    return root


def whitened(root: Array, columns: Array) -> Array:
    """L⁻¹ columns."""
    return blas.dtrsm(1.0, root, columns.T, 1, 1, 1).T if len(root) else columns


def bordered(matrix: Array, below: Array, corner: Array) -> Array:
    size = len(matrix)
    whole = np.empty((size + len(below), size + len(below)))
    whole[:size, :size], whole[size:, size:] = matrix, corner
    whole[size:, :size], whole[:size, size:] = below, below.T
    return whole
