"""Why an estimate changed between two data sets."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from nowcycle.engine.result import Result
from nowcycle.engine.run import run
from nowcycle.errors import InputError
from nowcycle.notices import collecting
from nowcycle.series.dated import Dated
from nowcycle.series.sample_cache import caching_samples

CAUSES = {
    "releases": "new data",
    "revisions": "revised data",
    "assumptions": "assumptions",
    "judgement": "judgement",
    "parameters": "re-estimation",
    "method": "a changed method",
}


@caching_samples()
def news(
    before: Result, after: Result, period: Any = None, component: str = "cycle"
) -> pd.DataFrame:
    """The change in the estimate of `period` (by default the latest in `after`), by series.

    The columns add up to it, in this order of events: `revisions` of values that both data sets
    have, `releases` of values that only one has, and re-estimated `parameters`. Where series'
    releases overlap in what they tell, each gets the mean of going first to last and last to
    first. A method without contributions gives all of `parameters` to the series itself.

    `.attrs` holds the `period` and its estimates `before` and `after`. If the period is new,
    `before` is a forecast or, for a method that makes none, the latest estimate that there was.

    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp
    >>> before, after = (nc.extract(gdp[:end], model=nc.Kernel()) for end in ("2008Q3", "2008Q4"))
    >>> nc.news(before, after).loc["GDPC1"].abs().idxmax()
    'releases'
    """
    old, new = before.observations, after.observations
    names = [each.name for each in new.inputs.series]
    by_name = {each.name: each for each in old.inputs.series[1:]} | {new.name: old.source}
    alike = type(before.method) is type(after.method) and before.target == after.target
    if set(by_name) != set(names) or not alike:
        raise InputError(
            "news compares two results with the same method or target, and the same covariates."
        )
    period = after.latest if period is None else period
    day = new.first + new.row_of(period)
    label = new.calendar.periods(np.array([day]))[0]
    earlier, later = [replace(by_name[name], name=name) for name in names], list(new.inputs.series)
    for a, b in zip(earlier, later, strict=True):
        if a.calendar != b.calendar:
            raise InputError(f"{b.name} has another frequency in each of the two results.")

    def with_old_model(series: list[Dated]) -> Result:
        inputs = old.inputs._replace(series=tuple(series), vintages=None)
        with collecting():  # the two results have said what there is to say
            return run(inputs, before.method, reach=day)

    def value(series: list[Dated]) -> float:
        result = with_old_model(series)
        estimate = result.at(label, component)[0]
        if np.isnan(estimate) and not result.method.traits.forecasts:
            return result.at(None, component)[0]
        return estimate

    final = after.at(label, component)[0]
    if np.isnan(final):
        raise InputError(f"The method {after.method.title} has no estimate for {label}.")
    revised = [_revised(a, b) for a, b in zip(earlier, later, strict=True)]
    start = value(earlier)
    by_revision = _steps(value, earlier, revised, start)
    by_release = _steps(value, revised, later, start + by_revision.sum())
    refitted = pd.Series(0.0, names)
    if after.method.traits.has_contributions:
        then = with_old_model(later).contributions(label, component)
        refitted = after.contributions(label, component) - then
    else:
        refitted.iloc[0] = final - value(later)
    table = pd.DataFrame(
        {
            "revisions": by_revision,
            "releases": by_release,
            "parameters": refitted.reindex(names, fill_value=0.0).to_numpy(),
        },
        pd.Index(names, name="series"),
    )
    table.attrs = {"period": new.calendar.label(day), "before": start, "after": final}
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
