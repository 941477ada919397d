"""From the caller's data and a method to a result."""

from collections.abc import Mapping
from typing import Any

from nowcycle.engine.protocol import paths_in
from nowcycle.engine.result import Result
from nowcycle.engine.run import run
from nowcycle.errors import InputError
from nowcycle.methods.base import AnyMethod
from nowcycle.methods.output_gap import OutputGap
from nowcycle.methods.projection import Projection
from nowcycle.methods.registry import build_method
from nowcycle.models.base import Fitted, Model
from nowcycle.series.observations import Aggregation, named_covariates
from nowcycle.series.paths import AssumedPath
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
    keep_history: bool = False,
    judgement: Any = None,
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
            for a named model, a classic filter or `CreditGap`. `OutputGap` finds its own events.
        breaks: periods in which the level moved for good, or such lists by name. The trend takes
            the step.
        assume: a path for the series after its data, or paths by name: values by period, at any
            frequency and in the series' units, a file of them, or `growth`. The estimate treats
            it as data, but no parameter learns from it.
        vintages: the series' past vintages, as they are or before 100·ln. The band then counts
            revisions to the data.
        keep_history: whether the estimates up to the last observation stay as the published data
            give them, whatever is assumed.
        judgement: by quantity and then by period, year or span, a value or a (value, standard
            error) pair. The quantities are "gap", "potential_growth", "natural_rate",
            "potential_step" and the parts of potential growth or, for a method that has no
            potential, "cycle" and "trend_growth". They are in the units of `cycle` and `details`.

    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp
    >>> result = nc.extract(gdp, nc.BandPass(6, 32), nc.RandomWalk())
    >>> print(round(result.cycle["2009Q2"], 1))
    -2.9
    """
    past = {"exclude": exclude, "shocks": shocks, "breaks": breaks}
    outlook = {"assume": assume, "keep_history": keep_history, "judgement": judgement}
    chosen = choose(target, model, method)
    inputs = chosen.inputs(
        x, covariates, aggregation=aggregation, vintages=vintages, **past, **outlook
    )
    return run(inputs, chosen, horizon)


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
    >>> print(gap.cycle["2009":"2011"].mean() < -2, list(gap.details)[:3])
    True ['potential_growth', 'potential_growth_se', 'potential_step']
    """
    named = {"unemployment": unemployment, "inflation": inflation, "utilisation": utilisation}
    given = [(name, data) for name, data in named.items() if data is not None]
    others = named_covariates(covariates)
    for name in dict(given).keys() & dict(others):
        raise InputError(f"{name} is given twice: as an argument, and among the covariates.")
    if len(dict(others)) < len(others):
        raise InputError("Two covariates have one name. Give each its own.")
    return extract(gdp, covariates=dict(given + others), method=OutputGap(), **options)


def growth(rates: Any) -> AssumedPath:
    """A path for `assume`, from growth in per cent on the period before.

    `rates` holds them by period, or is a file with one such series. A year's growth is that of its
    mean level on the last year's. Yearly figures for quarterly or monthly data are met exactly, by
    the smoothest path, also when part of the year is data already.

    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp
    >>> gap = nc.output_gap(gdp, assume=nc.growth({2020: 1.9, 2021: 2.0}))
    >>> gap.table()["growth"].tail(2).round(6).tolist()
    [1.9, 2.0]
    """
    return AssumedPath.of_growth(rates if isinstance(rates, Mapping) else paths_in(rates))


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
