"""What every target provides."""

from abc import ABC, abstractmethod
from typing import NamedTuple, Self

from nowcycle.errors import InputError
from nowcycle.linalg.filters import Filter
from nowcycle.series.calendars import Clock, Duration, parse_duration
from nowcycle.sources.storage import Storable


class Split(NamedTuple):
    """The noise is what these two leave of the series."""

    trend: Filter
    cycle: Filter


class Target(Storable, ABC):
    @property
    def band(self) -> tuple[Duration | None, ...]:
        """The shortest and longest period, if it keeps exactly those between; else empty."""
        return ()

    @abstractmethod
    def resolve(self, clock: Clock) -> Self:
        """The same target with its defaults filled in and its periods counted on the grid."""

    @abstractmethod
    def split(self) -> Split:
        """The filters of a resolved target."""

    @abstractmethod
    def describe(self, unit: str) -> str:
        """A resolved target in words, where `unit` names one period."""


def check_band(low: Duration | None, high: Duration | None) -> None:
    """Refuse whatever is wrong with a band at any frequency."""
    ends = [
        parse_duration(period, setting)
        for setting, period in (("low", low), ("high", high))
        if period is not None
    ]
    for number, per_year in ends:
        if number < 2 and per_year is None:
            raise InputError(
                f"A period of {number:g} observations is below 2, the shortest that data can "
                "show. Give periods, not frequencies, and none below 2."
            )
    if len(ends) == 2 and (ends[0][1] is None) == (ends[1][1] is None):
        shortest, longest = (number / Clock(per_year).year for number, per_year in ends)
        if shortest >= longest:
            raise InputError(
                f"The band is reversed or empty: low = {low} must be below high = {high}. Give "
                "the shortest period first."
            )


def check_cutoff(period: Duration) -> None:
    number, per_year = parse_duration(period, "period")
    if number <= (2 if per_year is None else 0):
        raise InputError(f"A cut-off period must be above 2 observations; got {period}.")


def resolve_band(
    low: Duration | None,
    high: Duration | None,
    clock: Clock,
    default: tuple[str, str] = ("1.5y", "8y"),
) -> tuple[float, float]:
    """The shortest and longest period on the grid. A default never goes below two periods."""
    shortest = (
        max(clock.periods(default[0], "low"), 2.0) if low is None else clock.periods(low, "low")
    )
    longest = clock.periods(default[1] if high is None else high, "high")
    check_band(shortest, longest)
    return shortest, longest
