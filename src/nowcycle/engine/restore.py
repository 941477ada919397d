"""A solution with the analyst's marks put back: shocks into the cycle, and steps into the trend.

A shock is the observation less what the method expects there without it.
"""

from functools import cached_property

import numpy as np

from nowcycle.engine.rerunning import linear_view, solve, triangle_of
from nowcycle.engine.solution import Linear, Shortcut, Solution
from nowcycle.inference.projection import Estimate
from nowcycle.linalg import Array
from nowcycle.methods.base import FittedMethod
from nowcycle.notices import collecting
from nowcycle.series.observations import Marks, Observations


class Marked:
    def __init__(self, method: FittedMethod, observations: Observations, inner: Solution) -> None:
        self.method, self.observations, self.inner = method, observations, inner
        none = np.zeros(observations.values.shape, dtype=bool)
        self.marks = observations.marks or Marks(none, none, none, none)

    def moved(self, path: Array) -> "Marked":
        """The same method, with a path added to the series."""
        observations = self.observations.moved(path)
        with collecting():
            return Marked(self.method, observations, solve(self.method, observations))

    @cached_property
    def _cells(self) -> dict[int, int]:
        """For each row in a shock, that of the observation which covers it."""
        observations, shocked = self.observations, self.marks.shocked[:, 0]
        width = observations.columns[0].width
        cells: dict[int, int] = {}
        seen = np.flatnonzero(~np.isnan(observations.given[:, 0]))
        for cell in seen[shocked[seen]].tolist():
            cells |= dict.fromkeys(range(cell - width + 1, cell + 1), cell)
        if width > 1 and shocked[seen[-1]]:  # the months that a quarterly series has yet to reach
            later = range(seen[-1], observations.last_row + 1)
            cells |= {row: int(seen[-1]) for row in later if shocked[row]}
        return {row: cell for row, cell in cells.items() if row in observations.span}

    @cached_property
    def _reach(self) -> range:
        return range(min(self._cells), max(self._cells) + 1)

    def _covering(self, cell: int) -> tuple[range, float]:
        """The rows whose mean, times the number, is the observation."""
        _, _, width, aggregation = self.observations.columns[0]
        first = cell if aggregation == "point" else cell - width + 1
        return range(first, cell + 1), width if aggregation == "sum" else 1

    def _expected(self, completed: Array, cell: int) -> Array:
        """From values on the rows of `_reach`."""
        return completed[np.subtract(self._covering(cell)[0], self._reach.start)].mean(axis=0)

    @cached_property
    def shock(self) -> Array:
        shock = np.zeros(len(self.observations.x))
        if self._cells:
            completed = self.inner.estimate("completed", self._reach).mean
            for row, cell in self._cells.items():
                seen = self.observations.given[cell, 0] / self._covering(cell)[1]
                shock[row] = seen - self.marks.steps[cell, 0] - self._expected(completed, cell)
        return shock

    def _added(self, part: str) -> Array:
        steps = self.marks.steps[:, 0]
        return {"cycle": self.shock, "trend": steps}.get(part, self.shock + steps)

    def mean(self, part: str, rows: range) -> Array:
        quick = self.quick_mean(part, rows)
        return (
            self.inner.estimate(part, rows).mean + self._added(part)[rows]
            if quick is None
            else quick
        )

    def quick_mean(self, part: str, rows: range) -> Array | None:
        mean = self.inner.mean(part, rows) if isinstance(self.inner, Shortcut) else None
        return None if mean is None else mean + self._added(part)[rows]

    def estimate(self, part: str, rows: range) -> Estimate:
        inner = self.inner.estimate(part, rows)
        if self.observations.marks is None:
            return inner
        mse, shocked = inner.mse, np.isin(rows, list(self._cells))
        if part != "trend" and shocked.any():  # there the cycle is as sure as the trend
            mse = np.where(
                shocked, self.inner.estimate("trend", rows).mse if part == "cycle" else 0, mse
            )
        for at in np.flatnonzero(self.marks.step_errors[:, 0]) if part != "completed" else ():
            error = self.marks.step_errors[at, 0] * (np.arange(len(self.shock)) >= at)
            moved = self.moved(error).inner.estimate(part, rows).mean - inner.mean
            mse = mse + (moved - error[rows] if part == "trend" else moved) ** 2
        return Estimate(inner.mean + self._added(part)[rows], mse, inner.variance)

    def triangle(self, part: str, rows: range) -> Array:
        solved = (self.method, self.observations, self.inner)
        triangle = triangle_of(*solved, part, rows)
        if self.observations.marks is None:
            return triangle
        if part == "trend":
            return triangle + self.marks.steps[rows, :1]
        if self._cells:
            completed = triangle_of(*solved, "completed", self._reach)
            for row, cell in self._cells.items():
                then = self._expected(completed, cell)[cell:]
                triangle[row - rows.start, cell:] += self.shock[row] + then[-1] - then
        return triangle

    def linear(self) -> Linear:
        view = linear_view(self.method, self.observations, self.inner)
        return view if self.observations.marks is None else _LinearMarked(self, view)

    @cached_property
    def counted(self) -> Array:
        """The values that an estimate rests on: the series' shocks too, and no steps."""
        values, cells = self.observations.values.copy(), list(set(self._cells.values()))
        values[cells, 0] = self.observations.given[cells, 0] - self.marks.steps[cells, 0]
        return values


class _LinearMarked:
    def __init__(self, marked: Marked, inner: Linear) -> None:
        self._marked, self._inner = marked, inner

    def weights(self, part: str, row: int) -> Array:
        weights = self._inner.weights(part, row)
        if part == "cycle" and (cell := self._marked._cells.get(row)) is not None:
            rows, factor = self._marked._covering(cell)
            weights = weights - np.mean([self._inner.weights("completed", r) for r in rows], axis=0)
            weights[cell, 0] += 1 / factor
        return weights

    def expected(self) -> Array:
        return self._inner.expected()

    def on_mean_path(self, part: str, row: int) -> float:
        moved = np.nansum(self.weights(part, row) * (self._marked.counted - self.expected()))
        return float(self._marked.mean(part, range(row, row + 1))[0] - moved)
