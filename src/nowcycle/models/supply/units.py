"""Inputs in the wrong units, so far as the numbers can tell. Series have one value a year.

What cannot be right is refused. What is only unlikely gets a notice.
"""

from collections.abc import Mapping

import numpy as np

from nowcycle.errors import InputError
from nowcycle.linalg import Array
from nowcycle.models.supply.capital import implied_depreciation
from nowcycle.notices import notify
from nowcycle.series.units import NO_LOG

_USUAL_GROWTH = (0.7, 15.0)  # of GDP in any economy: per cent a year, in root mean square
_CLEARLY_NEARER = 2.0  # points of growth a year
_USUAL_SHARE = {"investment": (0.08, 0.55), "capital": (1.0, 8.0)}  # of a year's GDP
_USUAL_DEPRECIATION = (0.0, 0.2)
_LEAST_REAL_DEPRECIATION = 0.02
_MOST_DEEPENING = 1.5  # points a year by which a real stock outgrows GDP for decades
_USUAL_EMPLOYMENT_RATE = (0.2, 1.4)  # commuters take it over one in Luxembourg
_HOURS_IN_A_YEAR = 366 * 24
_LEAST_CHANGE = 0.25  # per cent a year in root mean square; the log of a level changes by less


def check_inputs(gdp: Array, series: Mapping[str, Array], name: str) -> None:
    """`gdp` is meant to be 100·ln, and `name` is what the user calls it."""
    for each in ("employment", "population", "hours", "capital", "investment"):
        if each in series and np.nanmin(series[each]) <= 0:
            raise InputError(
                f"{each} must be a positive level, but falls to {np.nanmin(series[each]):.4g}. "
                "Give the level itself, and not its growth or its log."
            )
    _check_gdp(gdp, name)
    _check_rates(series)
    _check_labour(series)
    if "capital" in series:
        _check_capital(gdp, series["capital"])


def _known(values: Array) -> Array:
    return values[~np.isnan(values)]


def _typical(values: Array) -> float:
    known = _known(values)
    return float(np.median(known)) if len(known) else np.nan


def _usual_change(logs: Array) -> float:
    changes = _known(np.diff(logs))
    return float(np.sqrt(np.mean(changes**2))) if len(changes) else np.nan


def _is_within(value: float, bounds: tuple[float, float]) -> bool:
    return bounds[0] <= value <= bounds[1]


def _check_gdp(gdp: Array, name: str) -> None:
    size = _usual_change(gdp)
    way_out = "Give 100·ln of real GDP: --log on the command line, or transform: log in a config."
    if size < 0.2 or size > 25 or np.nanmax(np.abs(gdp)) > NO_LOG:
        raise InputError(
            f"{name} does not look like 100·ln of real GDP: it reaches {np.nanmax(gdp):.4g}, and "
            f"changes by {size:.3g} a year. {way_out}"
        )


def _check_rates(series: Mapping[str, Array]) -> None:
    lowest, highest = np.nanmin(series["unemployment"]), np.nanmax(series["unemployment"])
    if lowest < 0 or highest > 60:
        raise InputError(
            f"unemployment runs from {lowest:.4g} to {highest:.4g}, so it is no rate in per cent. "
            "Give the unemployed in per cent of the labour force."
        )
    if highest < 0.6:
        raise InputError(
            f"unemployment never passes {highest:.3g}, so it looks like a fraction. Multiply it by "
            "100, to give it in per cent."
        )
    utilisation = _known(series.get("utilisation", np.empty(0)))
    if len(utilisation) > 2 and np.abs(utilisation).max() <= 1.5 and utilisation.std() < 0.3:
        raise InputError(
            f"utilisation never passes {np.abs(utilisation).max():.3g}, so it looks like a "
            "fraction. Multiply it by 100, to give it in per cent."
        )


def _check_labour(series: Mapping[str, Array]) -> None:
    rate = _typical(series["employment"] / series["population"])
    if not np.isnan(rate) and not _is_within(rate, _USUAL_EMPLOYMENT_RATE):
        text = (
            f"employment is {rate:.3g} times population. If they only differ in their units, no "
            "figure is affected. Check that they are not swapped, and that both count people."
        )
        notify("units", text, "employment")
    employment = 100 * np.log(series["employment"])
    _note_logged(employment, "employment")
    if "hours" not in series:
        return
    way_out = "Give hours per worker: divide total hours by employment."
    if (hours := _typical(series["hours"])) > _HOURS_IN_A_YEAR:
        raise InputError(f"hours are {hours:,.0f}, which is more than a year has. {way_out}")
    changes = np.diff([100 * np.log(series["hours"]), employment])
    in_hours, in_employment = changes[:, ~np.isnan(changes).any(axis=0)]
    # Total hours move one for one with employment, and hours per worker hardly at all.
    if np.abs(in_hours - in_employment).sum() < 0.85 * np.abs(in_hours).sum():
        text = f"hours move with employment, as total hours would, which counts it twice. {way_out}"
        notify("units", text, "hours")


def _note_logged(logs: Array, name: str) -> None:
    if (size := _usual_change(logs)) < _LEAST_CHANGE:
        text = f"{name} changes by only {size:.2g}% a year, as a log would. Give the plain level."
        notify("units", text, name)


def _check_capital(gdp: Array, capital: Array) -> None:
    _note_logged(100 * np.log(capital), "capital")
    changes = np.diff([100 * np.log(capital), gdp])
    of_capital, of_gdp = changes[:, ~np.isnan(changes).any(axis=0)]
    if not len(of_gdp):
        return
    # A slump pulls GDP's mean growth down, and leaves capital standing.
    deepening = of_capital.mean() - max(of_gdp.mean(), np.median(of_gdp))
    if deepening > _MOST_DEEPENING:
        _note_nominal(f"capital grows {deepening:.1f} points a year faster than GDP")


def _note_nominal(finding: str) -> None:
    notify(
        "units",
        f"{finding}, as a stock at current prices would. Inflation would then be counted as "
        "capital, and taken from productivity. Check that it is at constant prices.",
        "capital",
    )


def agree(capital: Array, investment: Array) -> bool:
    """Whether they can be a stock and its yearly additions, in the same units."""
    rate = _typical(implied_depreciation(capital, investment))
    finding = f"capital and investment imply that {100 * rate:.1f}% of the stock wears out a year"
    if _is_within(rate, _USUAL_DEPRECIATION):
        if rate < _LEAST_REAL_DEPRECIATION:
            _note_nominal(finding)
        return True
    if np.isnan(rate):
        text = "investment has no year in common with capital, so it is not used."
    else:
        text = (
            f"{finding}, so investment is not used. Give both at the same constant prices and in "
            "the same units, with investment at a yearly rate."
        )
    notify("units", text, "investment")
    return False


def gdp_in_units_of(investment: Array, gdp: Array, per_year: int) -> Array:
    """The level of GDP. A quarter's is raised to a yearly rate if investment is at one."""
    level = np.exp(gdp / 100)
    share = _typical(investment / level)
    for periods in (1, per_year):
        if _is_within(share / periods, _USUAL_SHARE["investment"]):
            return periods * level
    found = "has no year in common with" if np.isnan(share) else f"is {100 * share:.3g}% of"
    raise InputError(
        f"investment {found} GDP, so no capital stock can be built from it. Give both at constant "
        "prices, in the same units and at a yearly rate, or give capital."
    )


def is_plain_level(gdp: Array, stocks: Mapping[str, Array]) -> bool:
    """Whether GDP was given as a level, and not as 100·ln. `stocks` holds capital, investment or
    both, for the same years.

    A reading must give growth of a usual size. If both do, the stocks' size and their growth each
    have a vote. A tie is read as 100·ln, which is what is documented, with a notice.
    """
    if not np.nanmin(gdp) > 0:
        return False
    if np.nanmax(gdp) > NO_LOG:
        return True
    as_level, as_log = 100 * np.log(gdp), gdp
    if not _is_within(_usual_change(as_level), _USUAL_GROWTH):
        return False
    if not _is_within(_usual_change(as_log), _USUAL_GROWTH):
        # Natural logs, not multiplied by 100, could pass for the level of a small economy.
        return _fits_size(as_level, stocks) > 0 or np.nanmax(gdp) > NO_LOG / 100
    by_size = np.sign(_fits_size(as_level, stocks) - _fits_size(as_log, stocks))
    nearer = _growth_apart(as_log, stocks) - _growth_apart(as_level, stocks)
    votes = by_size + (np.sign(nearer) if abs(nearer) > _CLEARLY_NEARER else 0)
    if votes == 0:
        text = (
            "GDP is read as 100·ln, but its numbers could also be those of a plain level. If they "
            "are, give 100·ln of them."
        )
        notify("units", text, "gdp")
    return bool(votes > 0)


def _fits_size(gdp: Array, stocks: Mapping[str, Array]) -> int:
    """How many of the stocks are of their usual size beside this GDP."""
    level = np.exp(gdp / 100)
    return sum(_is_within(_typical(v / level), _USUAL_SHARE[name]) for name, v in stocks.items())


def _growth_apart(gdp: Array, stocks: Mapping[str, Array]) -> float:
    """By how many points a year GDP's growth differs from the first stock's."""
    stock = next(iter(stocks.values()))
    apart = _known(np.diff(100 * np.log(np.where(stock > 0, stock, np.nan)) - gdp))
    return abs(float(apart.mean())) if len(apart) else np.nan
