"""The textbook filters. Each takes a Series, a DataFrame or an array, column by column.

A column is filtered on its own span. Inside it a NaN is a gap: `cycle` is NaN there, and `trend`
is given where the filter has one. Pandas results say in `.attrs` which settings were used, and
whether each value is `real_time` or draws on later data.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from nowcycle.errors import InputError, check_count
from nowcycle.inference.integrated import fill_gaps
from nowcycle.linalg import Array, smoothing
from nowcycle.notices import notify
from nowcycle.series.calendars import Clock, Duration
from nowcycle.series.dated import as_floats, at_own_frequency, name_of, number_periods, to_dated
from nowcycle.targets.base import resolve_band
from nowcycle.targets.penalised import ExponentialSmoothing, HodrickPrescott

# Takes periods × columns, with no gap at either end, and gives the trend.
Smoother = Callable[[Array], Array]


class CycleTrend(NamedTuple):
    cycle: Any
    trend: Any


def hp_filter(
    x: Any, lamb: float | None = None, *, period: Duration | None = None, one_sided: bool = False
) -> CycleTrend:
    """Hodrick and Prescott (1997): minimise Σ (x − trend)² + λ Σ (Δ² trend)².

    Give `lamb`, or the `period` at which the gain is one half; by default λ is 6.25, 1600 or
    129,600 for annual, quarterly or monthly data. With `one_sided`, the value at t is the last
    value of a run on the data up to t; the first two are zero whatever the data, and it warns so.

    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp
    >>> cycle, trend = nc.hp_filter(gdp, 1600)
    >>> print(cycle["2009Q2"].round(1))
    -2.8
    """
    table = _Table(x)
    lamb = HodrickPrescott(lamb, period).penalty(table.clock)

    def trend(block: Array) -> Array:
        if one_sided:
            return block - smoothing.one_sided_hp_cycle(block, lamb)
        return smoothing.penalised_trend(block, lamb, 2)

    parts = table.split(trend, 3, lamb=lamb, real_time=bool(one_sided))
    if one_sided:
        text = "The one-sided HP cycle's first two values are zero by construction, not estimates."
        notify("warm-up", text)
    return parts


def es_filter(x: Any, lamb: float | None = None, *, period: Duration | None = None) -> CycleTrend:
    """Two-sided exponential smoothing: minimise Σ (x − trend)² + λ Σ (Δ trend)².

    By default λ has HP's gain at eight years: 61.487 for quarterly data (Estrella 2007). The
    filter does not remove a drift, which then shows in the cycle at both ends.

    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp
    >>> round(nc.es_filter(gdp).cycle.attrs["lamb"], 1)
    61.5
    """
    table = _Table(x)
    lamb = ExponentialSmoothing(lamb, period).penalty(table.clock)
    return table.split(
        lambda block: smoothing.penalised_trend(block, lamb, 1), 3, lamb=lamb, real_time=False
    )


def cf_filter(
    x: Any, low: Duration | None = None, high: Duration | None = None, drift: bool = True
) -> CycleTrend:
    """Christiano and Fitzgerald (2003): the ideal band-pass of a random walk's best extension.

    The band is 1.5 to 8 years by default. Straight lines bridge gaps, which is exact for a random
    walk.

    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp
    >>> print(nc.cf_filter(gdp, 6, 32).cycle["2009Q2"].round(1))
    -2.9
    """
    table = _Table(x)
    low, high = resolve_band(low, high, table.clock)
    band = (2 * np.pi / high, 2 * np.pi / low)
    both = partial(smoothing.christiano_fitzgerald_parts, band=band, drift=drift)
    trend = _bridged(lambda block: block - smoothing.christiano_fitzgerald(block, band, drift))
    return table.split(trend, 3, both, low=low, high=high, drift=drift, real_time=False)


def bk_filter(
    x: Any, low: Duration | None = None, high: Duration | None = None, k: int | None = None
) -> CycleTrend:
    """Baxter and King (1999): the ideal weights up to lag k, shifted to sum to zero.

    By default the band is 1.5 to 8 years and k is three years. The first and last k values are
    NaN. Straight lines bridge gaps.

    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp
    >>> print(nc.bk_filter(gdp).cycle.last_valid_index())
    2016Q4
    """
    table = _Table(x)
    low, high = resolve_band(low, high, table.clock)
    band, k = (2 * np.pi / high, 2 * np.pi / low), count_of(k, "k", 3, table.clock)
    trend = _bridged(lambda block: block - smoothing.baxter_king(block, band, k))
    return table.split(trend, 2 * k + 1, low=low, high=high, k=k, real_time=False)


def fd_filter(
    x: Any, low: Duration | None = None, high: Duration | None = None, detrend: bool = True
) -> CycleTrend:
    """The frequency-domain filter: zero the Fourier ordinates outside the band (Estrella 2007).

    The band is 1.5 to 8 years by default; `low=2` makes it a high-pass. The transform joins the
    sample's ends, so `detrend` first removes a least-squares line. Straight lines bridge gaps.

    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp
    >>> print(nc.fd_filter(gdp).cycle["2005":].idxmin())
    2009Q2
    """
    table = _Table(x)
    shortest, longest = resolve_band(low, high, table.clock)

    def trend(block: Array) -> Array:
        rest = block
        if detrend:
            time = np.arange(len(block)) - (len(block) - 1) / 2
            rest = block - np.outer(time, time @ block / (time @ time))
        return block - smoothing.fourier_band(rest, shortest, longest)

    settings = {"low": shortest, "high": longest, "detrend": detrend}
    return table.split(_bridged(trend), 3, **settings, real_time=False)


def hamilton_filter(x: Any, h: int | None = None, p: int | None = None) -> CycleTrend:
    """Hamilton (2018): the error of regressing x_t on 1, x_{t−h}, …, x_{t−h−p+1}.

    By default h is two years and p one. The coefficients come from the whole sample, so the
    values are not real-time. The first h + p − 1 are NaN, as is any whose regressors meet a gap.

    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp
    >>> print(nc.hamilton_filter(gdp).cycle["2009Q2"].round(1))
    -6.9
    """
    table = _Table(x)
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


def count_of(given: int | None, setting: str, years: float, clock: Clock) -> int:
    """A number of periods, which by default make so many years."""
    if given is None:
        return round(years * clock.need_frequency(setting))
    check_count(setting, given, least=1)
    return given


def _bridged(smoother: Smoother) -> Smoother:
    def trend(block: Array) -> Array:
        if np.isnan(block[:, 0]).any():
            block = np.apply_along_axis(fill_gaps, 0, block)
        return smoother(block)

    return trend


class _Table:
    """The caller's data as periods × columns, and the way back."""

    def __init__(self, x: Any) -> None:
        x = at_own_frequency(x)
        self._x, self._rows, self.clock = x, None, Clock(None)
        values = as_floats(x, name_of(x, "x"))
        if values.ndim not in (1, 2) or values.size == 0:
            raise InputError(f"x must be a series or a table of them; its shape is {values.shape}.")
        self._shape = values.shape
        self._values = values.reshape(len(values), -1)
        if isinstance(x, pd.Series | pd.DataFrame):
            calendar, numbers = number_periods(x.index, name_of(x, "x"))
            self._rows, self.clock = numbers - numbers.min(), Clock(calendar.per_year)
            self._values = np.full((self._rows.max() + 1, self._values.shape[1]), np.nan)
            self._values[self._rows] = values.reshape(len(values), -1)

    def split(
        self,
        smoother: Smoother,
        least: int,
        both: Callable[[Array], Array] | None = None,
        /,
        **settings: Any,
    ) -> CycleTrend:
        """`both` is a quicker way to the cycle and the trend of a table that has no gap."""
        values = self._values
        try:
            if len(values) < least or not np.isfinite(values).all():
                columns = [self._own_span(i, smoother, least) for i in range(values.shape[1])]
                parts = smoothing.cycle_and_trend(values, np.column_stack(columns))
            elif both:
                parts = both(values)
            else:
                parts = smoothing.cycle_and_trend(values, smoother(values))
        except np.linalg.LinAlgError as error:
            raise InputError(f"The filter failed: {error}.") from None
        return CycleTrend(self._back(parts[0], settings), self._back(parts[1], settings))

    def _own_span(self, i: int, smoother: Smoother, least: int) -> Array:
        x = self._x
        if isinstance(x, pd.DataFrame):
            series = to_dated(x.iloc[:, i], str(x.columns[i]))
        elif len(self._shape) == 2:
            series = to_dated(self._values[:, i], f"column {i}")
        else:
            series = to_dated(x, name_of(x, "x"))
        known = np.flatnonzero(~np.isnan(series.values))
        if len(known) < least:
            raise InputError(
                f"{series.name} is too short: it has {len(known)} observations, and this filter "
                f"needs at least {least}."
            )
        span, trend = slice(known[0], known[-1] + 1), np.full(len(series.values), np.nan)
        trend[span] = smoother(series.values[span, None])[:, 0]
        return trend

    def _back(self, values: Array, settings: dict[str, Any]) -> Any:
        if self._rows is None:
            return values.reshape(self._shape)
        if isinstance(self._x, pd.Series):
            out = pd.Series(values[self._rows, 0], self._x.index, name=self._x.name)
        else:
            out = pd.DataFrame(values[self._rows], self._x.index, self._x.columns)
        out.attrs = dict(settings)
        return out
