"""Real-time against final estimates (Valle e Azevedo 2008, section 4)."""

from typing import Any

import numpy as np
import pandas as pd

from nowcycle.errors import InputError, check_count
from nowcycle.series.dated import number_triangle, on_common_periods


def real_time(triangle: Any, later: int = 0) -> Any:
    """From `Result.revisions()`: each period's estimate once `later` more periods were known.

    Rows and columns are matched by their labels, so any part of the table will do.

    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp
    >>> triangle = nc.extract(gdp, model=nc.RandomWalk()).revisions()
    >>> bool(nc.real_time(triangle, later=4)["2008Q4"] == triangle.loc["2008Q4", "2009Q4"])
    True
    """
    check_count("later", later)
    if np.ndim(triangle) != 2:
        raise InputError("real_time takes the table that Result.revisions() gives.")
    table = pd.DataFrame(triangle)
    _, periods, ends = number_triangle(table)
    columns = pd.Index(ends).get_indexer(periods + later)
    values = np.where(columns < 0, np.nan, table.to_numpy(float)[np.arange(len(table)), columns])
    if isinstance(triangle, pd.DataFrame):
        return pd.Series(values, triangle.index, name="real_time")
    return values


def revision_statistics(real_time: Any, final: Any) -> pd.Series:
    """Over the periods that both have: their correlation, the revision's sd ÷ the final
    estimate's, the share with the same sign, and the root mean squared revision.

    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp
    >>> early, final = (nc.hp_filter(gdp, one_sided=each).cycle for each in (True, False))
    >>> print(nc.revision_statistics(early, final)["revision_ratio"].round(1))
    1.0
    """
    both = on_common_periods({"real_time": real_time, "final": final}).dropna()
    if len(both) < 3:
        raise InputError(f"The two estimates share {len(both)} periods; at least 3 are needed.")
    early, late = both["real_time"], both["final"]
    with np.errstate(divide="ignore", invalid="ignore"):
        statistics = {
            "correlation": early.corr(late),
            "revision_ratio": np.divide((late - early).std(), late.std()),
            "same_sign": (np.sign(early) == np.sign(late)).mean(),
            "rmse": np.sqrt(((late - early) ** 2).mean()),
            "periods": len(both),
        }
    return pd.Series(statistics)


def settled(table: pd.DataFrame, first: pd.Period | None = None) -> pd.DataFrame:
    """The complete rows after the first five years and before the last three, as in the paper:
    the early estimates had too little data, and the late ones are not final yet."""
    table = table.dropna()
    if table.empty:
        return table
    days = table.index.asfreq("D").asi8
    start = days[0] if first is None else first.asfreq("D").ordinal
    return table[(days >= start + 5 * 365) & (days <= days[-1] - 3 * 365)]
