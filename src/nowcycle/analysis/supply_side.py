"""Potential output from the supply side, in one call."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from nowcycle.api import extract
from nowcycle.engine.protocol import paths_in
from nowcycle.engine.result import Result
from nowcycle.errors import InputError
from nowcycle.methods.production_function import ProductionFunction
from nowcycle.models.supply.units import is_plain_level
from nowcycle.notices import collecting, pass_on
from nowcycle.series.dated import Dated, to_dated
from nowcycle.series.knowledge import OWN, by_key, parse_assumptions
from nowcycle.series.observations import collect
from nowcycle.series.paths import AssumedPath


def production_function(
    gdp: Any,
    employment: Any = None,
    unemployment: Any = None,
    population: Any = None,
    hours: Any = None,
    capital: Any = None,
    investment: Any = None,
    utilisation: Any = None,
    labour_share: float = 0.65,
    **options: Any,
) -> Result:
    """The output gap as `cycle`, and 100·ln of potential output as `trend`, by
    `ProductionFunction`. `growth_contributions()` says why potential grows as it does.

    Each series may be annual, quarterly or monthly, and may end when it does. The keywords are
    those of `extract`: `horizon` projects so many periods of GDP.

    Args:
        gdp: 100·ln of real GDP. A plain level is logged, where it can be told from a log.
        employment: the number of people in work.
        unemployment: the rate, in per cent.
        population: that of working age. It may run beyond the data, as a forecast.
        hours: per worker. By default they are constant.
        capital: the stock at constant prices. By default it is built from investment.
        investment: gross fixed investment, in the units of capital or else of GDP.
        utilisation: capacity utilisation, in per cent.
        labour_share: the elasticity of output to labour.

    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp, supply_side
    >>> supply = nc.production_function(gdp, **supply_side())
    >>> print(round(supply.cycle["2009"].mean()), list(supply.growth_contributions())[:3])
    -5 ['population', 'participation', 'unemployment']
    """
    named = {
        "employment": employment,
        "unemployment": unemployment,
        "population": population,
        "hours": hours,
        "capital": capital,
        "investment": investment,
        "utilisation": utilisation,
    }
    given = {name: data for name, data in named.items() if data is not None}
    for key in {"covariates", "method", "target", "model"} & options.keys():
        raise InputError(f"production_function takes no {key}. Its inputs are {', '.join(named)}.")
    method = ProductionFunction(labour_share)
    with collecting() as notices:
        is_plain = _is_plain_level(gdp, given)
    pass_on(notices)
    if is_plain:
        gdp = 100 * np.log(gdp)
        options["assume"] = _with_logged_path(paths_in(options.get("assume")), collect(gdp, given))
    result = extract(gdp, covariates=given, method=method, **options)
    result.notices = (*notices, *result.notices)
    return result


def _is_plain_level(gdp: Any, given: Mapping[str, Any]) -> bool:
    """Series without dates are left for the method to refuse."""
    stocks = {
        name: _yearly(given[name], name) for name in ("capital", "investment") if name in given
    }
    yearly = _yearly(gdp, "gdp")
    if yearly.empty or not stocks:
        return False
    aligned = {name: stock.reindex(yearly.index).to_numpy() for name, stock in stocks.items()}
    return is_plain_level(yearly.to_numpy(), aligned)


def _yearly(data: Any, name: str) -> pd.Series:
    dated = to_dated(data, name).trimmed()
    if not dated.calendar.code:
        return pd.Series(dtype=float)
    return pd.Series(dated.values).groupby(pd.PeriodIndex(dated.to_series().index).year).mean()


def _with_logged_path(assume: Any, series: list[Dated]) -> dict[str, AssumedPath]:
    """A path of levels that is assumed for GDP is in GDP's own units. Growth rates have none."""
    paths = parse_assumptions(assume, series)
    if (own := paths.get(OWN)) is not None and not own.is_growth:
        if min(own.values, default=1) <= 0:
            raise InputError("The path assumed for GDP must be positive levels, or an nc.growth.")
        paths[OWN] = replace(own, values=tuple(100 * np.log(own.values)))
    return {by_key(series)[key].name: path for key, path in paths.items()}
