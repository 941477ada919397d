"""A fitted ARIMA model: its posterior, forecasts, diagnostics and canonical components."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from nowcycle.engine.traits import Traits
from nowcycle.errors import check_count, counted
from nowcycle.inference.integrated import IntegratedProjection
from nowcycle.inference.projection import Adjusted, Estimate, Posterior
from nowcycle.linalg import Array
from nowcycle.linalg.filters import Filter
from nowcycle.linalg.lags import LagPolynomial
from nowcycle.models.arima.effects import OUTLIERS, Effect, regressors
from nowcycle.models.arima.law import Law
from nowcycle.models.arima.likelihood import Coefficients
from nowcycle.models.base import Fitted
from nowcycle.notices import in_words
from nowcycle.series.calendars import Calendar
from nowcycle.series.dated import Dated
from nowcycle.series.observations import Inputs, Observations, check_horizon, observe

_COMPONENT_OF = {"LS": "trend_cycle", "AO": "irregular", "TC": "irregular"}


@dataclass(frozen=True, repr=False, eq=False)
class FittedArima(Fitted, tag="arima"):
    """`mean` is that of the differenced series, and `loglike` its exact likelihood."""

    calendar: str
    order: tuple[int, int, int]
    seasonal_order: tuple[int, int, int, int]
    ar: Array
    ma: Array
    seasonal_ar: Array
    seasonal_ma: Array
    mean: float
    variance: float
    loglike: float
    converged: bool
    log_gain: float
    effect_terms: tuple[tuple[str, int], ...]
    effect_sizes: Array
    effect_errors: Array
    # The series that was fitted, for forecasts and residuals.
    name: str
    values: Array
    placement: tuple[int, int, int]  # the first period, and the calendar's step and offset
    last_date: str
    finds_shocks: bool = False

    @property
    def is_seasonal(self) -> bool:
        return self.seasonal_order[3] > 1

    @property
    def traits(self) -> Traits:
        return Traits(
            finds_shocks=self.finds_shocks,
            is_seasonal=self.is_seasonal,
            has_one_growth_rate=self.order[1] + self.seasonal_order[1] == 1,
            has_components=self.is_seasonal,
        )

    @property
    def first_dated(self) -> int | None:
        return self.placement[0] if self.effect_terms else None

    @property
    def advice(self) -> str:
        """ "log" if the model describes ln x clearly better than x, and otherwise "level"."""
        return "log" if self.log_gain > 1 else "level"

    @property
    def effects(self) -> pd.DataFrame:
        """Outliers and calendar effects, with their sizes and t-ratios."""
        labels = [effect.label(self._series.calendar) for effect in self._effects]
        with np.errstate(divide="ignore", invalid="ignore"):
            table = {"size": self.effect_sizes, "t": self.effect_sizes / self.effect_errors}
        return pd.DataFrame(table, pd.Index(labels, name="effect"))

    @property
    def residuals(self) -> pd.Series:
        """One-step errors, scaled to equal variance. Start-up periods and gaps are NaN."""
        observations = observe(Inputs((self._series,)))
        projection = self.linearised(observations)
        residuals = np.full(len(self.values), np.nan)
        residuals[projection.row_periods] = projection.residuals()
        return pd.Series(residuals, observations.labels(observations.span), name="residual")

    def forecast(self, steps: int) -> pd.Series:
        check_count("steps", steps, least=1)
        check_horizon(steps)
        observations = observe(Inputs((self._series,))).ahead(steps)
        ahead = observations.span[-steps:]
        mean = self.linearised(observations).complete(ahead).mean
        mean += sum(self.effect_paths(observations).values())[ahead]  # type: ignore[index]
        return pd.Series(mean, observations.labels(ahead), name=self.name)

    def diagnostics(self) -> dict[str, float]:
        """Ljung-Box over two years of lags, and Jarque-Bera, on the residuals."""
        residuals = self.residuals.to_numpy()
        size = np.count_nonzero(~np.isnan(residuals))
        spread = np.nanstd(residuals)
        if spread == 0:
            return {}
        z = np.nan_to_num((residuals - np.nanmean(residuals)) / spread)
        lags = np.arange(1, min(24 if self.calendar == "M" else 8, size // 2) + 1)
        rho = np.array([z[lag:] @ z[:-lag] for lag in lags]) / size
        ljung_box = size * (size + 2) * np.sum(rho**2 / (size - lags))
        freedom = max(len(lags) - sum(map(len, self._coefficients)), 1)
        skewness, kurtosis = np.sum(z**3) / size, np.sum(z**4) / size
        jarque_bera = size * (skewness**2 / 6 + (kurtosis - 3) ** 2 / 24)
        return {
            "Ljung-Box": float(ljung_box),
            "Ljung-Box p-value": float(chdtrc(freedom, ljung_box)),
            "Jarque-Bera": float(jarque_bera),
            "Jarque-Bera p-value": float(chdtrc(2, jarque_bera)),
        }

    def describe(self) -> str:
        text = "ARIMA({},{},{})".format(*self.order)
        if self.is_seasonal:
            text += "({},{},{})[{}]".format(*self.seasonal_order)
        count = sum(effect.kind in OUTLIERS for effect in self._effects)
        extras = ["a mean"] if self.mean else []
        if count:
            extras.append(counted(count, "outlier"))
        if count < len(self._effects):
            extras.append("calendar effects")
        return f"{text} with {in_words(extras)}" if extras else text

    def summary(self) -> dict[str, float]:
        coefficients = {
            f"{name} {lag}": value
            for name, values in self._coefficients._asdict().items()
            for lag, value in enumerate(values, start=1)
        }
        return {
            **coefficients,
            "mean of the differenced series": self.mean,
            "variance": self.variance,
            "log-likelihood": self.loglike,
            **self.effects["size"].to_dict(),
            **self.diagnostics(),
        }

    def __repr__(self) -> str:
        advice = "Logs would fit better." if self.advice == "log" else "Logs are not needed."
        return f"{super().__repr__()}\n{advice}"

    @cached_property
    def law(self) -> Law:
        _, seasonal_d, _, season = self.seasonal_order
        return Law(
            self._coefficients,
            self.order[1],
            seasonal_d,
            max(season, 1),
            self.mean - self._level,
            self.variance,
            Calendar(self.calendar).per_year if self.calendar else season or None,
        )

    def condition(self, observations: Observations) -> Posterior:
        """A seasonal model's signal is its trend-cycle; any other's is the series."""
        signal = self.law.canonical.filter("trend_cycle") if self.is_seasonal else None
        projection = self.linearised(observations, signal)
        if not self._effects and not self._level:
            return projection
        paths = self.effect_paths(observations)
        return _WithEffects(projection, paths["trend_cycle"], np.sum(list(paths.values()), axis=0))

    def linearised(
        self, observations: Observations, signal: LagPolynomial | None = None
    ) -> IntegratedProjection:
        """The projection for the series without its regression effects."""
        values = observations.x - sum(self.effect_paths(observations).values())
        return IntegratedProjection(self.law.process, values[:, None], observations.span, signal)

    def effect_paths(self, observations: Observations) -> dict[str, Array]:
        """The regression effects on the observations' grid, by the component that they join."""
        periods = observations.first + np.arange(len(observations.x))
        paths = regressors(self._effects, observations.calendar, periods) * self.effect_sizes
        owners = np.array([_COMPONENT_OF.get(effect.kind, "seasonal") for effect in self._effects])
        names = ("trend_cycle", "seasonal", "irregular")
        totals = {name: paths @ (owners == name) for name in names}
        totals["trend_cycle"] = totals["trend_cycle"] + self._level
        return totals

    @property
    def _level(self) -> float:
        """A stationary model's mean, which belongs to the trend whatever the filter."""
        return 0.0 if self.order[1] + self.seasonal_order[1] else self.mean

    @property
    def _coefficients(self) -> Coefficients:
        return Coefficients(self.ar, self.ma, self.seasonal_ar, self.seasonal_ma)

    @property
    def _effects(self) -> list[Effect]:
        return [Effect(*term) for term in self.effect_terms]

    @property
    def _series(self) -> Dated:
        first, step, offset = self.placement
        series = Dated(self.name, Calendar(self.calendar, step, offset), first, self.values)
        if not self.last_date:
            return series
        return replace(series, index=pd.DatetimeIndex([self.last_date]), numbers=series.grid[-1:])


class _WithEffects(Adjusted):
    """Adds the regression effects back. Level shifts go to the trend, and none to the cycle."""

    def __init__(self, inner: Posterior, on_trend: Array, on_series: Array) -> None:
        super().__init__(inner)
        self._on_trend, self._on_series = on_trend, on_series

    def estimate(self, filter: Filter, periods: range) -> Estimate:
        estimate = self._inner.estimate(filter, periods)
        return estimate._replace(mean=estimate.mean + filter.total() * self._on_trend[periods])

    def complete(self, periods: range) -> Estimate:
        estimate = self._inner.complete(periods)
        return estimate._replace(mean=estimate.mean + self._on_series[periods])

    def expected(self) -> Array:
        return self._inner.expected() + self._on_series[:, None]

    def on_mean_path(self, filter: Filter, period: int) -> float:
        return self._inner.on_mean_path(filter, period) + filter.total() * self._on_trend[period]

    def triangle(self, filter: Filter, periods: range) -> Array:
        shifts = filter.total() * self._on_trend[periods]
        return self._inner.triangle(filter, periods) + shifts[:, None]
