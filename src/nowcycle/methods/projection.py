"""estimate = E[target(x) | the observations], under a model of the data: the five papers."""

from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import numpy as np

from nowcycle.errors import InputError
from nowcycle.inference.projection import Estimate, JointPosterior, Posterior, QuickMeans
from nowcycle.linalg import Array
from nowcycle.linalg.filters import IDENTITY, Filter
from nowcycle.methods.base import FittedMethod, Method, Traits
from nowcycle.models import Arima, Bvar, Kernel, RandomWalk
from nowcycle.models.automatic import Automatic
from nowcycle.models.base import Fitted, Model, Parameters
from nowcycle.series.observations import Inputs, Observations
from nowcycle.targets import BandPass, Target
from nowcycle.targets.base import Split


class _OfAModel(Traits):
    """A projection wants its data as its model does."""

    model: Any
    offers = frozenset({"weights", "draws"})
    forecasts = errors_are_revisions = True

    @property
    def title(self) -> str:
        kind = type(self.model).__name__.removeprefix("Fitted")
        if kind == "RandomWalk" and self.target is not None and self.target.band:
            return "Christiano-Fitzgerald"
        model = "the default model" if kind == "Automatic" else kind
        return f"{type(self.target).__name__} under {model}"

    @property
    def takes_covariates(self) -> bool:
        return bool(self.model.takes_covariates)

    @property
    def uses_finest_calendar(self) -> bool:
        return bool(self.model.uses_finest_calendar)

    @property
    def finds_shocks(self) -> bool:
        return bool(self.model.finds_shocks)

    @property
    def least_observations(self) -> int:
        return int(self.model.least_observations)

    @property
    def fitted_parts(self) -> tuple[Parameters, ...]:
        return tuple(self.model.fitted_parts)

    def arrange(self, inputs: Inputs, horizon: int = 0) -> Observations:
        return self.model.arrange(inputs, horizon)


@dataclass(frozen=True, repr=False, eq=False)
class FittedProjection(_OfAModel, FittedMethod, tag="projection"):
    target: Target = field()
    model: Fitted = field()

    @property
    def is_seasonal(self) -> bool:
        return self.model.is_seasonal

    @property
    def covariates(self) -> tuple[str, ...]:
        return getattr(self.model, "covariates", ())

    def prepare(self, observations: Observations) -> Observations:
        return self.model.prepare(observations)

    def solve(self, observations: Observations) -> "Projected":
        return Projected(self.target.split(), self.model.condition(observations))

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
            hint = " Pass a method as method=." if isinstance(model, Traits) else ""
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


@dataclass(frozen=True, eq=False)
class Projected:
    """A posterior, seen through a target's filters."""

    split: Split
    posterior: Posterior

    def _filter(self, part: str) -> Filter:
        return IDENTITY if part == "completed" else getattr(self.split, part)

    def estimate(self, part: str, rows: range) -> Estimate:
        if part == "completed":
            return self.posterior.complete(rows)
        return self.posterior.estimate(self._filter(part), rows)

    def mean(self, part: str, rows: range) -> Array | None:
        if part == "completed" or not isinstance(self.posterior, QuickMeans):
            return None
        return self.posterior.mean(self._filter(part), rows)

    def weights(self, part: str, row: int) -> Array:
        return self.posterior.weights(self._filter(part), row)

    def expected(self) -> Array:
        return self.posterior.expected()

    def on_mean_path(self, part: str, row: int) -> float:
        return self.posterior.on_mean_path(self._filter(part), row)

    def triangle(self, part: str, rows: range) -> Array:
        return self.posterior.triangle(self._filter(part), rows)

    def noise(self, rows: range, count: int, rng: np.random.Generator) -> Array:
        covariance = self.posterior.error_covariance(self.split.cycle, rows)
        values, vectors = np.linalg.eigh(covariance)
        root = vectors * np.sqrt(values.clip(0))
        scaled = root / np.maximum(np.linalg.norm(root, axis=1, keepdims=True), 1e-300)
        # The symmetric root, unlike the eigenvectors' signs, is the same on every machine.
        return scaled @ vectors.T @ rng.standard_normal((len(rows), count))

    def reordered(self, order: list[int]) -> Self:
        assert isinstance(self.posterior, JointPosterior)
        return replace(self, posterior=self.posterior.reordered(order))
