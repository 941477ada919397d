"""The default model of `extract`, which may improve between releases."""

from dataclasses import dataclass, replace

import numpy as np

from nowcycle.diagnostics.seasonality import is_strongly_seasonal
from nowcycle.engine.traits import Traits
from nowcycle.models.arima import Arima
from nowcycle.models.base import Fitted, Model
from nowcycle.models.bvar.model import Bvar
from nowcycle.models.random_walk import RandomWalk
from nowcycle.series.observations import MIN_OBSERVATIONS, Observations


@dataclass(frozen=True)
class Automatic(Model):
    """`Bvar`, except for a lone series that is seasonal (`Arima`), or whose changes are too few or
    all alike (`RandomWalk`)."""

    traits = Traits(takes_covariates=True, finds_shocks=True)

    def estimate(self, observations: Observations) -> Fitted:
        changes = np.diff(observations.x)
        changes, runs = changes[~np.isnan(changes)], np.count_nonzero(~np.isnan(np.diff(changes)))
        model: Model = Bvar()
        if len(observations.columns) == 1:
            if runs < MIN_OBSERVATIONS or np.ptp(changes) <= 1e-9 * np.abs(changes).max():
                model = RandomWalk()
            elif is_strongly_seasonal(observations.dated()):
                model = Arima()
        return replace(model.estimate(observations), finds_shocks=True)  # type: ignore[type-var]
