"""How one estimate moved between two runs, by year and by cause."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from nowcycle.analysis.causes import CAUSES, Basis, explain
from nowcycle.errors import InputError
from nowcycle.linalg import Array
from nowcycle.methods.base import AnyMethod
from nowcycle.series.dated import Dated
from nowcycle.series.sample_cache import caching_samples
from nowcycle.study.archive.by_year import ByYear
from nowcycle.study.archive.estimates import Stored

_ROUNDING = 1e-6  # a published figure that is no further from its recomputed one is the same


class Move(NamedTuple):
    """Each array has a figure for each year."""

    before: Array
    after: Array
    causes: dict[str, Array]


class _Figures:
    """The later run's years, and the rows of figures that are taken of any estimate."""

    def __init__(self, later: Stored) -> None:
        self._later, self.is_gap = later, later.is_output_gap
        self.names = ("gap", "potential_growth") if self.is_gap else ("cycle", "trend_growth")
        if later.settings.get("component") == "trend" and not self.is_gap:
            self.names = ("trend", "cycle")
        own, budget = later.settings.get("fiscal_start"), later.budget
        self._starts = [own, budget.fiscal_start] if budget and self.is_gap else [own]
        self.grids = [ByYear.of(later.cycle, start, self.is_gap) for start in self._starts]
        self.years = self.grids[0].years

    def of_paths(self, cycle: Dated, trend: Dated, in_part: bool) -> Array:
        """The two of `names` and, if there is a budget, the gap in the budget's years."""
        rows: list[Array] = []
        for start, grid in zip(self._starts, self.grids, strict=True):
            if cycle.calendar != self._later.cycle.calendar:
                grid = ByYear.of(cycle, start, self.is_gap)
            if self.is_gap:
                figures = grid.gap_and_growth(cycle, trend)
            elif self.names[0] == "trend":
                figures = np.array([grid.means(path, in_part) for path in (trend, cycle)])
            else:
                figures = grid.cycle_and_growth(cycle, trend, in_part)
            rows += [self.in_our_years(grid.years, each) for each in figures]
        return np.array(rows[:3])

    def in_our_years(self, years: Array, values: Array) -> Array:
        by_year = dict(zip(years, values, strict=True))
        return np.array([by_year.get(year, np.nan) for year in self.years], dtype=float)

    def column(self, stored: Stored, name: str) -> Array:
        """Of the table by year that was published."""
        if name not in stored.years:
            return np.full(len(self.years), np.nan)
        return self.in_our_years(stored.years["year"].astype(int), stored.years[name])

    def published(self, stored: Stored, in_part: bool) -> Array:
        figures = self.of_paths(stored.cycle, stored.trend, in_part)
        if self.is_gap and stored.settings.get("fiscal_start") == self._starts[0]:
            for row, name in enumerate(self.names):  # the table finishes the last year
                shown = self.column(stored, name)
                figures[row] = np.where(np.isnan(shown), figures[row], shown)
        return figures

    def recomputed(self, basis: Basis, reach: int | None) -> Array:
        result = basis.result(reach if basis.fitted.traits.forecasts else None)
        observations = result.observations
        first = observations.first + observations.span.start
        cycle, trend = (
            Dated(name, observations.calendar, first, np.asarray(getattr(result, name)))
            for name in ("cycle", "trend")
        )
        return self.of_paths(cycle, trend, in_part=True)


def between(old: Stored, new: Stored, own_method: AnyMethod | None) -> tuple[pd.DataFrame, str]:
    """A row for each quantity and year that both have, and why there are no causes, if so."""
    figures = _Figures(new)
    try:
        moves, trouble = _explained(old, new, own_method, figures), ""
    except InputError as error:
        before, after = (figures.published(each, in_part=True) for each in (old, new))
        unknown = dict.fromkeys(CAUSES, np.full(len(figures.years), np.nan))
        moves = [Move(*pair, unknown) for pair in zip(before, after, strict=True)]
        trouble = str(error)
    last_day = old.cycle.calendar.last_days(np.array([old.latest]))
    calendar = new.cycle.calendar
    status = figures.grids[0].status(new.latest, calendar.year)
    status_before = figures.grids[0].status(int(calendar.containing(last_day)[0]), calendar.year)
    by_name = dict(zip(figures.names, moves, strict=False))
    if len(moves) > len(by_name) and old.budget:
        by_name["structural_balance"] = _of_budget(
            old, new, figures, moves[-1], status, status_before
        )
    rows = _rows(by_name, {"year": figures.years, "status": status, "status_before": status_before})
    return pd.DataFrame(dict(rows)).dropna(subset="change"), trouble


def _rows(moves: dict[str, Move], by_year: dict[str, Array]) -> Iterator[tuple[str, Array]]:
    yield "quantity", np.repeat(list(moves), len(by_year["year"]))
    yield from ((name, np.tile(values, len(moves))) for name, values in by_year.items())
    before, after = (np.concatenate([move[k] for move in moves.values()]) for k in (0, 1))
    yield from {"before": before, "after": after, "change": after - before}.items()
    for cause in CAUSES:
        yield cause, np.concatenate([move.causes[cause] for move in moves.values()])


@caching_samples()
def _explained(
    old: Stored, new: Stored, own_method: AnyMethod | None, figures: _Figures
) -> list[Move]:
    then, now, changes = old.changes_to(new, own_method)
    is_alike = old.cycle.calendar == new.cycle.calendar
    reach = max(grid.last for grid in figures.grids) if is_alike else None
    found = explain(then, now, lambda basis: figures.recomputed(basis, reach).ravel(), changes)
    shape = -1, len(figures.years)
    causes = {cause: found.total(cause).reshape(shape) for cause in CAUSES}
    ends = []
    for stored, basis, recomputed, sign in (
        (old, then, found.before, -1),
        (new, now, found.after, 1),
    ):
        # What was published stands. If it no longer comes out so, the code has changed since.
        in_part = not basis.fitted.traits.forecasts
        off = figures.published(stored, in_part) - recomputed.reshape(shape)
        off = np.where(np.abs(off) > _ROUNDING, off, 0)
        causes["method"] = causes["method"] + sign * off
        ends.append(recomputed.reshape(shape) + off)
    return [
        Move(before, after, {cause: each[row] for cause, each in causes.items()})
        for row, (before, after) in enumerate(zip(*ends, strict=True))
    ]


def _of_budget(
    old: Stored, new: Stored, figures: _Figures, gap: Move, status: Array, status_before: Array
) -> Move:
    """structural = balance − one-offs − ε × gap, so it moves with the gap, ε and the balance."""
    before, after = (figures.column(each, "structural") for each in (old, new))
    assert old.budget
    assert new.budget
    then, now = old.budget.semi_elasticity, new.budget.semi_elasticity
    causes = {cause: -then * part for cause, part in gap.causes.items()}
    causes["parameters"] = causes["parameters"] - (now - then) * gap.after
    of_balance = after - before - sum(causes.values())
    of_balance = np.where(np.abs(of_balance) <= _ROUNDING, 0, of_balance)
    is_recast = old.budget._replace(semi_elasticity=now) != new.budget
    cause = np.select(
        [np.full(len(status), is_recast), status != "data", status_before != "data"],
        ["method", "assumptions", "releases"],
        "revisions",
    )
    return Move(before, after, {k: v + (cause == k) * of_balance for k, v in causes.items()})
