"""Checks on the covariates of a model that takes them as stationary."""

import numpy as np
import pandas as pd

from nowcycle.errors import InputError, check_count
from nowcycle.linalg import Array
from nowcycle.linalg.unit_root import looks_integrated
from nowcycle.notices import notify
from nowcycle.series.observations import MIN_OBSERVATIONS, Observations


def check_differences(differences: int) -> None:
    check_count("differences", differences)
    if differences > 2:
        raise InputError(f"differences must be 0, 1 or 2; got {differences}.")


def differenced(observations: Observations, differences: int) -> Array:
    """The values, with the series of interest differenced and dated at the later period."""
    values = observations.values.copy()
    values[:, 0] = np.diff(values[:, 0], differences, prepend=[np.nan] * differences)
    return values


def changes_between(values: Array) -> Array:
    """Each column's change a period, since its observation before."""
    changes = np.full(values.shape, np.nan)
    for i, column in enumerate(values.T):
        known = np.flatnonzero(~np.isnan(column))
        changes[known[1:], i] = np.diff(column[known]) / np.diff(known)
    return changes


def stationary_values(observations: Observations, differences: int) -> Array:
    """The `differenced` values, if there are enough of them to estimate from."""
    values = differenced(observations, differences)
    count = np.count_nonzero(~np.isnan(values[:, 0]))
    if count < MIN_OBSERVATIONS - 2:
        raise InputError(
            f"{observations.name} has too few consecutive observations ({count} differences) to "
            "estimate autocovariances. Use Arima or RandomWalk, or a lower frequency."
        )
    return values


def stationary_transform(x: pd.Series) -> str:
    """The transform that makes a covariate stationary: none, growth or difference."""
    values = x.dropna().to_numpy()
    if not looks_integrated(values) and not _trends(values):
        return "none"
    # A rate in per cent changes by points; an index, a count or an amount grows.
    is_rate = values.max() < 30 and not _trends(values)
    return "growth" if values.min() > 0 and not is_rate else "difference"


def _trends(values: Array) -> bool:
    return np.ptp(values) > 0 and abs(np.corrcoef(values, np.arange(len(values)))[0, 1]) > 0.85


def check_overlap(observations: Observations) -> None:
    own = np.flatnonzero(~np.isnan(observations.x))
    reach = slice(max(own[0] - observations.columns[0].width + 1, 0), own[-1] + 1)
    for column in observations.wholes[1:]:
        count = np.count_nonzero(~np.isnan(observations.values[reach, column]))
        if count < MIN_OBSERVATIONS // 2:
            raise InputError(
                f"{observations.columns[column].series!r} has {count or 'no'} observations that "
                f"overlap {observations.name} ({observations.label(own[0])} to "
                f"{observations.label(own[-1])}), too few to learn how they move together. Check "
                "its dates, or leave it out."
            )


def check_covariates(observations: Observations, stationary: Array) -> None:
    """Refuse what would make the covariance singular, and warn of what looks integrated."""
    check_overlap(observations)
    values = stationary[:, observations.wholes]
    names = [observations.columns[i].series for i in observations.wholes]
    check_distinct(values, names)
    for i, name in enumerate(names[1:], start=1):
        if looks_integrated(values[~np.isnan(values[:, i]), i]):
            notify(
                "integrated",
                f"The covariate {name!r} looks integrated: it does not return to a mean, as this "
                "model assumes. Use its changes or growth rates instead.",
                name,
            )


def check_distinct(values: Array, names: list[str]) -> None:
    """Refuse a column that is constant, or a combination of the others."""
    for i, name in enumerate(names):
        known = values[~np.isnan(values[:, i]), i]
        if len(known) > 1 and np.ptp(known) <= 1e-11 * np.abs(known).max():
            raise InputError(
                f"The covariate {name!r} is constant, or a straight line, so it says nothing. "
                "Leave it out."
                if i
                else f"{name} is constant, or a straight line, so it has no cycle to estimate."
            )
    _check_collinear(values, names)


def _check_collinear(values: Array, names: list[str]) -> None:
    """Looks among the covariates over their common periods, and then with the series too."""
    for first in (1, 0):
        common = values[~np.isnan(values[:, first:]).any(axis=1), first:]
        if common.shape[1] < 2 or len(common) < common.shape[1] + 4:
            continue
        common = common - common.mean(axis=0)
        varying = np.flatnonzero(np.ptp(common, axis=0) > 0)
        upper = np.linalg.qr(common[:, varying] / common[:, varying].std(axis=0)).R
        redundant = np.flatnonzero(np.abs(upper.diagonal()) < 1e-6 * np.sqrt(len(common)))
        if len(redundant):
            at = redundant[0]
            share = np.linalg.solve(upper[:at, :at], upper[:at, at])
            twins = [repr(names[first + varying[i]]) for i in np.flatnonzero(np.abs(share) > 1e-4)]
            raise InputError(
                f"The covariate {names[first + varying[at]]!r} is collinear with "
                f"{' and '.join(twins)}, so it adds nothing. Leave one of them out."
            )
