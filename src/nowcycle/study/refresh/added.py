"""Whether the values that a version adds continue the series."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from nowcycle.linalg import Array
from nowcycle.study.refresh.changes import LEAST_VALUES, days_a_period, robust_sd

# In standard deviations of the series' recent changes.
_ORDINARY, _UNUSUAL, _EXTREME, _ABSURD, _ABSURD_NEAR_ZERO = 4, 6, 12, 60, 200
_SMOOTH = 0.02  # a series whose changes have a smaller sd, in logs, never gains a quarter at once
_LEAST_SD = 0.004  # of its level, however smooth a series has been
_RECENT_VALUES = 60
_LEAST_LEAP, _LARGE_PART = 0.07, 1 / 3  # of its level
_WELL_OVER = 1.25  # times the largest earlier move
_LEAST_HOLE = 80  # days; a strike or a shutdown may cost a month or two
_CHANCE = 1e-6  # of a run of equal values, below which it is taken for a copy


def hole(new: pd.Series, is_added: Array) -> str:
    """Periods skipped next to an added value, more than the series ever skipped."""
    skipped = np.diff(new.index.asi8) - 1
    is_beside_added = is_added[1:] | is_added[:-1]
    usual = skipped[~is_beside_added].max(initial=0)
    is_wide = (skipped > usual) & (skipped * days_a_period(new) > _LEAST_HOLE)
    for at in np.flatnonzero(is_beside_added & is_wide):
        return (
            f"it has no value between {new.index[at]} and {new.index[at + 1]}, so a date may be "
            "wrong"
        )
    return ""


def carried_forward(new: pd.Series, is_added: Array) -> str:
    """The last value repeated, in a series that seldom stands still."""
    stands_still = np.diff(new.to_numpy()) == 0
    repeats = len(stands_still) - 1 - np.flatnonzero(~stands_still).max(initial=-1)
    if repeats < 2 or not is_added[-repeats:].all():
        return ""
    earlier = stands_still[:-repeats]
    share = max((own.sum() + 1) / (len(own) + 2) for own in (earlier, earlier[-_RECENT_VALUES:]))
    if share**repeats > _CHANCE:
        return ""
    return (
        f"its value for {new.index[-repeats - 1]} is repeated up to {new.index[-1]}, so it may "
        "have been carried forward"
    )


def wild_value(new: pd.Series, is_added: Array) -> str:
    """Each added value is judged by those between it and the far end of the series."""
    for step in (1, -1):
        values, added, periods = new.to_numpy()[::step], is_added[::step], new.index[::step]
        for at in np.flatnonzero(added & (np.cumsum(~added) >= LEAST_VALUES)):
            if why := _why_wild(values[at], values[:at]):
                return (
                    f"its value for {periods[at]} is {values[at]:.10g}, beside "
                    f"{values[at - 1]:.10g}, {why}"
                )
    return ""


def _why_wild(value: float, earlier: Array) -> str:
    if _is_slip(value, earlier[-_RECENT_VALUES:]):
        return "so it may be a slip, be cut off, or be in other units"
    if is_leap(value, earlier):
        return "a move far beyond any in its history, so it may be a slip"
    return ""


def is_leap(value: float, earlier: Array) -> bool:
    """Whether the move to `value` is far beyond the series' record.

    A growing series often breaks its record in units, and a rate near zero its record in per cent.
    So a move must break both, unless it is a large part of the level.
    """
    move = abs(value - earlier[-1])
    share = move / abs(earlier[-1]) if earlier[-1] else np.inf
    if share < _LEAST_LEAP:
        return False
    sds = move / _recent_sd(earlier[-_RECENT_VALUES:])
    in_units = _over_record(np.append(earlier, value))
    if not (earlier > 0).all():
        # When a level falls and recovers, its growth rate moves back by twice the fall.
        is_rebound = 0 < value - earlier[-1] <= 2 * (earlier[-2] - earlier[-1])
        return bool(in_units > _WELL_OVER and sds > _UNUSUAL and not is_rebound)
    in_per_cent = _over_record(np.log(np.append(earlier, value))) if value > 0 else np.inf
    in_both = min(in_units, in_per_cent)
    if (in_both > _WELL_OVER and sds > _UNUSUAL) or (in_both > 1 and sds > 2 * _EXTREME):
        return True
    breaks_one = in_per_cent > _WELL_OVER or in_units > 2 * _WELL_OVER
    return bool(breaks_one and share > _LARGE_PART and sds > _ORDINARY)


def _over_record(series: Array) -> float:
    """The last move, over the largest before it."""
    moves = np.abs(np.diff(series))
    return float(moves[-1] / moves[:-1].max()) if moves[:-1].any() else 0.0


def _recent_sd(recent: Array) -> float:
    return max(robust_sd(np.diff(recent)), _LEAST_SD * abs(recent[-1]), np.finfo(float).eps)


def _is_slip(value: float, earlier: Array) -> bool:
    last, changes = earlier[-1], np.diff(earlier)
    expected, sd = last + np.median(changes), max(robust_sd(changes), _LEAST_SD * abs(last))
    if abs(value - expected) <= _EXTREME * sd or earlier.min() <= value <= earlier.max() or not sd:
        return False
    # Near zero, any number becomes ordinary once it is divided by ten.
    level = abs(np.median(earlier[-LEAST_VALUES:]))
    if min(abs(last), level) < 3 * _ORDINARY * sd:
        return bool(abs(value - last) > _ABSURD_NEAR_ZERO * sd)
    ratio = value / last
    meant = [-value, *(value * 10.0**power for power in range(-12, 13))]
    if not 0.7 < ratio < 1:  # so small a fall may be real, and fit two swapped digits by chance
        meant += _swapped(value)
    if any(abs(each - expected) < _ORDINARY * sd for each in meant):
        return True
    if ratio <= 0:
        return bool(abs(last) > _EXTREME * 2 * sd)
    relative_sd = sd / level
    leaps = relative_sd < _SMOOTH and abs(value) > 1.25 * np.abs(earlier).max()
    return bool(leaps or abs(np.log(ratio)) > max(_ABSURD * relative_sd, np.log(2)))


def _swapped(value: float) -> Iterator[float]:
    """With two neighbouring digits exchanged."""
    mantissa, exponent = f"{abs(value):.9e}".split("e")
    digits = mantissa.replace(".", "")
    for i in range(4):
        other = f"{digits[:i]}{digits[i + 1]}{digits[i]}{digits[i + 2 :]}"
        yield float(np.copysign(float(f"{other[0]}.{other[1:]}e{exponent}"), value))
