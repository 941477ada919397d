"""Covariates chosen by their past real-time performance (Valle e Azevedo 2008, section 4)."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from nowcycle.engine.protocol import Parameters
from nowcycle.engine.traits import Traits
from nowcycle.errors import InputError, check_count
from nowcycle.models.base import Model
from nowcycle.models.kernel.model import Kernel
from nowcycle.models.pool import FittedPool, pool_of
from nowcycle.models.random_walk import RandomWalk
from nowcycle.notices import collecting, notify
from nowcycle.series.observations import Observations
from nowcycle.targets import BandPass, Target

_LEAST_PERIODS = 40
_LEAST_GAIN = 0.01


@dataclass(frozen=True)
class BestCovariates(Model):
    """Adds to `model`, one at a time and up to `most`, the covariate that lowers the real-time
    error of `target`'s cycle most, while that is by over 1%.

    The error is against the final random-walk estimate. Each half of the sample is judged with
    parameters from the other half, since a covariate always looks useful where it was fitted.

    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp, log_us
    >>> candidates = {"starts": log_us("HOUST").diff(), "prices": log_us("CPIAUCSL").diff().diff()}
    >>> nc.BestCovariates(nc.Kernel(4), most=1).fit(gdp, candidates).describe()
    'a non-parametric model (Bartlett window, 4 lags), using starts'
    """

    model: Model = field(default_factory=Kernel)
    target: Target = field(default_factory=BandPass)
    most: int = 4

    traits = Traits(takes_covariates=True, least_observations=_LEAST_PERIODS)

    def __post_init__(self) -> None:
        check_count("most", self.most, least=1)
        usable = isinstance(self.model, Model) and isinstance(self.target, Target)
        if (
            not usable
            or not self.model.traits.takes_covariates
            or self.model.traits.uses_finest_calendar
        ):
            raise InputError(
                "BestCovariates takes a model such as Kernel() or Bvar(), and a target."
            )

    def as_of(self, observations: Observations) -> Self:
        model = self.model.as_of(observations)
        return self if model is self.model else replace(self, model=model)

    def aimed_at(self, target: Target) -> Self:
        return replace(self, target=target) if self.target == BandPass() else self

    @property
    def fitted_parts(self) -> tuple[Parameters, ...]:
        return self.model.fitted_parts

    def estimate(self, observations: Observations) -> FittedPool:
        known = np.flatnonzero(~np.isnan(observations.x))
        if len(known) < _LEAST_PERIODS:
            raise InputError(
                f"{observations.name} is too short to choose covariates: it has {len(known)} "
                f"observations, and {_LEAST_PERIODS} are needed."
            )
        cycle = self.target.resolve(observations.clock).split().cycle
        judged = range(known[len(known) // 10], known[-1 - len(known) // 12])
        alone = observations.select([0])
        final = RandomWalk().estimate(alone).condition(alone).estimate(cycle, judged).mean
        late = np.arange(len(observations.x)) >= known[len(known) // 2]

        def using(names: list[str]) -> Observations:
            own = [observations.name, *names]
            return observations.select(
                [i for i, c in enumerate(observations.columns) if c.series in own]
            )

        def error(names: list[str]) -> float:
            data, squares = using(names), 0.0
            for hidden in (late, ~late):
                try:
                    fitted = self.model.estimate(
                        replace(data, values=np.where(hidden[:, None], np.nan, data.values))
                    )
                except InputError:
                    return np.inf  # too little overlap with one half
                real_time = fitted.condition(data).triangle(cycle, judged).diagonal(judged.start)
                squares += np.nansum((real_time - final)[hidden[judged]] ** 2)
            return float(np.sqrt(squares))

        chosen: list[str] = []
        candidates = [observations.columns[i].series for i in observations.wholes[1:]]
        for name, values in zip(
            candidates, observations.values.T[observations.wholes[1:]], strict=True
        ):
            if len(np.unique(values[~np.isnan(values)])) == 1:
                notify("unused", f"The covariate {name!r} is constant, so it is not used.", name)
        with collecting():  # a candidate that is not chosen concerns no one
            best = error(chosen)
            while len(chosen) < min(self.most, len(candidates)):
                lowest, name = min((error([*chosen, n]), n) for n in candidates if n not in chosen)
                if not lowest < (1 - _LEAST_GAIN) * best:
                    break
                best, chosen = lowest, [*chosen, name]
        return pool_of([self.model.estimate(using(chosen))], [1.0], observations)
