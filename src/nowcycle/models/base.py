"""What every model provides: `Model` estimates parameters, and `Fitted` conditions on data."""

from abc import ABC, abstractmethod
from typing import Any, Self

from nowcycle.diagnostics.degenerate import one_verdict
from nowcycle.engine.protocol import Needs, Parameters
from nowcycle.inference.projection import Posterior
from nowcycle.series.observations import (
    Aggregation,
    Observations,
)
from nowcycle.targets import Target


class Fitted(Parameters):
    """A model with its parameters. `extract` takes one in place of a model, for any sample."""

    @abstractmethod
    def condition(self, observations: Observations) -> Posterior:
        """The posterior, given observations that went through `prepare`."""


class Model(Needs, ABC):
    @abstractmethod
    def estimate(self, observations: Observations) -> Fitted: ...

    def fitted_to(self, observations: Observations) -> Fitted:
        return self.estimate(observations)

    def aimed_at(self, target: Target) -> Self:
        """Itself, with `target` in place of any default target of its own."""
        return self

    def fit(
        self,
        x: Any,
        covariates: Any = None,
        *,
        exclude: Any = None,
        aggregation: Aggregation = None,
        shocks: Any = None,
        breaks: Any = None,
    ) -> Any:
        """Estimate the parameters. The arguments are those of `extract`."""
        known = {"exclude": exclude, "shocks": shocks, "breaks": breaks}
        inputs = self.inputs(x, covariates, aggregation=aggregation, **known)
        with one_verdict(inputs.series[0].name):
            return self.estimate(self.arrange(inputs))
