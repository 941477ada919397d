"""A judgement as a reading of a linear combination of a solution's quantities."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from nowcycle.engine.layer import Placed
from nowcycle.engine.traits import Traits
from nowcycle.errors import InputError, check_choice
from nowcycle.linalg import Array
from nowcycle.series.knowledge import Judgement
from nowcycle.series.observations import Observations
from nowcycle.series.spells import Spell, is_year

MAX_READINGS = 1_000
_JUDGED_BY_NAME = ("trend", "growth", "step", "part")


class Reading(NamedTuple):
    """weights @ quantity[rows] is the judgement's value, give or take its standard error."""

    judgement: Judgement  # on one year or period
    quantity: str
    rows: range
    weights: Array


def readings_of(judgements: Sequence[Judgement], solution: Placed, traits: Traits) -> list[Reading]:
    """One for each year or period that is judged, with the exact ones first."""
    keys, observations, readings = _keys(solution, traits), solution.observations, []
    for judgement in sorted(judgements, key=lambda each: each.se):
        check_choice("A quantity in judgement", judgement.quantity, keys)
        for when, rows in _each_period(judgement.when, observations):
            one = judgement._replace(when=when)
            readings.append(_reading(one, keys[one.quantity], rows, solution))
            if len(readings) > MAX_READINGS:
                raise InputError(f"judgement is limited to {MAX_READINGS:,} years or periods.")
    return readings


def as_loadings(readings: Sequence[Reading], size: int) -> dict[str, Array]:
    loadings = {each.quantity: np.zeros((size, len(readings))) for each in readings}
    for k, each in enumerate(readings):
        loadings[each.quantity][each.rows, k] = each.weights
    return loadings


def _keys(solution: Placed, traits: Traits) -> dict[str, str]:
    """The quantity behind each word that a user may judge. The trend stands for its growth."""
    keys = {"cycle": "cycle", "trend_growth": "trend"}
    if traits.is_output_gap or "potential_growth" in solution.quantities:
        keys |= {"gap": "cycle", "potential_growth": "trend"}
    named = [name for name, each in solution.quantities.items() if each.role in _JUDGED_BY_NAME]
    keys |= {name: name for name in named if name != "trend"}
    if traits.is_output_gap:
        keys["trend_growth"] = keys["potential_growth"]
    return keys


def _each_period(when: Spell, observations: Observations) -> Iterator[tuple[Spell, range]]:
    calendar, first = observations.calendar, observations.first
    if str(when.first) == str(when.last):
        spells = [when]
    elif calendar.code and all(map(is_year, when)):
        years = range(int(when.first), int(when.last) + 1)
        spells = [Spell(str(year), str(year)) for year in years]
    else:
        spells = [Spell(label, label) for label in calendar.periods(np.array(when.on(calendar)))]
    for spell in spells:
        own = spell.on(calendar)
        yield spell, range(own.start - first, own.stop - first)


def _reading(judgement: Judgement, quantity: str, rows: range, solution: Placed) -> Reading:
    """A year is judged on its mean, but for steps, which add up."""
    observations, count = solution.observations, len(rows)
    weights = np.full(count, 1 if solution.quantities[quantity].role == "step" else 1 / count)
    if quantity == "trend":  # the mean of its changes, at an annual rate
        rows, weights = range(rows.start - 1, rows.stop), np.zeros(count + 1)
        weights[[0, -1]] = np.array([-1, 1]) * observations.calendar.year / count
    span = observations.span
    own = solution.mean(quantity, span)[rows.start - span.start : rows.stop - span.start]
    if rows[0] not in span or rows[-1] not in span or np.isnan(own).any():
        raise InputError(
            f"The judgement {judgement} is on a period for which the method has no such estimate. "
            f"The result runs from {observations.label(span[0])} to {observations.label(span[-1])}."
        )
    return Reading(judgement, quantity, rows, weights)
