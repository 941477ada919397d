"""Whether a new version of a series is believable beside the last good one.

Size alone cannot tell a slip from 2020, when GDP fell by 20 of its usual changes and unemployment
rose by 60. So a value is doubted if a slip explains it, or if a revision invents a jump.
"""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from nowcycle.linalg import Array

# In standard deviations of the series' own changes.
_ORDINARY, _REVISED, _EXTREME, _ABSURD, _ABSURD_NEAR_ZERO = 4, 8, 12, 60, 200
_SMOOTH = 0.02  # a series whose changes have a smaller sd, in logs, never gains a quarter at once
_LEAST_SD = 0.004  # of its level, however smooth a series has been
_LEAST_VALUES, _RECENT_VALUES = 8, 60
_SETTLED = pd.Timedelta(days=4 * 365)  # routine revisions reach no further back


def doubt(new: pd.Series, old: pd.Series) -> str:
    """The reason not to publish `new`, if there is one."""
    if new.index.freqstr != old.index.freqstr:
        return f"its frequency is {new.index.freqstr}, and was {old.index.freqstr}"
    new, old = new.dropna(), old.dropna()
    is_kept, is_old = _shared(old, new), _shared(new, old)
    if (~is_kept).sum() > 2 + len(old) // 100 or not is_kept[[0, -1]].all():
        now, before = (f"{len(x)} values, {x.index[0]} to {x.index[-1]}" for x in (new, old))
        return f"it has {now}, against {before} before, so it may be cut short"
    if len(old) < _LEAST_VALUES:
        return ""
    return _invented_jump(new[is_old], old[is_kept]) or _slip(new, ~is_old)


def remark(new: pd.Series, old: pd.Series) -> str:
    """What a reader should know of a version that passed: a rebasing, or a benchmark revision."""
    new, old = new.dropna(), old.dropna()
    new, old = new[_shared(new, old)], old[_shared(old, new)]
    if len(old) < 2:
        return ""
    now, before, shared = new.to_numpy(), old.to_numpy(), old.index
    factor, said = _factor(now, before), []
    if abs(factor - 1) > 0.03:
        said.append(f"was rebased: its values are about {factor:.3g} times what they were")
    changes, earlier = _changes(now / factor, before)
    revised = shared[1:][np.abs(changes - earlier) > 0.1 * _sd(earlier)]
    if len(revised) >= 3 and revised[2].end_time < shared[-1].end_time - _SETTLED:
        said.append(f"had a benchmark revision, which reaches back to {revised[0]}")
    return ", and ".join(said)


def is_cut_off(new: bytes, old: bytes) -> bool:
    """Text that stops within a row: its last one has no end, and lacks a cell or some digits."""
    if new.endswith((b"\n", b"\r")) or not old.endswith((b"\n", b"\r")) or b"\0" in new:
        return False
    *above, last = new[-100_000:].splitlines()[-13:]
    if len(above) < 2 or not re.search(rb"\d", last):
        return False
    if old.startswith(new):
        return not old[len(new) :].startswith((b"\n", b"\r"))
    if last[:1].isdigit() != above[-1][:1].isdigit():  # a footer
        return False
    marks = [[row.count(mark) for mark in (b",", b";", b"\t", b".")] for row in (*above, last)]
    decimals = [re.search(rb"(?:[.,](\d*))?$", row) for row in (*above, last)]
    shapes = np.column_stack([marks, [len(found[1] or b"") for found in decimals if found]])
    return bool((shapes[-1] < shapes[:-1].min(axis=0)).any())


def _shared(x: pd.Series, other: pd.Series) -> Array:
    return np.isin(x.index.asi8, other.index.asi8)


def _sd(changes: Array) -> float:
    """By the median where the series moves, and by the mean where it mostly stands still."""
    distance = np.abs(changes - np.median(changes))
    return float(max(1.48 * np.median(distance), distance.mean()))


def _factor(now: Array, before: Array) -> float:
    """By which the units changed."""
    ratios = now[before != 0] / before[before != 0]
    return float(np.median(ratios) or 1) if len(ratios) else 1.0


def _changes(*series: Array) -> list[Array]:
    is_positive = all((x > 0).all() for x in series)
    return [np.diff(np.log(x) if is_positive else x) for x in series]


def _invented_jump(new: pd.Series, old: pd.Series) -> str:
    now, before = new.to_numpy(), old.to_numpy()
    rescaled = now / _factor(now, before)
    changes, earlier = _changes(rescaled, before)
    is_large = np.abs(changes - earlier) > _REVISED * _sd(earlier)
    is_large &= np.abs(np.diff(rescaled - before)) > 0.02 * np.abs(before[1:])
    jumps = np.flatnonzero(is_large & (np.abs(changes) > 2 * np.abs(earlier))) + 1
    if not len(jumps) or not _sd(earlier):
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


def _slip(new: pd.Series, added: Array) -> str:
    """Among the added values, each judged by those between it and the ones seen before."""
    for step in (1, -1):
        values, is_added = new.to_numpy()[::step], added[::step]
        for at in np.flatnonzero(is_added & (np.cumsum(~is_added) >= _LEAST_VALUES)):
            if _is_slip(values[at], values[max(at - _RECENT_VALUES, 0) : at]):
                return (
                    f"its value for {new.index[::step][at]} is {values[at]:.10g}, beside "
                    f"{values[at - 1]:.10g}, so it may be a slip, be cut off, or be in other units"
                )
    return ""


def _is_slip(value: float, earlier: Array) -> bool:
    last, changes = earlier[-1], np.diff(earlier)
    expected, sd = last + np.median(changes), max(_sd(changes), _LEAST_SD * abs(last))
    if abs(value - expected) <= _EXTREME * sd or earlier.min() <= value <= earlier.max() or not sd:
        return False
    # Near zero, any number becomes ordinary once it is divided by ten.
    level = abs(np.median(earlier[-_LEAST_VALUES:]))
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
