"""Why an estimate changed between two results, by series."""

from typing import Any

import numpy as np
import pandas as pd

from nowcycle.analysis.causes import CAUSES, Basis, Changes, explain
from nowcycle.analysis.same_method import is_same_method
from nowcycle.engine.result import Result
from nowcycle.errors import InputError
from nowcycle.linalg import Array
from nowcycle.series.knowledge import by_key
from nowcycle.series.sample_cache import caching_samples

# The first three stand where programs written for earlier releases expect them.
_COLUMNS = list(dict.fromkeys(["revisions", "releases", "parameters", *CAUSES]))


def news(
    before: Result, after: Result, period: Any = None, component: str = "cycle"
) -> pd.DataFrame:
    """The change in the estimate of `period` (by default the latest in `after`), by series.

    The columns add up to it. The causes are taken in this order: `revisions` of values that both
    data sets have, `releases` of values that only one has, `assumptions` (with `keep_history`),
    `judgement` (with declared shocks, breaks and exclusions), and re-estimated `parameters`. Where
    series overlap in what they tell, each gets the mean of going first to last and last to first.
    What belongs to no series in particular goes to the series of interest.

    `.attrs` holds the `period` and its estimates `before` and `after`. If the period is new,
    `before` is a forecast or, for a method that makes none, the latest estimate that there was.

    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp
    >>> before, after = (nc.extract(gdp[:end], model=nc.Kernel()) for end in ("2008Q3", "2008Q4"))
    >>> nc.news(before, after).loc["GDPC1"].abs().idxmax()
    'releases'
    """
    if not (isinstance(before, Result) and isinstance(after, Result)):
        raise InputError("news compares two results, such as output_gap and extract give.")
    old, new = (by_key(each.observations.inputs.series) for each in (before, after))
    for key in old.keys() & new.keys():
        if old[key].calendar != new[key].calendar:
            raise InputError(f"{new[key].name} has another frequency in each of the two results.")
    is_same = is_same_method(Basis.of(before), Basis.of(after))
    if not is_same and not (old.keys() == new.keys() and _have_one_aim(before, after)):
        raise InputError(
            "news compares two results with the same method or target, and the same covariates."
        )
    table = news_since(Basis.of(before), after, Changes(method=not is_same), period, component)
    return table.drop(columns="method") if is_same else table


def _have_one_aim(before: Result, after: Result) -> bool:
    """Two models of one target, or `OutputGap` as two releases fitted it."""
    first, second = before.method, after.method
    if type(first) is type(second):
        return first.target is not None and first.target == second.target
    return first.traits.is_output_gap and first.title.lower() == second.title.lower()


@caching_samples()
def news_since(
    before: Basis, after: Result, changes: Changes, period: Any, component: str
) -> pd.DataFrame:
    """As `news`, with a column for a changed `method`."""
    new = after.observations
    number = new.first + new.row_of(after.latest if period is None else period)
    label = new.calendar.periods(np.array([number]))[0]
    if np.isnan(after.at(label, component)[0]):
        raise InputError(f"The method {after.method.title} has no estimate for {label}.")

    def estimate(basis: Basis) -> Array:
        result = basis.result(reach=number)
        value = result.at(label, component)[0]
        if np.isnan(value) and not result.method.traits.forecasts:
            value = result.at(None, component)[0]
        return np.array([value])

    found = explain(before, Basis.of(after), estimate, changes, by_series=True)
    series = by_key(before.inputs.series) | by_key(new.inputs.series)
    order = [*by_key(new.inputs.series), *series]  # a covariate that was dropped comes last
    names = {key: series[key].name for key in order}
    table = pd.DataFrame(0.0, pd.Index(list(names.values()), name="series"), _COLUMNS)
    for cause, parts in found.parts.items():
        for key, part in parts.items():
            table.loc[names[key], cause] = part[0]
    was_refitted = table["parameters"].any() and not found.parts["method"]
    if was_refitted and after.method.traits.has_contributions:
        unfitted = Basis(new.inputs, before.fitted, None).result(reach=number)
        moves = after.contributions(label, component) - unfitted.contributions(label, component)
        others = moves.reindex(table.index[1:], fill_value=0.0).to_numpy()
        table["parameters"] = [table["parameters"].sum() - others.sum(), *others]
    table.attrs = {
        "period": new.calendar.label(number),
        "before": float(found.before[0]),
        "after": float(found.after[0]),
    }
    return table
