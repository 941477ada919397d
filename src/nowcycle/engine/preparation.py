"""The analyst's knowledge, worked into the observations before any method sees them.

Steps at breaks are taken out and shocks are made missing, both from the published data alone.
Only then are assumed paths appended. `Marks` record each, and `engine/restore.py` puts them back.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from nowcycle.diagnostics.degenerate import check_sizes, note_degenerate
from nowcycle.diagnostics.episodes import Episodes, find_episodes, steps_at
from nowcycle.diagnostics.unlogged import is_a_rate, is_no_log
from nowcycle.engine.traits import Traits
from nowcycle.errors import InputError
from nowcycle.notices import notify
from nowcycle.series.assumptions import with_assumptions
from nowcycle.series.dated import Dated
from nowcycle.series.knowledge import OWN, Knowledge, by_key
from nowcycle.series.observations import (
    MIN_OBSERVATIONS,
    Inputs,
    Marks,
    Observations,
    check_horizon,
    observe,
    without_spells,
)


class Step(NamedTuple):
    period: int
    size: float
    se: float


_RATES = ("unemployment", "inflation", "utilisation")
Steps = dict[str, list[Step]]  # by series


@dataclass(frozen=True)
class Examined:
    """The published data, with the shocks and steps that were declared or found in them."""

    traits: Traits
    plain: Observations
    steps: Steps
    shocks: list[range]  # periods of the grid
    unsized: dict[str, list[int]]  # breaks that have no published data on one side

    @classmethod
    def of(cls, inputs: Inputs, traits: Traits) -> "Examined":
        knowledge = inputs.knowledge
        check_sizes(inputs.series)
        plain = _on_one_grid(inputs, inputs.series, traits)
        steps, unsized = {}, {}
        for key, series in by_key(inputs.series).items():
            periods = sorted(
                {series.calendar.locate(at)[0] for at in knowledge.breaks.get(key, ())}
            )
            steps[series.name], unsized[series.name] = _sized(series, periods, knowledge)
        own = inputs.series[0]
        x = _usable(_less_steps(own, steps[own.name]), knowledge)
        episodes = find_episodes(x)
        _note_breaks(x, episodes)
        if knowledge.looks_for_shocks(traits.finds_shocks):
            shocks = [_found_shock(x, episode, plain) for episode in episodes.shocks]
        else:
            shocks = [spell.on(plain.calendar) for spell in knowledge.declared_shocks]
        return cls(traits, plain, steps, shocks, unsized)

    def published(self) -> Observations:
        """What parameters are estimated from."""
        observations = self._cleaned(self.plain, self.plain.inputs.series, self.steps)
        note_degenerate(observations)
        return observations

    def with_assumptions(self) -> Observations | None:
        """None if nothing is assumed. A break within a path takes its size from that path."""
        inputs = self.plain.inputs
        series, steps = with_assumptions(inputs, self._plain_levels()), dict(self.steps)
        for each in series:
            without_steps = _less_steps(each, steps[each.name])
            later, unused = _sized(without_steps, self.unsized[each.name], inputs.knowledge)
            steps[each.name] = steps[each.name] + later
            _note_unused(each, unused)
        if all(new is old for new, old in zip(series, inputs.series, strict=True)):
            return None
        check_sizes(series)
        longer = _on_one_grid(inputs, series, self.traits)
        return self._cleaned(longer, series, steps)

    def _plain_levels(self) -> set[str]:
        """The series to which growth applies as it is, and not as to 100·ln."""
        inputs = self.plain.inputs
        names = {*self.traits.plain_levels, *_RATES}
        for key, path in inputs.knowledge.assume.items():
            series = by_key(inputs.series)[key]
            if not path.is_growth or series.name in names:
                continue
            is_gdp = key == OWN and self.traits.is_output_gap
            if is_no_log(series) or (not is_gdp and is_a_rate(series)):
                names.add(series.name)
                text = (
                    f"{series.name} does not look like 100·ln, so the growth that is assumed for "
                    "it is applied to its values as they are."
                )
                notify("assumption", text, series.name)
        return names

    def _cleaned(self, plain: Observations, series: Sequence[Dated], steps: Steps) -> Observations:
        has_steps = any(steps.values())
        if plain is self.plain and not self.shocks and not has_steps:
            return plain
        values, marks = plain.values, self._marks(plain, steps)
        if has_steps:
            without_steps = [_less_steps(each, steps[each.name]) for each in series]
            values = _on_one_grid(plain.inputs, without_steps, self.traits).values
        values = np.where(marks.shocked, np.nan, values)
        count, before = (int((~np.isnan(each)).sum()) for each in (values[:, 0], plain.x))
        if count < min(MIN_OBSERVATIONS, before):
            raise InputError(
                f"{plain.name} is too short: it has {count} observations outside the shocks."
            )
        return replace(plain, values=values, marks=marks)

    def _marks(self, plain: Observations, steps: Steps) -> Marks:
        shape, inputs = plain.given.shape, plain.inputs

        def within(spells: list[range]) -> np.ndarray:
            return np.isnan(without_spells(np.zeros(shape), spells, plain.first, plain.columns))

        excluded = within([spell.on(plain.calendar) for spell in inputs.knowledge.exclude])
        assumed, before = ~np.isnan(plain.given), self.plain.given
        assumed[: len(before)] &= np.isnan(before)
        marks = Marks(within(self.shocks) & ~excluded, np.zeros(shape), np.zeros(shape), assumed)
        by_name = {each.name: each for each in inputs.series}
        for i, column in enumerate(plain.columns):
            share = 1 / column.width if column.aggregation == "sum" else 1
            for step in steps[column.series]:
                row = _row_of(by_name[column.series], step.period, plain)
                marks.steps[row:, i] += share * step.size
                marks.step_errors[row, i] = step.se
        return marks


def published(inputs: Inputs, traits: Traits, horizon: int = 0) -> Observations:
    """The data to fit on, when nothing is to be assumed afterwards."""
    check_horizon(horizon)
    examined = Examined.of(inputs._replace(knowledge=inputs.knowledge.of_the_past()), traits)
    for series in inputs.series:
        _note_unused(series, examined.unsized[series.name])
    return examined.published().ahead(horizon)


def _on_one_grid(inputs: Inputs, series: Iterable[Dated], traits: Traits) -> Observations:
    least = min(traits.least_observations, MIN_OBSERVATIONS)
    changed = inputs._replace(series=tuple(series))
    return replace(observe(changed, traits.uses_finest_calendar, least), inputs=inputs)


def _usable(series: Dated, knowledge: Knowledge) -> Dated:
    """Without what was excluded, or declared a shock."""
    values = series.values.copy()
    for spell in (*knowledge.exclude, *knowledge.declared_shocks):
        periods = spell.on(series.calendar)
        values[max(periods.start - series.first, 0) : max(periods.stop - series.first, 0)] = np.nan
    return replace(series, values=values)


def _sized(series: Dated, periods: list[int], knowledge: Knowledge) -> tuple[list[Step], list[int]]:
    """The steps at these periods, and the periods that lack data on one side."""
    if not periods:
        return [], []
    series = _usable(series, knowledge)
    known = np.flatnonzero(~np.isnan(series.values))
    starts: dict[int, int] = {}  # by the first observation of the new level
    outside = []
    for period in periods:
        place = int(np.searchsorted(known, period - series.first))
        if 0 < place < len(known):
            starts.setdefault(int(known[place]), period)
        else:
            outside.append(period)
    sizes = steps_at(series, list(starts)) if starts else []
    return [Step(at, *size) for at, size in zip(starts.values(), sizes, strict=True)], outside


def _less_steps(series: Dated, steps: list[Step]) -> Dated:
    path = sum(step.size * (series.grid >= step.period) for step in steps)
    return replace(series, values=series.values - path) if steps else series


def _note_unused(series: Dated, breaks: list[int]) -> None:
    for label in map(series.calendar.label, breaks):
        text = f"{series.name} has no data on one side of the break in {label}, so it is unused."
        notify("unused", text, series.name, [label])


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
    stop = _row_of(x, x.first + episode.stop, grid) if is_over else grid.last_row + 1
    return range(grid.first + _row_of(x, x.first + episode.start, grid), grid.first + stop)


def _row_of(series: Dated, period: int, grid: Observations) -> int:
    """The row in which one of the series' periods begins."""
    if series.calendar != grid.calendar:
        period = int(grid.calendar.containing(series.calendar.first_days(np.array([period])))[0])
    return period - grid.first
