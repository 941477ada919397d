"""The numbers that all economies share. docs/output-gap.md says how they were chosen.

They are stated by the year, so they serve at any frequency. Sizes are multiples of the economy's
`scale`, the standard deviation of its yearly growth, unless a comment says otherwise.
"""

from dataclasses import dataclass

from nowcycle.sources.storage import Storable


@dataclass(frozen=True)
class Settings(Storable, tag="potential-settings"):
    """A fit keeps its own copy, so a saved one gives the same numbers if these defaults change."""

    gap_sd: float = 1.2
    gap_persistence: float = 0.75  # the share of a gap that is left after a year
    growth_sd: float = 0.2  # of a year's change in potential growth, in units of growth's spread
    growth_caution: float = 0.05  # taken off that sd where unemployment is not given
    growth_persistence: float = 0.9  # the share left of its distance from the long-run rate
    hysteresis: float = 0.05  # points of potential growth for each point of the cycle
    shock_persistence: float = 0.25  # the share of a passing shock that is left after a year

    threshold: float = 2.0  # a year's fall beyond this is an event
    leap_threshold: float = 3.0  # a rise needs more, because recoveries are often brisk
    # Each part of output gets a share of an event's squared size as extra variance.
    fall_lasting: float = 0.05
    fall_cyclical: float = 0.2
    fall_passing: float = 0.2
    largest_cyclical: float = 6.0  # per cent: a deeper fall says no more about demand
    rebound_passing: float = 0.5
    largest_rebound: float = 10.0  # per cent
    scarring: float = 0.1  # a year, for as long as a fall is not made up
    fall_memory: float = 0.7  # the share of such a fall that still counts after a year
    further_leaps: float = 0.5  # a year, after a leap, times the economy's `supply_share`
    leap_memory: float = 0.8

    # Multiples of the sd of unemployment's yearly changes.
    natural_rate_sd: float = 0.3  # of a year's change
    natural_rate_noise: float = 1.0


@dataclass(frozen=True)
class Link:
    """How a kind of covariate is tied to the cycle. Sizes are multiples of the standard deviation
    of its own yearly changes, or of the economy's scale if it is `in_points`."""

    correlation: float  # the usual one of its changes with growth; zero if the sign is not known
    gain: float  # its loading on the cycle, over the slope of its changes on growth
    noise_sd: float  # of its own departures, which pass
    trend_sd: float  # of a year's change in its trend
    lasting: float  # the share of an event's squared size that goes to the trend's variance
    in_points: bool = False


# Unemployment's trend is a nearly fixed anchor, and its noise is large. So what counts is how far
# it stands from its usual level, and not its latest change.
LINKS = {
    "unemployment": Link(-0.6, 2.5, 1.1, 0.12, 0.05, in_points=True),
    "inflation": Link(0.4, 1.0, 0.35, 0.5, 0.5),
    "utilisation": Link(0.7, 1.0, 1.0, 0.5, 0.05),
}
LINKS["utilization"] = LINKS["utilisation"]
ANY_LINK = Link(0.0, 1.0, 1.0, 1.0, 0.5)
