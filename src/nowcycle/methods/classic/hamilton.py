"""Hamilton's regression filter, fitted anew on every sample."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nowcycle.errors import InputError
from nowcycle.linalg import Array
from nowcycle.methods.classic.base import LINEAR, ClassicFilter
from nowcycle.methods.classic.columns import Columns, CycleTrend, count_of
from nowcycle.series.calendars import Clock


def hamilton_filter(x: Any, h: int | None = None, p: int | None = None) -> CycleTrend:
    """Hamilton (2018): the error of regressing x_t on 1, x_{t−h}, …, x_{t−h−p+1}.

    By default h is two years and p one. The coefficients come from the whole sample, so the
    values are not real-time. The first h + p − 1 are NaN, as is any whose regressors meet a gap.

    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp
    >>> print(nc.hamilton_filter(gdp).cycle["2009Q2"].round(1))
    -6.9
    """
    table = Columns(x)
    h, p = count_of(h, "h", 2, table.clock), count_of(p, "p", 1, table.clock)

    def forecast(column: Array) -> Array:
        return hamilton_forecast(column, h, hamilton_coefficients(column, h, p))

    return table.split(
        lambda block: np.apply_along_axis(forecast, 0, block),
        h + 2 * p + 1,
        h=h,
        p=p,
        real_time=False,
    )


def hamilton_coefficients(x: Array, h: int, p: int) -> Array:
    """The constant, and then the weights on x_{t−h−p+1}, …, x_{t−h}."""
    centre, later = np.nanmean(x), x[h + p - 1 :]
    lagged = sliding_window_view(np.append(x, np.zeros(p)) - centre, p)[: len(later)]
    unit = np.nanstd(x) or 1.0  # least squares drops a column that is far smaller than the others
    design = np.column_stack([np.full(len(lagged), unit), lagged])
    whole = ~np.isnan(design.sum(axis=1) + later)
    if whole.sum() < p + 2:
        raise InputError(
            f"Hamilton's regression has {whole.sum()} rows without gaps, and needs {p + 2}."
        )
    constant, *weights = np.linalg.lstsq(design[whole], later[whole])[0]
    return np.array([unit * constant - centre * sum(weights), *weights])


def hamilton_forecast(x: Array, h: int, coefficients: Array) -> Array:
    p = len(coefficients) - 1
    padded = np.concatenate([np.full(h + p - 1, np.nan), x])
    return coefficients[0] + np.correlate(padded, coefficients[1:])[: len(x)]


@dataclass(frozen=True)
class HamiltonFilter(ClassicFilter, tag="hamilton-filter"):
    """`hamilton_filter` as a method: its regression is run anew on every sample.

    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp
    >>> nc.extract(gdp, method=nc.HamiltonFilter()).model.describe()
    'the Hamilton filter (h = 8, p = 4)'
    """

    h: int | None = None
    p: int | None = None

    names: ClassVar = {"hamilton": {}}
    title = "Hamilton"
    traits = replace(LINEAR, has_weights=False)

    def resolve(self, clock: Clock) -> Self:
        h, p = count_of(self.h, "h", 2, clock), count_of(self.p, "p", 1, clock)
        return type(self)(h, p)

    def _filter(self, x: Array) -> CycleTrend:
        return hamilton_filter(x, self.h, self.p)
