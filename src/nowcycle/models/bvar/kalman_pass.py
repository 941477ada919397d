"""One pass of the Kalman filter, which keeps only what a filter of the series will need.

A filter is unsure of three things: the series' past before the grid, its unknown values on the
grid, and its future. The pass carries a copy of each beside the state (fixed-point smoothing:
Anderson and Moore 1979, chapter 7). The copies are handed over in batches, so that the cost is
linear in the length whatever the gaps.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from nowcycle.linalg import Array
from nowcycle.models.bvar.kalman_steps import Steps, bordered, whitened
from nowcycle.models.bvar.state_form import StateForm

_BATCH = 48  # copies of unknown values; more, if the state is larger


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


def kalman_pass(form: StateForm, data: Array, accrues: Array, copied: Array) -> KalmanPass:
    """`data` are the columns less their means. Where `accrues` is set, w is not observed but adds
    to the first column's next value. `copied` marks the periods whose w is unknown."""
    steps, size, observed = Steps(form), form.size, ~np.isnan(data)
    state, cross = np.zeros(size + 1), form.earlier.basis.T
    batch, batches = _empty(cross.shape[1]), []
    for period, update in enumerate(steps.updates(observed, accrues)):
        seen, doubts = observed[period], len(update.live)
        expected = steps.to_columns @ (form.loading @ state[:size])
        expected[0] += state[size]
        with_news, cross = update.condition(cross)
        on_columns = np.zeros(len(seen))
        if len(update.root):
            news = whitened(update.root, (data[period] - expected)[seen, None])[:, 0]
            batch.variance[:] -= with_news.T @ with_news
            batch.mean[:] += news @ with_news
            state[update.live] += news @ update.gain[:, :doubts]
            on_columns[seen] = lapack.dtrtrs(update.root, news, lower=1, trans=1)[0]
        variables = form.loading @ state[:size] + form.noise @ (on_columns @ form.to_columns)

        if copied[period]:  # w is the first of the unknown variables
            with_w = update.variance[doubts]
            wider = bordered(batch.variance, cross[doubts, None], with_w[doubts])
            mean = np.append(batch.mean, variables[0])
            batch = Batch([*batch.periods, period], mean, wider, cross)
            cross = np.column_stack([cross, with_w])
        state, cross = steps.advance @ np.append(state, variables), update.advanced(cross)
        if not accrues[period]:
            state[size] = 0
        if len(batch.periods) >= max(_BATCH, len(cross)):
            batches.append(batch._replace(onward=cross))
            batch, cross = _empty(len(cross)), np.eye(len(cross))

    basis = np.pad(form.later.basis, ((0, 0), (0, 1)))
    in_doubt = basis[:, update.plan.live[update.carried]]
    batches.append(batch._replace(onward=in_doubt @ cross))
    unseen = form.later.basis @ form.variance @ form.later.basis.T
    return KalmanPass(batches, basis @ state, in_doubt @ update.next_prior @ in_doubt.T - unseen)


def _empty(count: int) -> Batch:
    return Batch([], np.zeros(count), np.zeros((count, count)), np.zeros(0))
