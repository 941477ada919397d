"""From the caller's data and a method to a result."""

from collections.abc import Mapping
from typing import Any

from nowcycle.diagnostics.degenerate import one_verdict
from nowcycle.diagnostics.pattern_changes import note_new_growth, note_new_seasons
from nowcycle.diagnostics.seasonality import is_strongly_seasonal
from nowcycle.diagnostics.unlogged import note_unlogged
from nowcycle.engine.data_revisions import past_revisions
from nowcycle.engine.rerunning import solve
from nowcycle.engine.result import Result
from nowcycle.errors import InputError
from nowcycle.methods.base import AnyMethod, FittedMethod
from nowcycle.methods.output_gap import OutputGap
from nowcycle.methods.projection import Projection
from nowcycle.methods.registry import build_method
from nowcycle.models.base import Fitted, Model
from nowcycle.notices import notify
from nowcycle.series.observations import Aggregation, Inputs, Observations, named_covariates
from nowcycle.targets import Target


def extract(
    x: Any,
    target: Target | None = None,
    model: Model | Fitted | None = None,
    covariates: Any = None,
    *,
    method: Any = None,
    exclude: Any = None,
    horizon: int = 0,
    aggregation: Aggregation = None,
    shocks: Any = None,
    breaks: Any = None,
    assume: Any = None,
    vintages: Any = None,
) -> Result:
    """Split `x` into trend, cycle and noise, with standard errors, exactly at every date.

    Args:
        x: a Series or an array. NaN, or a skipped period, is a missing observation.
        target: what the cycle is; by default the business cycle, of 1.5 to 8 years.
        model: a model, or a fitted one. The default may improve between releases.
        covariates: other series by name, with any start, end and frequency.
        method: in place of `target` and `model`: a method, a fitted one, or a name such as "hp".
        exclude: periods, or (first, last) pairs, to treat as missing in every series.
        horizon: how many periods to forecast.
        aggregation: how a series relates to finer periods, for all or by name: "mean" (the
            default), "sum" or "point" (the value at the period's end).
        shocks: spells, written as for `exclude`, that happened and passed. Their whole departure
            is in the cycle, and bends nothing else. "auto" finds them, and is the default but
            for a named model, a classic filter or `CreditGap`.
        breaks: periods in which the level moved for good, or such lists by name. The trend takes
            the step.
        assume: a path for the series after its data, or paths by name. The estimate treats it as
            data, but no parameter learns from it.
        vintages: the series' past vintages, as they are or before 100·ln. The band then counts
            revisions to the data.

    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp
    >>> result = nc.extract(gdp, nc.BandPass(6, 32), nc.RandomWalk())
    >>> print(round(result.cycle["2009Q2"], 1))
    -2.9
    """
    known = {"shocks": shocks, "breaks": breaks, "assume": assume, "vintages": vintages}
    inputs = Inputs.of(x, covariates, exclude=exclude, aggregation=aggregation, **known)
    return result_for(inputs, choose(target, model, method), horizon)


def output_gap(
    gdp: Any,
    unemployment: Any = None,
    inflation: Any = None,
    utilisation: Any = None,
    covariates: Any = None,
    **options: Any,
) -> Result:
    """The output gap as `cycle`, and potential output as `trend`, by `OutputGap`.

    `gdp` is 100·ln of real GDP. The others are optional, in levels and at any frequency; rates are
    in per cent. The keywords are those of `extract`.

    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp, unemployment
    >>> gap = nc.output_gap(gdp, unemployment=unemployment)
    >>> print(gap.cycle["2010":"2013"].mean() < -2, list(gap.members))
    True ['Unobserved components', 'Long swings', 'Quast-Wolters']
    """
    named = {"unemployment": unemployment, "inflation": inflation, "utilisation": utilisation}
    given = [(name, data) for name, data in named.items() if data is not None]
    others = named_covariates(covariates)
    for name in dict(given).keys() & dict(others):
        raise InputError(f"{name} is given twice: as an argument, and among the covariates.")
    if len(dict(others)) < len(others):
        raise InputError("Two covariates have one name. Give each its own.")
    return extract(gdp, covariates=dict(given + others), method=OutputGap(), **options)


def choose(target: Any, model: Any, method: Any) -> AnyMethod:
    if method is None:
        return Projection(target, model)
    if target is not None or model is not None:
        raise InputError("Give method, or target and model, not both: Projection(target, model).")
    if isinstance(method, str | Mapping):
        return build_method(method)
    if not isinstance(method, AnyMethod):
        raise InputError(
            f"method must be one such as nowcycle.HpFilter(), or a name; got {method!r}. A target "
            "goes in target=, and a model in model=."
        )
    return method


def fit_to(inputs: Inputs, method: AnyMethod) -> FittedMethod:
    with one_verdict(inputs.series[0].name):
        return method.fitted_to(method.arrange(inputs._replace(assume=None)))


def result_for(
    inputs: Inputs, method: AnyMethod, horizon: int = 0, reach: int | None = None
) -> Result:
    """`reach` is a period of the result's calendar up to which to forecast, if need be."""
    with one_verdict(inputs.series[0].name) as notices:
        observations = method.arrange(inputs, horizon)
        if horizon and not method.forecasts:
            raise InputError(f"The method {method.title} makes no forecasts. Drop the horizon.")
        short = 0 if reach is None else reach + 1 - observations.first - observations.span.stop
        if short > 0:
            observations = method.arrange(inputs, short)
        learns_from_all = inputs.assume is None
        fitted = method.fitted_to(observations) if learns_from_all else fit_to(inputs, method)
        observations = fitted.prepare(observations)
        _check_patterns(fitted, observations)
        solution, past = solve(fitted, observations), past_revisions(observations)
    return Result(observations, fitted, solution, tuple(notices), past)


def _check_patterns(fitted: FittedMethod, observations: Observations) -> None:
    if observations.columns[0].width == 1 and observations.calendar.code:
        note_new_seasons(observations.dated())
        if fitted.model.has_one_growth_rate:
            note_new_growth(observations.dated())
    if not fitted.takes_a_ratio:
        note_unlogged(observations.source)
    if not fitted.is_seasonal and is_strongly_seasonal(observations.source):
        notify(
            "seasonal",
            f"{observations.name} looks strongly seasonal, but the model has no seasonal part, so "
            "the seasons will leak into the latest estimates. Use adjusted data, or Arima.",
            observations.name,
        )
