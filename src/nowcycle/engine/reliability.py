"""How close estimates are to their target in theory (van Norden 2002; Valle e Azevedo 2008)."""

import numpy as np
import pandas as pd

from nowcycle.inference.projection import Estimate
from nowcycle.linalg import Array


def reliability_table(estimate: Estimate, distances: Array) -> pd.DataFrame:
    """A row for each distance from the sample's end, the nearest first."""
    _, mse, variance = estimate
    with np.errstate(divide="ignore", invalid="ignore"):
        unexplained = np.where(np.isfinite(variance), np.minimum(mse / variance, 1), np.nan)
        table = {
            "target_variance": variance,
            "estimate_variance": variance - mse,
            "mse": mse,
            "correlation": np.sqrt(1 - unexplained),
            "noise_to_signal": unexplained / (1 - unexplained),
            "revision_ratio": np.sqrt(unexplained),
        }
    return pd.DataFrame(table, pd.Index(distances, name="distance"))[::-1]
