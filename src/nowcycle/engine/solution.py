"""What a fitted method makes of the observations, on arrays, and what only some can add."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol, runtime_checkable

import numpy as np

from nowcycle.inference.projection import Estimate
from nowcycle.linalg import Array

COMPONENTS = ("cycle", "trend")


class Solution(Protocol):
    def estimate(self, part: str, rows: range) -> Estimate:
        """The "cycle", the "trend" or the "completed" series. What is not known is NaN."""


@dataclass(frozen=True, eq=False)
class Paths:
    """The plainest solution: a value for each row of the observations. There is no noise."""

    cycle: Array
    trend: Array
    mse: Array | None = None  # of the cycle, and so of the trend
    details: Mapping[str, Array] = field(default_factory=dict)  # other paths, by name
    completed: Array | None = None  # by default, the trend plus the cycle

    def estimate(self, part: str, rows: range) -> Estimate:
        unknown = np.full(len(rows), np.nan)
        if part == "completed":
            both = self.cycle + self.trend if self.completed is None else self.completed
            return Estimate(both[rows], unknown, unknown)
        mse = unknown if self.mse is None else self.mse[rows]
        return Estimate(getattr(self, part)[rows], mse, unknown)


@runtime_checkable
class Linear(Protocol):
    """estimate = on_mean_path + Σ weights × (observations − expected)."""

    def weights(self, part: str, row: int) -> Array: ...

    def expected(self) -> Array: ...

    def on_mean_path(self, part: str, row: int) -> float: ...


@runtime_checkable
class Attributed(Protocol):
    def contributions(self, part: str, row: int) -> Mapping[str, float]:
        """By series, where they are not weights times departures."""


@runtime_checkable
class Gaussian(Protocol):
    def noise(self, rows: range, count: int, rng: np.random.Generator) -> Array:
        """Draws of the cycle's errors, scaled to unit variance: rows × count."""


@runtime_checkable
class Replayable(Protocol):
    def triangle(self, part: str, rows: range) -> Array:
        """Estimates of `rows` from the data up to each row of the grid, without rerunning."""


@runtime_checkable
class Shortcut(Protocol):
    def mean(self, part: str, rows: range) -> Array | None:
        """That of `estimate`, if it costs far less without its errors."""


@runtime_checkable
class Joint(Protocol):
    def reordered(self, order: list[int]) -> Solution:
        """With the columns in another order; the first is the series of interest."""
