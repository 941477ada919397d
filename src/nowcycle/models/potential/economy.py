"""What an economy has of its own: a few moments of its yearly changes. Nothing is searched for."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from nowcycle.linalg import Array
from nowcycle.linalg.robust import median
from nowcycle.models.potential.settings import ANY_LINK, LINKS, Link
from nowcycle.sources.storage import Storable

USUAL_SD = (0.2, 20.0)  # of a year's growth in per cent, in any economy
_WORLD_SD, _WORLD_SD_YEARS = 2.0, 5  # a short sample's sd leans on so many years of the usual one
_LARGEST_SCALE = 3.0  # whatever is more volatile than this is supply, and not demand
_MATURE_GROWTH, _FASTEST_LASTING = 2.0, 4.0
_GROWTH_YEARS, _VOLATILITY_YEARS = 20, 40  # how far back each is measured
_CORRELATION_YEARS = 10  # the weight of a link's usual correlation against the economy's own
_FEWEST_YEARS = 4  # of yearly changes, for a covariate to count
_STEEP_OKUN = -0.4  # the gain was chosen on flatter slopes, and is not applied beyond this
_RECESSION = 2.0  # times the scale: unemployment can rise so much in a year without any event
_HIGH_RATE = 10.0  # per cent: where unemployment averages more, more of its moves are structural
_OUTLYING = 2.5  # standard deviations


@dataclass(frozen=True)
class Economy(Storable, tag="potential-economy"):
    """Rates and sizes are in per cent a year."""

    sd: float  # of growth, without its outliers
    scale: float  # the same in recent decades, up to a limit: the unit of the gap
    event_scale: float  # the same over the whole sample, so that an unruly past is not all events
    growth_spread: float  # how far growth strays from the long-run rate: the unit of its changes
    mean_growth: float
    long_run_growth: float

    @property
    def supply_share(self) -> float:
        """Of growth's variance, that which lies beyond the limit on the scale."""
        return 1 - (self.event_scale / self.sd) ** 2


@dataclass(frozen=True)
class Indicator(Storable, tag="potential-indicator"):
    """A covariate is its trend, plus `loading` times the cycle, plus noise. All in its own unit."""

    loading: float
    noise_sd: float
    trend_sd: float  # of a year's change
    drift: float  # of the trend, a year
    threshold: float  # a change from one value to the next beyond this is an event
    lasting: float
    yearly_sd: float
    slope: float  # of its yearly changes on growth; for unemployment, Okun's coefficient
    persistence: float = 0.6  # the share of the noise that is left after a year
    passing: float = 0.5  # the share of an event's squared size that goes to the noise's variance


def measure(
    output: Array,
    covariates: Mapping[str, Array],
    per_year: int,
    links: Mapping[str, Link] = LINKS,
) -> tuple[Economy, dict[str, Indicator]]:
    """`output` is 100·ln of GDP, and the covariates are on its periods. NaN is missing."""
    growth = yearly_changes(output, per_year)
    known = growth[~np.isnan(growth)]
    recent_growth = float(known[-_GROWTH_YEARS * per_year :].mean())
    if USUAL_SD[0] < (own_sd := _sd(known)) < USUAL_SD[1]:
        sd = _shrunk_sd(known, per_year)
        recent_sd = _shrunk_sd(known[-_VOLATILITY_YEARS * per_year :], per_year)
        scale, event_scale = min(recent_sd, _LARGEST_SCALE), min(sd, _LARGEST_SCALE)
        # Catching up comes to an end, and stagnation mends only a little.
        long_run = (2 * min(recent_growth, _FASTEST_LASTING) + _MATURE_GROWTH) / 3
    else:  # it is not in per cent, so what is usual in the world says nothing
        sd = recent_sd = scale = event_scale = own_sd or float(np.abs(known).max()) / 100 or 1e-9
        long_run = recent_growth
    economy = Economy(
        sd=sd,
        scale=scale,
        event_scale=event_scale,
        growth_spread=math.hypot(recent_sd, recent_growth - long_run),
        mean_growth=float(known.mean()),
        long_run_growth=long_run,
    )

    # Covariates of no known kind may all tell one story, so together they count as one.
    others = sum(name not in links for name in covariates)
    indicators = {}
    for name, values in covariates.items():
        link = links.get(name, ANY_LINK)
        loosened = 1 if name in links else others**0.5
        indicators[name] = _indicator(values, link, loosened, growth, sd, scale, per_year)
    return economy, indicators


def _shrunk_sd(growth: Array, per_year: int) -> float:
    years = len(growth) / per_year
    weight = years / (years + _WORLD_SD_YEARS)
    return math.sqrt(weight * _sd(growth) ** 2 + (1 - weight) * _WORLD_SD**2)


def _indicator(
    values: Array,
    link: Link,
    loosened: float,
    growth: Array,
    growth_sd: float,
    scale: float,
    per_year: int,
) -> Indicator:
    changes = yearly_changes(values, per_year)
    seen = np.flatnonzero(~np.isnan(values))
    years_apart = _spacing(seen) / per_year
    own_sd = _sd(changes[~np.isnan(changes)])
    correlation = _shrunk_correlation(changes, growth, len(seen) * years_apart - 1, link)
    slope = correlation * own_sd / growth_sd

    own_sd = own_sd or float(np.ptp(values[seen]) if len(seen) else 0) or 1.0
    loading, unit = link.gain * slope, loosened * own_sd * scale / growth_sd
    threshold = _OUTLYING * (_sd(winsorised(np.diff(values[seen]))) or own_sd)
    if link.in_points and len(seen):
        loading = slope + (link.gain - 1) * max(slope, _STEEP_OKUN)
        unit = scale * max(float(values[seen].mean()) / _HIGH_RATE, 1) ** 0.5
        threshold = max(threshold, _RECESSION * scale * years_apart**0.5)
    may_drift = correlation and not link.correlation
    return Indicator(
        loading=loading,
        noise_sd=link.noise_sd * unit,
        trend_sd=link.trend_sd * unit,
        drift=float(np.nanmean(changes)) if may_drift else 0.0,
        threshold=threshold,
        lasting=link.lasting,
        yearly_sd=own_sd,
        slope=slope,
    )


def _shrunk_correlation(changes: Array, growth: Array, years: float, link: Link) -> float:
    """Between the economy's own and the usual one. It is zero if the covariate is no guide here,
    because it is too short or moves the wrong way."""
    both = ~np.isnan(changes + growth)
    changes, growth = changes[both], growth[both]
    sds = _sd(changes) * _sd(growth)
    if years < _FEWEST_YEARS or not sds:
        return 0.0
    own = float((changes - changes.mean()) @ growth) / (len(growth) - 1) / sds
    weight = years / (years + _CORRELATION_YEARS)
    correlation = weight * own + (1 - weight) * link.correlation
    return correlation if correlation * link.correlation >= 0 else 0.0


def yearly_changes(values: Array, per_year: int) -> Array:
    """On the year before, winsorised. Where gaps or a short sample leave too few of those, the
    changes from each value to the next stand in, with their mean and variance scaled to a year."""
    changes = np.full(len(values), np.nan)
    changes[per_year:] = values[per_year:] - values[:-per_year]
    seen, found = np.flatnonzero(~np.isnan(values)), ~np.isnan(changes)
    if len(seen) > 1 and found.sum() < len(seen) / 3:
        moves, years = np.diff(values[seen]), np.diff(seen) / per_year
        mean = moves.sum() / years.sum()
        changes[:] = np.nan
        changes[seen[1:]] = mean + (moves - mean * years) / np.sqrt(years)
        found = ~np.isnan(changes)
    changes[found] = winsorised(changes[found])
    return changes


def winsorised(known: Array) -> Array:
    """Pulled in to 2.5 standard deviations of the median, by the median absolute deviation."""
    if len(known) < 3:
        return known
    centre = median(known)
    reach = _OUTLYING * 1.4826 * median(np.abs(known - centre))
    is_mostly_still = reach <= 1e-9 * np.abs(known).max()
    return known if is_mostly_still else np.clip(known, centre - reach, centre + reach)


def _sd(known: Array) -> float:
    """Zero if they differ by no more than rounding."""
    if len(known) < 2:
        return 0.0
    departures = known - known.sum() / len(known)
    sd = float(departures @ departures / (len(known) - 1)) ** 0.5
    return sd if sd > 1e-9 * np.abs(known).max() else 0.0


def _spacing(seen: Array) -> int:
    """The periods from one value to the next: four for a yearly series among quarters."""
    return int(np.diff(seen).min()) if len(seen) > 1 else 1
