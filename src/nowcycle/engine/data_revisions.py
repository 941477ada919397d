"""How much revisions to the data themselves will move an estimate, learnt from past vintages.

Each past vintage was later revised along some path. Laid on today's data, with its end at today's
end, that path moves the estimate by some amount. The mean square of those amounts is the variance
to add to the band. Working on changes makes it blind to a rebasing.

The vintages' dates are also a track record. If the estimates of the last ten years were revised by
more than the model expects today, its variance is raised towards theirs.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from nowcycle.engine.rerunning import triangle_of
from nowcycle.engine.restore import Marked
from nowcycle.engine.solution import Linear
from nowcycle.errors import InputError, counted
from nowcycle.linalg import Array
from nowcycle.notices import notify
from nowcycle.series.dated import Dated, as_floats, number_periods
from nowcycle.series.observations import Observations

FEWEST, _MOST = 4, 48  # vintages to learn from
_YEARS_TO_SETTLE, _YEARS_OF_RECORD = 2, 10
_TRUST = 2  # the years of record that the model's own variance counts for


class Past(NamedTuple):
    paths: Array  # rows of the grid × vintages
    rows: Array  # at which the settled vintages ended


def is_vintages(data: Any) -> bool:
    return isinstance(data, pd.DataFrame) and isinstance(data.columns, pd.DatetimeIndex)


def _settled(ends: Array, year: float) -> Array:
    """Each period's first release, of those that have had time to be revised."""
    firsts = np.unique(ends, return_index=True)[1]
    return firsts[ends[firsts] <= ends.max(initial=0) - _YEARS_TO_SETTLE * year]


def are_enough(table: pd.DataFrame) -> bool:
    """Whether a table of vintages, with no period skipped, shows how large revisions are."""
    ends = len(table) - table.isna().to_numpy()[::-1].argmin(axis=0)
    return len(_settled(ends, number_periods(table.index, "vintages")[0].year)) >= FEWEST


def check_vintages(table: pd.DataFrame, x: Dated) -> None:
    _changes(table, x.trimmed())


def past_revisions(observations: Observations) -> Past | None:
    """No vintage that reaches past the series is looked at."""
    table, x = observations.inputs.vintages, observations.source.trimmed()
    if table is None:
        return None
    changes, ends = _changes(table, x)
    settled = _settled(ends, x.calendar.year)
    if len(settled) < FEWEST:
        notify(
            "vintages",
            f"The band does not count revisions to {x.name}: that takes {FEWEST} vintages that "
            f"are {_YEARS_TO_SETTLE} years old, and there {'is' if len(settled) == 1 else 'are'} "
            f"{len(settled)}.",
            x.name,
        )
        return None
    used = settled[np.unique(np.linspace(0, len(settled) - 1, _MOST).round().astype(int))]
    paths = np.zeros((len(x.values), len(used)))
    for path, k in zip(paths.T, used, strict=True):
        revised = (changes[: ends[k] + 1, -1] - changes[: ends[k] + 1, k])[-len(path) :]
        if not np.isnan(revised).all():  # a fit would absorb a change in the mean
            path[len(path) - len(revised) :] = np.nan_to_num(revised - np.nanmean(revised)).cumsum()
    grid = observations.calendar
    periods = x.grid if grid == x.calendar else grid.containing(x.calendar.last_days(x.grid))
    rows = np.searchsorted(periods, observations.first + np.arange(len(observations.x)))
    back = (ends.max() - ends[settled])[ends.max() - ends[settled] < len(periods)]
    return Past(paths[rows.clip(max=len(paths) - 1)], periods[-1 - back] - observations.first)


def _changes(table: Any, x: Dated) -> tuple[Array, Array]:
    """Periods × vintages, in the series' units, and the row at which each vintage ends."""
    if not is_vintages(table):
        raise InputError("vintages takes a table of periods by dates, as read_vintages gives.")
    table = table.sort_index(axis=1).dropna(axis=1, how="all")
    calendar, numbers = number_periods(table.index, "vintages")
    if calendar != x.calendar:
        raise InputError(f"{x.name} has one value a {x.calendar.unit}, and so must its vintages.")
    values = np.full((np.ptp(numbers) + 1, table.shape[1]), np.nan)
    values[numbers - numbers.min()] = as_floats(table, "vintages")
    ends = len(values) - 1 - np.isnan(values[::-1]).argmin(axis=0)
    known = ends + numbers.min() < x.stop
    values, ends = values[:, known], ends[known]
    if not known.any():
        return values, ends
    own = pd.Series(x.values, x.grid).diff().reindex(numbers.min() + np.arange(len(values)))
    for each in (values, *([100 * np.log(values)] if np.nanmin(values) > 0 else [])):
        changes = np.diff(each, axis=0, prepend=np.nan)
        both = pd.DataFrame({"x": own.to_numpy(), "latest": changes[:, -1]}).dropna()
        if (both["x"] - both["latest"]).abs().sum() <= 0.6 * both["x"].abs().sum() > 0:
            return changes, ends
    raise InputError(
        f"The latest of {counted(len(ends), 'vintage')} does not move like {x.name}, as it is or "
        "as 100·ln. Give both the same transform."
    )


def revision_variance(marked: Marked, paths: Array, part: str, rows: range) -> Array:
    if (
        len(rows) < paths.shape[1]
        and isinstance(marked.inner, Linear)
        and marked.method.has("weights")
    ):
        moves = np.array([marked.linear().weights(part, row)[:, 0] for row in rows]) @ paths
    else:
        moved = np.array([marked.moved(path).mean(part, rows) for path in paths.T])
        moves = (moved - marked.mean(part, rows)).T
    return np.mean(moves**2, axis=1)


def record_factor(marked: Marked, past: Past, part: str) -> float:
    """What to multiply the model's variance by: never less than one."""
    observations, year = marked.observations, marked.observations.calendar.year
    last = observations.known_rows().stop - 1
    rows = past.rows[
        (past.rows > last - _YEARS_OF_RECORD * year) & ~np.isnan(observations.x[past.rows])
    ]
    expected = marked.inner.estimate(part, range(last, last + 1)).mse[0]
    if not marked.method.errors_are_revisions or not len(rows) or not expected > 0:
        return 1.0
    reach = range(rows.min(), rows.max() + 1)
    triangle = triangle_of(marked.method, observations, marked.inner, part, reach)[
        rows - reach.start
    ]
    squares = (triangle[:, -1] - triangle[np.arange(len(rows)), rows]) ** 2 / expected
    trust = _TRUST * year / observations.columns[0].width
    return max(float(np.nansum(squares) + trust) / (len(rows) + trust), 1.0)
