"""A result by calendar or fiscal year, from the sums of its levels.

With Y = exp(x/100) and sums over a year's periods, growth is 100 (ΣY / ΣY₋₁ − 1) and the gap is
100 (ΣY / ΣY* − 1). To first order the gap's error is the mean of the cycle's errors in that year,
so its variance comes from their joint covariance.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from nowcycle.diagnostics.unlogged import is_no_log
from nowcycle.engine.layer import Placed
from nowcycle.engine.solution import combine
from nowcycle.errors import InputError
from nowcycle.linalg import Array
from nowcycle.plotting import Z90
from nowcycle.series.calendars import DAY, Calendar
from nowcycle.series.observations import Observations
from nowcycle.series.units import per_cent


class Years(NamedTuple):
    """The years that a result touches, less one at the start that it has only a part of."""

    index: pd.PeriodIndex
    rows: Array  # years × the periods in a year; the last may run past the result's span

    @classmethod
    def of(cls, observations: Observations, fiscal_start: int | None) -> "Years":
        calendar, span, first = observations.calendar, observations.span, observations.first
        if calendar.kind not in ("Y", "Q", "M"):
            raise InputError(
                f"A table by year needs annual, quarterly or monthly data. Give "
                f"{observations.name} a PeriodIndex of one of these."
            )
        own = calendar if calendar.kind == "Y" else Calendar.named("A")
        years = own if fiscal_start is None else Calendar.fiscal(fiscal_start)
        ends = first + np.array([span[0], span[-1]])
        before, last = years.containing(calendar.first_days(ends) - np.array([1, 0]) * DAY)
        numbers = np.arange(before + 1, last + 1)
        starts = calendar.containing(years.first_days(numbers))
        if (calendar.first_days(starts) != years.first_days(numbers)).any():
            raise InputError(
                f"The {calendar.unit}s of {observations.name} do not fit into years that start in "
                f"month {fiscal_start or 1}. Give a fiscal_start in which one of them starts."
            )
        if not len(numbers):
            raise InputError(f"{observations.name} does not cover the start of any year.")
        rows = starts[:, None] - first + np.arange(round(calendar.year))
        return cls(years.periods(numbers).rename("year"), rows)

    def values(self, solution: Placed, name: str) -> Array:
        """A quantity, with a row for each year. Periods that the solution lacks are NaN."""
        span = solution.observations.span
        return self.on_rows(solution.mean(name, span), span[0])

    def on_rows(self, column: Array, first: int = 0) -> Array:
        """The same for any column, which begins at the observations' row `first`."""
        beyond = max(self.rows.max() + 1 - first - len(column), 0)
        return np.pad(column.astype(float), (first, beyond), constant_values=np.nan)[self.rows]

    def log_level(self, logs: Array) -> Array:
        """100·ln of each year's mean level."""
        start = logs[:, :1]
        return start[:, 0] + 100 * np.log(np.exp((logs - start) / 100).mean(axis=1))

    def log_gap(self, solution: Placed) -> Array:
        trend, cycle = self.values(solution, "trend"), self.values(solution, "cycle")
        return self.log_level(trend + cycle) - self.log_level(trend)

    def covariance(self, solution: Placed) -> Array:
        """Of the errors in the years' means of the cycle."""
        means = np.zeros((max(solution.size, self.rows.max() + 1), len(self.rows)))
        means[self.rows, np.arange(len(self.rows))[:, None]] = 1 / self.rows.shape[1]
        loadings = {"cycle": means[: solution.size]}
        return combine(loadings, solution.covariance_with(loadings))

    def gap_se(self, solution: Placed) -> Array:
        span, (count, width) = solution.observations.span, self.rows.shape
        mse = self.on_rows(solution.estimate("cycle", span).mse, span[0])
        if width == 1:
            return np.sqrt(mse[:, 0])
        variances, has_errors = np.full(count, np.nan), ~np.isnan(mse).any(axis=1)
        if has_errors.any():
            mean = {"cycle": np.full(solution.size, 1 / width)}
            variances[has_errors] = solution.variance_by_block(mean, self.rows[has_errors])
        return np.sqrt(variances.clip(0))


def yearly_table(solution: Placed, years: Years) -> pd.DataFrame:
    observations = solution.observations
    if is_no_log(observations.source):
        raise InputError(f"A table by year needs 100·ln of {observations.name}, not its level.")

    def growth(logs: Array) -> Array:
        return per_cent(np.diff(years.log_level(logs), prepend=np.nan))

    # Growth is a published figure, so it counts what the estimate was told to pass over.
    output, given = years.values(solution, "completed"), years.on_rows(observations.given[:, 0])
    is_excluded = years.on_rows(observations.excluded) == 1
    if observations.columns[0].width == 1:
        output = np.where(is_excluded, given, output)
    gap, margin = years.log_gap(solution), Z90 * years.gap_se(solution)
    has_rate = "natural_rate" in solution.quantities
    is_data = years.rows <= observations.last_published
    table = {
        "growth": growth(output),
        "potential_growth": growth(years.values(solution, "trend")),
        "gap": per_cent(gap),
        "gap_low": per_cent(gap - margin),
        "gap_high": per_cent(gap + margin),
        "natural_rate": years.values(solution, "natural_rate").mean(axis=1) if has_rate else np.nan,
        "status": np.where(is_data[:, -1], "data", np.where(is_data[:, 0], "part", "forecast")),
    }
    if judgements := observations.inputs.knowledge.judgement:
        judged = [period for each in judgements for period in each.when.on(observations.calendar)]
        table["judged"] = np.isin(years.rows + observations.first, judged).any(axis=1)
    if is_excluded.any():
        table["excluded"] = is_excluded.any(axis=1)
    return pd.DataFrame(table, years.index)
