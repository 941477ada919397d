"""What the analyst knows, worked into the observations before any model sees them.

Assumed paths are appended, steps at breaks are taken out, and shocks are made missing. The `Marks`
record each, so that the result can put them back where they belong.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from nowcycle.diagnostics.degenerate import check_sizes
from nowcycle.diagnostics.episodes import Episodes, find_episodes, steps_at
from nowcycle.errors import InputError, check_choice
from nowcycle.notices import notify
from nowcycle.series.assumptions import with_assumptions
from nowcycle.series.calendars import Calendar
from nowcycle.series.dated import Dated
from nowcycle.series.observations import (
    MIN_OBSERVATIONS,
    Inputs,
    Marks,
    Observations,
    excluded_spells,
    without_spells,
)

AUTO = "auto"


class _Step(NamedTuple):
    period: int
    size: float
    se: float


def is_auto(shocks: Any) -> bool:
    return isinstance(shocks, str) and shocks == AUTO


def declared_shocks(shocks: Any, calendar: Calendar) -> list[range]:
    return [] if is_auto(shocks) else excluded_spells(shocks, calendar, "shocks")


def break_periods(breaks: Any, series: tuple[Dated, ...]) -> dict[str, list[int]]:
    """`breaks` holds periods of the first series, or such lists by name."""
    by_name = breaks if isinstance(breaks, Mapping) else {series[0].name: breaks}
    calendars, found = {each.name: each.calendar for each in series}, {}
    for name, labels in by_name.items():
        check_choice("A series in breaks", name, calendars)
        labels = [] if labels is None else [labels] if np.ndim(labels) == 0 else labels
        if any(np.ndim(label) for label in labels):
            raise InputError(f"breaks takes the first period of each new level; got {labels!r}.")
        found[name] = sorted({calendars[name].locate(label)[0] for label in labels})
    return found


def judged(inputs: Inputs, observe: Callable[[Inputs], Observations], auto: bool) -> Observations:
    """`auto` says whether to look for shocks where `inputs` is silent."""
    series = with_assumptions(inputs.series, inputs.assume)
    check_sizes(series)
    plain = replace(observe(inputs._replace(series=series)), inputs=inputs)
    breaks = break_periods(inputs.breaks, series)
    steps: dict[str, list[_Step]] = {each.name: [] for each in series}
    steps |= {
        s.name: _steps(_usable(s, inputs), breaks[s.name]) for s in series if breaks.get(s.name)
    }
    level = tuple(_less_steps(each, steps[each.name]) for each in series)
    x = _usable(level[0], inputs)
    episodes = find_episodes(x)
    _note_breaks(x, episodes)
    spells = declared_shocks(inputs.shocks, plain.calendar)
    if is_auto(inputs.shocks) or (inputs.shocks is None and auto):
        spells = [_found_shock(x, episode, plain) for episode in episodes.shocks]
    if not spells and not any(steps.values()) and series is inputs.series:
        return plain
    values = observe(inputs._replace(series=level)).values if any(steps.values()) else plain.values
    marks = _marks(plain, spells, steps)
    values = np.where(marks.shocked, np.nan, values)
    count, before = (int((~np.isnan(each)).sum()) for each in (values[:, 0], plain.x))
    if count < min(MIN_OBSERVATIONS, before):
        raise InputError(f"{x.name} is too short: it has {count} observations outside the shocks.")
    return replace(plain, values=values, marks=marks)


def _usable(series: Dated, inputs: Inputs) -> Dated:
    """Without what was excluded, or declared a shock."""
    calendar, values = series.calendar, series.values.copy()
    for spell in excluded_spells(inputs.exclude, calendar) + declared_shocks(
        inputs.shocks, calendar
    ):
        values[max(spell.start - series.first, 0) : max(spell.stop - series.first, 0)] = np.nan
    return replace(series, values=values)


def _steps(series: Dated, periods: list[int]) -> list[_Step]:
    known = np.flatnonzero(~np.isnan(series.values))
    starts: dict[int, int] = {}
    for period in periods:
        place = int(np.searchsorted(known, period - series.first))
        if 0 < place < len(known):
            starts.setdefault(int(known[place]), period)
        else:
            label = series.calendar.label(period)
            text = (
                f"{series.name} has no data on one side of the break in {label}, so it is unused."
            )
            notify("unused", text, series.name, [label])
    sizes = steps_at(series, list(starts)) if starts else []
    return [_Step(period, *size) for period, size in zip(starts.values(), sizes, strict=True)]


def _less_steps(series: Dated, steps: list[_Step]) -> Dated:
    path = sum(step.size * (series.grid >= step.period) for step in steps)
    return replace(series, values=series.values - path) if steps else series


def _note_breaks(x: Dated, episodes: Episodes) -> None:
    for at in episodes.breaks:
        label = x.label(at)
        notify(
            "break",
            f"{x.name} moved by {x.values[at] - x.values[at - 1]:+.3g} in {label}, and stayed "
            "there. If it was redefined, or its level moved for good, say so with "
            f'breaks=["{label}"], and the step goes to the trend.',
            x.name,
            [label],
        )


def _found_shock(x: Dated, episode: range, grid: Observations) -> range:
    """Its periods on the grid. One that is not over takes in the covariates' later values too."""
    labels = [x.label(at) for at in episode]
    is_over = not np.isnan(x.values[episode.stop :]).all()
    when = f"from {labels[0]} to {labels[-1]}" if len(labels) > 1 else f"in {labels[0]}"
    notify(
        "shock",
        f"{x.name} had a shock {when}, far beyond its usual moves. All of it is counted in the "
        "cycle, and none in the trend."
        + ("" if is_over else " That is provisional, until it is seen to pass."),
        x.name,
        labels,
    )
    stop = _on_grid(x, x.first + episode.stop, grid) if is_over else grid.last_row + 1
    return range(grid.first + _on_grid(x, x.first + episode.start, grid), grid.first + stop)


def _on_grid(series: Dated, period: int, grid: Observations) -> int:
    """The row in which one of the series' periods begins."""
    if series.calendar != grid.calendar:
        period = int(grid.calendar.containing(series.calendar.first_days(np.array([period])))[0])
    return period - grid.first


def _marks(plain: Observations, spells: list[range], steps: dict[str, list[_Step]]) -> Marks:
    shape, inputs = plain.given.shape, plain.inputs
    kept = np.zeros(shape)
    shocked = np.isnan(without_spells(kept, spells, plain.first, plain.columns))
    excluded = excluded_spells(inputs.exclude, plain.calendar)
    shocked &= ~np.isnan(without_spells(kept, excluded, plain.first, plain.columns))
    marks = Marks(shocked, np.zeros(shape), np.zeros(shape), np.zeros(shape, dtype=bool))
    by_name = {each.name: each for each in inputs.series}
    for i, column in enumerate(plain.columns):
        own = by_name[column.series]
        share = 1 / column.width if column.aggregation == "sum" else 1
        for step in steps[own.name]:
            row = _on_grid(own, step.period, plain)
            marks.steps[row:, i] += share * step.size
            marks.step_errors[row, i] = step.se
        if inputs.assume is not None:
            after = _on_grid(own, own.trimmed().stop, plain)
            marks.assumed[after:, i] = ~np.isnan(plain.given[after:, i])
    return marks


def seen_alike(auto: bool, name: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords under which a peer sees the series as a method does."""
    breaks, shocks = options.get("breaks"), options.get("shocks")
    return {
        "exclude": options.get("exclude"),
        "breaks": breaks.get(name) if isinstance(breaks, Mapping) else breaks,
        "shocks": (AUTO if auto else []) if shocks is None else shocks,
    }
