"""The user's statement of an ARIMA model, and its estimation."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from nowcycle.diagnostics.seasonality import is_seasonal, season_of
from nowcycle.errors import (
    InputError,
    check_choice,
    check_count,
    check_flag,
    check_positive,
    is_number,
    own_settings,
)
from nowcycle.inference.arma import MAX_ROOT, largest_root
from nowcycle.models.arima.effects import DAYS, EASTER, LEAP_YEAR, OUTLIERS, Effect
from nowcycle.models.arima.fitted import FittedArima
from nowcycle.models.arima.law import Law
from nowcycle.models.arima.likelihood import Coefficients, maximise
from nowcycle.models.arima.sample import Orders, Sample
from nowcycle.models.arima.selection import Open, log_gain, select
from nowcycle.models.base import Model
from nowcycle.notices import notify
from nowcycle.series.dated import Dated, as_floats
from nowcycle.series.observations import Observations

MAX_LAGS = 400


@dataclass(frozen=True)
class Arima(Model):
    """φ(B) Φ(B^s) (Δ^d Δ_s^D (x − effects) − mean) = θ(B) Θ(B^s) a, by exact maximum likelihood.

    `Arima()` chooses everything from the data. Given an `order`, it fits just that model: no
    seasonal part, outliers or calendar effects unless they are asked for.

    Args:
        order: (p, d, q), with d up to 2. An entry that is None is chosen from the data.
        seasonal_order: (P, D, Q) or (P, D, Q, s), with D up to 1.
        ar, ma, seasonal_ar, seasonal_ma: fixed coefficients, with the signs of statsmodels.
        variance: the fixed variance of a.
        mean: the fixed mean of the differenced series (not an intercept), or "estimate". With an
            `order` it is by default estimated if d + D ≤ 1, and zero otherwise.
        outliers: True to search for them, or a list such as [("LS", "2020Q2")] of additive
            outliers ("AO"), transitory changes ("TC") and level shifts ("LS").
        trading_days, easter: True to include the effect, False to leave it out.

    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp
    >>> fitted = nc.Arima((1, 1, 0)).fit(gdp)
    >>> fitted.describe(), fitted.ar.round(2).tolist()
    ('ARIMA(1,1,0) with a mean', [0.3])
    """

    order: Sequence[int | None] | None = None
    seasonal_order: Sequence[int] | None = None
    ar: ArrayLike | None = None
    ma: ArrayLike | None = None
    seasonal_ar: ArrayLike | None = None
    seasonal_ma: ArrayLike | None = None
    variance: float | None = None
    mean: float | str | None = None
    outliers: bool | Sequence[tuple[str, Any]] | None = None
    trading_days: bool | None = None
    easter: bool | None = None

    def __post_init__(self) -> None:
        own_settings(self)
        _check_order("order", self.order, (3,), "(p, d, q)", 2)
        _check_order("seasonal_order", self.seasonal_order, (3, 4), "(P, D, Q, s)", 1)
        self._fixed()
        if self.variance is not None:
            check_positive("variance", self.variance)
        if not (self.mean is None or is_number(self.mean) or self.mean == "estimate"):
            raise InputError(f"mean must be a number or 'estimate'; got {self.mean!r}.")
        if is_number(self.mean) and self.mean and (self.order is None or self.order[1] is None):
            raise InputError("mean is that of the differenced series, so it needs order=(p, d, q).")
        check_flag("trading_days", self.trading_days or False)
        check_flag("easter", self.easter or False)
        for outlier in self._listed_outliers():
            if not isinstance(outlier, list | tuple) or len(outlier) != 2:
                raise InputError(f"Give each outlier as ('LS', '2020Q2'); got {outlier!r}.")
            check_choice("The kind of an outlier", outlier[0], OUTLIERS)

    def _listed_outliers(self) -> Sequence[Any]:
        if isinstance(self.outliers, list | tuple):
            return self.outliers
        check_flag("outliers", self.outliers or False)
        return ()

    def _fixed(self) -> list[np.ndarray | None]:
        """The given coefficients, checked against the orders."""
        p, _, q = self.order or (None, None, None)
        seasonal_p, _, seasonal_q, *_ = self.seasonal_order or (None, None, None)
        parts: list[np.ndarray | None] = []
        for name, order in zip(Coefficients._fields, (p, q, seasonal_p, seasonal_q), strict=True):
            if getattr(self, name) is None:
                parts.append(None)
                continue
            values = np.atleast_1d(as_floats(getattr(self, name), name))
            if values.shape != (order or 0,) or not np.isfinite(values).all():
                setting = "seasonal_order" if "seasonal" in name else "order"
                raise InputError(
                    f"{name}={values.tolist()} must be finite, and as many as {setting} says; "
                    f"{setting} is {getattr(self, setting)}."
                )
            if name.endswith("ar") and largest_root(np.append(1, -values)) > MAX_ROOT + 1e-9:
                raise InputError(
                    f"{name}={values.tolist()} is not stationary. Put a unit root into the order "
                    "of differencing instead."
                )
            parts.append(values.copy())
        return parts

    @cached_property
    def law(self) -> Law:
        """The process that fixed coefficients describe; the variance is one unless it is given."""
        p, d, q = self.order or (None, None, None)
        seasonal_p, seasonal_d, seasonal_q, season, *_ = (*(self.seasonal_order or (0, 0, 0)), 0)
        parts = [np.zeros(0) if part is None else part for part in self._fixed()]
        if d is None or [len(part) for part in parts] != [p, q, seasonal_p, seasonal_q]:
            raise InputError("Give the Arima its order and all its coefficients, or fit it first.")
        if (seasonal_p or seasonal_d or seasonal_q) and season < 2:
            raise InputError("With no data, seasonal_order must end with the season: (P, D, Q, s).")
        variance, per_year = self.variance or 1.0, season or None
        return Law(Coefficients(*parts), d, seasonal_d, season or 1, 0.0, variance, per_year)

    def as_of(self, observations: Observations) -> Self:
        kept: list[Any] = []
        for outlier in self._listed_outliers():
            sample, orders, _ = replace(self, outliers=[*kept, outlier])._default(
                observations.dated()
            )
            with contextlib.suppress(InputError):
                sample.check(sum(orders))
                kept.append(outlier)
        return self if len(kept) == len(self._listed_outliers()) else replace(self, outliers=kept)

    def estimate(self, observations: Observations) -> FittedArima:
        sample, orders, open = self._default(observations.dated())
        sample.check(sum(orders))
        fixed = self._fixed()
        sample, guess = (
            select(sample, orders, open) if any(open) else (sample, sample.start(orders))
        )
        guess = Coefficients(*(g if f is None else f for g, f in zip(guess, fixed, strict=True)))
        free = [part is None for part in fixed]
        regression = sample.regression()
        fit, converged = maximise(regression, guess, free, self.variance)
        for start in [] if any(open[:3]) else _other_starts(guess, free):
            other = maximise(regression, start, free, self.variance)
            if other[0].loglike(self.variance) > fit.loglike(self.variance) + 1e-6:
                fit, converged = other
        if sample.effects and fit.variance < 1e-20 * np.nanvar(np.diff(sample.series.values)):
            text = f"{observations.name} moves only by jumps, so it has no cycle to estimate."
            notify("degenerate", text, observations.name)
        if not converged:
            text = f"The ARIMA fit of {observations.name} did not converge. Try lower orders."
            notify("convergence", text, observations.name)
        p, q, seasonal_p, seasonal_q = map(len, fit.coefficients)
        source, (sizes, errors) = observations.source, sample.sizes(fit)
        return FittedArima(
            calendar=source.calendar.code,
            order=(p, sample.d, q),
            seasonal_order=(seasonal_p, sample.seasonal_d, seasonal_q, sample.season)
            if sample.season > 1
            else (0, 0, 0, 0),
            **fit.coefficients._asdict(),
            mean=float(fit.effects[-1]) if sample.mean is None else sample.mean,
            variance=fit.variance if self.variance is None else float(self.variance),
            loglike=fit.loglike(self.variance),
            converged=converged,
            log_gain=log_gain(sample, fit),
            effect_terms=sample.effects,
            effect_sizes=sizes,
            effect_errors=errors,
            name=observations.name,
            values=observations.x[observations.span.start :][: len(source.values)].copy(),
            placement=(source.first, source.calendar.step, source.calendar.offset),
            last_date=str(source.index.max()) if isinstance(source.index, pd.DatetimeIndex) else "",
        )

    def _default(self, series: Dated) -> tuple[Sample, Orders, Open]:
        """The model to fit or, where something is left open, the one to start from."""
        automatic = self.order is None
        p, d, q = self.order or (None, None, None)
        seasonal_p, seasonal_d, seasonal_q, season = self._seasonal(series)
        dated = season_of(series.calendar) > 1
        if (self.trading_days or self.easter) and not dated:
            raise InputError("Trading days and Easter need a monthly or quarterly index.")
        open = Open(
            d=d is None,
            p=p is None,
            q=q is None,
            seasonal_orders=self.seasonal_order is None and season > 1,
            mean=self.mean is None and None in (p, d, q),
            outliers=automatic if self.outliers is None else self.outliers is True,
            trading_days=automatic and dated and season > 1 and self.trading_days is None,
            easter=automatic and dated and season > 1 and self.easter is None,
        )
        kinds = [*DAYS, LEAP_YEAR] if self.trading_days else []
        if self.easter:
            kinds.append(EASTER)
        listed = [Effect(k, series.calendar.locate(at)[0]) for k, at in self._listed_outliers()]
        d = 1 if d is None else d
        mean = None if self.mean == "estimate" else float(self.mean or 0)
        if self.mean is None and d + seasonal_d < 2:
            mean = None
        sample = Sample(series, season, d, seasonal_d, mean, (*map(Effect, kinds), *listed))
        orders = (p or 0, 1 if q is None else q, seasonal_p, seasonal_q)
        if max(orders[0] + seasonal_p * season, orders[1] + seasonal_q * season) > MAX_LAGS:
            raise InputError(f"An ARIMA model may reach back {MAX_LAGS} periods at most.")
        for exact in range(3) if open.d else ():
            changes = np.diff(series.values, exact)
            changes = changes[~np.isnan(changes)]
            if len(changes) > 3 and np.ptp(changes) <= 1e-13 * np.nanmax(np.abs(series.values)):
                return Sample(series, 1, exact, 0, None), (0, 0, 0, 0), Open(*[False] * len(open))
        return sample, orders, open

    def _seasonal(self, series: Dated) -> tuple[int, int, int, int]:
        season = season_of(series.calendar)
        if self.seasonal_order is None:
            seasonal = self.order is None and is_seasonal(series.values, season)
            return (0, 1, 1, season) if seasonal else (0, 0, 0, 1)
        seasonal_p, seasonal_d, seasonal_q, season, *_ = (*self.seasonal_order, season)
        if not (seasonal_p or seasonal_d or seasonal_q):
            return 0, 0, 0, 1
        if season < 2:
            raise InputError(
                f"{series.name} is not monthly or quarterly, so seasonal_order must say how many "
                "periods make a season: (P, D, Q, s), with s at least 2."
            )
        return seasonal_p, seasonal_d, seasonal_q, season


def _other_starts(guess: Coefficients, free: list[bool]) -> list[Coefficients]:
    """A mixed model can have several maxima, often where an AR and an MA root nearly cancel."""
    ar, ma, seasonal_ar, seasonal_ma = (len(c) * f for c, f in zip(guess, free, strict=True))
    if not (ar * ma or seasonal_ar * seasonal_ma or ma > 1):
        return []
    zeros = Coefficients(*(part * (not loose) for part, loose in zip(guess, free, strict=True)))
    roots = (0.9, -0.9) if ar * ma else ()
    return [zeros] + [
        zeros._replace(ar=root * np.eye(ar)[0], ma=-0.9 * root * np.eye(ma)[0]) for root in roots
    ]


def _check_order(name: str, order: Any, lengths: tuple[int, ...], form: str, most: int) -> None:
    if order is None:
        return
    if not isinstance(order, list | tuple) or len(order) not in lengths:
        raise InputError(f"{name} must be {form}; got {order!r}.")
    for entry in order:
        if entry is not None or name != "order":
            check_count(f"Each entry of {name}", entry)
    if (order[1] or 0) > most:
        raise InputError(f"{name} allows at most {most} differences; got {order[1]}.")
