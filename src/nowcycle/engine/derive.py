"""What other calculations, such as a budget balance, take from a result."""

import numpy as np
import pandas as pd

from nowcycle.engine.result import Result
from nowcycle.series.units import per_cent


def yearly_gap(result: Result, fiscal_start: int | None = None) -> tuple[pd.Series, pd.DataFrame]:
    """The gap of `Result.table`, in per cent of potential, and its errors' covariance across years.

    The covariance is NaN for a year in which the method has no standard error.
    """
    solution, years = result._by_year(fiscal_start)
    log_gap = years.log_gap(solution)
    slope = np.where(np.isnan(years.gap_se(solution)), np.nan, np.exp(log_gap / 100))
    covariance = np.outer(slope, slope) * years.covariance(solution)
    gap = pd.Series(per_cent(log_gap), years.index, name="gap")
    return gap, pd.DataFrame(covariance, years.index, years.index)
