"""A series continued along the user's path.

Values at the series' own frequency are taken as they are. Anything else, such as a year's growth
for a quarterly series, is a constraint. The continuation is then the path that meets every
constraint with the least Σ (Δ²x)², so that growth changes as gently as it can (Denton 1971).
Where a path of growth skips some periods, these are drawn towards the series' usual growth.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from nowcycle.errors import InputError, listed
from nowcycle.notices import notify
from nowcycle.series.alignment import coarsen
from nowcycle.series.calendars import Array
from nowcycle.series.dated import Dated, name_of, to_dated
from nowcycle.series.knowledge import by_key
from nowcycle.series.observations import MAX_HORIZON, Inputs
from nowcycle.series.paths import AssumedPath
from nowcycle.series.units import NO_LOG, per_cent

_EXACT, _MOST_STEPS = 1e-11, 50
_ABSURD = 20  # times the largest move in the data
_DOUBTFUL_GROWTH, _HIGHEST_RATE = 50, 100  # per cent
_UNUSUAL_GROWTH = 7  # per cent
_WELL_OVER = 1.25  # times the largest move in the data
_RECENT_YEARS = 10
LEAST_GROWTH = 0.1  # per cent a year; forecasts are published to one decimal
_IF_GROWTH = (
    "If these are growth rates, say so: nowcycle.growth({2027: 1.9}) in Python, --growth on the "
    "command line, or {growth: {2027: 1.9}} in a config. "
)


class _Figure(NamedTuple):
    """One figure of a path, and the periods of the series that it is about."""

    label: object
    first: int
    stop: int
    value: float


def with_assumptions(inputs: Inputs, plain_levels: Collection[str] = ()) -> tuple[Dated, ...]:
    """Growth rates take a series for 100·ln, unless it is one of `plain_levels`."""
    paths: Mapping[str, AssumedPath] = inputs.knowledge.assume
    return tuple(
        continued(each, paths[key], how, each.name in plain_levels) if key in paths else each
        for (key, each), how in zip(by_key(inputs.series).items(), inputs.hows, strict=True)
    )


def continued(series: Dated, path: AssumedPath, how: str = "mean", is_plain: bool = False) -> Dated:
    """`how` the series' periods make up a longer one. Published data overtake the path."""
    data = series.trimmed()
    figures = [each for each in _figures(data, path, how) if each.stop > data.stop]
    if not figures:
        end = series.calendar.label(data.stop - 1)
        text = f"The path assumed for {series.name} is unused, as its data already run to {end}."
        notify("unused", text, series.name)
        return series
    stop = max(each.stop for each in figures)
    if stop - data.stop > MAX_HORIZON:
        raise InputError(f"An assumed path may reach {MAX_HORIZON:,} periods past the data.")
    if not path.is_growth:
        _check_units(data, figures, how, is_plain)
    if path.is_growth:
        ahead = _meeting_growth(data, figures, is_plain)
    elif any(each.stop - each.first > 1 for each in figures):
        ahead = _meeting_levels(data, figures, how)
    else:
        ahead = np.full(stop - data.stop, np.nan)
        ahead[[each.first - data.stop for each in figures]] = [each.value for each in figures]
    _note_strain(data, figures, ahead, is_plain)
    _note_fractions(data, figures, path.is_growth)
    longer = np.pad(series.values, (0, max(stop - series.stop, 0)), constant_values=np.nan)
    longer[data.stop - series.first : stop - series.first] = ahead
    return replace(series, values=longer)


def continued_series(x: pd.Series, path: Any, how: str = "mean") -> pd.Series:
    """The same for a Series in plain levels, and any path that `assume` takes."""
    series = to_dated(x, name_of(x, "x"))
    return continued(series, AssumedPath.of(path, series), how, is_plain=True).to_series()


def _figures(data: Dated, path: AssumedPath, how: str) -> list[_Figure]:
    calendar, labels, values = data.calendar, path.labels, path.values
    if labels and all(isinstance(label, pd.Period) for label in labels):
        own = to_dated(
            pd.Series(values, list(labels)), f"the path assumed for {data.name}", as_given=True
        )
        if own.calendar.kind != calendar.kind != "B" and own.calendar.finer_than(calendar):
            if path.is_growth:
                raise InputError(
                    f"{data.name} has one value a {calendar.unit}, so its growth cannot be given "
                    f"by the {own.calendar.unit}."
                )
            first, wholes = coarsen(own, calendar, how, with_parts=False)
            whole = Dated(data.name, calendar, first, wholes[:, 0]).to_series().dropna()
            if whole.empty:
                raise InputError(f"The path for {data.name} covers no whole {calendar.unit}.")
            labels, values = tuple(whole.index), tuple(whole)
    ends = [calendar.locate(label) for label in labels]
    if len(set(ends)) < len(ends):
        raise InputError(
            f"{data.name} has one value a {calendar.unit}, and the path assumed for it has more. "
            "Give the path a PeriodIndex, and it is aggregated."
        )
    return [
        _Figure(label, first, last + 1, value)
        for label, (first, last), value in zip(labels, ends, values, strict=True)
    ]


def _meeting_levels(data: Dated, figures: Sequence[_Figure], how: str) -> Array:
    x = _with_room(data, figures)
    weights = np.zeros((len(figures), len(x)))
    for row, each in zip(weights, figures, strict=True):
        periods = _positions(data, each, each.first)
        if how == "point":
            row[periods.stop - 1] = 1
        else:
            row[periods] = 1 if how == "sum" else 1 / (each.stop - each.first)
    shortfall = [each.value for each in figures] - weights @ x
    ahead = _smoothest(data, x, weights, shortfall)[len(data.values) :]
    is_skipped = ~_is_stated(data, figures)
    if is_skipped.sum() >= data.calendar.year:  # so long a stretch is left to the method
        ahead[is_skipped] = np.nan
    return ahead


def _is_stated(data: Dated, figures: Sequence[_Figure]) -> Array:
    """For each period after the data, whether a figure is about it."""
    periods = np.arange(data.stop, max(each.stop for each in figures))
    return np.any([(each.first <= periods) & (periods < each.stop) for each in figures], axis=0)


def _meeting_growth(data: Dated, figures: Sequence[_Figure], is_plain: bool) -> Array:
    """A period's mean level on that of the one before is not linear in logs, so this iterates."""
    if is_plain and np.nanmin(data.values) <= 0:
        raise InputError(f"{data.name} is not always positive, so it has no growth rate.")
    logs = replace(data, values=100 * np.log(data.values)) if is_plain else data
    x = _with_room(logs, figures)
    wanted = 100 * np.log1p(np.array([each.value for each in figures]) / 100)
    _check_growth(logs, figures, wanted)
    skipped = _skipped(logs, figures)
    for step in range(_MOST_STEPS):
        growth, slopes = _log_growth(logs, figures, x)
        # The first guess is flat, so it may meet a growth of zero without being the smoothest.
        if step and np.abs(wanted - growth).max() < _EXACT:
            ahead = x[len(data.values) :]
            return np.exp(ahead / 100) if is_plain else ahead
        x = _smoothest(logs, x, slopes, wanted - growth, skipped)
        if np.ptp(x[len(data.values) - 1 :]) > NO_LOG:
            break
    raise InputError(
        f"No path of {data.name} has the growth that is assumed for {figures[0].label}, given the "
        "part of it that is data already. Check the figure, and that the series is 100·ln."
    )


def _recent_changes(data: Dated) -> Array:
    changes = np.diff(data.values)[-round(_RECENT_YEARS * data.calendar.year) :]
    return changes[~np.isnan(changes)]


def _skipped(logs: Dated, figures: Sequence[_Figure]) -> Array:
    """The usual growth in each later period that no figure is about, and NaN in the others."""
    changes = _recent_changes(logs)
    usual = float(np.median(changes)) if len(changes) else 0.0
    growth = np.where(_is_stated(logs, figures), np.nan, usual)
    periods = logs.stop + np.flatnonzero(~np.isnan(growth))
    if len(periods) >= max(logs.calendar.year, 1):
        labels = [logs.calendar.label(at) for at in periods.tolist()]
        is_one_spell = len(periods) > 2 and np.ptp(periods) < len(periods)
        when = f"{labels[0]} to {labels[-1]}" if is_one_spell else listed(labels)
        text = (
            f"No growth of {logs.name} is assumed for {when}, so it is taken to be near "
            f"the usual {per_cent(usual * logs.calendar.year):.1f}% a year then. Give a figure for "
            "every year if you have one."
        )
        notify("assumption", text, logs.name, labels)
    return growth


def wild_growth_bound(record: float) -> float:
    """The growth beyond which an assumed figure may be a slip, given the series' largest move."""
    return max(_UNUSUAL_GROWTH, _WELL_OVER * record)


def _check_growth(logs: Dated, figures: Sequence[_Figure], wanted: Array) -> None:
    """Refuses what is more likely an index, as 102 for 2%, and notes what may be a slip."""
    for each, growth in zip(figures, wanted, strict=True):
        width = each.stop - each.first
        largest = np.fmax(np.abs(logs.values[width:] - logs.values[:-width]), 0).max(initial=0)
        if each.value > _DOUBTFUL_GROWTH and growth > 3 * largest:
            raise InputError(
                f"{logs.name} is assumed to grow by {each.value:g}% in {each.label}, far beyond "
                "any move in its history. If that is an index on the period before, take off 100."
            )
        if abs(growth) > wild_growth_bound(largest):
            text = (
                f"{logs.name} is assumed to change by {each.value:+g}% in {each.label}, which is "
                "far beyond any move in its history. Check the figure."
            )
            notify("assumption", text, logs.name, [str(each.label)])


def _log_growth(data: Dated, figures: Sequence[_Figure], x: Array) -> tuple[Array, Array]:
    """100·ln of each figure's sum of levels over the one before, and its derivative by x."""
    growth, slopes = np.zeros(len(figures)), np.zeros((len(figures), len(x)))
    for k, each in enumerate(figures):
        before = 2 * each.first - each.stop
        for sign, first in ((1, each.first), (-1, before)):
            periods = _positions(data, each, first)
            top = x[periods].max()
            levels = np.exp((x[periods] - top) / 100)
            growth[k] += sign * (top + 100 * np.log(levels.sum()))
            slopes[k, periods] = sign * levels / levels.sum()
    return growth, slopes


def _with_room(data: Dated, figures: Sequence[_Figure]) -> Array:
    """The data with gaps bridged, and the last value carried on as a first guess."""
    known = ~np.isnan(data.values)
    periods = np.arange(data.first, max(each.stop for each in figures))
    return np.interp(periods, data.grid[known], data.values[known])


def _positions(data: Dated, figure: _Figure, first: int) -> slice:
    if first < data.first:
        raise InputError(f"{data.name} starts too late for a figure on {figure.label}.")
    return slice(first - data.first, first - data.first + figure.stop - figure.first)


def _smoothest(
    data: Dated, x: Array, weights: Array, shortfall: Array, usual: Array | None = None
) -> Array:
    """x with its future changed so that weights @ x rises by the shortfall, at least curvature.

    Where `usual` has a figure for a period's growth, a departure from it counts too, by so much
    that it fades in about a quarter of a year.
    """
    known = len(data.values)
    changes = np.diff(np.eye(len(x) - known + 1), axis=0)  # from the last observation on
    usual = np.full(len(changes), np.nan) if usual is None else usual
    is_drawn, pull = ~np.isnan(usual), 4 / data.calendar.year
    roughness = np.vstack([np.diff(changes, axis=0), pull * changes[is_drawn]])
    aim = np.append(np.zeros(len(changes) - 1), pull * usual[is_drawn])
    free, constraints = roughness[:, 1:], weights[:, known:]
    if np.linalg.matrix_rank(constraints) < len(constraints):
        raise InputError(
            f"The path assumed for {data.name} has figures that overlap, so that one follows "
            "from the others. Give either a year or all of its periods."
        )
    zeros = np.zeros((len(constraints), len(constraints)))
    lagrangian = np.block([[free.T @ free, constraints.T], [constraints, zeros]])
    misses = aim - roughness @ (x[known - 1 :] - x[known - 1])
    right = np.concatenate([free.T @ misses, shortfall])
    change = np.linalg.solve(lagrangian, right)[: len(x) - known]
    return np.concatenate([x[:known], x[known:] + change])


def _check_units(data: Dated, figures: Sequence[_Figure], how: str, is_plain: bool) -> None:
    """Refuses a jump that no forecast could mean: growth for a level, or a level for a log."""
    largest = np.abs(np.diff(data.values[~np.isnan(data.values)])).max(initial=0)
    lowest, highest = np.nanmin(data.values), np.nanmax(data.values)
    before, then = data.values[-1], data.stop
    for each in sorted(figures, key=lambda figure: figure.stop):
        level = each.value / (each.stop - each.first if how == "sum" else 1)
        jump, periods = abs(level - before), max(each.stop - then, 1)
        is_out_of_range = lowest > 0 and not lowest / 10 < level < 10 * highest
        allowed = 3 * largest if is_out_of_range else _ABSURD * largest * np.sqrt(periods)
        if largest and jump > allowed:
            raise InputError(
                f"The path assumed for {data.name} jumps from {before:.6g} to {level:.6g} in "
                f"{each.label}, where the series never moved by over {largest:.3g}. "
                + (_IF_GROWTH if abs(each.value) < 30 < abs(before) else "")
                + "A path must be in the series' own units"
                + ("." if is_plain else ", so 100·ln where the series is logged.")
            )
        before, then = level, each.stop


def _note_fractions(data: Dated, figures: Sequence[_Figure], is_growth: bool) -> None:
    """Per cent written as fractions, such as 0.019 for 1.9. Such a path is possible, if odd."""
    sizes = np.abs([each.value for each in figures])
    if is_growth:
        years = np.array([each.stop - each.first for each in figures]) / data.calendar.year
        look_so = 0 < np.max(sizes / years) < LEAST_GROWTH
    else:
        lowest, highest = np.nanmin(data.values), np.nanmax(data.values)
        look_so = 0 < sizes.max() < lowest / 10 and lowest / 2 < 100 * sizes.max() < 2 * highest
    if look_so:
        figure = figures[int(sizes.argmax())]
        text = (
            f"The path assumed for {data.name} looks like fractions: its figure for {figure.label} "
            f"is taken for {figure.value:g} per cent, and not for {100 * figure.value:g}."
        )
        notify("assumption", text, data.name, [str(figure.label)])


def _note_strain(data: Dated, figures: Sequence[_Figure], ahead: Array, is_plain: bool) -> None:
    """Late in a year, a stale figure for the whole of it leaves the rest too much to make up."""
    changes, move = _recent_changes(data), ahead[0] - data.values[-1]
    begun = [each for each in figures if each.first < data.stop]
    if not begun or len(changes) < 8:
        return
    low, usual, high = np.percentile(changes, [10, 50, 90])
    if abs(move - usual) > 2 * (high - low) > 0:
        in_per_cent = is_plain and data.values[-1] > _HIGHEST_RATE
        scale, unit = (100 / data.values[-1], "%") if in_per_cent else (1, "")
        notify(
            "assumption",
            f"To meet the figure that is assumed for {begun[0].label}, part of which is data "
            f"already, {data.name} must move by {scale * move:+.3g}{unit} in "
            f"{data.calendar.label(data.stop)}, where {scale * usual:+.2g}{unit} is usual. Check "
            "that the figure is up to date.",
            data.name,
            [str(begun[0].label)],
        )
