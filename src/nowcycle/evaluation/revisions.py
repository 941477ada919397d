"""Real-time against final estimates (Valle e Azevedo 2008, section 4)."""

from typing import Any

import numpy as np
import pandas as pd

from nowcycle.errors import InputError, check_count


def real_time(triangle: Any, later: int = 0) -> Any:
    """From `Result.revisions()`: each period's estimate once `later` more periods were known."""
    check_count("later", later)
    values = np.asarray(triangle, dtype=float)
    diagonal = values.diagonal(later)
    padded = np.append(diagonal, np.full(len(values) - len(diagonal), np.nan))
    if isinstance(triangle, pd.DataFrame):
        return pd.Series(padded, triangle.index, name="real_time")
    return padded


def revision_statistics(real_time: Any, final: Any) -> pd.Series:
    """Over the periods that both have: their correlation, the revision's sd ÷ the final
    estimate's, the share with the same sign, and the root mean squared revision."""
    both = pd.DataFrame({"early": real_time, "final": final}).dropna()
    if len(both) < 3:
        raise InputError(f"The two estimates share {len(both)} periods; at least 3 are needed.")
    early, late = both["early"], both["final"]
    with np.errstate(divide="ignore", invalid="ignore"):
        statistics = {
            "correlation": early.corr(late),
            "revision_ratio": np.divide((late - early).std(), late.std()),
            "same_sign": (np.sign(early) == np.sign(late)).mean(),
            "rmse": np.sqrt(((late - early) ** 2).mean()),
            "periods": len(both),
        }
    return pd.Series(statistics)


def settled(table: pd.DataFrame) -> pd.DataFrame:
    """The complete rows after the first five years and before the last three, as in the paper:
    the early estimates had too little data, and the late ones are not final yet."""
    table = table.dropna()
    days = table.index.asfreq("D").asi8
    return table[(days >= days[0] + 5 * 365) & (days <= days[-1] - 3 * 365)]
