"""Why an estimate changed between two data sets."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from nowcycle.errors import InputError
from nowcycle.methods.extraction import result_for
from nowcycle.methods.result import Result
from nowcycle.series.dated import Dated


def news(
    before: Result, after: Result, period: Any = None, component: str = "cycle"
) -> pd.DataFrame:
    """The change in the estimate of `period` (by default the latest in `after`), by series.

    The columns add up to it, in this order of events: `revisions` of values that both data sets
    have, `releases` of values that only one has, and re-estimated `parameters`. Where series'
    releases overlap in what they tell, each gets the mean of going first to last and last to
    first. `.attrs` holds the `period` and its estimates `before` (a forecast if need be) and
    `after`.
    """
    old, new = before._observations, after._observations
    names = [each.name for each in new.inputs.series]
    by_name = {each.name: each for each in old.inputs.series[1:]} | {new.name: old.source}
    if set(by_name) != set(names) or before.target != after.target:
        raise InputError("news compares two results with the same target and the same covariates.")
    row = after._row(period)
    day = new.first + row
    earlier, later = [replace(by_name[name], name=name) for name in names], list(new.inputs.series)
    for a, b in zip(earlier, later, strict=True):
        if a.calendar != b.calendar:
            raise InputError(f"{b.name} has another frequency in each of the two results.")

    def with_old_model(series: list[Dated]) -> Result:
        inputs = old.inputs._replace(series=tuple(series))
        return result_for(inputs, before.target, before.model, reach=day)

    def value(series: list[Dated]) -> float:
        return with_old_model(series)._at(day, component)[0]

    revised = [_revised(a, b) for a, b in zip(earlier, later, strict=True)]
    start = value(earlier)
    by_revision = _steps(value, earlier, revised, start)
    by_release = _steps(value, revised, later, start + by_revision.sum())
    label = new.calendar.periods(np.array([day]))[0]
    refitted = after.contributions(label, component) - with_old_model(later).contributions(
        label, component
    )
    table = pd.DataFrame(
        {
            "revisions": by_revision,
            "releases": by_release,
            "parameters": refitted[names].to_numpy(),
        },
        pd.Index(names, name="series"),
    )
    table.attrs = {"period": new.label(row), "before": start, "after": after._at(day, component)[0]}
    return table


def _revised(old: Dated, new: Dated) -> Dated:
    """The old observations, with the new values wherever there are any."""
    fresh = pd.Series(new.values, new.grid).reindex(old.grid).to_numpy()
    if np.isnan(fresh[~np.isnan(old.values)]).all():
        return old
    # A value that was dropped cannot stay, since the others may have been rebased.
    return replace(old, values=np.where(np.isnan(old.values), np.nan, fresh))


def _steps(
    value: Callable[[list[Dated]], float], old: list[Dated], new: list[Dated], start: float
) -> np.ndarray:
    """The change in the value as each series in turn goes from old to new."""
    changed = [
        i
        for i, (a, b) in enumerate(zip(old, new, strict=True))
        if a.first != b.first or not np.array_equal(a.values, b.values, equal_nan=True)
    ]
    orders = [changed, changed[::-1]] if len(changed) > 1 else [changed]
    shares = np.zeros(len(old))
    for order in orders:
        current, previous = list(old), start
        for i in order:
            current[i] = new[i]
            now = value(current)
            shares[i], previous = shares[i] + (now - previous) / len(orders), now
    return shares
