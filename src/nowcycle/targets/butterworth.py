"""The tangent Butterworth band-pass (Marczak and Gómez 2013, section 2.2; Gómez 2001).

    G(ω) = 1 / (1 + λ² ((cos ω − α) / sin ω)^(2d))

With a = tan((ω₂ − ω₁)/2) for the pass band and s = tan((ω₃ − ω₁)/2) for the stop edge:
d = ln[δ₁δ₂ / ((1 − δ₁)(1 − δ₂))] / (2 ln(a/s)), rounded; λ = a^(−d) √(δ₁/(1 − δ₁));
α = cos((ω₁ + ω₂)/2) / cos((ω₂ − ω₁)/2).
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from nowcycle.errors import InputError, is_number
from nowcycle.linalg import Array
from nowcycle.linalg.filters import Filter
from nowcycle.linalg.lags import ONE, ZERO, LagPolynomial
from nowcycle.series.calendars import Calendar, Clock, Duration, parse_duration
from nowcycle.targets.base import Split, Target, check_band, resolve_band

MAX_ORDER = 30
_PAPER_BAND = ("25m", "100m")
_PAPER_WIDENING = 0.13 / 0.06  # (ω₃ − ω₁) / (ω₂ − ω₁)


class Design(NamedTuple):
    order: int
    alpha: float
    lamb: float  # a ratio of standard deviations
    sigma_a: float  # of the reduced form's innovation, when the signal's is one

    def gain(self, frequencies: Array) -> Array:
        ratio = (np.cos(frequencies) - self.alpha) / np.sin(frequencies)
        with np.errstate(over="ignore"):
            return 1 / (1 + (self.lamb * ratio**self.order) ** 2)


@dataclass(frozen=True)
class Butterworth(Target, tag="butterworth"):
    """The gain is at least 1 − `pass_tolerance` for periods from `low` to `high`, and about
    `stop_tolerance` at the shorter period `stop`. With no arguments it is the paper's design: 25 to
    100 months. What the filter rejects is trend below the band's centre, and noise above it.

    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp
    >>> print(nc.extract(gdp, nc.Butterworth(), nc.RandomWalk()).cycle["2005":].idxmin())
    2009Q3
    """

    low: Duration | None = None
    high: Duration | None = None
    stop: Duration | None = None
    pass_tolerance: float = 0.12
    stop_tolerance: float = 0.12

    def __post_init__(self) -> None:
        check_band(self.low, self.high)
        if self.stop is not None:
            parse_duration(self.stop, "stop")
        for setting in ("pass_tolerance", "stop_tolerance"):
            value = getattr(self, setting)
            if not (is_number(value) and 0 < value < 0.5):
                raise InputError(f"{setting} must lie between 0 and 0.5; got {value!r}.")

    def resolve(self, clock: Clock) -> Self:
        low, high = resolve_band(self.low, self.high, clock, _PAPER_BAND)
        stop = None if self.stop is None else clock.periods(self.stop, "stop")
        resolved = replace(self, low=low, high=high, stop=stop)
        resolved._design()
        return resolved

    def design(self, frequency: str = "M") -> Design:
        """The order d, α, λ and σ_a for data of this frequency."""
        return self.resolve(Clock(Calendar.named(frequency).per_year))._design()

    def _design(self) -> Design:
        low, high = resolve_band(self.low, self.high, Clock(None))
        stop = None if self.stop is None else float(self.stop)
        if low <= 2 or not (stop is None or 2 <= stop < low):
            raise InputError(
                "Butterworth needs 2 ≤ stop < low, in observations, to have room for its slope; "
                f"got low = {low:g}" + (f" and stop = {stop:g}." if stop is not None else ".")
            )
        slow, fast = 2 * np.pi / high, 2 * np.pi / low
        width = fast - slow
        usual = min(_PAPER_WIDENING * width, (width + np.pi) / 2)
        a, s = np.tan(width / 2), np.tan((usual if stop is None else 2 * np.pi / stop - slow) / 2)
        odds = [delta / (1 - delta) for delta in (self.pass_tolerance, self.stop_tolerance)]
        order = max(round(np.log(odds[0] * odds[1]) / (2 * np.log(a / s))), 1)
        if order > MAX_ORDER:
            raise InputError(
                f"These tolerances need order {order}, and the limit is {MAX_ORDER}. Loosen them, "
                "or move stop away from low."
            )
        lamb = a**-order * np.sqrt(odds[0])
        angles = np.pi * (2 * np.arange(1, order + 1) + order - 1) / (2 * order)
        sigma = lamb * np.abs(1 - lamb ** (-1 / order) * np.exp(1j * angles)).prod()
        alpha = np.cos((slow + fast) / 2) / np.cos(width / 2)
        return Design(order, float(alpha), float(lamb), float(sigma))

    def split(self) -> Split:
        return _split(self._design())

    def describe(self, unit: str) -> str:
        return f"the swings that last about {self.low:.4g} to {self.high:.4g} {unit}s (Butterworth)"


@lru_cache(maxsize=16)
def _split(design: Design) -> Split:
    # A narrow, steep band magnifies the rounding error of cos ω − α.
    cycle = LagPolynomial.from_response(design.gain, tolerance=1e-15 * design.order)
    return Split(Filter(ONE - cycle, ZERO, (np.arccos(design.alpha), np.pi)), Filter(cycle))
