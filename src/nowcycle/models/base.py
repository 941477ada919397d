"""What every model provides: `Model` estimates parameters, and `Fitted` conditions on data."""

from abc import ABC, abstractmethod
from functools import partial
from typing import Any, Self

from nowcycle.diagnostics.degenerate import note_degenerate, one_verdict
from nowcycle.errors import InputError
from nowcycle.inference.projection import Posterior
from nowcycle.models.judgement import judged
from nowcycle.series.calendars import Calendar
from nowcycle.series.observations import (
    MIN_OBSERVATIONS,
    Aggregation,
    Inputs,
    Observations,
    observe,
)
from nowcycle.sources.files import PathLike
from nowcycle.sources.storage import Storable, save
from nowcycle.targets import Target


class Needs:
    """How a model or a method, fitted or not, wants its data."""

    @property
    def takes_covariates(self) -> bool:
        return False

    @property
    def uses_finest_calendar(self) -> bool:
        return False

    @property
    def finds_shocks(self) -> bool:
        """Whether `shocks` is "auto" by default."""
        return False

    @property
    def least_observations(self) -> int:
        return MIN_OBSERVATIONS

    @property
    def fitted_parts(self) -> tuple["Parameters", ...]:
        """Whatever in it was estimated already, at any depth. In a backtest that is hindsight."""
        return ()

    def as_of(self, observations: Observations) -> Self:
        """Itself, without the dated terms that these data cannot estimate yet."""
        return self

    def arrange(self, inputs: Inputs, horizon: int = 0) -> Observations:
        if len(inputs.series) > 1 and not self.takes_covariates:
            raise InputError(
                f"{type(self).__name__.removeprefix('Fitted')} models one series and cannot use "
                "covariates. Leave them out, or leave the choice to nowcycle."
            )
        least = min(self.least_observations, MIN_OBSERVATIONS)
        on_grid = partial(observe, horizon=horizon, finest=self.uses_finest_calendar, least=least)
        observations = judged(inputs, on_grid, self.finds_shocks)
        note_degenerate(observations)
        return observations


class Parameters(Needs, Storable, ABC):
    """What a fitted model and a fitted method share."""

    calendar: str  # the `Calendar.code` that it was fitted on

    @property
    def is_seasonal(self) -> bool:
        return False

    @property
    def has_one_growth_rate(self) -> bool:
        return False

    @property
    def has_components(self) -> bool:
        """Whether `decompose` finds a seasonal with it."""
        return False

    @property
    def is_joint(self) -> bool:
        """Whether it gives each covariate a cycle of its own."""
        return False

    @property
    def first_dated(self) -> int | None:
        """The first period to which any parameter is tied, such as an outlier's."""
        return None

    @property
    def fitted_parts(self) -> tuple["Parameters", ...]:
        return (self,)

    @abstractmethod
    def describe(self) -> str:
        """What was fitted, in a few words."""

    def summary(self) -> dict[str, float]:
        """The main parameters and diagnostics."""
        return {}

    def fitted_to(self, observations: Observations) -> Self:
        self.prepare(observations)
        return self

    def prepare(self, observations: Observations) -> Observations:
        """Check that the data are of the kind that was fitted, and put them in the same order."""
        self._check_calendar(observations)
        labels = [column.label for column in observations.columns[1:]]
        known = getattr(self, "covariates", ())
        if set(labels) != set(known):
            odd = sorted(set(labels) ^ set(known))[0]
            raise InputError(
                f"The covariates differ from those that the model was fitted on: {odd!r} is "
                f"{'new' if odd in labels else 'absent'}. Pass the same ones, or fit it again."
            )
        return observations.select([0, *(labels.index(label) + 1 for label in known)])

    def _check_calendar(self, observations: Observations) -> None:
        own, given, name = Calendar(self.calendar), observations.calendar, observations.name
        if own.code and given.code and own.kind != given.kind:
            raise InputError(
                f"The model was fitted on {own.unit}s, but {name} is in {given.unit}s. Fit it "
                "again."
            )
        if self.first_dated is None:
            return
        # An integer index, such as the years, has dates of a kind too.
        is_array = not given.code and observations.source.index is None
        beyond = is_array and self.first_dated >= len(observations.x)
        if bool(own.code) != bool(given.code) or beyond:
            raise InputError(
                f"The model holds dates, such as those of outliers, jumps or breaks, and {name} "
                "has another kind of index than the data that it was fitted on. Give it the same "
                "kind, or fit the model again."
            )

    def to_parquet(self, path: PathLike) -> None:
        """Save it, for `nowcycle.load_model`."""
        save(self, path, {})

    def __repr__(self) -> str:
        lines = [f"  {name}: {value:.6g}" for name, value in self.summary().items()]
        return "\n".join([self.describe(), *lines])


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
        inputs = Inputs.of(x, covariates, aggregation=aggregation, **known)
        with one_verdict(inputs.series[0].name):
            return self.estimate(self.arrange(inputs))


def share_of(member: Needs, observations: Observations) -> Observations:
    """The columns that a member of a pool or an ensemble uses."""
    if member.fitted_parts == (member,):
        own = getattr(member, "covariates", ())
        labels = [column.label for column in observations.columns]
        return observations.select([i for i, label in enumerate(labels) if not i or label in own])
    return observations if member.takes_covariates else observations.select([0])
