"""estimate = E[target(x) | the observations], under a model of the data."""

from typing import Any

from nowcycle.errors import InputError, warn
from nowcycle.methods.result import Result
from nowcycle.models.automatic import Automatic
from nowcycle.models.base import Fitted, Model
from nowcycle.models.seasonality import is_strongly_seasonal
from nowcycle.series.observations import Aggregation, Inputs, collect
from nowcycle.targets import BandPass, Target


def extract(
    x: Any,
    target: Target | None = None,
    model: Model | Fitted | None = None,
    covariates: Any = None,
    *,
    exclude: Any = None,
    horizon: int = 0,
    aggregation: Aggregation = None,
) -> Result:
    """Split `x` into trend, cycle and noise, with standard errors, exactly at every date.

    Args:
        x: a Series or an array. NaN, or a skipped period, is a missing observation.
        target: what the cycle is; by default the periods from 1.5 to 8 years.
        model: a model, or a fitted one. The default may improve between releases.
        covariates: other series by name, with any start, end and frequency.
        exclude: periods, or (first, last) pairs, to treat as missing in every series.
        horizon: how many periods to forecast.
        aggregation: how a series relates to finer periods, for all or by name: "mean" (the
            default), "sum" or "point" (the value at the period's end).
    """
    inputs = Inputs(tuple(collect(x, covariates)), exclude, aggregation)
    return result_for(inputs, *choose(target, model), horizon)


def result_for(
    inputs: Inputs,
    target: Target,
    model: Model | Fitted,
    horizon: int = 0,
    reach: int | None = None,
) -> Result:
    """`reach` is a period of the result's calendar up to which to forecast, if need be."""
    observations = model.arrange(inputs, horizon)
    if reach is not None and (short := reach + 1 - observations.first - observations.span.stop) > 0:
        observations = model.arrange(inputs, short)
    target, fitted = target.resolve(observations.clock), model.fitted_to(observations)
    observations = fitted.prepare(observations)
    if not fitted.is_seasonal and is_strongly_seasonal(observations.source):
        warn(
            f"{observations.name} looks strongly seasonal, but the model has no seasonal part, so "
            "the seasons will leak into the latest estimates. Use adjusted data, or Arima()."
        )
    return Result(observations, target, fitted, fitted.condition(observations))


def choose(target: Any, model: Any) -> tuple[Target, Model | Fitted]:
    """The target and the model, with defaults in place of None."""
    target = BandPass() if target is None else target
    model = Automatic() if model is None else model
    if not isinstance(target, Target):
        raise InputError(f"target must be one such as nowcycle.BandPass(6, 32); got {target!r}.")
    if not isinstance(model, Model | Fitted):
        raise InputError(f"model must be one such as nowcycle.RandomWalk(); got {model!r}.")
    return target, model
