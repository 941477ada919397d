"""The one function that takes a method from data to a result, and its steps in their one order.

1. Check the published data, size their breaks, find their shocks, and fit.
2. Check and append the assumed paths.
3. Solve; an ensemble mixes its members here.
4. Restore shocks and steps to every quantity.
5. Condition on judgement, keep history if that is asked for, and add the data's own revisions.

`Result` derives the rest on demand: growth, years and whatever follows from the cycle by a rule.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from nowcycle.diagnostics.degenerate import one_verdict
from nowcycle.diagnostics.doubtful_gap import note_doubtful_gap
from nowcycle.diagnostics.pattern_changes import note_new_growth, note_new_seasons
from nowcycle.diagnostics.seasonality import is_strongly_seasonal, note_seasonal_covariates
from nowcycle.diagnostics.signs import check_signs
from nowcycle.diagnostics.unlogged import note_unlogged
from nowcycle.engine.data_revisions import Past, WithDataRevisions, WithTrackRecord, past_revisions
from nowcycle.engine.history import KeptHistory
from nowcycle.engine.judgement import Judged
from nowcycle.engine.layer import Placed
from nowcycle.engine.preparation import Examined
from nowcycle.engine.protocol import Procedure, Solver
from nowcycle.engine.restore import Restored
from nowcycle.engine.result import Result
from nowcycle.errors import InputError
from nowcycle.notices import collecting, notify
from nowcycle.series.knowledge import Judgement, Knowledge
from nowcycle.series.observations import MAX_HORIZON, Inputs, Observations, check_horizon


def fit(inputs: Inputs, method: Procedure) -> Solver:
    """Step 1 alone."""
    with one_verdict(inputs.series[0].name):
        return method.fitted_to(method.arrange(inputs))


def run(
    inputs: Inputs,
    method: Procedure,
    horizon: int = 0,
    reach: int | None = None,
    as_of: bool = False,
) -> Result:
    """`reach` is a period of the result's calendar up to which to forecast, if need be. With
    `as_of`, the method leaves out the dated terms that these data cannot estimate yet."""
    check_horizon(horizon)
    if horizon and not method.traits.forecasts:
        raise InputError(f"The method {method.title} makes no forecasts. Drop the horizon.")
    method.check_inputs(inputs)
    knowledge = inputs.knowledge
    with one_verdict(inputs.series[0].name) as notices:
        examined = Examined.of(inputs, method.traits)
        published, assumed = examined.published(), examined.with_assumptions()
        fitted = (method.as_of(published) if as_of else method).fitted_to(published)
        published = fitted.prepare(published)
        _check_patterns(fitted, published)

        shown = published if assumed is None else fitted.prepare(assumed)
        ahead = _periods_short(shown, knowledge.judgement, reach)
        if ahead > max(MAX_HORIZON, _periods_short(shown, (), reach)):
            raise InputError(f"A judgement may reach {MAX_HORIZON:,} periods ahead.")
        shown = shown.ahead(max(horizon, ahead))
        model = Restored(fitted, shown.ahead(_spare_periods(fitted, shown)))
        past = past_revisions(model.observations)
        solution = _with_track_record(model, past)
        if knowledge.judgement:
            solution = Judged(solution, knowledge.judgement, fitted)
        if knowledge.keep_history and assumed is not None:
            readings = solution.readings if isinstance(solution, Judged) else ()
            solution = KeptHistory(solution, _history(fitted, published, knowledge), readings)
        if past is not None:
            solution = WithDataRevisions(solution, past.paths)
        _check_estimates(fitted, shown, solution)
    observations = replace(model.observations, span=shown.span)
    return Result(
        observations,
        model,
        solution,
        tuple(notices),
        method,
        partial(_again, inputs, method, fitted),
    )


def _again(
    inputs: Inputs, requested: Procedure, fitted: Solver, knowledge: Knowledge, reach: int | None
) -> Result:
    """The same data and parameters under other knowledge. Its notices are not warned of again."""
    with collecting():
        result = run(inputs._replace(knowledge=knowledge), fitted, reach=reach)
    result.requested = requested
    return result


def _history(fitted: Solver, published: Observations, knowledge: Knowledge) -> Placed:
    """The answer from the published data and any judgement."""
    judgements = knowledge.judgement
    if fitted.traits.forecasts:
        published = published.ahead(_periods_short(published, judgements))
    else:
        judgements = tuple(each for each in judgements if not _periods_short(published, [each]))
    solution = _with_track_record(Restored(fitted, published), past_revisions(published))
    if not judgements:
        return solution
    with collecting():  # what is doubtful in them has been said
        return Judged(solution, judgements, fitted)


def _periods_short(
    observations: Observations, judgements: Sequence[Judgement], reach: int | None = None
) -> int:
    """By how many periods the span falls short of `reach` and of the last judgement."""
    last = observations.first + observations.span.stop - 1
    judged = [each.when.on(observations.calendar)[-1] for each in judgements]
    return max([last, last if reach is None else reach, *judged]) - last


def _spare_periods(fitted: Solver, observations: Observations) -> int:
    """An output gap is read by year, so it is solved far enough to finish any year it begins."""
    traits = fitted.traits
    return round(observations.calendar.year) - 1 if traits.is_output_gap and traits.forecasts else 0


def _with_track_record(model: Restored, past: Past | None) -> Placed:
    if past is None or not model.method.traits.errors_are_revisions:
        return model
    return WithTrackRecord(model, past)


def _check_patterns(fitted: Solver, observations: Observations) -> None:
    traits = fitted.traits
    if observations.columns[0].width == 1 and observations.calendar.code:
        note_new_seasons(observations.dated())
        if traits.has_one_growth_rate:
            note_new_growth(observations.dated())
    if not traits.takes_a_ratio:
        note_unlogged(observations.source)
    note_seasonal_covariates(observations)
    if not traits.is_seasonal and is_strongly_seasonal(observations.source):
        notify(
            "seasonal",
            f"{observations.name} looks strongly seasonal, but the model has no seasonal part, so "
            "the seasons will leak into the latest estimates. Use adjusted data, or Arima.",
            observations.name,
        )


def _check_estimates(fitted: Solver, observations: Observations, solution: Placed) -> None:
    if observations.columns[0].width > 1:
        check_signs(observations, solution.mean("completed", observations.span))
    if fitted.traits.is_output_gap:
        rows = range(observations.span.start, observations.last_published + 1)
        gap, year = solution.mean("cycle", rows), observations.calendar.year
        note_doubtful_gap(observations.name, gap, year, lambda at: observations.label(rows[at]))
