"""What the engine asks of a model or a method. `methods/base.py` adds the calls that users make."""

import os
from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import Any, Self

from nowcycle.engine.flags import HasFlags
from nowcycle.engine.preparation import published
from nowcycle.engine.solution import Solution
from nowcycle.errors import InputError, is_number
from nowcycle.linalg import Array
from nowcycle.series.calendars import Calendar
from nowcycle.series.observations import Inputs, Observations
from nowcycle.sources.files import PathLike
from nowcycle.sources.storage import Storable, save


class Needs(HasFlags):
    """How a model or a method, fitted or not, wants its data."""

    @property
    def fitted_parts(self) -> tuple["Parameters", ...]:
        """Whatever in it was estimated already, at any depth. In a backtest that is hindsight."""
        return ()

    def as_of(self, observations: Observations) -> Self:
        """Itself, without the dated terms that these data cannot estimate yet."""
        return self

    def inputs(self, x: Any, covariates: Any = None, **options: Any) -> Inputs:
        """The arguments of `extract`, read for it."""
        if "assume" in options:
            options["assume"] = paths_in(options["assume"])
        return Inputs.of(x, covariates, finest=self.traits.uses_finest_calendar, **options)

    def check_inputs(self, inputs: Inputs) -> None:
        if len(inputs.series) > 1 and not self.traits.takes_covariates:
            raise InputError(
                f"{type(self).__name__.removeprefix('Fitted')} models one series and cannot use "
                "covariates. Leave them out, or leave the choice to nowcycle."
            )

    def arrange(self, inputs: Inputs, horizon: int = 0) -> Observations:
        """The published data on its grid, without shocks and steps."""
        self.check_inputs(inputs)
        return published(inputs, self.traits, horizon)


class Parameters(Needs, Storable, ABC):
    """What a fitted model and a fitted method share."""

    calendar: str  # the `Calendar.code` that it was fitted on, if that matters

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
        own = Calendar(getattr(self, "calendar", ""))
        given, name = observations.calendar, observations.name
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


class Procedure(Needs, ABC):
    """Any method, fitted or not."""

    target: Any = None  # the two-sided filter that it estimates, if there is one

    @property
    def title(self) -> str:
        """Its name in tables and legends."""
        return type(self).__name__.removeprefix("Fitted")

    @abstractmethod
    def fitted_to(self, observations: Observations) -> "Solver": ...


class Solver(Parameters, Procedure):
    """A method with its parameters."""

    @abstractmethod
    def solve(self, observations: Observations) -> Solution:
        """The estimates, given observations that went through `prepare`."""

    def derived(self, cycle: Array) -> Mapping[str, Array]:
        """Figures that follow from the final cycle by a rule, such as a capital buffer."""
        return {}

    def defines(self, unit: str) -> str:
        """What its cycle is, in words; `unit` names one period."""
        return f"the series less the trend of {self.title}"

    @cached_property
    def model(self) -> Parameters:
        """The part that was estimated."""
        return self


def paths_in(given: Any) -> Any:
    """A path, or paths by name, with each file in their place read as its one series."""
    if isinstance(given, Mapping) and not any(map(is_number, given.values())):
        return {name: paths_in(each) for name, each in given.items()}
    if not isinstance(given, str | os.PathLike):
        return given
    from nowcycle.sources.reader import pick, read  # slow to import

    return pick(read(given), None, given, "Read the file, and pass one series.")


def share_of(member: Needs, observations: Observations) -> Observations:
    """The columns that a member of a pool or an ensemble uses."""
    if member.fitted_parts == (member,):
        own = getattr(member, "covariates", ())
        labels = [column.label for column in observations.columns]
        return observations.select([i for i, label in enumerate(labels) if not i or label in own])
    return observations if member.traits.takes_covariates else observations.select([0])
