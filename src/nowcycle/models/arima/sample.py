"""One series as the regression that the likelihood needs, for any differencing and effects."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from nowcycle.errors import InputError
from nowcycle.inference.innovations import first_independent_rows
from nowcycle.inference.integrated import check_gaps, fill_gaps
from nowcycle.linalg import Array
from nowcycle.models.arima.effects import Effect, regressors
from nowcycle.models.arima.likelihood import (
    Coefficients,
    HannanRissanen,
    Likelihood,
    Regression,
    maximise,
)
from nowcycle.series.dated import Dated

Orders = tuple[int, int, int, int]  # p, q, P, Q


@dataclass(frozen=True)
class Sample:
    """The regression's columns are the gaps, the effects, and the mean if it is None."""

    series: Dated
    season: int
    d: int
    seasonal_d: int
    mean: float | None
    effects: tuple[Effect, ...] = ()
    _columns: dict[Effect, Array] = field(default_factory=dict, repr=False)  # shared by copies

    @property
    def size(self) -> int:
        known = np.count_nonzero(~np.isnan(self.series.values))
        return int(known) - self.d - self.seasonal_d * self.season

    def difference(self, columns: Array) -> Array:
        if self.seasonal_d:
            columns = columns[self.season :] - columns[: -self.season]
        return np.diff(columns, self.d, axis=0)

    def regressors(self, effects: tuple[Effect, ...]) -> Array:
        new = [effect for effect in effects if effect not in self._columns]
        columns = regressors(new, self.series.calendar, self.series.grid)
        self._columns.update(zip(new, columns.T, strict=True))
        return np.array([self._columns[e] for e in effects]).reshape(-1, len(columns)).T

    def regression(self) -> Regression:
        x = self.series.values
        gaps = np.flatnonzero(np.isnan(x))
        check_gaps(len(x), len(gaps))
        dummies = np.arange(len(x))[:, None] == gaps
        columns = self.difference(np.column_stack([dummies, self.regressors(self.effects)]))
        w = self.difference(fill_gaps(x))
        last = [np.ones(len(w)), w] if self.mean is None else [w - self.mean]
        return Regression(
            np.asfortranarray(np.column_stack([columns, *last])), len(gaps), self.season
        )

    def check(self, parameters: int) -> None:
        """Refuse a sample that cannot tell this many ARMA parameters and the effects apart."""
        needed = parameters + len(self.effects) + (self.mean is None) + 3
        if self.size < needed:
            raise InputError(
                f"{self.series.name} is too short for this model: differencing leaves "
                f"{max(self.size, 0)} observations, and {needed} are needed. Use a smaller model."
            )
        regression = self.regression()
        if regression.gaps:
            first_independent_rows(regression.columns[:, : regression.gaps])
        if self.effects:
            diagonal = np.abs(np.linalg.qr(regression.columns[:, :-1]).R.diagonal())
            if (lost := np.flatnonzero(diagonal[regression.gaps :] < 1e-8)).size:
                effect = self.effects[min(lost[0], len(self.effects) - 1)]
                raise InputError(
                    f"The effect {effect.label(self.series.calendar)} cannot be estimated: it "
                    f"falls outside the observations of {self.series.name}, or repeats another."
                )

    def start(self, orders: Orders) -> Coefficients:
        regression = self.regression()
        white_noise = Coefficients(*[np.zeros(0)] * 4)
        return HannanRissanen(Likelihood(regression, white_noise).residuals, self.season)(orders)

    def fit(self, start: Coefficients, tolerance: float) -> Likelihood:
        return maximise(self.regression(), start, tolerance=tolerance)[0]

    def sizes(self, fit: Likelihood) -> tuple[Array, Array]:
        """The effects' coefficients and standard errors."""
        own = slice(fit.regression.gaps, fit.regression.gaps + len(self.effects))
        return fit.effects[own], fit.standard_errors()[own]

    def linearised(self, fit: Likelihood) -> Sample:
        """The series with the fitted effects taken out."""
        values = self.series.values - self.regressors(self.effects) @ self.sizes(fit)[0]
        return replace(self, series=replace(self.series, values=values), effects=())
