"""From the yearly accounts back to the periods of GDP, such as quarters.

Each trend is the smoothest path that has the yearly means. The gap is GDP less potential where GDP
is known. Elsewhere it is a random walk that joins those periods and has the yearly means.
"""

from functools import lru_cache

import numpy as np
from scipy import linalg

from nowcycle.linalg import Array
from nowcycle.models.supply.accounts import PARTS, Accounts, total, without_steps
from nowcycle.models.supply.gaussian import Gaussian, independent


def by_period(found: Accounts, gdp: Array, step_sd: float, breaks: Array) -> dict[str, Gaussian]:
    """Every quantity of a result. `gdp` is years × periods, and NaN where it is missing."""
    years, per_year = gdp.shape
    spread = _smoothest(years, per_year)
    # The first period has none before it, and takes the growth of the second.
    changes = per_year * np.diff(spread, axis=0)
    growth = np.vstack([changes[:1], changes])
    smooth, steps = without_steps(found.parts, breaks)
    gap, potential, steps, natural_rate, *parts, bridge = independent(
        [found.gap, total(smooth), steps, found.natural_rate, *smooth.values()],
        [_within_years(gdp, step_sd)],
    )
    year_of = np.arange(gdp.size) // per_year
    year_before = np.append(0, year_of[:-1])
    trend = potential.mapped(spread) + steps[year_of]
    cycle = _gap(gdp, trend, gap) + bridge
    return {
        "cycle": cycle,
        "trend": trend,
        "completed": trend + cycle,
        "potential_growth": potential.mapped(growth),
        "potential_step": steps[year_of] - steps[year_before],  # beside the declared one
        "natural_rate": natural_rate.mapped(spread),
        **{name: part.mapped(growth) for name, part in zip(PARTS, parts, strict=True)},
    }


@lru_cache(maxsize=4)
def _smoothest(years: int, per_year: int) -> Array:
    """Periods × years: the path with the least squared second differences that has given yearly
    means (Boot, Feibes and Lisman, 1967)."""
    if per_year == 1:
        return np.eye(years)
    bends = np.diff(np.eye(years * per_year), 2, axis=0)
    means = np.kron(np.eye(years), np.full(per_year, 1 / per_year))
    return _constrained(bends.T @ bends, means)[:, years * per_year :]


def _constrained(penalty: Array, constraints: Array) -> Array:
    """[V, G]: x′Px/2 − b′x is least, given Cx = m, at x = Vb + Gm. If P is a precision matrix, V
    is the covariance of x given the constraints."""
    zeros = np.zeros((len(constraints),) * 2)
    return linalg.inv(np.block([[penalty, constraints.T], [constraints, zeros]]))[: len(penalty)]


def _unknown_periods(gdp: Array) -> tuple[Array, Array, Array]:
    """Which they are; their rows of a random walk's precision; and the means of their years."""
    years, per_year = gdp.shape
    unknown = np.isnan(gdp.ravel())
    steps = np.diff(np.eye(years * per_year), axis=0)
    means = np.kron(np.eye(years), np.full(per_year, 1 / per_year))
    return unknown, steps[:, unknown].T @ steps, means[np.isnan(gdp).any(axis=1)]


def _gap(gdp: Array, trend: Gaussian, yearly_gap: Gaussian) -> Gaussian:
    unknown, precision, means = _unknown_periods(gdp)
    gap = Gaussian(np.where(unknown, 0, gdp.ravel() - trend.mean), -trend.loadings)
    gap.loadings[unknown] = 0
    if unknown.any():
        pull = gap.mapped(-precision)
        left_to_meet = yearly_gap[np.isnan(gdp).any(axis=1)] - gap.mapped(means)
        solution = _constrained(precision[:, unknown], means[:, unknown])
        filled = Gaussian.stacked([pull, left_to_meet]).mapped(solution)
        gap.mean[unknown], gap.loadings[unknown] = filled.mean, filled.loadings
    return gap


def _within_years(gdp: Array, step_sd: float) -> Gaussian:
    """The errors of the unknown periods that leave each year's mean as it is."""
    unknown, precision, means = _unknown_periods(gdp)
    if unknown.sum() == len(means):
        return Gaussian.zero_mean(np.zeros((gdp.size, 0)))
    free = linalg.null_space(means[:, unknown])
    root = linalg.cholesky(free.T @ precision[:, unknown] @ free, lower=True)
    loadings = np.zeros((gdp.size, len(root)))
    loadings[unknown] = step_sd * linalg.solve_triangular(root, free.T, lower=True).T
    return Gaussian.zero_mean(loadings)
