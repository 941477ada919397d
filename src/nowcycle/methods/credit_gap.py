"""The Basel credit-to-GDP gap, as the BIS publishes it (Drehmann and Tsatsaronis 2014)."""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from nowcycle.engine.solution import Paths
from nowcycle.engine.traits import Traits
from nowcycle.errors import check_positive
from nowcycle.linalg import Array
from nowcycle.linalg.smoothing import one_sided_hp_cycle
from nowcycle.methods.base import FixedMethod
from nowcycle.notices import notify
from nowcycle.series.calendars import Clock, Duration, parse_duration
from nowcycle.series.observations import Observations


@dataclass(frozen=True)
class CreditGap(FixedMethod, tag="credit-gap"):
    """The ratio less its one-sided HP trend, in points. Give the ratio in per cent, not in logs.

    λ is 400,000 for quarters, and scales with the fourth power of the frequency. The first ten
    years are `withheld`. `result.details` has the `buffer` guide, 0.3125 × (gap − 2) from 0 to 2.5.
    As the BIS sets nothing aside, `shocks` is empty by default.

    >>> import nowcycle as nc
    >>> from nowcycle.examples import us
    >>> ratio = 100 * nc.aggregate(us("M2SL"), "Q") / us("GDP")
    >>> print(nc.extract(ratio, method=nc.CreditGap()).cycle.first_valid_index())
    1969Q1
    """

    lamb: float | None = None
    withheld: Duration | None = None

    names: ClassVar = {"credit-gap": {}}
    traits = Traits(is_one_sided=True, takes_a_ratio=True, has_weights=True)
    title = "Basel credit gap"

    def __post_init__(self) -> None:
        if self.lamb is not None:
            check_positive("lamb", self.lamb)
        if self.withheld is not None:
            parse_duration(self.withheld, "withheld")

    def resolve(self, clock: Clock) -> Self:
        withheld = 10 * clock.year if self.withheld is None else self.withheld
        lamb = self.lamb or 400_000 * (clock.year / 4) ** 4
        return replace(self, lamb=lamb, withheld=max(round(clock.periods(withheld, "withheld")), 2))

    def solve(self, observations: Observations) -> Paths:
        assert self.lamb is not None
        start, x = observations.known_rows(3).start, observations.x
        gap = one_sided_hp_cycle(x[:, None], self.lamb)[:, 0]
        gap[: start + int(self.withheld or 0)] = np.nan
        if np.isnan(gap).all():
            text = (
                f"{observations.name} is too short for a credit gap: the first {self.withheld} "
                f"{observations.calendar.unit}s serve only to start the trend."
            )
            notify("short", text, observations.name)
        return Paths(gap, x - gap, completed=x)

    def derived(self, cycle: Array) -> dict[str, Array]:
        return {"buffer": (0.3125 * (cycle - 2)).clip(0, 2.5)}

    def defines(self, unit: str) -> str:
        return "the ratio less its one-sided HP trend"

    def describe(self) -> str:
        return f"the Basel rule (λ = {self.lamb:,.0f})"
