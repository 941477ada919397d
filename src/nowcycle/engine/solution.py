"""What a fitted method makes of the observations: named quantities with joint errors, on arrays.

Whatever is asked next, such as a year's mean or the effect of a judgement, is a linear map or a
Gaussian update of them.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np

from nowcycle.errors import InputError
from nowcycle.inference.projection import Estimate, check_triangle
from nowcycle.linalg import Array
from nowcycle.linalg.lags import recurse

COMPONENTS = ("cycle", "trend")
Loadings = Mapping[str, Array]  # by quantity: rows of the grid × linear combinations
_MOST_PERSISTENT = 0.98
_BLOCKS_AT_ONCE = 128  # keeps memory linear in the sample's length


class Quantity(NamedTuple):
    """The role says what the engine does with it.

    A "trend" takes the declared steps of its series, and a "step" lists them. A "part" is one
    of those that add up to potential growth, and a "source" what one series adds to the cycle.
    """

    role: Literal["series", "cycle", "trend", "growth", "step", "shock", "part", "source", "other"]
    title: str
    series: str = ""  # the covariate that it belongs to, if not to the series of interest
    unit: str = ""  # if not that of its series


SPLIT = {
    "cycle": Quantity("cycle", "Cycle"),
    "trend": Quantity("trend", "Trend"),
    "completed": Quantity("series", "The series, with gaps filled and forecasts added"),
}
POTENTIAL_GROWTH = {"potential_growth": Quantity("growth", "Potential growth", unit="% a year")}
POTENTIAL_STEP = {"potential_step": Quantity("step", "Lasting steps in potential")}
SHOCK = {"shock": Quantity("shock", "The part of the cycle that is a shock")}


def trend_of(covariate: str) -> dict[str, Quantity]:
    if covariate == "unemployment":
        return {"natural_rate": Quantity("trend", "Natural rate of unemployment", covariate)}
    return {f"trend_{covariate}": Quantity("trend", f"Trend of {covariate}", covariate)}


class Solution(ABC):
    """A subclass sets `size`, and gives `estimate`. The rest has defaults, which it may better."""

    size: int  # the rows of the observations' grid
    quantities: Mapping[str, Quantity] = SPLIT

    @abstractmethod
    def estimate(self, name: str, rows: range) -> Estimate:
        """A quantity's mean and mean squared error. What is not known is NaN."""

    def mean(self, name: str, rows: range) -> Array:
        return self.estimate(name, rows).mean

    def covariance_with(self, loadings: Loadings) -> dict[str, Array]:
        """V H′: the covariance of every quantity's errors, in each row of the grid, with the
        combinations Σ loadings[name]′ quantity.

        By default the cycle's errors are taken to be as persistent as the cycle itself.
        """
        cycle, mse, _ = self.estimate("cycle", range(self.size))
        errors = np.sqrt(np.nan_to_num(mse))[:, None]
        persistence = _persistence(cycle)
        return self.split_covariance(lambda h: errors * _ar1(persistence, errors * h), loadings)

    def split_covariance(
        self, of_cycle: Callable[[Array], Array], loadings: Loadings
    ) -> dict[str, Array]:
        """`covariance_with` from the cycle's V H′ alone, if the trend's error is its opposite."""
        none = zeros_like(loadings)
        with_cycle = of_cycle(loadings.get("cycle", none) - loadings.get("trend", none))
        return dict.fromkeys(self.quantities, none) | {"cycle": with_cycle, "trend": -with_cycle}

    def variance_by_block(self, weights: Loadings, blocks: Array) -> Array:
        """For each row of `blocks`, such as a year's periods, the variance of the sum over those
        rows of the grid of Σ weights[name] × quantity. Each weight is one number a row."""
        variances = []
        for some in np.split(blocks, range(_BLOCKS_AT_ONCE, len(blocks), _BLOCKS_AT_ONCE)):
            is_inside = np.zeros((self.size, len(some)))
            is_inside[some, np.arange(len(some))[:, None]] = 1
            loadings = {name: own[:, None] * is_inside for name, own in weights.items()}
            variances.append(combine(loadings, self.covariance_with(loadings)).diagonal())
        return np.concatenate(variances)

    def covariance(self, names: Sequence[str], rows: range) -> Array:
        """The joint covariance of these quantities' errors, by name and then by row."""
        check_triangle(len(rows))
        picked = np.eye(len(names) * len(rows)).reshape(len(names), len(rows), -1)
        padding = ((rows.start, self.size - rows.stop), (0, 0))
        loadings = {name: np.pad(own, padding) for name, own in zip(names, picked, strict=True)}
        covariances = self.covariance_with(loadings)
        return np.vstack([covariances[name][rows] for name in names])

    def noise(self, rows: range, count: int, rng: np.random.Generator) -> Array:
        """Draws of the cycle's errors, scaled to unit variance: rows × count."""
        return correlated_normals(self.covariance(["cycle"], rows), count, rng)

    def weights(self, name: str, row: int) -> Array | None:
        """The estimate's derivative by each observation. If None, the engine reruns the method."""
        return None

    def expected(self) -> Array | float:
        """Each observation's mean, from which contributions are measured."""
        return 0.0

    def triangle(self, name: str, rows: range) -> Array | None:
        """Estimates of `rows` from the data up to each row of the grid. If None, as above."""
        return None

    def members(self, rows: range) -> dict[str, Array]:
        """The cycles that it is a mean of, if any."""
        return {}

    def reordered(self, order: list[int]) -> "Solution":
        """With the columns in another order; the first is the series of interest."""
        raise InputError("This model estimates one series' cycle. CommonSlope gives them all.")


class Paths(Solution):
    """The plainest solution: a value for each row of the observations. There is no noise.

    `mse` is that of the cycle, and so of the trend. `details` are other paths, which `described`
    may give a role. `completed` is by default the trend plus the cycle.
    """

    def __init__(
        self,
        cycle: Array,
        trend: Array,
        mse: Array | None = None,
        details: Mapping[str, Array] | None = None,
        completed: Array | None = None,
        described: Mapping[str, Quantity] | None = None,
    ) -> None:
        completed = cycle + trend if completed is None else completed
        self._means = {"cycle": cycle, "trend": trend, "completed": completed, **(details or {})}
        self._mse, self.size = mse, len(cycle)
        others = {name: Quantity("other", name) for name in details or {}}
        self.quantities = {**SPLIT, **others, **(described or {})}

    def estimate(self, name: str, rows: range) -> Estimate:
        unknown = np.full(len(rows), np.nan)
        mse = unknown if self._mse is None or name not in COMPONENTS else self._mse[rows]
        return Estimate(self._means[name][rows], mse, unknown)


class FactorPaths(Solution):
    """Each quantity is its mean plus factors[name] @ ε, for the same independent normals ε."""

    def __init__(
        self,
        quantities: Mapping[str, Quantity],
        means: Mapping[str, Array],
        factors: Mapping[str, Array],
    ) -> None:
        self.quantities, self._means, self._factors = quantities, means, factors
        self.size = len(means["cycle"])

    def estimate(self, name: str, rows: range) -> Estimate:
        mean = self._means[name][rows]
        mse = np.where(np.isnan(mean), np.nan, (self._factors[name][rows] ** 2).sum(axis=1))
        return Estimate(mean, mse, np.full(len(rows), np.nan))

    def covariance_with(self, loadings: Loadings) -> dict[str, Array]:
        return factor_covariance({name: self._factors[name] for name in self.quantities}, loadings)

    def variance_by_block(self, weights: Loadings, blocks: Array) -> Array:
        return factor_variance_by_block(self._factors, weights, blocks)

    def noise(self, rows: range, count: int, rng: np.random.Generator) -> Array:
        factors = _unit_rows(np.nan_to_num(self._factors["cycle"][rows]))
        return factors @ rng.standard_normal((factors.shape[1], count))


def zeros_like(loadings: Loadings) -> Array:
    return np.zeros(next(iter(loadings.values())).shape)


def combine(loadings: Loadings, paths: Mapping[str, Array]) -> Array:
    """H q: the combinations of these paths, or of each of their columns."""
    return np.sum([own.T @ np.nan_to_num(paths[name]) for name, own in loadings.items()], axis=0)


def factor_covariance(factors: Mapping[str, Array], loadings: Loadings) -> dict[str, Array]:
    """V H′ for V = F F′."""
    on_factors = combine(loadings, factors)
    return {name: np.nan_to_num(own) @ on_factors.T for name, own in factors.items()}


def factor_variance_by_block(
    factors: Mapping[str, Array], weights: Loadings, blocks: Array
) -> Array:
    """`Solution.variance_by_block` for V = F F′."""
    by_row = np.sum(
        [own[:, None] * np.nan_to_num(factors[k]) for k, own in weights.items()], axis=0
    )
    return np.sum(by_row[blocks].sum(axis=1) ** 2, axis=1)


def correlated_normals(covariance: Array, count: int, rng: np.random.Generator) -> Array:
    """Draws with the matrix's correlations, and unit variance."""
    values, vectors = np.linalg.eigh(covariance)
    root = _unit_rows(vectors * np.sqrt(values.clip(0)))
    # The symmetric root, unlike the eigenvectors' signs, is the same on every machine.
    return root @ vectors.T @ rng.standard_normal((len(covariance), count))


def _unit_rows(factors: Array) -> Array:
    return factors / np.maximum(np.linalg.norm(factors, axis=1, keepdims=True), 1e-300)


def _persistence(cycle: Array) -> float:
    known = np.nan_to_num(cycle)
    return float(np.clip(known[1:] @ known[:-1] / (known @ known or 1), 0, _MOST_PERSISTENT))


def _ar1(persistence: float, columns: Array) -> Array:
    """R columns, where R[t, s] = persistence^|t − s|: a pass forwards and one backwards."""
    polynomial = np.array([1, -persistence])
    return recurse(polynomial, columns) + recurse(polynomial, columns[::-1])[::-1] - columns
