"""What a user's function returns, checked and turned into arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from nowcycle.errors import InputError, counted
from nowcycle.linalg import Array
from nowcycle.notices import notify
from nowcycle.series.dated import as_floats

_FORMS = "Return the cycle as a Series on the index of x, or the pair (cycle, standard errors)."


def cycle_and_errors(answer: Any, x: pd.Series, function: str) -> tuple[Array, Array]:
    """One value for each period of `x`. The errors are NaN if there are none."""
    first, second = _parts(answer, function)
    cycle = _path(first, x.index, f"The cycle from {function}")
    if np.isnan(cycle).all():
        raise InputError(
            f"The cycle from {function} is missing in all {len(x)} periods. Is {x.name} too short "
            "for it?"
        )
    _note_trend(cycle, x, function)
    if second is None:
        return cycle, np.full(len(x), np.nan)
    what = f"The standard error from {function}"
    se = _path(np.full(len(x), second) if np.isscalar(second) else second, x.index, what)
    known = ~np.isnan(cycle + se)
    if known.any() and np.allclose((cycle + se)[known], x[known], rtol=1e-9, atol=0):
        raise InputError(f"{function} returned a cycle and a trend, which add up to x. {_FORMS}")
    if (se < 0).any():
        raise InputError(f"{what} is negative in {x.index[np.argmax(se < 0)]}.")
    return cycle, np.where(known, se, np.nan)


def _note_trend(cycle: Array, x: pd.Series, function: str) -> None:
    known = ~np.isnan(cycle)
    values = x.to_numpy()[known]
    if np.abs(values - cycle[known]).max() < 0.2 * np.abs(values).min():
        text = (
            f"What {function} returned is close to {x.name} itself, as its trend would be. Return "
            "the cycle, which is the series less its trend."
        )
        notify("units", text, str(x.name))


def _parts(answer: Any, function: str) -> tuple[Any, Any]:
    if isinstance(answer, pd.DataFrame | Mapping):
        if "cycle" in answer:
            return answer["cycle"], answer.get("se")
        if isinstance(answer, pd.DataFrame) and answer.shape[1] == 1:
            return answer.iloc[:, 0], None
        raise InputError(f"{function} returned a table with no column 'cycle'. {_FORMS}")
    if not isinstance(answer, pd.Series) and hasattr(answer, "cycle"):  # a filter's own result
        return answer.cycle, getattr(answer, "se", None)
    if isinstance(answer, tuple) and len(answer) == 2:
        return answer
    if answer is None:
        raise InputError(f"{function} returned nothing. {_FORMS}")
    return answer, None


def _path(given: Any, index: pd.Index, what: str) -> Array:
    values = as_floats(given, what)
    if values.shape != (len(index),):
        size = counted(len(values), "value") if values.ndim == 1 else f"the shape {values.shape}"
        raise InputError(
            f"{what} {f'has {size}' if values.ndim else 'is one number'}, but the series has "
            f"{len(index):,} periods. Return one value for each date, with NaN where there is none."
        )
    if isinstance(given, pd.Series) and not given.index.equals(index):
        at = next((i for i, own in enumerate(index) if str(given.index[i]) != str(own)), 0)
        raise InputError(
            f"{what} has other dates than the series: {given.index[at]!r} stands where the series "
            f"has {index[at]!r}. Return it on the index of x."
        )
    if np.isinf(values).any():
        raise InputError(f"{what} is infinite in {index[np.isinf(values).argmax()]}.")
    return values
