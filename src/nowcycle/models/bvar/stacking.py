"""A finer covariate as variables of the series' own frequency.

Each period has its whole value and the contrasts between its parts, so that single months count up
to the last one. The first contrast is the tilt, from the first month to the last.
"""

from typing import NamedTuple

import numpy as np

from nowcycle.linalg import Array
from nowcycle.series.observations import Column


class Stack(NamedTuple):
    """The VAR's variables are the wholes, then the tilts, then the other contrasts."""

    main: int
    tilts: int
    to_variables: Array  # variables × columns
    to_columns: Array  # columns × variables
    groups: list[list[int]]  # for each finer covariate: its whole, and its parts


def stack_of(columns: tuple[Column, ...]) -> Stack:
    names = list(dict.fromkeys(column.series for column in columns))
    by_series = [[i for i, column in enumerate(columns) if column.series == name] for name in names]
    groups = [own for own in by_series if len(own) > 1]
    count = len(columns) - len(groups)
    to_variables, to_columns = np.zeros((count, len(columns))), np.zeros((len(columns), count))
    tilt, other = len(names), len(names) + len(groups)
    for variable, (whole, *parts) in enumerate(by_series):
        to_variables[variable, whole] = to_columns[whole, variable] = 1
        if parts:
            size, how = len(parts), columns[whole].aggregation
            contrasts = np.cos(np.pi * np.outer(np.arange(size) + 0.5, np.arange(1, size)) / size)
            contrasts *= np.sqrt(2 / size)
            own = [tilt, *range(other, other + size - 2)]
            tilt, other = tilt + 1, other + size - 2
            to_variables[np.ix_(own, parts)] = contrasts.T
            to_columns[np.ix_(parts, own)] = contrasts - contrasts[-1] * (how == "point")
            to_columns[parts, variable] = 1 / size if how == "sum" else 1
    return Stack(len(names), len(groups), to_variables, to_columns, groups)


def stacked(values: Array, columns: tuple[Column, ...], stack: Stack) -> Array:
    """Periods × variables, with NaN where a column that a variable needs is missing."""
    values = values.copy()
    for i, column in enumerate(columns):
        for _ in range(column.width - 1):  # a coarser series stands until its next value
            values[1:, i] = np.where(np.isnan(values[1:, i]), values[:-1, i], values[1:, i])
    known, mixing = np.nan_to_num(values), stack.to_variables.T
    variables = known @ mixing
    # Months that repeat one value leave contrasts of pure rounding error.
    variables[np.abs(variables) < 1e-13 * (np.abs(known) @ np.abs(mixing))] = 0
    variables[np.isnan(values) @ (mixing != 0)] = np.nan
    return variables
