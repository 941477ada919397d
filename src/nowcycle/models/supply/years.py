"""From observations of any frequency to one value a year, which is what the model works on."""

import difflib

import numpy as np

from nowcycle.errors import InputError, check_choice, counted
from nowcycle.linalg import Array
from nowcycle.models.supply import units
from nowcycle.models.supply.accounts import Yearly
from nowcycle.models.supply.capital import perpetual_inventory
from nowcycle.models.supply.gaussian import last_known
from nowcycle.notices import in_words, notify
from nowcycle.series.observations import MIN_OBSERVATIONS, Observations

LEVELS = ("employment", "population", "hours", "capital", "investment")
RATES = ("unemployment", "utilisation")
# One of each group is needed.
REQUIRED = (("employment",), ("unemployment",), ("population",), ("capital", "investment"))
_MOST_YEARS = 250
# Quarters are interpolated from the years on both sides. With so many years always in hand, no
# figure depends on how far ahead the caller asked.
_YEARS_AHEAD, _YEARS_PAST_THE_GRID = 20, 3
_DRIFT_YEARS = 10


class YearGrid:
    """The rows of the observations, laid out as whole years of `per_year` periods each."""

    def __init__(self, observations: Observations) -> None:
        per_year = observations.calendar.per_year
        if per_year is None or per_year > 12:
            raise InputError(
                "A production function needs annual, quarterly or monthly data. Give "
                f"{observations.name} and the other series a PeriodIndex of one of these."
            )
        self.per_year, self.rows = int(per_year), len(observations.values)
        self.lead = observations.first % self.per_year  # periods of the first year before row 0
        count = -(-(self.lead + self.rows) // self.per_year)
        if count > _MOST_YEARS:
            raise InputError(
                f"A production function takes up to {_MOST_YEARS} years, with the horizon; got "
                f"{count}. Shorten the series or the horizon."
            )
        if self.per_year > 1:
            with_gdp = (self.lead + last_known(observations.x)) // self.per_year + 1
            count = max(count + _YEARS_PAST_THE_GRID, with_gdp + _YEARS_AHEAD)
        self.years = 1970 + observations.first // self.per_year + np.arange(count)

    def by_year(self, values: Array) -> Array:
        """Years × periods, with NaN off the grid."""
        padded = np.full(len(self.years) * self.per_year, np.nan)
        padded[self.lead : self.lead + self.rows] = values
        return padded.reshape(-1, self.per_year)

    def on_rows(self, path: Array) -> Array:
        """From a path over the periods of the last years. Rows before it begins are NaN."""
        before = len(self.years) * self.per_year - len(path) - self.lead
        if before <= 0:
            return path[-before : self.rows - before]
        unknown = np.full((before, *path.shape[1:]), np.nan)
        return np.concatenate([unknown, path[: self.rows - before]])

    def year_of(self, row: int) -> int:
        return int(self.years[0] + (self.lead + row) // self.per_year)


def yearly(observations: Observations, grid: YearGrid, step_sd: float) -> Yearly:
    """The checked inputs. `step_sd` is that of GDP's change from one period to the next."""
    series = _covariates(observations, grid)
    periods = grid.by_year(observations.x)
    gdp = periods.mean(axis=1)
    units.check_inputs(gdp, series, observations.name)
    given = [name for name in series if name not in ("investment", "utilisation")]
    missing = np.full(len(gdp), np.nan)
    if "capital" not in series:
        level = units.gdp_in_units_of(series["investment"], gdp, grid.per_year)
        series["capital"] = perpetual_inventory(series["investment"], level)
        given.append("investment")
    elif "investment" in series and not units.agree(series["capital"], series["investment"]):
        del series["investment"]
    first = _first_whole_year({observations.name: gdp, **{n: series[n] for n in given}}, grid.years)
    guess, guess_se = _guessed_years(periods, step_sd)
    inputs = {name: series.get(name, missing)[first:] for name in LEVELS + RATES}
    return Yearly(
        grid.years[first:],
        gdp[first:],
        **inputs,
        gdp_guess=guess[first:],
        gdp_guess_se=guess_se[first:],
        breaks=_years_of_breaks(observations, grid)[first:],
    )


def _years_of_breaks(observations: Observations, grid: YearGrid) -> Array:
    if observations.marks is None:
        return np.zeros(len(grid.years), dtype=bool)
    return np.nansum(grid.by_year(observations.marks.step_errors[:, 0]), axis=1) > 0


def _check_names(names: list[str]) -> None:
    """Others are let pass, as they may be meant for another member of an ensemble."""
    for name in [each for each in names if each not in LEVELS + RATES]:
        if difflib.get_close_matches(name.lower(), set(LEVELS + RATES) - set(names), cutoff=0.8):
            check_choice("A covariate of the production function", name, LEVELS + RATES)
        notify("unused", f"The production function makes no use of {name}.", name)
    absent = [" or ".join(group) for group in REQUIRED if not set(group) & set(names)]
    if absent:
        raise InputError(
            f"The production function needs {in_words(absent)}. It knows its inputs by these "
            "names. With GDP and unemployment alone, use output_gap."
        )


def _covariates(observations: Observations, grid: YearGrid) -> dict[str, Array]:
    """Each one's mean by year. A rate's unfinished year is filled with its last value."""
    wholes = observations.wholes
    _check_names([observations.columns[i].series for i in wholes[1:]])
    series = {}
    for i, guessed in zip(wholes[1:], observations.wholes_or_guesses().T[1:], strict=True):
        name, width = observations.columns[i].series, observations.columns[i].width
        if name not in LEVELS + RATES:
            continue
        values = guessed.copy()
        if name in LEVELS and not np.isnan(observations.values[:, i]).all():
            # A part of the last period would understate a level that grows.
            values[last_known(observations.values[:, i]) + 1 :] = np.nan
        for back in range(1, width):  # a value stands in the last of the rows that it covers
            values[:-back] = np.where(np.isnan(guessed[back:]), values[:-back], guessed[back:])
        own = [i, *observations.parts_of(i)]
        is_assumed = observations.marks is not None and observations.marks.assumed[:, own].any()
        if name in RATES and not is_assumed:
            values = _in_step_with_gdp(values, observations.x, grid)
        series[name] = _year_means(grid.by_year(values), carried_on=name in RATES)
        if np.isnan(series[name]).all():
            raise InputError(f"{name} has no whole year of data. Give more of it.")
    return series


def _in_step_with_gdp(rates: Array, gdp: Array, grid: YearGrid) -> Array:
    """Where both end within one year, the rate is cut at GDP's last period. A later jump would be
    carried through the year, beside GDP that has not moved yet, and read as productivity."""
    if np.isnan(rates).all():
        return rates
    end, own_end = last_known(gdp), last_known(rates)
    is_within_the_year = grid.year_of(end) == grid.year_of(own_end + 1)
    return np.where(np.arange(len(rates)) > end, np.nan, rates) if is_within_the_year else rates


def _year_means(periods: Array, carried_on: bool) -> Array:
    """Holes are bridged within the years that have any data."""
    values = periods.ravel()
    known = np.flatnonzero(~np.isnan(values))
    if not len(known):
        return periods[:, 0]
    after = values[known[-1]] if carried_on else np.nan
    filled = np.interp(np.arange(len(values)), known, values[known], left=np.nan, right=after)
    means = filled.reshape(periods.shape).mean(axis=1)
    return np.where(np.isnan(periods).all(axis=1), np.nan, means)


def _guessed_years(periods: Array, step_sd: float) -> tuple[Array, Array]:
    """GDP's mean in the years that lack some periods, if it is a random walk with drift."""
    values, per_year = periods.ravel(), periods.shape[1]
    time, known = np.arange(len(values)), np.flatnonzero(~np.isnan(values))
    recent = known[-_DRIFT_YEARS * per_year :]
    drift = (values[recent[-1]] - values[recent[0]]) / (recent[-1] - recent[0])
    filled = np.interp(time, known, values[known]) + drift * (time - known[-1]).clip(0)
    absent = np.isnan(periods).sum(axis=1)
    is_partial = (absent > 0) & (absent < per_year)
    # The first of n unknown steps is in n of the year's periods, and the last in one.
    sum_of_squares = absent * (absent + 1) * (2 * absent + 1) / 6
    se = step_sd * np.sqrt(sum_of_squares) / per_year
    return np.where(is_partial, filled.reshape(periods.shape).mean(axis=1), np.nan), se


def _first_whole_year(series: dict[str, Array], years: Array) -> int:
    whole = np.flatnonzero(~np.isnan(sum(series.values())))
    if len(whole) < MIN_OBSERVATIONS:
        shortest = min(series, key=lambda name: np.count_nonzero(~np.isnan(series[name])))
        raise InputError(
            f"The inputs are too short: they have {counted(len(whole), 'year')} in common, and at "
            f"least {MIN_OBSERVATIONS} are needed. The shortest is {shortest}."
        )
    starts = {name: int(np.argmax(~np.isnan(values))) for name, values in series.items()}
    gdp_start, latest = next(iter(starts.values())), max(starts, key=starts.__getitem__)
    if starts[latest] > gdp_start:
        year = years[whole[0]]
        text = f"There is no estimate before {year}, as {latest} begins no earlier."
        notify("late", text, latest, [str(year)])
    return int(whole[0])
