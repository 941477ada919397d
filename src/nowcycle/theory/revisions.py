"""Size and duration of revisions in a long sample (Kaiser and Maravall 1999, sections 3.1, 6.3).

The final cycle is ξ(B, F) a_t, and the concurrent estimate lacks the terms in future shocks:

    revision = Σ_{j ≥ 1} ξ_j a_{t+j}
"""

from typing import NamedTuple

import numpy as np

from nowcycle.linalg import Array
from nowcycle.models.arima import Arima, FittedArima
from nowcycle.targets import Target
from nowcycle.theory.processes import cycle_filter, law_of, on_shocks

_LEADS = 2**16


class RevisionProfile(NamedTuple):
    """Standard deviations are in the units of the series."""

    sd: float  # of the concurrent estimate's total revision
    periods: int  # further observations that remove 95% of its variance; the paper counts one more
    remaining_sd: Array  # after 0, 1, 2, … further observations
    growth_sd: float  # of the revision in the cycle's latest growth, from two concurrent estimates
    revised_growth_sd: float  # the same when the earlier estimate has been revised once

    def significant_growth(self, z: float = 1.96, revised: bool = True) -> float:
        """The least growth of the cycle that revisions are unlikely to reverse (eq. 6.19)."""
        return z * (self.revised_growth_sd if revised else self.growth_sd)


def revision_profile(
    model: Arima | FittedArima, target: Target | None = None, after: str | None = None
) -> RevisionProfile:
    """For `target` (by default HP) on the series extended with the model's forecasts.

    `after` puts a filter in front: "x11" or "trend_cycle".

    >>> import nowcycle as nc
    >>> walk = nc.Arima((0, 1, 0))
    >>> nc.theory.revision_profile(walk)._fields
    ('sd', 'periods', 'remaining_sd', 'growth_sd', 'revised_growth_sd')
    """
    law = law_of(model)
    xi = on_shocks(law, cycle_filter([law], target, after))
    future = xi.weights(-_LEADS, -1)[::-1] * np.sqrt(law.variance)
    remaining = np.maximum(law.variance * xi.squares_before(-np.arange(_LEADS)), 0)
    periods = int((remaining <= 0.05 * remaining[0]).argmax())
    growth = float(np.sum(np.diff(future) ** 2))
    return RevisionProfile(
        sd=float(np.sqrt(remaining[0])),
        periods=periods,
        remaining_sd=np.sqrt(remaining[: max(4 * periods, 40)]),
        growth_sd=float(np.sqrt(growth + future[0] ** 2)),
        revised_growth_sd=float(np.sqrt(growth)),
    )
