"""A positive series that is completed with negative values, as a model in levels may do."""

import numpy as np

from nowcycle.errors import counted
from nowcycle.notices import notify
from nowcycle.series.calendars import Array
from nowcycle.series.observations import Observations

_ROUNDING = 1e-9


def check_signs(observations: Observations, completed: Array) -> None:
    """`completed` has a value for each row of the span. Forecasts beyond the data do not count."""
    given = observations.given[:, 0]
    known = np.flatnonzero(~np.isnan(given))
    rows = np.asarray(observations.span)
    below = (completed < -_ROUNDING * np.abs(given[known]).max()) & (rows <= known[-1])
    if given[known].min() < 0 or not below.any():
        return
    name, labels = observations.name, [observations.label(row) for row in rows[below].tolist()]
    lowest = int(np.where(below, completed, 0).argmin())
    text = (
        f"{name} is never negative, but is completed with a negative value in "
        f"{counted(len(labels), observations.calendar.unit)}, down to {completed[lowest]:.3g} in "
        f"{observations.label(int(rows[lowest]))}. If it cannot be negative, take its log, with "
        'aggregation "mean", and the logs of its covariates.'
    )
    notify("negative", text, name, labels)
