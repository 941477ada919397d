"""An ARIMA model's coefficients as a stochastic process, apart from any data."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nowcycle.inference.arma import ArmaProcess
from nowcycle.linalg import Array
from nowcycle.models.arima.canonical import Canonical
from nowcycle.models.arima.likelihood import Coefficients, reflect
from nowcycle.notices import notify

# The components' weights die out as fast as the MA roots let them. SEATS has the same bound.
_MAX_MA_ROOT = 0.99


@dataclass(frozen=True, eq=False)
class Law:
    coefficients: Coefficients
    d: int
    seasonal_d: int
    season: int
    mean: float
    variance: float
    per_year: float | None

    @cached_property
    def process(self) -> ArmaProcess:
        ar, ma = self.coefficients.polynomials(self.season)
        differences, season = self.d + self.seasonal_d, self.season if self.seasonal_d else 1
        return ArmaProcess(ar, ma, np.array([self.mean]), self.variance, differences, season)

    @cached_property
    def canonical(self) -> Canonical:
        own, process = self.coefficients, self.process
        bounded = own._replace(
            ma=reflect(own.ma, _MAX_MA_ROOT), seasonal_ma=reflect(own.seasonal_ma, _MAX_MA_ROOT)
        )
        ma = bounded.polynomials(self.season)[1]
        canonical = Canonical(process.ar, ma, process.differences, self.season, process.season > 1)
        if canonical.added_noise:
            notify(
                "inadmissible",
                "The ARIMA model has no admissible decomposition. It is replaced by the nearest "
                f"one that has: itself plus white noise with {canonical.added_noise:.3g} of its "
                "innovation variance, which leaves no irregular.",
            )
        return canonical

    def spectrum(self, frequencies: Array) -> Array:
        """The pseudo-spectrum, times 2π."""
        z, process = np.exp(1j * frequencies), self.process
        ratio = np.abs(np.polyval(process.ma, z) / np.polyval(process.ar, z))
        ratio /= np.abs(2 * np.sin(frequencies / 2)) ** self.d
        ratio /= np.abs(2 * np.sin(frequencies * self.season / 2)) ** self.seasonal_d
        return self.variance * ratio**2
