"""What every model provides: `Model` estimates parameters, and `Fitted` conditions on data."""

from abc import ABC, abstractmethod
from typing import Any

from nowcycle.errors import InputError
from nowcycle.inference.projection import Posterior
from nowcycle.models.storage import Storable, load, save
from nowcycle.series.calendars import Calendar
from nowcycle.series.observations import Aggregation, Inputs, Observations, collect, observe
from nowcycle.sources.files import PathLike


class Beliefs:
    """How a model, fitted or not, wants its data."""

    @property
    def takes_covariates(self) -> bool:
        return False

    @property
    def uses_finest_calendar(self) -> bool:
        return False

    def arrange(self, inputs: Inputs, horizon: int = 0) -> Observations:
        if len(inputs.series) > 1 and not self.takes_covariates:
            raise InputError(
                f"{type(self).__name__.removeprefix('Fitted')} models one series and cannot use "
                "covariates. Leave them out, or leave the choice of model to nowcycle."
            )
        series, exclude, aggregation = inputs
        return observe(list(series), exclude, horizon, aggregation, self.uses_finest_calendar)


class Fitted(Beliefs, Storable, ABC):
    """A model with its parameters. `extract` takes one in place of a model, for any sample."""

    calendar: str  # the `Calendar.code` that it was fitted on

    @property
    def is_seasonal(self) -> bool:
        return False

    @abstractmethod
    def condition(self, observations: Observations) -> Posterior:
        """The posterior, given observations that went through `prepare`."""

    @abstractmethod
    def describe(self) -> str:
        """The model in a few words."""

    @abstractmethod
    def summary(self) -> dict[str, float]:
        """The main parameters and diagnostics."""

    def fitted_to(self, observations: Observations) -> "Fitted":
        self.prepare(observations)
        return self

    def prepare(self, observations: Observations) -> Observations:
        """Check that the data are of the kind that was fitted, and put them in the same order."""
        own, given = Calendar(self.calendar), observations.calendar
        if own.code and given.code and own.kind != given.kind:
            raise InputError(
                f"The model was fitted on {own.unit}s, but {observations.name} is in "
                f"{given.unit}s. Fit it again."
            )
        labels = [column.label for column in observations.columns[1:]]
        known = getattr(self, "covariates", ())
        if set(labels) != set(known):
            odd = sorted(set(labels) ^ set(known))[0]
            raise InputError(
                f"The covariates differ from those that the model was fitted on: {odd!r} is "
                f"{'new' if odd in labels else 'absent'}. Pass the same ones, or fit it again."
            )
        return observations.select([0, *(labels.index(label) + 1 for label in known)])

    def to_parquet(self, path: PathLike) -> None:
        """Save the model, for `nowcycle.load_model`."""
        save(self, path, {})

    def __repr__(self) -> str:
        lines = [f"  {name}: {value:.6g}" for name, value in self.summary().items()]
        return "\n".join([self.describe(), *lines])


class Model(Beliefs, ABC):
    @abstractmethod
    def estimate(self, observations: Observations) -> Fitted: ...

    def fitted_to(self, observations: Observations) -> Fitted:
        return self.estimate(observations)

    def fit(
        self,
        x: Any,
        covariates: Any = None,
        *,
        exclude: Any = None,
        aggregation: Aggregation = None,
    ) -> Any:
        """Estimate the parameters. The arguments are those of `extract`."""
        return self.estimate(
            self.arrange(Inputs(tuple(collect(x, covariates)), exclude, aggregation))
        )


def load_model(path: PathLike) -> Any:
    """A fitted model that was saved with `to_parquet`, or by the pipeline's estimate stage."""
    return load(path)
