"""Finding what is no ordinary move: a shock, which passes, and a break, which stays.

A move is measured in robust standard deviations of the changes of the 20 years before it.
"""

from typing import NamedTuple

import numpy as np

from nowcycle.diagnostics.seasonality import is_seasonal, season_of
from nowcycle.linalg import Array
from nowcycle.linalg.robust import EXTREME, median, robust_sd
from nowcycle.series.dated import Dated
from nowcycle.series.sample_cache import cached_by_sample

SUDDEN = 5.0  # a move this large is a shock if 30% of it is undone within half a year
UNHEARD_OF = 8.0  # one this large, out of the blue, counts as a shock until that half year is over
_ONSET = 2.0  # the moves on either side join it if they are this large
_YEARS_OF_HISTORY, _LONGEST_YEARS, _FEWEST_CHANGES = 20, 3, 10
_YEARS_TO_REGAIN, _LEFT, _LEFT_SO_FAR = 5, 0.75, 0.9  # see _is_part_of_a_passing_fall


class Episodes(NamedTuple):
    shocks: list[range]  # positions in the series
    breaks: list[int]


def _seasonal_pattern(series: Dated, changes: Array) -> Array:
    """Of the changes, from the three years on each side. It is zero if there are no seasons."""
    season = season_of(series.calendar)
    if season == 1 or not is_seasonal(series.values, season):
        return np.zeros(len(changes))
    padded = np.pad(changes, 3 * season, constant_values=np.nan)
    alike = np.array([padded[k * season :][: len(changes)] for k in (0, 1, 2, 4, 5, 6)])
    alike[0, np.isnan(alike).all(axis=0)] = 0
    return np.nanmedian(alike, axis=0)


def steps_at(series: Dated, positions: list[int]) -> list[tuple[float, float]]:
    """The size and standard error of a step at each position, which must be an observed one.

    It is the change there, less its best interpolation under an AR(1) around the local mean:
    ρ/(1 + ρ²) times the departures on each side.
    """
    x, reach = series.values, round(10 * series.calendar.year)
    changes = np.diff(x, prepend=np.nan)
    changes[positions] = np.nan
    pattern = _seasonal_pattern(series, changes)
    changes, steps = changes - pattern, []
    for at in positions:
        before = int(np.flatnonzero(~np.isnan(x[:at]))[-1])
        near = np.append(changes[max(at - reach, 0) : at + reach], np.nan)
        known = near[~np.isnan(near)]
        mean, sd = (np.median(known), robust_sd(known)) if len(known) > 2 else (0.0, 0.0)
        rest = np.nan_to_num(near - mean).clip(-3 * sd, 3 * sd)
        rho = rest[1:] @ rest[:-1] / (rest @ rest or 1)
        sides = rest[min(at, reach) - 1] + rest[min(at, reach) + 1]
        usual = (
            mean * (at - before) + pattern[before + 1 : at + 1].sum() + rho / (1 + rho**2) * sides
        )
        steps.append((x[at] - x[before] - usual, sd * np.sqrt(at - before)))
    return steps


@cached_by_sample
def find_episodes(series: Dated) -> Episodes:
    changes, year = np.append(np.nan, np.diff(series.values)), series.calendar.year
    changes -= (pattern := _seasonal_pattern(series, changes))
    found, soon, done = Episodes([], []), max(round(year / 2), 1), 0
    for at in _candidates(changes, year):
        history = _history(changes, at, year)
        if at < done or len(history) < _FEWEST_CHANGES or not (scale := robust_sd(history)):
            continue
        scale *= 1 + 4 / len(history)  # a short history may have been calm by chance
        usual = median(history)
        if abs(changes[at] - usual) / scale < SUDDEN:
            continue
        moves = (changes[at - 1 :][: round((_LONGEST_YEARS + 1) * year)] - usual) / scale
        before, size, after = np.nan_to_num([*moves, 0][:3]) * np.sign(moves[1])
        lead_in = np.nansum(changes[max(at - soon, 0) : at] - usual) / scale
        if lead_in * np.sign(moves[1]) < -size / 2:
            continue  # it ends a slump more than it starts a boom
        early = int(before > _ONSET)
        depth = np.nancumsum(moves[1 - early :] * np.sign(moves[1]))
        worst = early + int(np.cumprod(np.diff(depth[early:][: soon + 1]) > _ONSET).sum())
        passes = depth[worst + 1 :][:soon].min(initial=np.inf) < 0.7 * depth[worst]
        is_open = np.isnan(changes[at - early + worst + soon :]).all()
        if passes or (is_open and size > max(UNHEARD_OF, 2 * before)):
            episode = range(at - early, at - early + _length(depth, worst, year))
            # A blip is noise, and a seasonal model has its own way with one at the sample's end.
            is_over = not np.isnan(changes[episode.stop :]).all()
            if len(episode) >= year / 4 + pattern.any() or not (is_over or pattern.any()):
                found.shocks.append(episode)
            done = episode.stop + 1
            changes[episode.start : done] = np.nan
        elif size > max(EXTREME, 3 * before, 4 * abs(after)) and not is_open:
            if not _is_part_of_a_passing_fall(series.values, at, usual, year):
                found.breaks.append(at)
            changes[at] = np.nan
    return found


def _is_part_of_a_passing_fall(x: Array, at: int, usual: float, year: float) -> bool:
    """Whether the move is a fall that is made up within three years, or the rise that does so.

    A fall is made up if the old level is regained, or a quarter of the shortfall is undone. It
    may yet be so while the three years are not over and the shortfall is shrinking. A year's mean
    hides the first part of a rebound, so annual data get five years to regain the level.
    """
    reach, move = round(_LONGEST_YEARS * year), x[at] - x[at - 1]
    if move > 0:
        return bool((x[max(at - reach, 0) : at] > x[at - 1] + move / 2).any())
    since = x[at : at + reach + 1] - x[at - 1]
    shortfall = usual * np.arange(1, len(since) + 1) - since
    is_annual, is_open = year <= 1, np.isnan(x[at + reach :]).all()
    if is_annual and np.isnan(x[at + 2 :]).all():
        return True  # one more year does not show whether it stays
    is_regained = x[at : at + (_YEARS_TO_REGAIN if is_annual else reach) + 1] >= x[at - 1]
    left = _LEFT_SO_FAR if is_open else _LEFT
    return bool(is_regained.any() or (shortfall < left * shortfall[0]).any())


def _candidates(changes: Array, year: float) -> list[int]:
    """A quick screen, well below `SUDDEN`, by the mean size of the moves before each."""
    rows = np.flatnonzero(~np.isnan(changes))
    if len(rows) <= _FEWEST_CHANGES:
        return []
    known, middle = changes[rows], len(rows) // 2
    sizes = np.abs(known - np.partition(known, middle)[middle])
    usual = np.partition(sizes, middle)[middle]
    if usual <= 1e-9 * np.abs(known).max():
        return []  # a series that is mostly still, such as a policy rate, moves by steps
    count = min(round(_YEARS_OF_HISTORY * year), len(rows))
    sums = np.append(0, np.minimum(sizes, 4 * usual).cumsum())
    ends = np.maximum(np.arange(len(rows)), count // 2)
    starts = np.maximum(ends - count, 0)
    return rows[sizes > 4.5 * (sums[ends] - sums[starts]) / (ends - starts)].tolist()


def _history(changes: Array, at: int, year: float) -> Array:
    """Near the sample's start, the years after the move make up the number."""
    before, after = changes[:at], changes[at + round(year) + 1 :]
    count = round(_YEARS_OF_HISTORY * year)
    history = before[~np.isnan(before)][-count:]
    lacking = max(count // 2 - len(history), 0)
    return np.concatenate([history, after[~np.isnan(after)][:lacking]])


def _length(depth: Array, worst: int, year: float) -> int:
    """It lasts until the series is within reach of its old path, or a year brings it no nearer."""
    longest, ahead = round(_LONGEST_YEARS * year), max(round(year), 1)
    for k in range(worst + 1, min(len(depth), longest)):
        later = depth[k + 1 :][:ahead]
        if depth[k] < np.sqrt(k + 1) or (len(later) == ahead and later.min() > depth[k] - 1):
            return k
    return min(len(depth), longest)
