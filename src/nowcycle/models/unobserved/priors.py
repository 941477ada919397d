"""The priors, as a map from independent standard normals to the parameters.

They are stated in years, and in units of s, the sd of each series' own changes over a year, so none
carries a unit, a frequency or a country. Logs and logits keep each variance away from zero and the
cycle stationary.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, logit

from nowcycle.linalg import Array

Draw = Callable[[], Any]  # the next standard normal, or an array of them


class Prior(NamedTuple):
    median: float
    sd: float  # on the log or logit scale

    def positive(self, draw: Draw) -> Any:
        return self.median * np.exp(self.sd * draw())

    def share(self, draw: Draw) -> Any:
        return expit(logit(self.median) + self.sd * draw())


GAP = Prior(1.0, 0.15)  # the cycle's sd
FADING = Prior(0.25, 0.15)  # the share of a gap that closes in a year
LEVEL = Prior(0.5, 0.2)  # a year's shocks to the trend's level
GROWTH = Prior(0.05, 0.2)  # a year's shocks to its annual growth
YEARS = Prior(12.0, 0.3)  # a trigonometric cycle's period
PERSISTENCE = Prior(0.3, 0.7)  # what is left of a covariate's own departure after a year


class Link(NamedTuple):
    """How a covariate is tied to the cycle."""

    sign: int  # zero if it is not known
    loading: Prior  # its move, in its own s, for a gap of the series' s
    noise: Prior  # the sd of its own departures
    trend: Prior  # a year's change in its trend
    momentum: float = 0.3  # what is left of that change a year later


LINKS = {
    "unemployment": Link(-1, Prior(1.0, 0.3), Prior(0.3, 0.5), Prior(0.35, 0.1)),
    "utilisation": Link(1, Prior(0.7, 0.3), Prior(0.6, 0.1), Prior(0.5, 0.1)),
    "inflation": Link(1, Prior(0.3, 0.5), Prior(0.6, 0.5), Prior(0.5, 0.3)),
}
LINKS["utilization"] = LINKS["utilisation"]
ANY_LINK = Link(0, Prior(0.7, 0.0), Prior(0.6, 0.1), Prior(0.6, 0.1), 0.9)


def yearly_sd(values: Array, year: float) -> float:
    """From the longest changes, up to a year, that the series has enough of."""
    known = np.flatnonzero(~np.isnan(values))
    lag = max(min(round(year / np.diff(known).min(initial=len(values))), len(known) // 4), 1)
    changes, spans = values[known[lag:]] - values[known[:-lag]], known[lag:] - known[:-lag]
    rest = (changes - spans * changes.sum() / spans.sum()) * np.sqrt(year / spans)
    return float(rest.std(ddof=1))


def of_output(draw: Draw, s: float, year: float, cycle: str, correlated: bool) -> dict[str, Any]:
    p = {
        "trend_sd": s * LEVEL.positive(draw) / year**0.5,
        "slope_sd": s * GROWTH.positive(draw) / year**1.5,
    }
    gap, left = s * GAP.positive(draw), 1 - FADING.share(draw)
    if cycle == "trigonometric":
        damping = left ** (0.7 / year)
        p |= {"damping": damping, "period": 2 + year * YEARS.positive(draw)}
        return p | {"cycle_sd": gap * np.sqrt(1 - damping**2)}
    # By partial autocorrelations. A smooth cycle's first one nears 1 faster than an AR(1)'s does.
    first, second = left ** (1 / year**1.3), np.tanh(0.3 * (draw() - 1))
    p |= {"ar1": first * (1 - second), "ar2": second}
    p["cycle_sd"] = gap * np.sqrt((1 - first**2) * (1 - second**2))
    return p | {"correlation": np.tanh(0.4 * draw())} if correlated else p


def of_covariate(draw: Draw, link: Link, own: float, s: float, year: float) -> dict[str, Any]:
    rho, psi = PERSISTENCE.share(draw) ** (1 / year), link.momentum ** (1 / year)
    size = link.sign * link.loading.positive(draw) if link.sign else link.loading.median * draw()
    total, at_once = size * own / s * (1 - rho), 0.7 + 0.5 * draw()
    return {
        "persistence": rho,
        "loading0": total * at_once,
        "loading1": total * (1 - at_once),
        "noise_sd": own * link.noise.positive(draw) * np.sqrt(1 - rho**2),
        "trend_momentum": psi,
        "trend_sd": own * link.trend.positive(draw) / year * np.sqrt(1 - psi**2),
    }
