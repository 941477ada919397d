"""Whether the values that two versions share are those of one series."""

import numpy as np
import pandas as pd

from nowcycle.linalg import Array
from nowcycle.study.refresh.changes import (
    changes_of,
    days_a_period,
    is_among,
    robust_sd,
    unit_factor,
)

_JUMP = 8  # standard deviations of the series' changes
# The median revision of a change, over the median distance of a change from the usual one. For
# yearly changes, the most in 60 years of US GDP is 0.3; consumption in GDP's place gives 0.5.
_UNLIKE_YEARLY, _UNLIKE_AT_ALL = 0.4, 1.5
_REFIT, _ROUGHER = 0.25, 4  # the most that a refit moves the level, and multiplies the roughness
_REMADE, _RECENT = 0.07, 3  # of the level; periods
_LEAST_YEARS = 12  # routine revisions reach most of a shorter series


def another_series(new: pd.Series, old: pd.Series, is_estimate: bool = False) -> str:
    """A model's estimate, such as a natural rate, is revised all through by each refit."""
    now, before = new.to_numpy(), old.to_numpy()
    if np.ptp(now) == 0 < np.ptp(before):
        return f"all its values are {now[0]:.10g}"
    if (factor := unit_factor(now, before)) < 0:
        return "its values have changed their sign"
    if shift := _shift(now / factor, before):
        return f"its values have moved to the period {shift}, so its dates may be off by a row"
    if is_estimate and _is_refitted(now, before):
        return ""
    year = round(365.25 / days_a_period(old))
    tests = [(1, _UNLIKE_AT_ALL)]
    if len(old) >= _LEAST_YEARS * year:
        # New seasonal factors leave the yearly changes as they were.
        tests.append((year, _UNLIKE_AT_ALL if is_estimate else _UNLIKE_YEARLY))
    # Where the series crosses zero, a revision of its level can pass for a change of units.
    if any(min(_revision(x, before, lag) for x in (now, now / factor)) > m for lag, m in tests):
        return (
            f"from {old.index[0]} to {old.index[-1]} it does not move as it did, and no rebasing "
            "explains that, so it may be another series"
        )
    return ""


def _is_refitted(now: Array, before: Array) -> bool:
    """A smooth estimate has such small changes that a refit may turn them all."""
    is_near = np.median(np.abs(now - before)) < _REFIT * np.median(np.abs(before))
    roughness, earlier = (robust_sd(np.diff(x, 2)) for x in (now, before))
    return bool(is_near and roughness < _ROUGHER * earlier)


def _revision(now: Array, before: Array, lag: int = 1) -> float:
    """The typical revision of a change, as a share of the typical change."""
    changes, earlier = changes_of(now, before, lag=lag)
    spread = max(np.median(np.abs(earlier - np.median(earlier))), robust_sd(earlier) / 3)
    least = 0.05 * np.median(np.abs(earlier))  # a straight line has no spread
    revision = np.median(np.abs(changes - earlier))
    return float(revision / max(spread, least)) if spread else 0.0


def _shift(now: Array, before: Array) -> str:
    in_place = _revision(now, before)
    shifted = {"after": (now[1:], before[:-1]), "before": (now[:-1], before[1:])}
    fitting = (side for side, pair in shifted.items() if _revision(*pair) < in_place / 10)
    return next(fitting, "") if in_place > 0.05 else ""


def is_remade(whole: pd.Series, new: pd.Series, old: pd.Series) -> Array:
    """The latest periods of `whole` whose move has more than doubled, by a large part of the level.
    They are judged as new values are. `new` and `old` are the shared periods."""
    now, before = new.to_numpy(), old.to_numpy()
    moves, earlier = np.diff(now / unit_factor(now, before)), np.diff(before)
    has_grown = np.abs(moves) > 2 * np.abs(earlier)
    is_large = np.abs(moves - earlier) > _REMADE * np.abs(before[:-1])
    is_a_level = np.median(np.abs(earlier)) < _REMADE * np.median(np.abs(before))  # and no rate
    is_recent = np.arange(len(moves)) >= len(moves) - _RECENT
    return is_among(whole, new.iloc[1:][has_grown & is_large & is_recent & is_a_level])


def invented_jump(new: pd.Series, old: pd.Series) -> str:
    now, before = new.to_numpy(), old.to_numpy()
    rescaled = now / unit_factor(now, before)
    changes, earlier = changes_of(rescaled, before)
    is_large = np.abs(changes - earlier) > _JUMP * robust_sd(earlier)
    is_large &= np.abs(np.diff(rescaled - before)) > 0.02 * np.abs(before[1:])
    jumps = np.flatnonzero(is_large & (np.abs(changes) > 2 * np.abs(earlier))) + 1
    if not len(jumps) or not robust_sd(earlier):
        return ""
    at = 0 if jumps[0] == 1 and 2 not in jumps else jumps[0]
    if at in (0, len(now) - 1) or at + 1 in jumps:
        return (
            f"its value for {old.index[at]} is {now[at]:.10g}, and was {before[at]:.10g}, while "
            "its neighbours moved far less, so it may be a slip"
        )
    return (
        f"it goes from {now[at - 1]:.10g} to {now[at]:.10g} in {old.index[at]}, where it went from "
        f"{before[at - 1]:.10g} to {before[at]:.10g}, so a part may be in other units"
    )
