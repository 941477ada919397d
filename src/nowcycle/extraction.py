"""estimate = E[target(x) | the observations], under a model of the data."""

from typing import Any

from nowcycle.data.observations import Aggregation
from nowcycle.errors import InputError, warn
from nowcycle.models import default_model
from nowcycle.models.base import Fitted, Model
from nowcycle.models.seasonality import is_strongly_seasonal
from nowcycle.result import Result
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
    target, model = choose(target, model, has_covariates=covariates is not None)
    observations = model.arrange(x, covariates, exclude, horizon, aggregation)
    target = target.resolve(observations.clock)
    fitted = model if isinstance(model, Fitted) else model.estimate(observations)
    observations = fitted.prepare(observations)
    if not fitted.is_seasonal and is_strongly_seasonal(observations.source):
        warn(
            f"{observations.name} looks strongly seasonal, but the model has no seasonal part, so "
            "the seasons will leak into the latest estimates. Use adjusted data, or Arima()."
        )
    return Result(observations, target, fitted, fitted.condition(observations))


def choose(target: Any, model: Any, has_covariates: bool) -> tuple[Target, Model | Fitted]:
    """The target and the model, with defaults in place of None."""
    target = BandPass() if target is None else target
    if model is None:
        model = default_model(has_covariates)
    if not isinstance(target, Target):
        raise InputError(f"target must be one such as nowcycle.BandPass(6, 32); got {target!r}.")
    if not isinstance(model, Model | Fitted):
        raise InputError(f"model must be one such as nowcycle.RandomWalk(); got {model!r}.")
    return target, model
