"""Whether a series is seasonal, from the ranks of its changes, which outliers cannot sway."""

import numpy as np
from scipy.special import chdtrc, ndtr

from nowcycle.linalg import Array
from nowcycle.notices import notify
from nowcycle.series.calendars import Calendar
from nowcycle.series.dated import Dated
from nowcycle.series.observations import Observations
from nowcycle.series.sample_cache import cached_by_sample

MIN_YEARS = 3
_RECENT_YEARS = 25  # a pattern can drift so far in a century that a test of all of it sees none


def season_of(calendar: Calendar) -> int:
    """Observations a year for quarterly and monthly data; 1 for any other."""
    return {"Q": 4, "M": 12}.get(calendar.kind, 1)


def _ranks(x: Array) -> Array:
    """Standardised ranks, with zero for a missing value."""
    known = ~np.isnan(x)
    ordered = np.sort(x[known])
    ranks = np.searchsorted(ordered, x, "left") + np.searchsorted(ordered, x, "right")
    ranks = np.where(known, ranks - len(ordered), 0.0)
    return ranks / (np.sqrt(ranks @ ranks / max(len(ordered), 1)) or 1.0)


def _evidence(x: Array, season: int) -> tuple[float, float]:
    """The p-value of no seasonality, and the share of the changes' variance that is seasonal.

    It is the smaller of Kruskal and Wallis' test, for a stable pattern, and a test of the
    autocorrelation at one year against those beside it, for a moving one.
    """
    changes = np.diff(x)
    count = np.count_nonzero(~np.isnan(changes))
    if season == 1 or count < MIN_YEARS * season - 1:
        return 1.0, 0.0
    changes = np.round(changes / max(np.nanmax(np.abs(x)), 1e-300), 12)  # rounding is no pattern
    ranks = _ranks(changes)
    # Persistent growth would hide the seasons, so it is filtered out first.
    persistence = max(ranks[1:] @ ranks[:-1] / count, 0)
    changes = changes[1:] - persistence * changes[:-1]
    ranks, seasons = _ranks(changes), np.arange(len(changes)) % season
    sizes = np.maximum(np.bincount(seasons, ~np.isnan(changes)), 1)
    between = (np.bincount(seasons, ranks) ** 2 / sizes).sum()
    before, at, after = (
        ranks[lag:] @ ranks[:-lag] / count for lag in range(season - 1, season + 2)
    )
    peak = at - max(before, after, 0)
    p_value = min(chdtrc(season - 1, between), 5 * ndtr(-peak * np.sqrt(count / 1.5)))
    return float(p_value), float(max(between / count, peak))


def is_seasonal(x: Array, season: int) -> bool:
    """Significant at 1%, and large enough to matter: long adjusted series keep faint traces."""
    p_value, share = _evidence(x, season)
    # Three years of quarters cannot reach 1%, however plain the pattern.
    return (p_value < 0.01 and share > 0.125) or (p_value < 0.03 and share > 0.8)


@cached_by_sample
def is_strongly_seasonal(series: Dated) -> bool:
    p_value, share = _evidence(series.values, season_of(series.calendar))
    return p_value < 1e-4 and share > 0.3


def note_seasonal_covariates(observations: Observations) -> None:
    """No method gives a covariate a seasonal part."""
    by_name = {each.name: each for each in observations.inputs.series}
    for column in observations.wholes[1:]:
        series = by_name[observations.columns[column].series]
        values, season = series.values, season_of(series.calendar)
        if season == 1:  # weeks and days are judged as the method sees them
            values, season = observations.given[:, column], season_of(observations.calendar)
        known = np.flatnonzero(~np.isnan(values))
        if season == 1 or not len(known) or _is_by_whole_years(series, observations):
            continue
        p_value, share = _evidence(values[: known[-1] + 1][-_RECENT_YEARS * season :], season)
        # A few years cannot reach the stricter level, however plain the pattern.
        if (p_value < 1e-4 and share > 0.3) or (p_value < 1e-3 and share > 0.6):
            notify(
                "seasonal",
                f"The covariate {series.name!r} looks seasonal, and its seasons will be taken for "
                "moves of the cycle. Use the adjusted series: decompose gives it, and so does "
                "seasonal_adjustment in a study.",
                series.name,
            )


def _is_by_whole_years(series: Dated, observations: Observations) -> bool:
    """The seasons cancel in a year's mean, but not in a year that has only begun."""
    if observations.calendar.kind != "Y":
        return False
    last = series.trimmed().stop - 1
    years = observations.calendar.containing(series.calendar.last_days(np.array([last, last + 1])))
    return bool(years[0] != years[1])
