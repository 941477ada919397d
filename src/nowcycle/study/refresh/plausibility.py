"""Whether a new version is still the same series as the last good one.

It must keep the old periods, move as it did in them, and continue them with no stray date and no
move far beyond its history. Size cannot tell a slip from a year such as 2020, so a person does.
"""

from datetime import date

import numpy as np
import pandas as pd

from nowcycle.study.refresh import added, revised
from nowcycle.study.refresh.changes import (
    LEAST_VALUES,
    actual,
    changes_of,
    is_among,
    overlap,
    robust_sd,
    unit_factor,
)

_SETTLED = pd.Timedelta(days=4 * 365)  # routine revisions reach no further back
_TIME_ZONES = pd.Timedelta(days=1)


def doubt(
    new: pd.Series, old: pd.Series, today: date | None = None, is_estimate: bool = False
) -> str:
    """The reason not to publish `new`, if there is one. It may have no data after `today`."""
    if new.index.freqstr != old.index.freqstr:
        return f"its frequency is {new.index.freqstr}, and was {old.index.freqstr}"
    # An earlier release may have stored a mistyped date, which must not hold back its correction.
    new, old = new.dropna(), _without_stray_date(old.dropna())
    if why := _lost_values(new, old):
        return why
    new, old = actual(new), actual(old)
    if today and runs_ahead(new, today):
        return (
            f"it has a value for {new.index[-1]}, which has not begun, so a date may be wrong or "
            "forecasts may have been added"
        )
    now, before = overlap(new, old)
    if len(before) < LEAST_VALUES:
        return ""
    if not np.array_equal(now, before) and (
        why := revised.another_series(now, before, is_estimate)
        or revised.invented_jump(now, before)
    ):
        return why
    is_added = ~is_among(new, old)
    return (
        added.hole(new, is_added)
        or added.carried_forward(new, is_added)
        or added.wild_value(new, is_added | revised.is_remade(new, now, before))
    )


def first_doubt(x: pd.Series) -> str:
    """Of a source's first version, which has nothing to be compared with."""
    x = actual(x).dropna()
    if len(_without_stray_date(x)) == len(x):
        return ""
    return (
        f"it goes from {x.index[-2]} to {x.index[-1]}, which has not begun, so a date may be wrong"
    )


def doubt_of_forecasts(new: pd.Series, old: pd.Series) -> str:
    """Forecasts may change at will, but those that a study assumes must continue the data."""
    new = new.dropna()
    is_changed = new.to_numpy() != old.reindex(new.index).to_numpy()
    return added.wild_value(new, ~is_among(new, actual(new)) & is_changed)


def remark(new: pd.Series, old: pd.Series) -> str:
    """What a reader should know of a version that passed: a rebasing, or a benchmark revision."""
    new, old = overlap(actual(new), actual(old))
    if len(old) < 2:
        return ""
    now, before, shared = new.to_numpy(), old.to_numpy(), old.index
    factor, said = unit_factor(now, before), []
    if abs(factor - 1) > 0.03:
        said.append(f"was rebased: its values are about {factor:.3g} times what they were")
    changes, earlier = changes_of(now / factor, before)
    moved = shared[1:][np.abs(changes - earlier) > 0.1 * robust_sd(earlier)]
    if len(moved) >= 3 and moved[2].end_time < shared[-1].end_time - _SETTLED:
        said.append(f"had a benchmark revision, which reaches back to {moved[0]}")
    return ", and ".join(said)


def is_projection(x: pd.Series, stored_on: date) -> bool:
    """Whether a version that was stored on that day already reached into the future."""
    return runs_ahead(_without_stray_date(x.dropna()), stored_on)


def runs_ahead(x: pd.Series, day: date) -> bool:
    """Whether it gives data for a period that had not begun on that day."""
    last = actual(x).last_valid_index()
    return last is not None and last > pd.Period(pd.Timestamp(day) + _TIME_ZONES, last.freq)


def _without_stray_date(x: pd.Series) -> pd.Series:
    """A last date in a later year than this one, after a longer step than any other."""
    steps = np.diff(x.index.asi8)
    is_stray = len(steps) > 1 and steps[-1] > steps[:-1].max()
    return x.iloc[:-1] if is_stray and x.index[-1].year > date.today().year else x


def _lost_values(new: pd.Series, old: pd.Series) -> str:
    """Forecasts may go, unless the data end earlier too, as in an older edition."""
    needed = actual(old)
    if not len(needed) or not is_among(needed, actual(new))[-1]:
        needed = old
    is_kept = is_among(needed, new)
    if (~is_kept).sum() <= 2 + len(needed) // 100 and is_kept[[0, -1]].all():
        return ""
    if not len(new):
        return "it has no values"
    now, before = (f"{len(x)} values, {x.index[0]} to {x.index[-1]}" for x in (new, old))
    return f"it has {now}, against {before} before, so it may be cut short"
