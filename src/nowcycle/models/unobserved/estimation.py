"""The posterior mode, by a quasi-Newton search from the priors' medians with the exact gradient."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from nowcycle.errors import InputError, check_choice
from nowcycle.inference.equations import System
from nowcycle.linalg import Array
from nowcycle.models.unobserved import priors
from nowcycle.models.unobserved.structure import Covariate, Layout, X

# Of the central differences that give the coefficients' derivatives. A smaller step magnifies
# rounding errors, and the search then ends at another point on another machine.
_STEP = 1e-4
_FURTHEST = 15  # prior standard deviations
_NEARLY_ZERO = 1e-4  # of s: stands in for a shock that is given as zero


class _Parameters:
    """The parameters as a function of standard normals."""

    def __init__(
        self, layout: Layout, year: float, cycle: str, correlated: bool, given: Mapping[str, float]
    ) -> None:
        self._settings = (priors.yearly_sd(layout.grid[:, X], year), year, cycle, correlated)
        levels = {each.name: _level(layout, each) for each in layout.covariates}
        self._sizes = {name: priors.yearly_sd(level, year) for name, level in levels.items()}
        for name, size in {"The series": self._settings[0], **self._sizes}.items():
            if not size:
                raise InputError(
                    f"{name} repeats exactly the same moves each year: it has no cycle."
                )
        self._given = {f"{k}.drift": _drift(v) for k, v in levels.items() if k not in priors.LINKS}
        zeros = iter(np.zeros(1000))
        extras = ["drift", *(f"{name}.loading2" for name in levels)]
        known = [*self._from(zeros.__next__), *extras]
        self.count = 1000 - len(list(zeros))
        for key, value in given.items():
            check_choice("A key of parameters", key, known)
            floor = _NEARLY_ZERO * self._sizes.get(key.rpartition(".")[0], self._settings[0])
            self._given[key] = max(value, floor / year) if key.endswith("_sd") else value

    def _from(self, draw: priors.Draw) -> dict[str, Any]:
        (s, year, *_), p = self._settings, priors.of_output(draw, *self._settings)
        for name, own in self._sizes.items():
            found = priors.of_covariate(draw, priors.LINKS.get(name, priors.ANY_LINK), own, s, year)
            p |= {f"{name}.{key}": value for key, value in found.items()}
        p |= self._given
        return {key: value for key, value in p.items() if key != "slope_sd" or "drift" not in p}

    def __call__(self, z: Array) -> dict[str, Any]:
        return self._from(iter(z).__next__)


def estimate(
    layout: Layout, year: float, cycle: str, correlated: bool, given: Mapping[str, float]
) -> tuple[dict[str, float], float]:
    """The parameters, and their log-likelihood."""
    from scipy.optimize import minimize  # slow to import, and only fitting needs it

    parameters = _Parameters(layout, year, cycle, correlated, given)
    start = np.zeros(parameters.count)
    with np.errstate(all="ignore"):
        system = System(layout.grid, equations := layout.equations(parameters(start)))
        if not np.isfinite(system.coefficients(equations)[0]).all():
            raise InputError("With these parameters the cycle or a covariate is not stationary.")
    count = len(start)
    steps = _STEP * np.hstack([np.zeros((count, 1)), np.eye(count), -np.eye(count)])

    def derivatives(values: Array) -> Array:
        return (values[..., 1 : count + 1] - values[..., count + 1 :]) / (2 * _STEP)

    def objective(z: Array) -> tuple[float, Array]:
        equations = layout.equations(parameters(z[:, None] + steps))
        coefficients, log_sds = system.coefficients(equations, steps.shape[1])
        try:
            solved = system.solve(coefficients[:, 0])
        except np.linalg.LinAlgError:
            return 1e10, z
        by_coefficient = system.expected_gradient(solved)
        gradient = by_coefficient @ derivatives(coefficients) + derivatives(log_sds)
        return z @ z / 2 - solved.log_likelihood(log_sds[0]), z + gradient

    bounds = [(-_FURTHEST, _FURTHEST)] * len(start)
    options = {"maxcor": 30, "ftol": 1e-12, "gtol": 3e-3}
    with np.errstate(all="ignore"):
        best = minimize(objective, start, jac=True, bounds=bounds, options=options)
    found = {key: float(value) for key, value in parameters(best.x).items()}
    return found, float(best.x @ best.x / 2 - best.fun)


def _level(layout: Layout, each: Covariate) -> Array:
    if each.width == 1:
        return layout.grid[:, each.at]
    return layout.grid[:, each.at + 2] / (each.width if each.aggregation == "sum" else 1)


def _drift(values: Array) -> float:
    first, last = np.flatnonzero(~np.isnan(values))[[0, -1]]
    return float((values[last] - values[first]) / (last - first))
