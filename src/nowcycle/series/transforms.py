"""The transforms that a study or a command may ask for. The library applies none unasked."""

from dataclasses import replace

import numpy as np
import pandas as pd

from nowcycle.errors import InputError, check_choice
from nowcycle.series.dated import name_of, to_dated

TRANSFORMS = {
    "none": "as it is",
    "log": "100 × log",
    "difference": "change on the period before",
    "growth": "growth on the period before, 100 × Δlog",
    "annualised_growth": "growth at an annual rate",
    "yearly_growth": "growth on a year before",
    "deviation": "per cent above one, for a ratio",
}
CHANGES = ("difference", "growth", "annualised_growth")


def transform(x: pd.Series, kind: str) -> pd.Series:
    """A change is dated at its later period, and is missing next to a gap."""
    check_choice("transform", kind, TRANSFORMS)
    series = to_dated(x, name_of(x, "the series"))
    values = series.values
    if kind in ("log", "growth", "annualised_growth", "yearly_growth"):
        if (values <= 0).any():
            at = int((values <= 0).argmax())
            raise InputError(
                f"{series.name} is {values[at]:g} in {series.label(at)}, and a log needs positive "
                "values. Leave the series in levels, or correct the value."
            )
        values = 100 * np.log(values)
    if kind == "deviation":
        values = 100 * (values - 1)
    if kind in CHANGES:
        values = np.diff(values, prepend=np.nan)
    if kind == "yearly_growth":
        values = pd.Series(values).diff(round(series.calendar.year)).to_numpy()
    if kind == "annualised_growth":
        values = values * series.calendar.year
    return replace(series, values=values).trimmed().to_series()
