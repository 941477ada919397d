"""The user's own filter: cycle_t = Σ_j w_j x_{t−j}."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from nowcycle.errors import InputError, is_number, own_settings
from nowcycle.linalg.filters import Filter
from nowcycle.linalg.lags import LagPolynomial
from nowcycle.series.calendars import Clock
from nowcycle.series.dated import as_floats
from nowcycle.targets.base import Split, Target

MAX_LAG = 100_000


@dataclass(frozen=True)
class Weights(Target, tag="weights"):
    """`weights` maps each lag j to w_j; a negative lag is a lead. The trend is x less the cycle.

    A plain sequence runs from lag `first_lag` upwards, as in `numpy.convolve`; without
    `first_lag` it must have an odd length, and is centred. The weights need not sum to zero:
    `Weights({-1: 1})` forecasts the series one period ahead.

    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp
    >>> growth = nc.extract(gdp, nc.Weights({0: 1, 4: -1}), nc.RandomWalk()).cycle
    >>> print(growth["2009Q2"].round(1))
    -4.1
    """

    weights: Mapping[int, float] | Sequence[float]
    first_lag: int | None = None

    def __post_init__(self) -> None:
        own_settings(self)
        self._by_lag()

    def _by_lag(self) -> dict[int, float]:
        if hasattr(self.weights, "items"):
            if self.first_lag is not None:
                raise InputError("Give weights by lag, or a sequence and first_lag, not both.")
            lags = as_floats([lag for lag, _ in self.weights.items()], "The lags")
            values = as_floats([value for _, value in self.weights.items()], "weights")
        else:
            values = np.atleast_1d(as_floats(self.weights, "weights"))
            if self.first_lag is None and len(values) % 2 == 0:
                raise InputError(
                    f"{len(values)} weights have no centre. Give first_lag, or a dict by lag."
                )
            first = -(len(values) // 2) if self.first_lag is None else self.first_lag
            lags = np.arange(len(values)) + (first if is_number(first) else np.nan)
        if values.ndim != 1 or not len(values) or not np.isfinite(values).all():
            raise InputError("weights must be one or more finite numbers.")
        if not (np.abs(lags) <= MAX_LAG).all() or (lags % 1).any():
            raise InputError(f"Lags must be whole numbers between −{MAX_LAG:,} and {MAX_LAG:,}.")
        return dict(zip(lags.astype(int).tolist(), values.tolist(), strict=True))

    def resolve(self, clock: Clock) -> Self:
        return type(self)({lag * clock.subdivisions: w for lag, w in self._by_lag().items()})

    def split(self) -> Split:
        by_lag = self._by_lag()
        lags = np.array(list(by_lag))
        coefficients = np.bincount(lags - lags.min(), list(by_lag.values()))
        cycle = Filter(LagPolynomial(coefficients, int(lags.min())))
        return Split(cycle.complement(), cycle)

    def describe(self, unit: str) -> str:
        return f"the given weights at lags {min(self._by_lag())} to {max(self._by_lag())}"
