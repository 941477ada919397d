"""The boosted HP filter of Phillips and Shi (2021): HP, run again on its own cycle."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import ClassVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import eigvals_banded

from nowcycle.engine.solution import Paths
from nowcycle.engine.traits import Traits
from nowcycle.errors import InputError, check_choice, check_count, counted
from nowcycle.inference.integrated import fill_gaps
from nowcycle.linalg import Array
from nowcycle.linalg.smoothing import penalised_trend
from nowcycle.methods.base import FittedMethod, Method
from nowcycle.notices import notify
from nowcycle.series.observations import Observations
from nowcycle.targets import HodrickPrescott

MAX_PERIODS = 20_000  # BIC needs all the eigenvalues, at a quadratic cost
# Dickey and Fuller's 5% values with a trend, by the number of changes.
_CRITICAL = ([25, 50, 100, 250, 500, 100_000], [-3.60, -3.50, -3.45, -3.43, -3.42, -3.41])
_TITLE, _TRAITS = "boosted HP", Traits(finds_shocks=True, has_weights=True)


def _cycles(x: Array, lamb: float) -> Iterator[Array]:
    """(I − S)ᵐ x for m = 1, 2, …, where S is HP's smoother. Straight lines bridge gaps."""
    x = fill_gaps(x)
    while True:
        yield (x := x - penalised_trend(x[:, None], lamb, 2)[:, 0])


@dataclass(frozen=True, repr=False)
class FittedBoostedHp(FittedMethod, tag="boosted-hp"):
    calendar: str
    lamb: float
    passes: int

    title, traits = _TITLE, _TRAITS

    def solve(self, observations: Observations) -> Paths:
        own, (cycle, x) = observations.known_rows(3), np.full((2, len(observations.x)), np.nan)
        x[own] = fill_gaps(observations.x[own])
        cycle[own] = next(islice(_cycles(x[own], self.lamb), self.passes - 1, None))
        return Paths(cycle, x - cycle)

    def describe(self) -> str:
        return f"the HP filter (λ = {self.lamb:g}), run {counted(self.passes, 'time')}"

    def summary(self) -> dict[str, float]:
        return {"lamb": self.lamb, "passes": self.passes}


@dataclass(frozen=True)
class BoostedHp(Method):
    """It has no band, and each pass draws the trend closer to the last observations.

    Args:
        lamb: as for `hp_filter`.
        stopping: "bic" stops before the criterion first rises, and "adf" once the cycle rejects a
            unit root at 5%. A number is that many passes.
        most: the most passes.

    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp
    >>> nc.BoostedHp(stopping="adf").fit(gdp).passes
    1
    """

    lamb: float | None = None
    stopping: str | int = "bic"
    most: int = 100

    names: ClassVar = {"boosted-hp": {}}
    title, traits = _TITLE, _TRAITS

    def __post_init__(self) -> None:
        HodrickPrescott(self.lamb)
        check_count("most", self.most, least=1)
        if isinstance(self.stopping, str):
            check_choice("stopping", self.stopping, ("bic", "adf"))
        else:
            check_count("stopping", self.stopping, least=1)

    def estimate(self, observations: Observations) -> FittedBoostedHp:
        lamb, x = (
            HodrickPrescott(self.lamb).penalty(observations.clock),
            observations.dated().values,
        )
        code = observations.calendar.code
        if not isinstance(self.stopping, str):
            return FittedBoostedHp(code, lamb, self.stopping)
        stops = _bic_rises(x, lamb) if self.stopping == "bic" else map(_rejects, _cycles(x, lamb))
        passes = next((m for m, stop in enumerate(islice(stops, self.most), 1) if stop), None)
        if passes is None:
            text = (
                f"Boosted HP had not settled on {observations.name} at its limit of {self.most} "
                "passes, so the trend may have taken in much of the cycle."
            )
            notify("limit", text, observations.name)
        return FittedBoostedHp(code, lamb, passes or self.most)


def _bic_rises(x: Array, lamb: float) -> Iterator[bool]:
    """After each m: IC(m) = |c⁽ᵐ⁾|² / |c⁽¹⁾|² + ln n × tr(I − (I − S)ᵐ) / tr(I − S)."""
    if len(x) > MAX_PERIODS:
        raise InputError(f"BIC takes up to {MAX_PERIODS:,} periods. Give stopping a number.")
    # DD' has the eigenvalues of D'D that are not zero, and constant diagonals.
    roots = lamb * eigvals_banded(np.outer([6.0, -4, 1], np.ones(len(x) - 2)), lower=True)
    kept = roots / (1 + roots)  # the share of each eigenvector that one pass leaves in the cycle
    first, before = 0.0, np.inf
    for m, cycle in enumerate(_cycles(x, lamb), 1):
        first = first or float(cycle @ cycle) or 1.0
        freedom_used = len(x) - (kept**m).sum()
        penalty = np.log(len(x)) * freedom_used / kept.sum()
        score = float(cycle @ cycle / first + penalty)
        if m > 1:
            yield score > before
        before = score


def _rejects(cycle: Array) -> bool:
    """The augmented Dickey-Fuller test with a constant, a trend and ⌊(n − 1)^⅓⌋ lags."""
    changes = np.diff(cycle)
    lags = int(len(changes) ** (1 / 3) + 1e-9)
    windows = sliding_window_view(changes, lags + 1)
    time = np.arange(len(windows))
    design = np.column_stack([cycle[lags:-1], time**0, time, windows[:, :-1]])
    inverse = np.linalg.pinv(design)
    slopes = inverse @ windows[:, -1]
    errors = windows[:, -1] - design @ slopes
    freedom = max(len(design) - design.shape[1], 1)
    se = np.sqrt(errors @ errors / freedom * (inverse[0] @ inverse[0]))
    critical_value = np.interp(len(changes), *_CRITICAL)
    return bool(slopes[0] <= critical_value * se)
