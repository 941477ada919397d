"""Regression effects: outliers, trading days, leap years and Easter (TRAMO's definitions)."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from dateutil.easter import easter

from nowcycle.linalg import Array
from nowcycle.series.calendars import DAY, MONTH, YEAR, Calendar

OUTLIERS = {"AO": "additive outlier", "TC": "transitory change", "LS": "level shift"}
DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat")
WORKING_DAYS, LEAP_YEAR, EASTER = "working days", "leap year", "Easter"
_DAYS_BEFORE_EASTER = 6


class Effect(NamedTuple):
    kind: str
    period: int = 0  # an outlier's period number

    def label(self, calendar: Calendar) -> str:
        return f"{self.kind} {calendar.label(self.period)}" if self.kind in OUTLIERS else self.kind


def decay(calendar: Calendar) -> float:
    """How much of a transitory change is left a period later: 0.7 a month, or a bare period."""
    return 0.7 ** (12 / min(max(calendar.year, 4), 12)) if calendar.code else 0.7


def regressors(effects: Iterable[Effect], calendar: Calendar, periods: Array) -> Array:
    """One column an effect."""
    columns = [_regressor(effect, calendar, periods) for effect in effects]
    return np.array(columns, dtype=float).reshape(len(columns), len(periods)).T


def _regressor(effect: Effect, calendar: Calendar, periods: Array) -> Array:
    since = periods - effect.period
    if effect.kind == "AO":
        return since == 0
    if effect.kind == "LS":
        return since >= 0
    if effect.kind == "TC":
        return (since >= 0) * decay(calendar) ** np.maximum(since, 0)
    months = 12 // int(calendar.year)
    first_month = calendar.first_days(periods[:1]).astype("M8[M]")
    edges = (first_month + months * MONTH * np.arange(len(periods) + 1)).astype("M8[D]")
    return calendar_regressor(effect.kind, edges)


def calendar_regressor(kind: str, edges: Array) -> Array:
    """For the periods between consecutive `edges`. Each has a mean near zero in every season."""
    starts, stops = edges[:-1], edges[1:]
    if kind in DAYS:
        return np.busday_count(starts, stops, kind) - np.busday_count(starts, stops, "Sun")
    if kind == WORKING_DAYS:
        working = np.busday_count(starts, stops)
        return working - 2.5 * ((stops - starts).astype(int) - working)
    years = np.arange(edges[0].astype("M8[Y]"), edges[-1].astype("M8[Y]") + YEAR, YEAR)
    march = (years.astype("M8[M]") + 2 * MONTH).astype("M8[D]")
    if kind == LEAP_YEAR:
        leap = (march - years.astype("M8[D]")).astype(int) - 59
        return np.diff(
            np.concatenate([[0], np.cumsum(leap - 0.25)])[np.searchsorted(march, edges, "right")]
        )
    sundays = np.array([easter(int(year) + 1970) for year in years.astype(int)], dtype="M8[D]")
    in_march = ((march + 31 * DAY - sundays).astype(int) / _DAYS_BEFORE_EASTER + 1).clip(0, 1)
    # The share of the days before Easter that falls in March, less its long-run mean; April's is
    # the opposite.
    shares = np.outer(in_march - _MEAN_IN_MARCH, [1, -1]).ravel()
    days = (march[:, None] + np.array([0, 31]) * DAY).ravel()
    return np.diff(np.concatenate([[0], np.cumsum(shares)])[np.searchsorted(days, edges)])


_MEAN_IN_MARCH = np.mean(
    [
        min(max((easter(year).replace(month=4, day=1) - easter(year)).days / 6 + 1, 0), 1)
        for year in range(1800, 2200)
    ]
)
