"""Automatic modelling, in TRAMO's order: calendar effects and outliers under a default model, then
differences, orders and the mean on the series without them, then the outliers once more."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nowcycle.linalg.unit_root import looks_integrated
from nowcycle.models.arima import outliers
from nowcycle.models.arima.effects import DAYS, EASTER, LEAP_YEAR, OUTLIERS, WORKING_DAYS, Effect
from nowcycle.models.arima.likelihood import Coefficients, HannanRissanen, Likelihood, maximise
from nowcycle.models.arima.sample import Orders, Sample

MAX_ORDER = 3
# A BIC gain of 6 is "strong evidence" (Kass and Raftery 1995): what it takes to leave the airline
# model, whose forecasts are hard to beat.
_STRONG_EVIDENCE = 6.0
# Outliers' t-ratios. One that is not clear may be a calendar effect in disguise.
_CLEAR, _GROSS = 5.0, 8.0
_ROUGH = 1e-3  # relative tolerance on the sum of squares, enough to compare models


class Open(NamedTuple):
    """What is left to the data."""

    d: bool
    p: bool
    q: bool
    seasonal_orders: bool
    mean: bool
    outliers: bool
    trading_days: bool
    easter: bool


def select(sample: Sample, orders: Orders, open: Open) -> tuple[Sample, Coefficients]:
    """The chosen model and starting values for it. `sample` and `orders` are the default model."""
    fit = sample.fit(sample.start(orders), _ROUGH)
    if open.outliers and (gross := _gross_spikes(sample, fit)):
        # They would sway every test that follows, so the choice starts afresh without them.
        sample = replace(sample, effects=(*sample.effects, *gross))
        fit = sample.fit(sample.start(orders), _ROUGH)
    listed, calendar = sample.effects, None
    # Calendar effects can pass for outliers, and outliers can hide them; so they are tested twice.
    for _ in range(2):
        others = (*listed, *_outliers_over(_CLEAR, sample, fit, len(listed)))
        found = _calendar_effects(replace(sample, effects=others), fit.coefficients, open)
        if found == calendar:
            break
        calendar, given = found, (*listed, *found)
        if sample.effects != given:
            sample = replace(sample, effects=given)
            fit = sample.fit(fit.coefficients, _ROUGH)
        if open.outliers:
            sample, fit = _with_outliers(sample, fit, len(given))

    clean = sample.linearised(fit)
    if open.d:
        clean = replace(clean, d=_differences(clean, orders))
    if open.mean:
        clean = replace(clean, mean=None)
    best = _best_orders(clean, orders, open)
    if open.mean and not _needs_mean(clean, best):
        clean = replace(clean, mean=0.0)
    changed = (clean.d, tuple(map(len, best.coefficients))) != (sample.d, orders)
    sample = replace(sample, d=clean.d, mean=clean.mean)
    if open.outliers and changed:
        sample = replace(sample, effects=given)
        start = Likelihood(sample.regression(), best.coefficients)
        sample, best = _with_outliers(sample, start, len(given))
    return sample, best.coefficients


def _gross_spikes(sample: Sample, fit: Likelihood) -> list[Effect]:
    keep, sizes = len(sample.effects), np.abs(fit.residuals)
    if sizes.max() < _GROSS / 2 * 1.4826 * np.median(sizes):
        return []
    found = _outliers_over(_GROSS, *_with_outliers(sample, fit, keep), keep)
    return [each for each in found if each.kind == "AO"]


def _outliers_over(ratio: float, sample: Sample, fit: Likelihood, keep: int) -> list[Effect]:
    if len(sample.effects) == keep:
        return []
    found = list(zip(sample.effects, *sample.sizes(fit), strict=True))[keep:]
    return [each for each, size, se in found if each.kind in OUTLIERS and abs(size) > ratio * se]


def _with_outliers(sample: Sample, fit: Likelihood, keep: int) -> tuple[Sample, Likelihood]:
    """Search and refit in turn, since outliers distort the coefficients that reveal them."""
    for _ in range(3):
        before = set(sample.effects)
        sample = outliers.add_outliers(sample, fit)
        if set(sample.effects) == before:
            break
        fit = sample.fit(fit.coefficients, _ROUGH)
        sample = outliers.drop_outliers(sample, fit, keep)
        fit = Likelihood(sample.regression(), fit.coefficients)
        if set(sample.effects) == before:
            break
    return sample, fit


def _bic(fit: Likelihood) -> float:
    count = sum(map(len, fit.coefficients)) + len(fit.effects)
    return -2 * fit.loglike() + count * np.log(fit.regression.size)


def _calendar_effects(sample: Sample, at: Coefficients, open: Open) -> tuple[Effect, ...]:
    """From each group of alternatives, the one that lowers the BIC most, if any does."""
    groups: list[list[tuple[str, ...]]] = []
    groups += [[(WORKING_DAYS,), DAYS], [(LEAP_YEAR,)]] if open.trading_days else []
    groups += [[(EASTER,)]] if open.easter else []
    chosen: tuple[Effect, ...] = ()
    best = _bic(Likelihood(sample.regression(), at)) if groups else 0
    for group in groups:
        base = chosen
        for kinds in group:
            trial = (*base, *map(Effect, kinds))
            regression = replace(sample, effects=(*sample.effects, *trial)).regression()
            if regression.size < 4 * regression.columns.shape[1]:
                continue
            candidate = Likelihood(regression, at)
            # Two more than the BIC asks, because four such tests are made on every series.
            if candidate.is_identified and (bic := _bic(candidate)) < best - 2:
                chosen, best = trial, bic
    return chosen


def _differences(sample: Sample, orders: Orders) -> int:
    """Difference while ARMA(1, 1) has a root near one that its MA part does not cancel, and at
    least once if a unit root is not rejected."""
    # The estimate of a true unit root falls below 1 − 15/T about one time in twenty-five.
    x = sample.series.values
    near_one = min(1 - 15 / sample.size, 0.75 if sample.seasonal_d else 0.97)
    for d, limit in enumerate((max(near_one, 0.5), 0.97 if sample.seasonal_d else 0.95)):
        trial = replace(sample, d=d, mean=None)
        if d == 0 and not sample.seasonal_d and looks_integrated(x[~np.isnan(x)]):
            continue
        start = trial.start((1, 0, *orders[2:]))._replace(ma=np.zeros(1))
        ar, ma, *_ = trial.fit(start, _ROUGH).coefficients
        if ar[0] < max(limit, near_one) or ar[0] + ma[0] < (0.1 if d else 0.04):
            return d
    return 2


def _best_orders(sample: Sample, default: Orders, open: Open) -> Likelihood:
    """The lowest BIC, by steps to neighbouring orders from the best so far."""
    regression = sample.regression()
    white_noise = Likelihood(regression, Coefficients(*[np.zeros(0)] * 4))
    start = HannanRissanen(white_noise.residuals, sample.season)
    fits: dict[Orders, tuple[float, Likelihood]] = {}

    def best_with(candidates: list[Orders]) -> Orders:
        for orders in candidates:
            small = min(orders) >= 0 and max(orders) <= MAX_ORDER and 6 * sum(orders) <= sample.size
            allowed = (open.p or orders[0] == default[0]) and (open.q or orders[1] == default[1])
            if orders not in fits and (orders == default or (small and allowed)):
                fit = maximise(regression, start(orders), tolerance=_ROUGH)[0]
                fits[orders] = (_bic(fit), fit)
        return min(fits, key=lambda orders: fits[orders][0])

    seasonal = default[2:]
    best, previous = (
        best_with([default, (1, 0, *seasonal), (1, 1, *seasonal), (2, 0, *seasonal)]),
        None,
    )
    while best != previous:
        steps = ((1, 0), (0, 1), (-1, 0), (0, -1), (-1, -1))
        p, q = best[:2]
        best, previous = best_with([(p + dp, q + dq, *seasonal) for dp, dq in steps]), best
    if open.seasonal_orders and sample.seasonal_d:
        best = best_with([(*best[:2], 1, 1)])
        simpler = (*best[:2], *seasonal)
        best = best if fits[best][0] < fits[simpler][0] - _STRONG_EVIDENCE else simpler
    if sample.seasonal_d and fits[best][0] > fits[default][0] - _STRONG_EVIDENCE:
        best = default
    return fits[best][1]


def _needs_mean(sample: Sample, fit: Likelihood) -> bool:
    """A level always has a mean. A drift needs a t-ratio of 2, and a bend in the trend one of 3."""
    differences = sample.d + sample.seasonal_d
    limit = min(differences + 1, 3) * fit.standard_errors()[-1]
    return differences == 0 or abs(fit.effects[-1]) > limit


def log_gain(sample: Sample, fit: Likelihood) -> float:
    """How much higher the likelihood is when the same model describes ln x; NaN unless x > 0."""
    x = sample.series.values
    if np.nanmin(x) <= 0 or fit.variance == 0:
        return np.nan
    # Scaling by the geometric mean makes the Jacobian one.
    logs = np.log(x) * np.exp(np.nanmean(np.log(x[-fit.regression.columns.shape[0] :])))
    logged = replace(sample, series=replace(sample.series, values=logs))
    return Likelihood(logged.regression(), fit.coefficients).loglike() - fit.loglike()
