"""The transforms that a study or a command may ask for. The library applies none unasked."""

from dataclasses import replace

import numpy as np
import pandas as pd

from nowcycle.errors import InputError, check_choice
from nowcycle.series.calendars import Array
from nowcycle.series.dated import Dated, at_own_frequency, name_of, to_dated

TRANSFORMS = {
    "none": "as it is",
    "log": "100 × log",
    "difference": "change on the period before",
    "growth": "growth on the period before, 100 × Δlog",
    "annualised_growth": "growth at an annual rate",
    "yearly_growth": "growth on a year before",
    "deviation": "per cent above one, for a ratio",
    "second_difference": "change in the change on the period before",
    "change_in_growth": "change in growth, 100 × Δ²log",
    "change_in_percent_change": "change in the per cent change on the period before",
}
# Those in which one missing period spoils the next as well.
CHANGES = (
    "difference",
    "growth",
    "annualised_growth",
    "second_difference",
    "change_in_growth",
    "change_in_percent_change",
)
# The codes of FRED-MD and FRED-QD (McCracken and Ng, 2016). Ours from 4 to 7 are 100 times theirs.
FRED_CODES = {
    1: "none",
    2: "difference",
    3: "second_difference",
    4: "log",
    5: "growth",
    6: "change_in_growth",
    7: "change_in_percent_change",
}


def transform(x: pd.Series, kind: str) -> pd.Series:
    """A change is dated at its later period, and is missing next to a gap."""
    check_choice("transform", kind, TRANSFORMS)
    series = to_dated(at_own_frequency(x), name_of(x, "the series"))
    year = series.calendar.year
    formulas = {
        "none": lambda: series.values,
        "log": lambda: _log(series),
        "difference": lambda: _change(series.values),
        "growth": lambda: _change(_log(series)),
        "annualised_growth": lambda: _change(_log(series)) * year,
        "yearly_growth": lambda: _change(_log(series), round(year)),
        "deviation": lambda: 100 * (series.values - 1),
        "second_difference": lambda: _change(_change(series.values)),
        "change_in_growth": lambda: _change(_change(_log(series))),
        "change_in_percent_change": lambda: _change(_percent_change(series)),
    }
    return replace(series, values=formulas[kind]()).trimmed().to_series()


def _lagged(values: Array, lag: int = 1) -> Array:
    return np.pad(values, (lag, 0), constant_values=np.nan)[: len(values)]


def _change(values: Array, lag: int = 1) -> Array:
    return values - _lagged(values, lag)


def _log(series: Dated) -> Array:
    if (series.values <= 0).any():
        at = int((series.values <= 0).argmax())
        raise InputError(
            f"{series.name} is {series.values[at]:g} in {series.label(at)}, and a log needs "
            "positive values. Leave the series in levels, or correct the value."
        )
    return 100 * np.log(series.values)


def _percent_change(series: Dated) -> Array:
    """Unlike growth in logs, it is defined for a series that turns negative."""
    before = _lagged(series.values)
    if (before == 0).any():
        raise InputError(
            f"{series.name} is 0 in {series.label(int((before == 0).argmax()) - 1)}, so it has no "
            "per cent change after it. Take its difference, or correct the value."
        )
    return 100 * (series.values / before - 1)
