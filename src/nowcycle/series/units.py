"""From differences of 100·ln, in which estimates are made, to published percentages."""

from typing import Any

import numpy as np

NO_LOG = 5_000  # 100·ln of 5 × 10²¹: no logged series, rate or ratio is this large


def per_cent(log_difference: Any) -> Any:
    """100 (Y/Y* − 1), from 100·ln Y − 100·ln Y*."""
    return 100 * np.expm1(log_difference / 100)
