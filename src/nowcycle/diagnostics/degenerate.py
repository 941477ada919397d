"""Data from which no method can learn a cycle. Every fit and estimate passes through here."""

import contextlib
from collections.abc import Iterator, Sequence

import numpy as np

from nowcycle.diagnostics.covariates import changes_between
from nowcycle.diagnostics.seasonality import season_of
from nowcycle.errors import InputError, counted
from nowcycle.linalg import Array
from nowcycle.linalg.robust import median
from nowcycle.notices import Notice, notify, without_symptoms
from nowcycle.series.dated import Dated
from nowcycle.series.observations import Observations

_SMALLEST, _LARGEST = 1e-100, 1e100  # their squares, and sums of those, fit in a float
_MOST_APART = 1e140  # the same for the ratio of two series
_FEW, _FEW_YEARS = 12, 4
_LONE_MOVES = 2  # a step is one, and a spike two


@contextlib.contextmanager
def one_verdict(name: str) -> Iterator[list[Notice]]:
    """Around a fit or an estimate: a fault in the data gives one notice, or one `InputError`."""
    try:
        with without_symptoms() as notices:
            yield notices
    except np.linalg.LinAlgError as error:
        raise InputError(
            f"The data on {name} are too regular, or have too many gaps, for this model. Try a "
            "simpler one, such as RandomWalk, or fewer covariates."
        ) from error


def check_sizes(series: Sequence[Dated]) -> None:
    sizes = sorted((size, each.name) for each in series if (size := _checked_size(each)))
    if sizes and sizes[-1][0] > _MOST_APART * sizes[0][0]:
        raise InputError(
            f"{sizes[-1][1]} is {sizes[-1][0] / sizes[0][0]:.0e} times the size of {sizes[0][1]}, "
            "which is too far apart to compute with. Multiply one of them by a power of ten."
        )


def _checked_size(series: Dated) -> float:
    sizes = np.fmax(np.abs(series.values), 0)
    largest = sizes.max(initial=0)
    if largest > _LARGEST:
        raise InputError(
            f"{series.name} is {series.values[sizes.argmax()]:.3g} in "
            f"{series.label(int(sizes.argmax()))}, which is too large to compute with. Correct the "
            "value, take logs, or divide the series by a power of ten."
        )
    if 0 < largest < _SMALLEST:
        raise InputError(
            f"{series.name} is never further from zero than {largest:.3g}, which is too small to "
            "compute with. Multiply it by a power of ten."
        )
    return float(largest)


def note_degenerate(observations: Observations) -> None:
    name, known = observations.name, np.flatnonzero(~np.isnan(observations.x))
    span, calendar = known[-1] - known[0] + observations.columns[0].width, observations.calendar
    if fault := _fault(observations.x, season_of(calendar)):
        text = f"{name} {fault}. Check that it is the right series, and the right column."
        notify("degenerate", text, name)
    elif len(known) < _FEW or (calendar.kind in ("Q", "M") and span < _FEW_YEARS * calendar.year):
        notify(
            "short",
            f"{name} has only {counted(len(known), 'observation')}, too few to tell a cycle from "
            "a trend. The estimates say little, and any band is itself a rough guess. Use a "
            "longer sample.",
            name,
        )


def _fault(x: Array, season: int) -> str:
    changes, known = changes_between(x[:, None])[:, 0], x[~np.isnan(x)]
    rounding = 3e-14 * median(np.abs(known))

    def exceptions(values: Array) -> float:
        """How many are not the usual one; with too few values, any might be."""
        values = values[~np.isnan(values)]
        if len(values) < 4:
            return np.inf
        usual = np.partition(values, len(values) // 2)[len(values) // 2]
        return int(np.sum(np.abs(values - usual) > rounding + 1e-9 * abs(usual)))

    moves, no_cycle = exceptions(changes), "so it has no cycle to estimate"
    if np.ptp(known) <= rounding:
        return f"is constant, {no_cycle}"
    if moves == 0:
        return f"is a straight line, {no_cycle}"
    if moves <= _LONE_MOVES and len(known) >= _FEW:
        return f"follows a straight line but for {counted(int(moves), 'jump')}, {no_cycle}"
    if exceptions(np.diff(x, 2)) == 0:
        return f"is a smooth curve with no shocks at all, {no_cycle}"
    if season > 1 and exceptions(x[season:] - x[:-season]) == 0:
        return f"repeats exactly the same moves each year, {no_cycle}"
    return ""
