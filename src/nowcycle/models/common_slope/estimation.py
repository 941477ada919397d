"""Maximum likelihood for the common-slope model, by BFGS with the analytic score.

The search runs over loadings and standard deviations, in units of each series' own changes, so a
variance can reach zero and the units of the data do not matter. The first loading is one.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from nowcycle.inference.integrated import fill_gaps
from nowcycle.linalg import Array
from nowcycle.models.common_slope.state_space import Layout, Parameters, SlopeModel

_LEAST, _MOST = 0.2, 0.98  # of the damping


class Found(NamedTuple):
    parameters: Parameters
    damping: float
    loglike: float
    converged: bool


def mean_growth(values: Array, layout: Layout) -> Array:
    """Each series' slope from its first observation to its last."""
    ends = [np.flatnonzero(seen)[[0, -1]] for seen in layout.observed.T]
    slopes = [np.diff(x[own])[0] / np.ptp(own) for x, own in zip(values.T, ends, strict=True)]
    return slopes / (layout.widths * layout.weights)


def less_drifts(values: Array, layout: Layout, drifts: Array) -> Array:
    middles = np.arange(len(values))[:, None] - (layout.widths - 1) / 2
    return values - middles * drifts * layout.widths * layout.weights


def maximise(model: SlopeModel, values: Array, iterations: int, damped: bool) -> Found:
    """If the slope is damped, `values` must be without their drifts."""
    from scipy.optimize import minimize  # slow to import, and only fitting needs it

    layout = model.layout
    count, regimes = values.shape[1], int(layout.regimes.max()) + 1
    levels = values / (layout.widths * layout.weights)
    units = np.array([_size_of_changes(column) for column in levels.T])
    y = (values - np.nanmean(values, axis=0))[layout.observed]
    scales = np.concatenate(
        [units[1:] / units[0], np.tile(units, 1 + regimes), [units[0]] * regimes]
    )
    edges = np.cumsum([count - 1, count, count * regimes])

    def unpack(point: Array) -> Parameters:
        loadings, level, irregular, slope = np.split(point * scales, edges)
        return Parameters(
            np.append(1, loadings), level**2, irregular.reshape(regimes, -1) ** 2, slope**2
        )

    def damping(whole: Array) -> float:
        return float(_LEAST + (_MOST - _LEAST) * expit(whole[-1])) if damped else 1.0

    def objective(whole: Array) -> tuple[float, Array]:
        point, own = whole[: len(scales)], model.damped(damping(whole)) if damped else model
        try:
            loglike, score, by_damping = own.likelihood_and_damping(unpack(point), y)
        except np.linalg.LinAlgError:
            return np.inf, np.zeros(len(whole))
        by_logit = by_damping * (own.damping - _LEAST) * expit(-whole[len(scales) :])
        by_value = np.concatenate([score.loadings[1:], *(part.ravel() for part in score[1:])])
        by_value[count - 1 :] *= 2 * (point * scales)[count - 1 :]
        return -loglike, -np.append(by_value * scales, by_logit)

    spreads = np.repeat([0.7, 0.3, 0.2], [count, count * regimes, regimes])
    start = np.concatenate([_first_loadings(levels / units), spreads])
    seen = layout.observed.sum(axis=0)
    precision = np.concatenate(
        [seen[1:], np.tile(2 * seen, 1 + regimes), [8 * seen.max()] * regimes]
    )
    if damped:
        start[len(scales) - regimes :] = 0.4
        start, precision = np.append(start, 1.0), np.append(precision, seen.max() / 20)
    options = {"maxiter": iterations, "gtol": 5e-3, "hess_inv0": np.diag(1 / precision)}
    with np.errstate(invalid="ignore"):
        found = minimize(objective, start, jac=True, method="BFGS", options=options)
    # BFGS often stops on rounding error; what matters is the gain that is still to be had.
    converged = found.status != 1 and found.jac @ (found.jac / precision) < 1e-4
    converged = bool(converged and np.isfinite(found.fun))
    return Found(unpack(found.x[: len(scales)]), damping(found.x), -float(found.fun), converged)


def _size_of_changes(x: Array) -> float:
    known = np.flatnonzero(~np.isnan(x))
    changes, lengths = np.diff(x[known]), np.diff(known)
    rest = changes - lengths * changes.sum() / lengths.sum()
    return float(np.sqrt(np.mean(rest**2 / lengths)))


def _first_loadings(levels: Array) -> Array:
    """Regress each series' changes over six periods on the first one's, where both exist."""
    # Empty rows at either end, such as a forecast horizon's, must not move the fit.
    rows = np.flatnonzero(~np.isnan(levels).all(axis=1))
    filled = np.apply_along_axis(fill_gaps, 0, levels[rows[0] : rows[-1] + 1])
    lag = min(6, len(filled) // 2)
    changes = filled[lag:] - filled[:-lag]
    own = (changes[:, 1:] != 0) * changes[:, :1]
    return (own * changes[:, 1:]).sum(axis=0) / np.maximum((own**2).sum(axis=0), 1e-12)
