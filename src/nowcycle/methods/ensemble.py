"""A weighted mean of methods. `engine/mixture.py` has the formula for its errors."""

import copy
import math
import operator
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

from nowcycle.engine.mixture import Mixing, Mixture
from nowcycle.engine.protocol import Parameters, share_of
from nowcycle.engine.restore import Restored
from nowcycle.engine.traits import Traits
from nowcycle.errors import InputError, is_number
from nowcycle.linalg import Array
from nowcycle.methods.base import AnyMethod, FittedMethod, Method
from nowcycle.models.pool import check_all_used, shares_of
from nowcycle.notices import in_words, notify
from nowcycle.series.observations import Observations


def _traits_of(members: Sequence[AnyMethod]) -> Traits:
    """All members must see the same data, so shocks are looked for whatever each would do. Only
    methods of potential output, which have their own way with events, are left to it."""
    traits = Traits.combined(members)
    return replace(traits, finds_shocks=traits.finds_shocks or not traits.is_output_gap)


def _note_ended(members: Mapping[str, Restored], observations: Observations) -> None:
    last = observations.last_published
    now = {name: each.mean("cycle", range(last, last + 1))[0] for name, each in members.items()}
    if 0 < len(ended := [name for name in now if math.isnan(now[name])]) < len(now):
        label = observations.label(last)
        text = (
            f"For {label}, the ensemble has no estimate from {in_words(ended)}, so the other "
            "members take over that weight."
        )
        notify("member", text, observations.name, [label])


@dataclass(frozen=True, repr=False, eq=False)
class FittedEnsemble(FittedMethod, tag="ensemble"):
    calendar: str
    covariates: tuple[str, ...]
    members: Mapping[str, FittedMethod]
    shares: Array
    correlation: float
    name: str = "Ensemble"
    definition: str = "a weighted mean of several methods' cycles"
    trend: str = "trend"
    level_sd: float = 0.0  # of an error that all periods share, and no member can see
    by_period: bool = False  # see `Mixing`; off in files of release 0.2, which keep their numbers

    @property
    def _each(self) -> Sequence[Any]:
        return list(self.members.values())

    @property
    def title(self) -> str:
        return self.name

    @cached_property
    def traits(self) -> Traits:
        traits = _traits_of(self._each)
        return replace(traits, is_output_gap=traits.is_output_gap or self.trend == "potential")

    def solve(self, observations: Observations) -> Mixture:
        members = {
            name: Restored(member, member.prepare(share_of(member, observations)))
            for name, member in self.members.items()
        }
        _note_ended(members, observations)
        mixing = Mixing(self.shares, self.correlation, self.level_sd, self.by_period)
        return Mixture(members, mixing, observations)

    def derived(self, cycle: Array) -> dict[str, Array]:
        return {k: path for member in self._each for k, path in member.derived(cycle).items()}

    def defines(self, unit: str) -> str:
        return self.definition

    def describe(self) -> str:
        each = [f"{k} ({w:.0%})" for k, w in zip(self.members, self.shares, strict=True)]
        if len(each) == 1:
            return self._each[0].describe()
        return f"a weighted mean of {len(each)} methods: {in_words(each)}"

    def summary(self) -> dict[str, float]:
        return {
            f"{name}: {key}": value
            for (name, member), share in zip(self.members.items(), self.shares, strict=True)
            for key, value in {"weight": share, **member.summary()}.items()
        }


@dataclass(frozen=True)
class Ensemble(Method):
    """`methods` is a list, or a mapping that names them. They count equally unless `weights` are
    given, and the covariates go to those that take them. A production function's labour and
    capital go to it alone.

    A member with no band is given the others' error. If none has one, the band is only their
    disagreement. `correlation` is that of the members' errors; one is the cautious choice.

    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp
    >>> method = nc.Ensemble([nc.BeveridgeNelson(), nc.Hamilton(modified=True)], [2, 1])
    >>> list(nc.extract(gdp, method=method).members)
    ['Beveridge-Nelson', 'Quast-Wolters']
    """

    methods: Sequence[AnyMethod] | Mapping[str, AnyMethod]
    weights: Sequence[float] | None = None
    correlation: float = 1.0

    def __post_init__(self) -> None:
        listed = isinstance(self.methods, list | tuple | Mapping)
        if not listed or not self._each or not all(isinstance(m, AnyMethod) for m in self._each):
            raise InputError(f"Ensemble takes a list of one or more methods; got {self.methods!r}.")
        if len({member.traits.uses_finest_calendar for member in self._each}) > 1:
            raise InputError("A member that answers by the month cannot join ones that do not.")
        if not is_number(self.correlation) or not 0 <= self.correlation <= 1:
            raise InputError(f"correlation must be from 0 to 1; got {self.correlation!r}.")
        object.__setattr__(self, "methods", copy.copy(self.methods))
        object.__setattr__(self, "weights", copy.deepcopy(self.weights))
        shares_of(self.weights, len(self._each), "Ensemble")

    @property
    def _each(self) -> Sequence[Any]:
        return list(self.methods.values() if isinstance(self.methods, Mapping) else self.methods)

    @property
    def traits(self) -> Traits:
        return _traits_of(self._each)

    @property
    def _names(self) -> list[str]:
        if isinstance(self.methods, Mapping):
            return list(map(str, self.methods))
        titles = [member.title for member in self._each]
        return [
            f"{t} {titles[: i + 1].count(t)}" if titles.count(t) > 1 else t
            for i, t in enumerate(titles)
        ]

    @property
    def fitted_parts(self) -> tuple[Parameters, ...]:
        return tuple(part for member in self._each for part in member.fitted_parts)

    def _share_of(self, member: AnyMethod, observations: Observations) -> Observations:
        """Another member's inputs, such as capital and population, are no measures of slack."""
        share = share_of(member, observations)
        if member.fitted_parts == (member,):
            return share
        foreign = self.traits.plain_levels - member.traits.plain_levels
        own = [i for i, column in enumerate(share.columns) if not i or column.series not in foreign]
        return share.select(own)

    def as_of(self, observations: Observations) -> Self:
        members = [member.as_of(self._share_of(member, observations)) for member in self._each]
        if all(map(operator.is_, members, self._each)):
            return self
        return replace(self, methods=dict(zip(self._names, members, strict=True)))

    def estimate(self, observations: Observations) -> FittedEnsemble:
        check_all_used(self._each, observations)
        fitted = [member.fitted_to(self._share_of(member, observations)) for member in self._each]
        return FittedEnsemble(
            observations.calendar.code,
            tuple(column.label for column in observations.columns[1:]),
            dict(zip(self._names, fitted, strict=True)),
            shares_of(self.weights, len(fitted), "Ensemble"),
            self.correlation,
            by_period=True,
        )
