"""Trend, cycle, seasonal and irregular from one ARIMA model (Kaiser and Maravall 1999, §6)."""

from typing import Any

import numpy as np
import pandas as pd

from nowcycle.diagnostics.pattern_changes import note_new_seasons
from nowcycle.diagnostics.seasonality import MIN_YEARS, season_of
from nowcycle.engine.result import Result
from nowcycle.errors import InputError, counted
from nowcycle.linalg import Array
from nowcycle.linalg.filters import IDENTITY
from nowcycle.models.arima import Arima, FittedArima
from nowcycle.notices import notify
from nowcycle.series.calendars import Clock
from nowcycle.series.observations import Inputs, Observations
from nowcycle.targets import HodrickPrescott, Target
from nowcycle.theory.components import component_models


def decompose(
    x: Any,
    model: Arima | FittedArima | None = None,
    target: Target | None = None,
    *,
    exclude: Any = None,
    horizon: int = 0,
) -> pd.DataFrame:
    """The canonical decomposition of `x`, and the split of its trend-cycle by `target` (HP).

    x = trend_cycle + seasonal + irregular (+ transitory), and trend_cycle = trend + cycle. The
    seasonally `adjusted` series is x − seasonal, and is missing where x is. Each column has its
    standard error beside it as `<name>_se`: the part that more data can revise.
    Calendar effects are part of the seasonal, level shifts of the trend, and other outliers of the
    irregular. `.attrs` names the `model`, and holds the components' ARIMA `models`: `ar` and `ma`
    as 1 + c₁B + …, and `variance` as a multiple of the series' innovation variance.

    >>> import nowcycle as nc
    >>> from nowcycle.examples import log_us
    >>> parts = nc.decompose(log_us("HOUSTNSA")["2000":], nc.Arima((0, 1, 1), (0, 1, 1)))
    >>> print(parts["seasonal"]["2019"].idxmax())
    2019-06
    """
    model, target = Arima() if model is None else model, target or HodrickPrescott()
    if not isinstance(model, Arima | FittedArima) or not isinstance(target, Target):
        raise InputError("decompose takes an Arima model, and a target such as HodrickPrescott().")
    observations = model.arrange(Inputs.of(x, exclude=exclude), horizon)
    calendar, given = observations.calendar, (*(model.seasonal_order or ()), 0, 0, 0, 0)[3]
    season = given if given > 1 and not calendar.code else season_of(calendar)
    if season == 1:
        raise InputError(
            f"decompose needs monthly or quarterly data, and {observations.name} has one value a "
            f"{calendar.unit}. Aggregate it, give it a PeriodIndex, or use extract."
        )
    if (count := np.count_nonzero(~np.isnan(observations.x))) < MIN_YEARS * season + 2:
        raise InputError(
            f"{observations.name} is too short to decompose: it has {count} observations, and "
            f"{MIN_YEARS * season + 2} (over {MIN_YEARS} years) are needed."
        )
    target = target.resolve(Clock(season))
    fitted = model if isinstance(model, FittedArima) else model.estimate(observations)
    observations = fitted.prepare(observations)

    canonical, effects = fitted.law.canonical, fitted.effect_paths(observations)
    names = ["seasonal", "transitory", "irregular"]
    if "transitory" not in canonical.names:
        names.remove("transitory")
    cycle, trend_cycle = target.split().cycle, canonical.filter("trend_cycle")
    filters = {
        "trend_cycle": IDENTITY * trend_cycle,
        "trend": cycle.complement() * trend_cycle,
        "cycle": cycle * trend_cycle,
        **{name: IDENTITY * canonical.filter(name) for name in names},
    }
    effects["trend"] = effects["trend_cycle"]
    projection, span = fitted.linearised(observations), observations.span
    estimates = {name: projection.estimate(filter, span) for name, filter in filters.items()}
    columns = {
        name: each.mean + effects[name][span] if name in effects else each.mean
        for name, each in estimates.items()
    }
    columns |= {f"{name}_se": np.sqrt(each.mse) for name, each in estimates.items()}
    columns["adjusted"] = observations.given[span, 0] - columns["seasonal"]
    columns["adjusted_se"] = np.where(np.isnan(columns["adjusted"]), np.nan, columns["seasonal_se"])
    table = pd.DataFrame(columns, observations.labels(span))
    note_new_seasons(observations.dated())
    _note_negatives(observations, columns["seasonal"])
    lamb = target.lamb if isinstance(target, HodrickPrescott) else None
    models = {
        name: {"ar": each.ar.tolist(), "ma": each.ma.tolist(), "variance": float(each.variance)}
        for name, each in component_models(fitted, lamb).items()
    }
    table.attrs = {"model": fitted.describe(), "models": models}  # plain, so the table can be saved
    return table


def components_of(result: Result) -> pd.DataFrame:
    """As `decompose`, by a result's own model, with its shocks and steps and the `value` itself.

    The table is empty unless the model is seasonal.
    """
    if not result.model.traits.has_components:
        return pd.DataFrame()
    observations, value = result.observations, np.asarray(result.value)
    span, marks = observations.span, observations.marks
    seen = pd.Series(observations.x[span], observations.labels(span), name=observations.name)
    parts = decompose(seen, result.model, result.target)  # with no shocks and no steps
    steps, shock = 0 if marks is None else marks.steps[span, 0], np.asarray(result.shock)
    parts["trend"] += steps
    parts["cycle"] += shock
    parts["trend_cycle"] += steps + shock
    parts["adjusted"] = value - parts["seasonal"]
    parts["adjusted_se"] = parts["seasonal_se"].where(~np.isnan(value))
    return parts.assign(value=value)


def _note_negatives(observations: Observations, seasonal: Array) -> None:
    x, name = observations.x[observations.span], observations.name
    below = np.flatnonzero(x - seasonal < -1e-9 * np.nanmax(np.abs(x)))
    if np.nanmin(x) >= 0 and len(below):
        labels = [observations.label(observations.span[row]) for row in below]
        notify(
            "negative",
            f"{name} is never negative, but its adjusted values are, in "
            f"{counted(len(below), observations.calendar.unit)} from {labels[0]} on: the seasons "
            "do not shrink with the series. Pass logs, or exclude a run of zeros.",
            name,
            labels,
        )
