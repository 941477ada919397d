"""The smoothed states, as named quantities. Each is a weighted sum of one period's variables."""

from collections.abc import Mapping

import numpy as np

from nowcycle.engine.solution import (
    POTENTIAL_GROWTH,
    SPLIT,
    Loadings,
    Solution,
    trend_of,
    zeros_like,
)
from nowcycle.errors import InputError
from nowcycle.inference.equations import System
from nowcycle.inference.projection import Estimate
from nowcycle.linalg import Array
from nowcycle.models.unobserved.structure import CYCLE, ONE, PADDING, SLOPE, Layout, X
from nowcycle.series.observations import Observations


class States(Solution):
    def __init__(self, observations: Observations, parameters: Mapping[str, float]) -> None:
        self._observations, self.size = observations, len(observations.x)
        self._layout = layout = Layout(observations)
        equations = layout.equations(parameters)
        system = System(layout.grid, equations)
        coefficients, _ = system.coefficients(equations)
        try:
            self._solved = system.solve(coefficients[:, 0])
        except np.linalg.LinAlgError:
            raise InputError(
                f"{observations.name} is too short to tell trend from cycle."
            ) from None
        year, drift = observations.calendar.year, parameters.get("drift")
        self.quantities = SPLIT | POTENTIAL_GROWTH
        self._sums = {
            "cycle": {CYCLE: 1.0},
            "trend": {X: 1.0, CYCLE: -1.0},
            "completed": {X: 1.0},
            "potential_growth": {SLOPE: year} if drift is None else {ONE: year * drift},
        }
        for covariate in layout.covariates:
            (name,) = trend = trend_of(covariate.name)
            self.quantities |= trend
            self._sums[name] = {covariate.at + 1: 1.0}

    def mean(self, name: str, rows: range) -> Array:
        variables, weights = list(self._sums[name]), list(self._sums[name].values())
        return self._layout.on_observations(self._solved.mean[:, variables] @ weights)[rows]

    def estimate(self, name: str, rows: range) -> Estimate:
        mean = self.mean(name, rows)
        mse = self._layout.on_observations(self._solved.variance(self._sums[name]))[rows]
        return Estimate(mean, np.where(np.isnan(mean), np.nan, mse), np.full(len(rows), np.nan))

    def covariance_with(self, loadings: Loadings) -> dict[str, Array]:
        start, none = self._layout.start, zeros_like(loadings)
        on_cells = np.zeros((*self._layout.grid.shape, none.shape[1]))
        for name, own in loadings.items():
            for variable, weight in self._sums[name].items():
                on_cells[PADDING:, variable] += weight * own[start:]
        with_cells = self._solved.covariance_with(on_cells)[PADDING:]
        covariances = {name: none.copy() for name in self._sums}
        for name, weights in self._sums.items():
            for variable, weight in weights.items():
                covariances[name][start:] += weight * with_cells[:, variable]
        return covariances

    def weights(self, name: str, row: int) -> Array:
        period = max(row - self._layout.start, 0) + PADDING
        on_grid = self._solved.weights(self._sums[name], period)
        return self._layout.weights_on(self._observations, on_grid)

    def noise(self, rows: range, count: int, rng: np.random.Generator) -> Array:
        errors = self._solved.errors(CYCLE, count, rng)
        errors /= np.sqrt(self._solved.variance(self._sums["cycle"]))[:, None]
        return errors[PADDING:][(np.array(rows) - self._layout.start).clip(0)]
