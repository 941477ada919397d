"""The protocol: `Method.fit` gives a `FittedMethod`, whose `apply` gives a `Result`.

A method's author writes `estimate` and `solve`, which see the data as arrays on one grid.
"""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, Self

from nowcycle.engine.protocol import Parameters, Procedure, Solver
from nowcycle.engine.result import Result
from nowcycle.engine.run import fit, run
from nowcycle.series.calendars import Clock
from nowcycle.series.observations import Observations


class FittedMethod(Solver):
    """A method with its parameters. `extract` takes one as `method`, for any sample.

    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp
    >>> fitted = nc.Projection(nc.BandPass(6, 32), nc.Kernel()).fit(gdp[:"1999"])
    >>> print(fitted.apply(gdp[:"2009Q2"]).cycle.iloc[-1] < 0)
    True
    """

    def apply(self, x: Any, covariates: Any = None, **options: Any) -> Result:
        """The arguments are those of `extract`."""
        horizon = options.pop("horizon", 0)
        return run(self.inputs(x, covariates, **options), self, horizon)


class Method(Procedure):
    """A way to a cycle. Each public subclass in a file of `methods/` is known everywhere.

    >>> import nowcycle as nc
    >>> isinstance(nc.HpFilter(), nc.Method), isinstance(nc.Projection(), nc.Method)
    (True, True)
    """

    # Short names for the command line and the config, each with the settings that it stands for.
    names: ClassVar[Mapping[str, Mapping[str, Any]]] = {}

    @abstractmethod
    def estimate(self, observations: Observations) -> FittedMethod: ...

    def fitted_to(self, observations: Observations) -> FittedMethod:
        return self.estimate(observations)

    def fit(self, x: Any, covariates: Any = None, **options: Any) -> Any:
        """Estimate the parameters. The arguments are those of `extract`."""
        return fit(self.inputs(x, covariates, **options), self)


class FixedMethod(Method, FittedMethod):
    """A method with nothing to estimate, which is its own fit."""

    calendar = ""

    @property
    def fitted_parts(self) -> tuple[Parameters, ...]:
        return ()

    def resolve(self, clock: Clock) -> Self:
        """Itself, with the defaults that depend on the frequency filled in."""
        return self

    def estimate(self, observations: Observations) -> Self:
        return self.resolve(observations.clock)

    def fitted_to(self, observations: Observations) -> Self:
        return self.estimate(observations)

    def describe(self) -> str:
        return self.title


AnyMethod = Method | FittedMethod
