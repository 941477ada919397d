"""The figures by year that two rounds are compared on, from a trend and a cycle."""

from typing import NamedTuple

import numpy as np

from nowcycle.linalg import Array
from nowcycle.series.calendars import Calendar
from nowcycle.series.dated import Dated


class ByYear(NamedTuple):
    """The periods from the start of the first of `years` to `last`."""

    years: Array  # each named by the calendar year in which it ends
    starts: Array  # the first period of each
    last: int

    @classmethod
    def of(cls, path: Dated, fiscal_start: int | None, to_the_end: bool) -> "ByYear":
        """The years that a path begins. `to_the_end` takes in the whole of the last one."""
        calendar = path.calendar
        own = calendar if calendar.kind == "Y" else Calendar.fiscal(fiscal_start or 1)
        periods = np.arange(path.first - 1, path.stop + int(calendar.year) + 1)
        numbers = own.containing(calendar.last_days(periods))
        begins = np.flatnonzero(np.diff(numbers)) + 1
        inside = begins[periods[begins] < path.stop]
        last = periods[begins[len(inside)]] - 1 if to_the_end else path.stop - 1
        return cls(numbers[inside] + 1970, periods[inside], int(last))

    def means(self, path: Dated, in_part: bool = False) -> Array:
        """NaN for a year that the path lacks any of or, if `in_part`, all of."""
        values = np.full(self.last + 1 - self.starts[0], np.nan)
        inside = (path.grid >= self.starts[0]) & (path.grid <= self.last)
        values[path.grid[inside] - self.starts[0]] = path.values[inside]
        counts = ~np.isnan(values) if in_part else np.ones(len(values))
        sums, count = (
            np.add.reduceat(each.astype(float), self.starts - self.starts[0])
            for each in (np.where(counts, values, 0), counts)
        )
        return sums / np.where(count > 0, count, np.nan)

    def gap_and_growth(self, cycle: Dated, trend: Dated) -> Array:
        """Two rows, in per cent and from the sums of the levels, as `Result.table` has them."""
        base = np.nanmean(trend.values)
        output, potential = (
            self.means(Dated("level", trend.calendar, trend.first, np.exp((logs - base) / 100)))
            for logs in (trend.values + cycle.values, trend.values)
        )
        return 100 * (np.array([output / potential, potential / np.r_[np.nan, potential[:-1]]]) - 1)

    def cycle_and_growth(self, cycle: Dated, trend: Dated, in_part: bool) -> Array:
        """Two rows: the year's mean of the cycle, and of the trend's change on a year before."""
        lag = round(trend.calendar.year)
        changes = trend.values[lag:] - trend.values[:-lag]
        growth = Dated("growth", trend.calendar, trend.first + lag, changes)
        return np.array([self.means(cycle, in_part), self.means(growth, in_part)])

    def status(self, latest: int, per_year: float) -> Array:
        """As `Result.table` has it, given the last period with data."""
        ends = np.append(self.starts[1:], self.starts[-1] + int(per_year)) - 1
        return np.where(ends <= latest, "data", np.where(self.starts <= latest, "part", "forecast"))
