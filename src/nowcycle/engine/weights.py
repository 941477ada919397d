"""How a linear method's estimate is made: by observation, by series and by frequency."""

import numpy as np
import pandas as pd

from nowcycle.engine.restore import Restored
from nowcycle.linalg import Array
from nowcycle.linalg.filters import Filter
from nowcycle.linalg.lags import LagPolynomial


def weight_table(solution: Restored, part: str, row: int) -> pd.DataFrame:
    observations, weights = solution.observations, solution.weights_at_any_cost(part, row)
    departures = solution.counted - solution.expected()
    columns, rows = np.nonzero(~np.isnan(departures).T)
    table = {
        "series": np.array([column.series for column in observations.columns])[columns],
        "part": np.array([column.part for column in observations.columns])[columns],
        "periods_before": row - rows,
        "weight": weights[rows, columns],
        "departure": departures[rows, columns],
    }
    return pd.DataFrame(table, observations.calendar.periods(observations.first + rows))


def contributions(solution: Restored, part: str, row: int) -> pd.Series:
    """Whatever no covariate accounts for goes to the series itself."""
    at, own = range(row, row + 1), solution.observations.name
    sources = {k: q.series or own for k, q in solution.quantities.items() if q.role == "source"}
    if sources:
        sign = 1 if part == "cycle" else -1
        by_series = {series: sign * solution.mean(name, at)[0] for name, series in sources.items()}
        shares = pd.Series(by_series).rename_axis("series")
    else:
        table = weight_table(solution, part, row)
        shares = (table["weight"] * table["departure"]).groupby(table["series"], sort=False).sum()
    shares.iloc[0] = solution.mean(part, at)[0] - shares.iloc[1:].sum()
    return shares.rename("contribution")


def frequency_response(weights: Array, row: int, aim: Filter | None, own: bool) -> pd.DataFrame:
    """`weights` run forwards in time. The target puts none on a series other than its `own`."""
    frequencies = np.linspace(0, np.pi, 1025)[1:]
    response = LagPolynomial(weights[::-1], row + 1 - len(weights)).response(frequencies)
    table = {
        "period": 2 * np.pi / frequencies,
        "gain": np.abs(response),
        "phase": -np.angle(response),
        "target_gain": np.nan if aim is None else np.abs(aim.response(frequencies)) if own else 0.0,
    }
    return pd.DataFrame(table, pd.Index(frequencies, name="frequency"))
