"""How much revisions to the data themselves will move an estimate, learnt from past vintages.

Suppose that today's data will be revised as one past vintage was: its last value as that vintage's
last, the one before as the one before, and so on. That would move the estimate by some amount. The
mean square of those amounts, over all vintages, is the variance to add to the band. Revisions are
measured on changes, so a rebasing does not count.

The vintages' dates are also a track record. If the estimates of the last ten years were revised by
more than the model expects today, its variance is raised towards theirs.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from nowcycle.engine.layer import Placed, Widened
from nowcycle.engine.rerunning import triangle_of
from nowcycle.engine.restore import Restored
from nowcycle.engine.solution import COMPONENTS, Loadings, factor_covariance
from nowcycle.errors import InputError, counted
from nowcycle.inference.projection import Estimate
from nowcycle.linalg import Array
from nowcycle.notices import notify
from nowcycle.series.dated import Dated, as_floats, number_periods
from nowcycle.series.observations import Observations

FEWEST, _MOST = 4, 48  # vintages to learn from
_YEARS_TO_SETTLE, _YEARS_OF_RECORD = 2, 10
_MOST_MISMATCH = 0.6  # between the changes of the series and of its latest vintage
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
    evenly = np.unique(np.linspace(0, len(settled) - 1, _MOST).round().astype(int))
    paths = [_later_revisions(changes, k, ends[k], len(x.values)) for k in settled[evenly]]
    grid = observations.calendar
    periods = x.grid if grid == x.calendar else grid.containing(x.calendar.last_days(x.grid))
    own_rows = periods - observations.first  # where each of the series' periods ends on the grid
    covering = np.searchsorted(own_rows, np.arange(len(observations.x))).clip(max=len(periods) - 1)
    ages = ends.max() - ends[settled]
    return Past(np.column_stack(paths)[covering], own_rows[-1 - ages[ages < len(periods)]])


def _later_revisions(changes: Array, vintage: int, end: int, length: int) -> Array:
    """How one vintage's level was revised since, as a path of `length` that ends where it did."""
    revised = (changes[: end + 1, -1] - changes[: end + 1, vintage])[-length:]
    path = np.zeros(length)
    if not np.isnan(revised).all():  # a fit would absorb a change in the mean
        path[length - len(revised) :] = np.nan_to_num(revised - np.nanmean(revised)).cumsum()
    return path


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
    as_given_or_logged = [values, 100 * np.log(values)] if np.nanmin(values) > 0 else [values]
    for levels in as_given_or_logged:
        changes = np.diff(levels, axis=0, prepend=np.nan)
        if _move_alike(own.to_numpy(), changes[:, -1]):
            return changes, ends
    raise InputError(
        f"The latest of {counted(len(ends), 'vintage')} does not move like {x.name}, as it is or "
        "as 100·ln. Give both the same transform."
    )


def _move_alike(own: Array, other: Array) -> bool:
    both = ~np.isnan(own + other)
    size, mismatch = np.abs(own[both]).sum(), np.abs(own - other)[both].sum()
    return bool(size > 0 and mismatch <= _MOST_MISMATCH * size)


class WithDataRevisions(Widened):
    """Adds the mean square of the moves that past revisions would cause today."""

    def __init__(self, inner: Placed, paths: Array) -> None:
        super().__init__(inner)
        self._paths = paths

    def estimate(self, name: str, rows: range) -> Estimate:
        estimate = self.inner.estimate(name, rows)
        if name in ("completed", "shock"):
            return estimate
        return estimate._replace(mse=estimate.mse + np.mean(self._moves(name, rows) ** 2, axis=1))

    def covariance_with(self, loadings: Loadings) -> dict[str, Array]:
        factors = {k: moves / np.sqrt(moves.shape[1]) for k, moves in self._all_moves.items()}
        more = factor_covariance(factors, loadings)
        return {k: own + more[k] for k, own in self.inner.covariance_with(loadings).items()}

    def _moves(self, name: str, rows: range) -> Array:
        """Rows × vintages. For a few rows, weights are quicker than solving again."""
        if len(rows) < self._paths.shape[1] and name in COMPONENTS:
            weights = [self.inner.weights(name, row) for row in rows]
            on_series = [each[:, 0] for each in weights if each is not None]
            if len(on_series) == len(rows):
                return np.array(on_series) @ self._paths
        return self._all_moves[name][rows]

    @cached_property
    def _all_moves(self) -> dict[str, Array]:
        moves = {name: np.zeros(self._paths.shape) for name in self.quantities}
        today = {
            name: self.inner.path(name) for name in moves if name not in ("completed", "shock")
        }
        for k, path in enumerate(self._paths.T):
            moved = self.inner.moved(path)
            for name, own in today.items():
                moves[name][:, k] = moved.path(name) - own
        return moves


class WithTrackRecord(Widened):
    """Scales the model's variance up towards that of the revisions which it has had."""

    def __init__(self, inner: Restored, past: Past) -> None:
        super().__init__(inner)
        self._model, self._ends = inner, past.rows
        self._factors: dict[str, float] = {}

    def estimate(self, name: str, rows: range) -> Estimate:
        estimate = self.inner.estimate(name, rows)
        factor = self._factor(name) if name in COMPONENTS else 1
        return estimate._replace(mse=factor * estimate.mse)

    def covariance_with(self, loadings: Loadings) -> dict[str, Array]:
        factor = self._factor("cycle")
        return {k: factor * own for k, own in self.inner.covariance_with(loadings).items()}

    def _factor(self, part: str) -> float:
        if part not in self._factors:
            self._factors[part] = max(self._realised_over_expected(part), 1.0)
        return self._factors[part]

    def _realised_over_expected(self, part: str) -> float:
        model, observations = self._model, self.observations
        year, last = observations.calendar.year, observations.known_rows().stop - 1
        is_recent = self._ends > last - _YEARS_OF_RECORD * year
        rows = self._ends[is_recent & ~np.isnan(observations.x[self._ends])]
        expected = model.inner.estimate(part, range(last, last + 1)).mse[0]
        if not len(rows) or not expected > 0:
            return 1.0
        reach = range(rows.min(), rows.max() + 1)
        triangle = triangle_of(model.method, observations, model.inner, part, reach)
        final, first = triangle[rows - reach.start, -1], triangle[rows - reach.start, rows]
        trust = _TRUST * year / observations.columns[0].width
        ratios = (final - first) ** 2 / expected
        return float(np.nansum(ratios) + trust) / (len(rows) + trust)
