"""Where an archived table or fit differs from the same one, recomputed."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from nowcycle.errors import InputError
from nowcycle.linalg import Array
from nowcycle.sources.files import read_parquet

# A search for parameters stops near its optimum, at a point that rounding errors can move.
SEARCH_FACTOR = 1000
# These chances are shares of 2,000 draws, and rounding errors can tip a draw over the line.
COUNTED_IN_DRAWS, _FEW_DRAWS = ("widening", "peak_passed", "trough_passed"), 0.002
# Where a judgement leaves no doubt, a standard error is the square root of a rounding error.
_OF_ERRORS, _ROOT_FACTOR = re.compile(r"(^|_)(se|low|high)$"), 100
_FIGURES_IN_FACTS = ("before", "after", "knowledge")


class Tolerance(NamedTuple):
    relative: float
    after_a_search: bool = False

    def of(self, numbers: pd.Series) -> float:
        """How far off a column's numbers may be.

        A search's error is in proportion to a series' moves, and not to its level.
        """
        finite = numbers[np.isfinite(numbers)].to_numpy()
        size = np.abs(finite).max(initial=1)
        if self.after_a_search:
            move = np.median(np.abs(np.diff(finite))) if len(finite) > 1 else size
            size = max(size, SEARCH_FACTOR * max(move, 1))
        return float(self.relative * size)


def in_files(
    stored: Path, fresh: Path, tolerance: Tolerance, older: bool
) -> Iterator[tuple[str, str]]:
    """As `in_tables`. An `older` release's table lacks the columns and facts added since."""
    try:
        (then, facts_then), (now, facts_now) = read_parquet(stored), read_parquet(fresh)
    except InputError:
        yield "", "cannot be read"
        return
    if older:
        now = now[[column for column in then if column in now]]
    yield from in_tables(then, now, tolerance)
    for key in () if older else _FIGURES_IN_FACTS:
        for text in in_records(facts_then.get(key), facts_now.get(key), tolerance, key):
            yield key, text


def in_tables(
    then: pd.DataFrame, now: pd.DataFrame, tolerance: Tolerance
) -> Iterator[tuple[str, str]]:
    """Each column that differs, with its first difference in words."""
    if then.shape != now.shape or list(then) != list(now):
        yield "", "the table is {} × {}, and recomputes to {} × {}".format(*then.shape, *now.shape)
        return
    for column in then:
        old, new = then[column], now[column]
        if len(wrong := np.flatnonzero(~_agree(old, now, column, tolerance))):
            row = wrong[0]
            dates = [then[key].iloc[row] for key in ("period", "year") if key in then]
            shown = [_brief(each.iloc[row]) for each in (old, new)]
            yield (
                column,
                (
                    f"{column} at {next(iter(dates), f'row {row + 1}')} is {shown[0]}, and "
                    f"recomputes to {shown[1]} ({len(wrong)} of {len(old)} values differ)"
                ),
            )


def _agree(old: pd.Series, now: pd.DataFrame, column: str, tolerance: Tolerance) -> Array:
    new = now[column]
    both_missing = old.isna() & new.isna()
    if not old.dtype.kind == new.dtype.kind == "f":
        return np.asarray((old.astype(str) == new.astype(str)) | both_missing)
    if column == "phase" and "gain" in now:
        # An angle wraps round, and where the gain is zero it is made of rounding errors.
        apart = now["gain"] * np.abs(np.exp(1j * old) - np.exp(1j * new))
        return np.asarray((apart <= tolerance.of(now["gain"])) | both_missing)
    allowed = tolerance.of(new)
    if column in COUNTED_IN_DRAWS:
        allowed = max(allowed, _FEW_DRAWS)
    elif _OF_ERRORS.search(column):
        allowed = max(allowed, _ROOT_FACTOR * Tolerance(tolerance.relative).of(new))
    return np.isclose(old, new, rtol=0, atol=allowed, equal_nan=True)


def _brief(value: Any) -> str:
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def in_records(then: Any, now: Any, tolerance: Tolerance, name: str) -> Iterator[str]:
    """Each difference between two nests of mappings, lists, texts and numbers."""
    if isinstance(then, Mapping) and isinstance(now, Mapping) and then.keys() == now.keys():
        for key in then:
            yield from in_records(then[key], now[key], tolerance, key)
    elif isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        is_named = len(then) == 2 and isinstance(then[0], str)  # a stored mapping's item
        for old, new in zip(then, now, strict=True):
            yield from in_records(old, new, tolerance, then[0] if is_named else name)
    elif isinstance(then, float) and isinstance(now, float):
        if not np.isclose(then, now, rtol=0, atol=tolerance.of(pd.Series([now])), equal_nan=True):
            yield f"{name} is {then}, and recomputes to {now}"
    elif then != now:
        yield f"{name} is {then!s:.80}, and recomputes to {now!s:.80}"
