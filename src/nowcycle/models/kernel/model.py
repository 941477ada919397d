"""Autocovariances estimated with a lag window (Valle e Azevedo 2008, section 2.5).

    Γ(l) = κ(l / (M + 1)) · (1/T) Σ_t u_{t+l} u_t',    u_t = (Δ^d x_t, covariates_t), demeaned

The sums run over the span of x. A missing value counts as zero, and T is the geometric mean of
the two series' counts. That keeps the covariance matrix positive definite, and gives a covariate
less weight the less it overlaps.
"""

from dataclasses import dataclass

import numpy as np

from nowcycle.diagnostics.covariates import check_covariates, check_differences, stationary_values
from nowcycle.engine.traits import Traits
from nowcycle.errors import InputError, check_choice, check_count, counted
from nowcycle.inference.integrated import IntegratedProjection
from nowcycle.linalg import Array
from nowcycle.models.base import Fitted, Model
from nowcycle.models.kernel.moving_average import MAX_BAND_CELLS, MovingAverageProcess
from nowcycle.series.observations import Observations


def _bartlett(ratio: Array) -> Array:
    return 1 - ratio[ratio < 1]


def _quadratic_spectral(ratio: Array) -> Array:
    angle = 6 * np.pi * ratio[1:] / 5
    return np.concatenate([[1.0], 3 * (np.sin(angle) / angle - np.cos(angle)) / angle**2])


WINDOWS = {"bartlett": _bartlett, "quadratic-spectral": _quadratic_spectral}


@dataclass(frozen=True, repr=False, eq=False)
class FittedKernel(Fitted, tag="kernel"):
    calendar: str
    lags: int
    window: str
    differences: int
    covariates: tuple[str, ...]
    means: Array
    autocovariances: Array  # [l, a, b] is Cov(u_{a,t+l}, u_{b,t})

    @property
    def traits(self) -> Traits:
        return Traits(takes_covariates=True, has_one_growth_rate=self.differences == 1)

    def condition(self, observations: Observations) -> IntegratedProjection:
        process = MovingAverageProcess(self.autocovariances, self.means, self.differences)
        try:
            return IntegratedProjection(process, observations.wholes_or_parts(), observations.span)
        except np.linalg.LinAlgError:
            raise InputError(
                f"The covariates of {observations.name} are collinear, or too many for the "
                "sample. Leave some out, or use fewer lags."
            ) from None

    def describe(self) -> str:
        lags = counted(self.lags, "lag")
        return f"a non-parametric model ({self.window.capitalize()} window, {lags})"

    def summary(self) -> dict[str, float]:
        return {
            "differences": self.differences,
            "mean of the differences": self.means[0],
            "variance of the differences": self.autocovariances[0, 0, 0],
        }


@dataclass(frozen=True)
class Kernel(Model):
    """`lags` is M; by default it grows with the sample and with the series' persistence.

    The "bartlett" window ends at lag M. The "quadratic-spectral" one never ends, so its cost is
    cubic in the sample's length. The series is differenced `differences` times (0, 1 or 2).

    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp, unemployment
    >>> nc.Kernel(6).fit(gdp, {"jobless": unemployment.diff()}).describe()
    'a non-parametric model (Bartlett window, 6 lags)'
    """

    lags: int | None = None
    window: str = "bartlett"
    differences: int = 1

    traits = Traits(takes_covariates=True)

    def __post_init__(self) -> None:
        if self.lags is not None:
            check_count("lags", self.lags)
        object.__setattr__(self, "window", str(self.window).lower().replace("_", "-"))
        check_choice("window", self.window, WINDOWS)
        check_differences(self.differences)

    def estimate(self, observations: Observations) -> FittedKernel:
        values = stationary_values(observations, self.differences)
        check_covariates(observations, values)
        own = np.flatnonzero(~np.isnan(observations.x))
        values = values[own[0] : own[-1] + 1]
        known = ~np.isnan(values)
        counts = np.maximum(known.sum(axis=0), 1)
        means = np.nansum(values, axis=0) / counts
        scaled = np.where(known, values - means, 0.0) / np.sqrt(counts)
        lags = _automatic_lags(scaled[:, 0], counts[0]) if self.lags is None else self.lags
        if lags >= counts[0]:
            raise InputError(
                f"{observations.name} is too short for {lags} lags: it has {counts[0]} usable "
                "observations. Use fewer lags."
            )
        window = WINDOWS[self.window](np.arange(len(values)) / (lags + 1))
        if len(window) * values.shape[1] ** 2 > MAX_BAND_CELLS:
            raise InputError("There are too many covariates for this window. Use fewer lags.")
        gamma = np.array(
            [w * scaled[lag:].T @ scaled[: len(scaled) - lag] for lag, w in enumerate(window)]
        )
        # The months of a quarter may repeat one value; a touch of noise keeps them apart.
        parts = [i for i, column in enumerate(observations.columns) if column.part]
        gamma[0, parts, parts] = np.maximum(gamma[0, parts, parts] * (1 + 1e-10), 1e-300)
        labels = tuple(column.label for column in observations.columns[1:])
        return FittedKernel(
            observations.calendar.code, lags, self.window, self.differences, labels, means, gamma
        )


def _automatic_lags(w: Array, count: int) -> int:
    """The larger of Newey and West's 4 (T/100)^(2/9) and Andrews' (1991) AR(1) rule, up to T/4."""
    rho = np.clip(w[1:] @ w[:-1] / (w @ w), -0.97, 0.97)
    andrews = 1.1447 * (count * (2 * rho / (1 - rho**2)) ** 2) ** (1 / 3)
    return int(min(max(4 * (count / 100) ** (2 / 9), andrews), count // 4))
