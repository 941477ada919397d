"""estimate = E[target(x) | the observations], under a model of the data: the five papers."""

from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

from nowcycle.engine.projected import Projected
from nowcycle.engine.protocol import Needs, Parameters, Procedure
from nowcycle.engine.traits import Traits
from nowcycle.errors import InputError
from nowcycle.methods.base import FittedMethod, Method
from nowcycle.models import Arima, Bvar, Kernel, RandomWalk
from nowcycle.models.automatic import Automatic
from nowcycle.models.base import Fitted, Model
from nowcycle.series.observations import Inputs, Observations
from nowcycle.targets import BandPass, Target


class _OfAModel(Needs):
    """A projection wants its data as its model does."""

    model: Any
    target: Any

    @property
    def traits(self) -> Traits:
        own = self.model.traits
        gives = dict.fromkeys(
            ["forecasts", "errors_are_revisions", "has_weights", "has_draws"], True
        )
        return replace(own, takes_levels=own.uses_finest_calendar, **gives)

    @property
    def title(self) -> str:
        kind = type(self.model).__name__.removeprefix("Fitted")
        if kind == "RandomWalk" and self.target is not None and self.target.band:
            return "Christiano-Fitzgerald"
        model = "the default model" if kind == "Automatic" else kind
        return f"{type(self.target).__name__} under {model}"

    @property
    def fitted_parts(self) -> tuple[Parameters, ...]:
        return tuple(self.model.fitted_parts)

    def check_inputs(self, inputs: Inputs) -> None:
        self.model.check_inputs(inputs)


@dataclass(frozen=True, repr=False, eq=False)
class FittedProjection(_OfAModel, FittedMethod, tag="projection"):
    target: Target = field()
    model: Fitted = field()

    @property
    def covariates(self) -> tuple[str, ...]:
        return getattr(self.model, "covariates", ())

    def prepare(self, observations: Observations) -> Observations:
        return self.model.prepare(observations)

    def solve(self, observations: Observations) -> Projected:
        return Projected(self.target.split(), self.model.condition(observations), observations)

    def defines(self, unit: str) -> str:
        return self.target.describe(unit)

    def describe(self) -> str:
        return self.model.describe()

    def summary(self) -> dict[str, float]:
        return self.model.summary()


@dataclass(frozen=True)
class Projection(_OfAModel, Method):
    """The best estimate of `target` under `model`, which may be fitted already.

    By default the target is the business cycle of 1.5 to 8 years, and the model may improve
    between releases.

    >>> import numpy as np
    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp
    >>> method = nc.Projection(nc.BandPass(6, 32), nc.RandomWalk())
    >>> np.allclose(nc.extract(gdp, method=method).cycle, nc.cf_filter(gdp).cycle)
    True
    """

    target: Any = None
    model: Any = None

    names: ClassVar = {
        "auto": {},
        "bvar": {"model": Bvar()},
        "arima": {"model": Arima()},
        "kernel": {"model": Kernel()},
        "random-walk": {"model": RandomWalk()},
        "cf": {"model": RandomWalk()},
    }

    def __post_init__(self) -> None:
        target = BandPass() if self.target is None else self.target
        model = Automatic() if self.model is None else self.model
        if not isinstance(target, Target):
            raise InputError(
                f"target must be one such as nowcycle.BandPass(6, 32); got {target!r}."
            )
        if not isinstance(model, Model | Fitted):
            hint = " Pass a method as method=." if isinstance(model, Procedure) else ""
            raise InputError(
                f"model must be one such as nowcycle.RandomWalk(); got {model!r}.{hint}"
            )
        object.__setattr__(self, "target", target)
        object.__setattr__(self, "model", model)

    def as_of(self, observations: Observations) -> Self:
        model = self.model.as_of(observations)
        return self if model is self.model else replace(self, model=model)

    def estimate(self, observations: Observations) -> FittedProjection:
        target, model = self.target.resolve(observations.clock), self.model
        if not observations.calendar.code and isinstance(model, Model):
            model = model.aimed_at(target)  # with no dates, a default band means nothing
        return FittedProjection(target, model.fitted_to(observations))
