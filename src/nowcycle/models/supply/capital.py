"""The capital stock: built from investment where it is not given, and projected with potential.

    Kₜ = (1 − δ)Kₜ₋₁ + Iₜ        Iₜ = rₜY*ₜ after the last investment that is known

Capital and investment are plain levels with one value a year, and NaN where they are missing.
"""

import numpy as np

from nowcycle.linalg import Array
from nowcycle.linalg.lags import recurse
from nowcycle.models.supply.gaussian import Gaussian, independent, interpolated, last_known

DEPRECIATION = 0.055  # where it cannot be worked out from capital and investment
FIRST_STOCK = 3.0  # years of GDP
_RECENT_YEARS = 5  # over which depreciation is averaged
# The investment ratio r returns to its mean of the last 20 years, as an AR(2).
_USUAL_YEARS, _RATIO_AR = 20, np.array([1.0, -1.2, 0.35])
_RATIO_SD = 5.0  # of its shocks, in per cent of itself


def perpetual_inventory(investment: Array, gdp: Array) -> Array:
    """The stock, from three times GDP in the first year that has both series."""
    first = int(np.flatnonzero(~np.isnan(investment + gdp))[0])
    additions = interpolated(investment[first:])
    additions[0] = FIRST_STOCK * gdp[first]
    stock = np.full(len(gdp), np.nan)
    stock[first : first + len(additions)] = recurse(np.array([1, DEPRECIATION - 1]), additions)
    return stock


def implied_depreciation(capital: Array, investment: Array) -> Array:
    """δₜ = (Iₜ − ΔKₜ)/Kₜ₋₁, in the years in which it can be had."""
    rates = (investment[1:] - np.diff(capital)) / capital[:-1]
    return rates[~np.isnan(rates)]


def completed_stock(capital: Array, investment: Array) -> tuple[Array, Array, float]:
    """Capital and investment, to the last year that has either, and the rate of depreciation."""
    rates = implied_depreciation(capital, investment)
    depreciation = float(np.median(rates[-_RECENT_YEARS:])) if len(rates) else DEPRECIATION
    stock = list(np.exp(interpolated(np.log(capital))))
    if len(rates) and last_known(investment) >= len(stock):
        for added in interpolated(investment)[len(stock) :]:
            stock.append((1 - depreciation) * stock[-1] + added)
    levels = np.array(stock)
    implied = levels[1:] - (1 - depreciation) * levels[:-1]
    given = investment[1 : len(levels)]
    return levels, np.where(np.isnan(given), implied, given), depreciation


def projected_capital(
    stock: Array, investment: Array, depreciation: float, rest: Gaussian, share: float
) -> Gaussian:
    """100·ln K in every year, where 100·ln Y* = rest + share × 100·ln K.

    The first three arguments come from `completed_stock`. The errors are to first order. They load
    on the shocks of `rest`, and then on new ones to the investment ratio.
    """
    years, known = len(rest.mean), len(stock)
    without_capital = np.exp((rest.mean - rest.mean[known - 1]) / 100)
    past_ratios = investment / (without_capital[1:known] * stock[1:] ** share)
    ratios, ratio_errors = _investment_ratios(past_ratios, years - known)
    rest, ratio = independent([rest], [Gaussian(ratios, ratio_errors)])
    levels, loadings = np.r_[stock, ratios], np.zeros_like(rest.loadings)
    for ahead, year in enumerate(range(known, years)):
        kept = (1 - depreciation) * levels[year - 1]
        levels[year] = _next_stock(kept, ratios[ahead] * without_capital[year], share)
        new = 1 - kept / levels[year]  # the part of the stock that is this year's investment
        in_investment = ratio.loadings[ahead] + rest.loadings[year]
        loadings[year] = ((1 - new) * loadings[year - 1] + new * in_investment) / (1 - new * share)
    return Gaussian(100 * np.log(levels), loadings)


def _investment_ratios(past: Array, years: int) -> tuple[Array, Array]:
    """The ratio's forecast, and the loadings of its errors in per cent."""
    usual = past[-_USUAL_YEARS:].mean()
    departures = list(past[-2:] - usual)
    for _ in range(years):
        departures.append(-_RATIO_AR[1] * departures[-1] - _RATIO_AR[2] * departures[-2])
    errors = recurse(_RATIO_AR, _RATIO_SD * np.eye(years)) if years else np.zeros((0, 0))
    return (usual + np.array(departures[2:])).clip(0), errors


def _next_stock(kept: float, scale: float, share: float) -> float:
    """The K that solves K = kept + scale·K^share. Each round gains more than a digit."""
    stock = kept
    for _ in range(15):
        stock = kept + scale * stock**share
    return stock
