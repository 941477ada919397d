"""Events: moves too large for a normal law, such as a pandemic, a war or a redefinition.

An event changes no equation. It adds variance to the shocks that could explain it, and the data
before and after it then decide how much was a step in potential, how much the cycle and how much a
passing shock. A move v beyond the threshold k has the size √(v² − k²), which starts from zero, so
no estimate jumps when a figure crosses the threshold. Each period's variances rest on that period
and the ones before it alone.
"""

import math
from typing import NamedTuple

import numpy as np

from nowcycle.linalg import Array
from nowcycle.models.potential.economy import Economy
from nowcycle.models.potential.settings import Settings

_GROWTH_MEMORY = 10  # years over which usual growth is averaged
_OVERSHOOT = 2  # a rise of up to so many times the shortfall is still a rebound, and no leap
_NEGLIGIBLE_STEP = 0.1  # times the scale, in a year: aftermaths end when they have faded to this


class Events(NamedTuple):
    """The extra variances of three shocks, by period."""

    step: Array
    cycle: Array
    passing: Array


def events_of_output(output: Array, per_year: int, economy: Economy, settings: Settings) -> Events:
    """Falls may pass or last. A rise first makes up for recent falls; beyond that it is a leap,
    which lasts. Potential may go on stepping while a fall is not made up, and, in a volatile
    economy, after a leap."""
    period = 1 / per_year
    yearly_threshold = settings.threshold * economy.event_scale
    leap_threshold = settings.leap_threshold * economy.event_scale
    shock_fading = settings.shock_persistence**period
    fall_fading, leap_fading = settings.fall_memory**period, settings.leap_memory**period
    usual_growth = economy.mean_growth
    shortfall = still_to_pass = squared_leaps = 0.0
    last_value, years = math.nan, 0.0
    by_period = []
    for value in output.tolist():
        fall = rebound = leap = 0.0
        years += period
        surprise = value - last_value - usual_growth * years
        if not math.isnan(surprise):
            # Events are sudden, so a quarter's threshold is well over a quarter of a year's.
            fall_threshold = yearly_threshold * max(years**0.25, years)
            fall = _beyond(-surprise, fall_threshold)
            rebound = min(max(surprise, 0.0), _OVERSHOOT * shortfall)
            # After years of decline, a return to ordinary growth is no leap.
            recovery = max(economy.event_scale - usual_growth, 0.0) * years
            leap = _beyond(surprise - rebound - recovery, leap_threshold * max(1.0, years))
            ordinary = min(max(surprise, -fall_threshold), fall_threshold)
            usual_growth += ordinary / max(_GROWTH_MEMORY, years)
        if not math.isnan(value):
            last_value, years = value, 0.0
        shortfall = max(shortfall - rebound, 0.0)
        # A rebound can hasten the end of a shock, but not turn it into a boom.
        hastened = min(rebound, still_to_pass, settings.largest_rebound)
        by_period.append((fall, hastened, leap, shortfall, squared_leaps))
        still_to_pass = (still_to_pass + fall) * shock_fading
        shortfall = (shortfall + fall) * fall_fading
        squared_leaps = squared_leaps * leap_fading + leap**2
    falls, rebounds, leaps, shortfalls, earlier_leaps = np.array(by_period).T

    scarring = settings.scarring * shortfalls**2
    further_leaps = settings.further_leaps * economy.supply_share * earlier_leaps
    aftermath = np.maximum(
        scarring + further_leaps - (_NEGLIGIBLE_STEP * economy.event_scale) ** 2, 0
    )
    # A fall that is there for a quarter is less likely to last than one that is there for a year.
    at_once = settings.fall_lasting * (falls * period) ** 2 + leaps**2
    cyclical = np.minimum(falls, settings.largest_cyclical)
    return Events(
        step=at_once + aftermath * period,
        cycle=settings.fall_cyclical * cyclical**2 * period,
        passing=settings.fall_passing * falls**2 + settings.rebound_passing * rebounds**2,
    )


def _beyond(move: float, threshold: float) -> float:
    return math.sqrt(move**2 - threshold**2) if move > threshold else 0.0


def squared_jumps(values: Array, threshold: float) -> Array:
    """The squared size of a covariate's event in each period, up or down."""
    seen, squares = np.flatnonzero(~np.isnan(values)), np.zeros(len(values))
    squares[seen[1:]] = np.maximum(np.diff(values[seen]) ** 2 - threshold**2, 0)
    return squares
