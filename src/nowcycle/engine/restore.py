"""A solution with the analyst's marks put back: shocks into the cycle, and steps into every trend.

A shock is the observation less what the method expects there without it.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from nowcycle.engine.layer import Placed
from nowcycle.engine.protocol import Solver
from nowcycle.engine.rerunning import solve, triangle_of, weights_of
from nowcycle.engine.solution import (
    SHOCK,
    Loadings,
    Solution,
    factor_covariance,
    factor_variance_by_block,
    zeros_like,
)
from nowcycle.inference.projection import Estimate
from nowcycle.linalg import Array
from nowcycle.notices import collecting
from nowcycle.series.observations import Marks, Observations


class Restored(Placed):
    def __init__(
        self, method: Solver, observations: Observations, inner: Solution | None = None
    ) -> None:
        self.method, self.observations = method, observations
        self.inner = solve(method, observations) if inner is None else inner
        self.size, self.quantities = len(observations.x), {**self.inner.quantities, **SHOCK}
        none = np.zeros(observations.values.shape)
        self.marks = observations.marks or Marks(none > 0, none, none, none > 0)
        self._means: dict[str, Array] = {}  # over the span

    def moved(self, path: Array) -> "Restored":
        with collecting():
            return Restored(self.method, self.observations.moved(path[: self.size]))

    def mean(self, name: str, rows: range) -> Array:
        span = self.observations.span
        if name in self._means and rows.start >= span.start and rows.stop <= span.stop:
            return self._means[name][rows.start - span.start : rows.stop - span.start]
        own = self.inner.mean(name, rows) if name in self.inner.quantities else 0
        mean = own + self._added(name)[rows]
        if rows == span:
            self._means[name] = mean
        return mean

    def estimate(self, name: str, rows: range) -> Estimate:
        if name == "shock":
            return Estimate(self.mean(name, rows), *np.full((2, len(rows)), np.nan))
        mean, mse, variance = inner = self.inner.estimate(name, rows)
        if self.observations.marks is None:
            return inner
        shocked = self._in_a_shock[rows]
        if name == "completed":
            mse = np.where(shocked, 0, mse)
        elif name == "cycle" and shocked.any():  # there the cycle is as sure as the trend
            mse = np.where(shocked, self.inner.estimate("trend", rows).mse, mse)
        mse = mse + (self._step_errors(name, rows) ** 2).sum(axis=1)
        return Estimate(mean + self._added(name)[rows], mse, variance)

    def covariance_with(self, loadings: Loadings) -> dict[str, Array]:
        shocked = self._in_a_shock[:, None]
        total = {"shock": zeros_like(loadings)} | self.inner.covariance_with(self._inner(loadings))
        if shocked.any():
            total["cycle"] = np.where(shocked, -total["trend"], total["cycle"])
            total["completed"] = np.where(shocked, 0, total["completed"])
        if self.marks.step_errors.any():
            span = self.observations.span
            errors = {name: self.on_grid(self._step_errors(name, span)) for name in total}
            more = factor_covariance(errors, loadings)
            total = {name: each + more[name] for name, each in total.items()}
        return total

    def variance_by_block(self, weights: Loadings, blocks: Array) -> Array:
        columns = self._inner({name: own[:, None] for name, own in weights.items()})
        variance = self.inner.variance_by_block({k: v[:, 0] for k, v in columns.items()}, blocks)
        if not self.marks.step_errors.any():
            return variance
        span = self.observations.span
        errors = {name: self.on_grid(self._step_errors(name, span)) for name in weights}
        return variance + factor_variance_by_block(errors, weights, blocks)

    def _inner(self, loadings: Loadings) -> Loadings:
        """In a shock the series is known, so the cycle's error is the opposite of the trend's."""
        own = {name: each for name, each in loadings.items() if name != "shock"}
        if self._cells:
            none, shocked = zeros_like(loadings), self._in_a_shock[:, None]
            own["trend"] = own.get("trend", none) - shocked * own.get("cycle", none)
            own |= {name: ~shocked * own[name] for name in ("cycle", "completed") if name in own}
        return own

    def noise(self, rows: range, count: int, rng: np.random.Generator) -> Array:
        return self.inner.noise(rows, count, rng)

    def members(self, rows: range) -> dict[str, Array]:
        return self.inner.members(rows)

    def triangle(self, name: str, rows: range) -> Array:
        solved = (self.method, self.observations, self.inner)
        triangle = triangle_of(*solved, name, rows)
        if name == "trend":
            return triangle + self.marks.steps[rows, :1]
        if self._cells:
            completed = triangle_of(*solved, "completed", self._reach)
            for row, cell in self._cells.items():
                if row in rows:
                    then = self._expected(completed, cell)[cell:]
                    triangle[row - rows.start, cell:] += self._shock[row] + then[-1] - then
        return triangle

    def weights(self, name: str, row: int) -> Array | None:
        return self._weights(self.inner.weights, name, row)

    def weights_at_any_cost(self, name: str, row: int) -> Array:
        """By rerunning the method, if its solution has no quicker way."""
        solved = (self.method, self.observations, self.inner)
        weights = self._weights(lambda *at: weights_of(*solved, *at), name, row)
        assert weights is not None
        return weights

    def expected(self) -> Array | float:
        return self.inner.expected()

    @cached_property
    def counted(self) -> Array:
        """The values that an estimate rests on: the series' shocks too, and no steps."""
        values, cells = self.observations.values.copy(), list(set(self._cells.values()))
        values[cells, 0] = self.observations.given[cells, 0] - self.marks.steps[cells, 0]
        return values

    def _weights(
        self, inner: Callable[[str, int], Array | None], name: str, row: int
    ) -> Array | None:
        weights = inner(name, row)
        if weights is not None and name == "cycle" and row in self._cells:
            rows, factor = self._covering(self._cells[row])
            on_expected = np.array([inner("completed", each) for each in rows]).mean(axis=0)
            weights = weights - on_expected
            weights[self._cells[row], 0] += 1 / factor
        return weights

    def _added(self, name: str) -> Array:
        """What the marks add to a quantity."""
        quantity = self.quantities[name]
        added = self._share_of_steps(name, self.marks.steps)
        if quantity.role in ("cycle", "series", "shock", "source") and not quantity.series:
            return added + self._shock
        return added

    def _share_of_steps(self, name: str, steps: Array) -> Array:
        """The part of `steps`, a column a series, that belongs to a quantity."""
        role, _, series, _ = self.quantities[name]
        names = [column.series for column in self.observations.columns]
        own = steps[:, names.index(series) if series else 0]
        if role == "step":
            return np.diff(own, prepend=0)
        return own if role in ("trend", "series") else np.zeros(self.size)

    @cached_property
    def _wrong_steps(self) -> list[tuple[Array, Solution]]:
        """For each step: an error of one standard deviation in it, and the solution under that."""
        found = []
        for row, column in zip(*np.nonzero(self.marks.step_errors), strict=True):
            if column in self.observations.wholes:
                error = np.zeros(self.marks.steps.shape)
                error[row:, column] = self.marks.step_errors[row, column]
                found.append((error, self.moved(error[:, 0]).inner if column == 0 else self.inner))
        return found

    def _step_errors(self, name: str, rows: range) -> Array:
        """How far each of those errors moves a quantity: rows × steps."""
        errors = np.zeros((len(rows), len(self._wrong_steps)))
        if name in ("completed", "shock"):
            return errors
        for own, (error, solution) in zip(errors.T, self._wrong_steps, strict=True):
            own -= self._share_of_steps(name, error)[rows]
            if solution is not self.inner:
                own += solution.mean(name, rows) - self.inner.mean(name, rows)
        return errors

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
    def _in_a_shock(self) -> Array:
        shocked = np.zeros(self.size, dtype=bool)
        shocked[list(self._cells)] = True
        return shocked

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
    def _shock(self) -> Array:
        shock = np.zeros(self.size)
        if self._cells:
            completed = self.inner.mean("completed", self._reach)
            for row, cell in self._cells.items():
                seen = self.observations.given[cell, 0] / self._covering(cell)[1]
                shock[row] = seen - self.marks.steps[cell, 0] - self._expected(completed, cell)
        return shock
