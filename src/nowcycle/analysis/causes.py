"""Why an estimate moved: the earlier one's basis becomes the later one's, a cause at a time.

With the earlier parameters, the data are revised and then extended, and the assumptions and then
the judgement are replaced. The parameters and the method come last. Each cause gets the change that
its step makes, so the parts add up, and what did not change gets nothing.
"""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from nowcycle.analysis.projections import continued_as, first_projected
from nowcycle.engine.protocol import Procedure, Solver
from nowcycle.engine.result import Result
from nowcycle.engine.run import fit, run
from nowcycle.errors import InputError
from nowcycle.linalg import Array
from nowcycle.notices import collecting
from nowcycle.series.dated import Dated
from nowcycle.series.knowledge import OWN, by_key
from nowcycle.series.observations import Inputs
from nowcycle.series.paths import AssumedPath

CAUSES = {
    "releases": "new data",
    "revisions": "revised data",
    "assumptions": "assumptions",
    "judgement": "judgement",
    "parameters": "re-estimation",
    "method": "a changed method",
}


class Basis(NamedTuple):
    """All that an estimate rests on."""

    inputs: Inputs
    fitted: Solver
    requested: Procedure | None  # the method as it was asked for; None if that is no longer had

    @classmethod
    def of(cls, result: Result) -> "Basis":
        return cls(result.observations.inputs, result.method, result.requested)

    def result(self, reach: int | None = None) -> Result:
        with collecting():  # it had its own run, which said what there is to say
            return run(self.inputs, self.fitted, reach=reach)

    def with_series(self, key: str, series: Dated) -> "Basis":
        every = by_key(self.inputs.series) | {key: series}
        return self._replace(inputs=self.inputs._replace(series=tuple(every.values())))

    def knowing(self, **changes: Any) -> "Basis":
        knowledge = replace(self.inputs.knowledge, **changes)
        return self._replace(inputs=self.inputs._replace(knowledge=knowledge))


Edit = Callable[[Basis], Basis]
Measure = Callable[[Basis], Array]


class Changes(NamedTuple):
    """What two bases do not show by themselves. Series are keyed as in `Knowledge`."""

    method: bool = False
    start: bool = False  # the user moved the start of the sample, which is part of the method
    redefined: Collection[str] = ()  # so is a series' new transform or frequency
    as_stated: Collection[str] = ()  # series whose assumed path moved only because their data did
    together: Collection[Collection[str]] = ()  # series that change as one, to save solving
    coverage: bool = False  # a covariate came or went with the data, and not by the user's choice

    @property
    def last_cause(self) -> str:
        """Of what is left when the earlier data and knowledge have become the later ones."""
        if self.method or self.start or self.redefined:
            return "method"
        return "releases" if self.coverage else "parameters"


class Step(NamedTuple):
    cause: str
    edits: dict[str, Edit]  # by the series to which each belongs, keyed as in `Knowledge`


class Explanation(NamedTuple):
    before: Array
    after: Array
    parts: dict[str, dict[str, Array]]  # by cause and series

    def total(self, cause: str) -> Array:
        return sum(self.parts[cause].values(), np.zeros(len(self.after)))


def explain(
    before: Basis, after: Basis, measure: Measure, changes: Changes, by_series: bool = False
) -> Explanation:
    """The change in the figures that `measure` takes, by cause."""
    before = _named_as(before, after)
    if not (before.inputs.knowledge.judgement or after.inputs.knowledge.judgement):
        # Past vintages cost time, and move an estimate only through the weight of a judgement.
        before, after = (
            b._replace(inputs=b.inputs._replace(vintages=None)) for b in (before, after)
        )
    waiting = [*_data_steps(before, after, changes), *_knowledge_steps(before, after, changes)]
    if changes.last_cause != "parameters" and any(step.edits for step in waiting):
        waiting.append(Step("parameters", {OWN: _refitted}))
    waiting.append(Step(changes.last_cause, {OWN: partial(_with_method_of, after)}))
    waiting = [step for step in waiting if step.edits]
    if not by_series:
        waiting = [Step(cause, {OWN: _in_turn(*edits.values())}) for cause, edits in waiting]
    waiting = [_joined(step, changes.together) for step in waiting]

    parts: dict[str, dict[str, Array]] = {cause: {} for cause in CAUSES}
    basis, start = before, measure(before)
    figures = start
    while waiting:
        step, basis, shares = _next_possible(waiting, basis, figures, measure)
        waiting.remove(step)
        for key, share in shares.by_series.items():
            parts[step.cause][key] = parts[step.cause].get(key, 0) + share
        figures = shares.figures
    return Explanation(start, figures, parts)


class _Shares(NamedTuple):
    by_series: dict[str, Array]
    figures: Array  # once the step is taken


def _next_possible(
    steps: list[Step], basis: Basis, figures: Array, measure: Measure
) -> tuple[Step, Basis, _Shares]:
    """The user's knowledge may have to come out of turn, as with a judgement that only the new
    method takes. The other steps keep their order."""
    out_of_turn = ("assumptions", "judgement")
    held_back = [step for step in steps if step.cause not in out_of_turn][1:]
    errors = []
    for step in (each for each in steps if each not in held_back):
        # Some series make sense only if they change as one, as investment and GDP in a rebasing.
        as_one = [_joined(step, [step.edits])] if len(step.edits) > 1 else []
        for attempt in (step, *as_one):
            try:
                return step, *_take(attempt, basis, figures, measure)
            except InputError as error:
                errors.append(error)
    raise errors[0]


def _take(step: Step, basis: Basis, start: Array, measure: Measure) -> tuple[Basis, _Shares]:
    """Each series gets the mean of its effects going first to last and last to first. A method
    that makes no forecasts can use no covariate's new period before the series has one too."""
    keys = list(step.edits)
    is_in_order = step.cause == "releases" and not basis.fitted.traits.forecasts
    orders = [keys] if len(keys) < 2 or is_in_order else [keys, keys[::-1]]
    shares = {key: np.zeros(len(start)) for key in keys}
    for order in orders:
        current, previous = basis, start
        for key in order:
            current = step.edits[key](current)
            figures = measure(_without_strays(current))
            figures = np.where(np.isnan(figures), previous, figures)  # until it is there again
            shares[key] += (figures - previous) / len(orders)
            previous = figures
    return current, _Shares(shares, figures)


def _joined(step: Step, together: Collection[Collection[str]]) -> Step:
    """The edits of each set of series become one, which is booked to the first of them."""
    edits = dict(step.edits)
    for keys in together:
        if present := [key for key in keys if key in edits]:
            joined = _in_turn(*map(edits.pop, present))
            edits[present[0]] = joined
    return step._replace(edits=edits)


def _in_turn(*edits: Edit) -> Edit:
    return lambda basis: reduce(lambda edited, edit: edit(edited), edits, basis)


def _named_as(basis: Basis, other: Basis) -> Basis:
    """Two results may have two names for the series of interest."""
    own = replace(basis.inputs.series[0], name=other.inputs.series[0].name)
    series = (own, *basis.inputs.series[1:])
    hows = {each.name: how for each, how in zip(series, basis.inputs.hows, strict=True)}
    return basis._replace(inputs=basis.inputs._replace(series=series, aggregation=hows))


def _without_strays(basis: Basis) -> Basis:
    """Without what is known of series that it does not have."""
    keys, known = by_key(basis.inputs.series), basis.inputs.knowledge
    return basis.knowing(
        assume={key: path for key, path in known.assume.items() if key in keys},
        breaks={key: dates for key, dates in known.breaks.items() if key in keys},
    )


def _data_steps(before: Basis, after: Basis, changes: Changes) -> list[Step]:
    shortened, withdrawn = Step("method", {}), Step("releases", {})
    revised, released = Step("revisions", {}), Step("releases", {})
    projected, later = Step("assumptions", {}), by_key(after.inputs.series)
    for key, old in by_key(before.inputs.series).items():
        new = later.get(key)
        if new is None or key in changes.redefined or new.calendar != old.calendar:
            continue
        as_revised, as_released = _with_earlier_projection(old, new, before, after)
        if _differ(as_released, new):
            projected.edits[key] = partial(_with_data, key, new, after)
        start = max(old.first, new.first) if changes.start else min(old.first, new.first)
        begun = _within(old, start, old.stop)
        ended = _within(begun, start, as_released.trimmed().stop)
        restated, whole = _revised(ended, as_revised), _within(as_released, start, as_released.stop)
        for step, was, becomes in (
            (shortened, old, begun),
            (withdrawn, begun, ended),
            (released, restated, whole),
        ):
            if _differ(was, becomes):
                step.edits[key] = partial(_with_data, key, becomes, after)
        if _differ(ended, restated):
            revised.edits[key] = partial(_with_revision, key, ended, restated, after)
        last = released if key in released.edits else revised
        if key in changes.as_stated and key in last.edits:
            paths = after.inputs.knowledge.assume
            last.edits[key] = _in_turn(last.edits[key], partial(_with_own, "assume", key, paths))
    return [shortened, withdrawn, revised, released, projected]


def _with_earlier_projection(
    old: Dated, new: Dated, before: Basis, after: Basis
) -> tuple[Dated, Dated]:
    """The later series, with the earlier one's projection after the earlier data, and after the
    later data. A series that is all data stays as it is."""
    then, now = first_projected(old, before.inputs), first_projected(new, after.inputs)
    if then == old.trimmed().stop and now == new.trimmed().stop:
        return new, new
    return continued_as(new, old, min(then, now)), continued_as(new, old, now)


def _within(series: Dated, first: int, stop: int) -> Dated:
    inside = (series.grid >= first) & (series.grid < stop)
    if inside.all() or np.isnan(series.values[inside]).all():
        return series
    return replace(series, first=max(first, series.first), values=series.values[inside])


def _revised(old: Dated, new: Dated) -> Dated:
    """The old observations, with the new values wherever there are any."""
    fresh = pd.Series(new.values, new.grid).reindex(old.grid).to_numpy()
    if np.isnan(fresh[~np.isnan(old.values)]).all():
        return old
    # A value that was dropped cannot stay, since the others may have been rebased.
    return replace(old, values=np.where(np.isnan(old.values), np.nan, fresh))


def _differ(a: Dated, b: Dated) -> bool:
    return a.first != b.first or not np.array_equal(a.values, b.values, equal_nan=True)


def _with_data(key: str, series: Dated, after: Basis, basis: Basis) -> Basis:
    if key == OWN and series.stop == after.inputs.series[0].stop:
        basis = basis._replace(inputs=basis.inputs._replace(vintages=after.inputs.vintages))
    return basis.with_series(key, series)


def _with_revision(key: str, old: Dated, new: Dated, after: Basis, basis: Basis) -> Basis:
    """A path of levels moves with the data, unless the later path shows that it was left alone.

    Otherwise a rebasing would be a large revision, which a large change of assumptions undoes.
    """
    basis, path = _with_data(key, new, after, basis), basis.inputs.knowledge.assume.get(key)
    later = after.inputs.knowledge.assume.get(key)
    if path is None or path.is_growth or path == later:
        return basis
    revisions = new.values - old.values
    shift = float(revisions[~np.isnan(revisions)][-1])
    moved = _first_change(path, later, old)
    if moved is not None and abs(moved) <= abs(moved - shift):
        return basis
    shifted = replace(path, values=tuple(value + shift for value in path.values))
    return basis.knowing(assume={**basis.inputs.knowledge.assume, key: shifted})


def _first_change(old: AssumedPath, new: AssumedPath | None, series: Dated) -> float | None:
    """Of the level, in the first period for which both paths have one."""
    if new is None or new.is_growth:
        return None
    then, now = (
        dict(zip(map(series.calendar.locate, p.labels), p.values, strict=True)) for p in (old, new)
    )
    both = sorted(then.keys() & now.keys())
    return now[both[0]] - then[both[0]] if both else None


def _knowledge_steps(before: Basis, after: Basis, changes: Changes) -> Iterator[Step]:
    """Shocks, breaks and exclusions that the user declares are judgements too, and so is what they
    do to the parameters. The new data's effect on those is therefore taken first."""
    yield Step("assumptions", _edits(before, after, "assume", ("keep_history",)))
    events = _edits(before, after, "breaks", ("exclude", "shocks"))
    is_refitted = after.requested is not None and after.requested is not after.fitted
    if not (events and is_refitted) or changes.last_cause != "parameters":
        yield Step("judgement", _edits(before, after, "breaks", ("exclude", "shocks", "judgement")))
        return
    yield Step("judgement", _edits(before, after, None, ("judgement",)))
    yield Step("parameters", {OWN: _refitted})
    yield Step("judgement", {key: _in_turn(edit, _refitted) for key, edit in events.items()})


def _edits(
    before: Basis, after: Basis, by_series: str | None, general: Collection[str]
) -> dict[str, Edit]:
    """For the fields of the knowledge that changed: one that is kept by series, and the others."""
    then, now = before.inputs.knowledge, after.inputs.knowledge
    edits: dict[str, Edit] = {}
    if by_series:
        old, new = getattr(then, by_series), getattr(now, by_series)
        changed = [key for key in {**old, **new} if old.get(key) != new.get(key)]
        edits = {key: partial(_with_own, by_series, key, new) for key in changed}
    if others := {k: getattr(now, k) for k in general if getattr(now, k) != getattr(then, k)}:
        knowing = partial(Basis.knowing, **others)
        edits[OWN] = _in_turn(edits[OWN], knowing) if OWN in edits else knowing
    return edits


def _with_own(field: str, key: str, later: Mapping[str, Any], basis: Basis) -> Basis:
    """With one series' entry of a field of the knowledge as it is in `later`."""
    entries = {k: v for k, v in getattr(basis.inputs.knowledge, field).items() if k != key}
    if key in later:
        entries[key] = later[key]
    return basis.knowing(**{field: entries})


def _refitted(basis: Basis) -> Basis:
    if basis.requested is None:
        return basis
    with collecting():
        return basis._replace(fitted=fit(_without_strays(basis).inputs, basis.requested))


def _with_method_of(after: Basis, basis: Basis) -> Basis:
    """With its series too, of which some may be new. What is known may have to follow."""
    inputs = after.inputs._replace(knowledge=basis.inputs.knowledge)
    return Basis(inputs, after.fitted, None)
