"""An average of several models' estimates. Its error is that of their mixture: the mean of their
mean squared errors, plus the spread between them."""

import copy
import operator
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from nowcycle.engine.protocol import Needs, Parameters, share_of
from nowcycle.engine.traits import Traits
from nowcycle.errors import InputError
from nowcycle.inference.projection import Estimate, Filters, Posterior, with_variances
from nowcycle.linalg import Array
from nowcycle.linalg.filters import Filter
from nowcycle.models.base import Fitted, Model
from nowcycle.notices import in_words
from nowcycle.series.dated import as_floats
from nowcycle.series.observations import Observations
from nowcycle.targets import Target


@dataclass(frozen=True, repr=False, eq=False)
class FittedPool(Fitted, tag="pool"):
    """Each member uses those of the `covariates` that it was fitted on."""

    calendar: str
    covariates: tuple[str, ...]
    members: tuple[Fitted, ...]
    shares: Array

    @property
    def traits(self) -> Traits:
        return replace(Traits.combined(self.members), takes_covariates=True, finds_shocks=False)

    @property
    def first_dated(self) -> int | None:
        return min((m.first_dated for m in self.members if m.first_dated is not None), default=None)

    def condition(self, observations: Observations) -> Posterior:
        columns = [
            [0, *(1 + self.covariates.index(name) for name in getattr(member, "covariates", ()))]
            for member in self.members
        ]
        posteriors = [
            member.condition(observations.select(own))
            for member, own in zip(self.members, columns, strict=True)
        ]
        return _Mixture(posteriors, self.shares, columns, observations.values.shape)

    def describe(self) -> str:
        if len(self.members) > 1:
            return "a pool of " + in_words(member.describe() for member in self.members)
        (member,) = self.members
        labels = getattr(member, "covariates", ())
        wholes = [label for label in labels if not label.endswith(")")]  # not "z (month 2)"
        return f"{member.describe()}, using {in_words(wholes or ['no covariate'])}"

    def summary(self) -> dict[str, float]:
        return {
            f"member {i}: {name}": value
            for i, (member, share) in enumerate(zip(self.members, self.shares, strict=True), 1)
            for name, value in {"weight": share, **member.summary()}.items()
        }


@dataclass(frozen=True)
class Pool(Model):
    """`models` may be fitted or not, and count equally unless `weights` are given. The covariates
    go to those that take them.

    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp
    >>> nc.Pool([nc.RandomWalk(), nc.Kernel(4)], weights=[1, 2]).fit(gdp).describe()
    'a pool of a random walk with drift and a non-parametric model (Bartlett window, 4 lags)'
    """

    models: Sequence[Model | Fitted]
    weights: Sequence[float] | None = None

    def __post_init__(self) -> None:
        models = self.models if isinstance(self.models, list | tuple) else ()
        if not models or not all(isinstance(model, Model | Fitted) for model in models):
            raise InputError(f"Pool takes a list of one or more models; got {self.models!r}.")
        if len({model.traits.uses_finest_calendar for model in models}) > 1:
            raise InputError(
                "CommonSlope takes covariates in levels and the other models take them "
                "stationary, so they cannot be pooled."
            )
        object.__setattr__(self, "models", copy.copy(models))
        object.__setattr__(self, "weights", copy.deepcopy(self.weights))
        shares_of(self.weights, len(models), "Pool")

    @property
    def traits(self) -> Traits:
        return replace(Traits.combined(self.models), finds_shocks=False)  # as for any named model

    @property
    def fitted_parts(self) -> tuple[Parameters, ...]:
        return tuple(part for model in self.models for part in model.fitted_parts)

    def as_of(self, observations: Observations) -> Self:
        models = [model.as_of(share_of(model, observations)) for model in self.models]
        return self if all(map(operator.is_, models, self.models)) else replace(self, models=models)

    def aimed_at(self, target: Target) -> Self:
        aimed = [m.aimed_at(target) if isinstance(m, Model) else m for m in self.models]
        return replace(self, models=aimed)

    def estimate(self, observations: Observations) -> FittedPool:
        check_all_used(self.models, observations)
        members = [model.fitted_to(share_of(model, observations)) for model in self.models]
        return pool_of(members, shares_of(self.weights, len(members), "Pool"), observations)


def shares_of(weights: Any, count: int, owner: str) -> Array:
    weights = np.ones(count) if weights is None else as_floats(weights, "weights")
    if weights.shape != (count,) or not ((weights >= 0).all() and 0 < weights.sum() < np.inf):
        raise InputError(f"{owner} needs {count} weights that are not negative, nor all zero.")
    return weights / weights.sum()


def check_all_used(members: Sequence[Needs], observations: Observations) -> None:
    used = {column for each in members for column in share_of(each, observations).columns}
    for column in observations.columns:
        if column not in used:
            raise InputError(f"No member uses the covariate {column.label!r}. Leave it out.")


def pool_of(members: Sequence[Fitted], shares: Any, observations: Observations) -> FittedPool:
    labels = tuple(column.label for column in observations.columns[1:])
    return FittedPool(observations.calendar.code, labels, tuple(members), np.asarray(shares))


class _Mixture:
    def __init__(
        self,
        members: list[Posterior],
        shares: Array,
        columns: list[list[int]],
        shape: tuple[int, ...],
    ) -> None:
        self._members, self._shares, self._columns, self._shape = members, shares, columns, shape

    def _mixed(self, estimates: list[Estimate]) -> Estimate:
        means, errors, variances = np.array(estimates).transpose(1, 0, 2)[:, self._shares > 0]
        shares = self._shares[self._shares > 0]
        mean = shares @ means
        return Estimate(mean, shares @ (errors + (means - mean) ** 2), shares @ variances)

    def _by_column(self, tables: list[Array]) -> Array:
        total = np.zeros(self._shape)
        for table, share, own in zip(tables, self._shares, self._columns, strict=True):
            total[:, own] += share * table
        return total

    def estimate(self, filter: Filter, periods: range) -> Estimate:
        return self._mixed([member.estimate(filter, periods) for member in self._members])

    def complete(self, periods: range) -> Estimate:
        return self._mixed([member.complete(periods) for member in self._members])

    def weights(self, filter: Filter, period: int) -> Array:
        return self._by_column([member.weights(filter, period) for member in self._members])

    def expected(self) -> Array:
        users = self._by_column([np.ones(len(own)) for own in self._columns])
        return self._by_column([m.expected() for m in self._members]) / np.where(users, users, 1)

    def on_mean_path(self, filter: Filter, period: int) -> float:
        """The pool's mean path departs from each member's own."""
        expected, parts = self.expected(), []
        for member, own in zip(self._members, self._columns, strict=True):
            moved = member.weights(filter, period) * (expected[:, own] - member.expected())
            parts.append(member.on_mean_path(filter, period) + moved.sum())
        return float(self._shares @ parts)

    def triangle(self, filter: Filter, periods: range) -> Array:
        triangles = [member.triangle(filter, periods) for member in self._members]
        return np.tensordot(self._shares, triangles, 1)

    def error_covariance(self, filters: Filters, periods: range) -> Array:
        def stacked(posterior: Posterior) -> Estimate:
            each = [
                posterior.estimate(f, periods) if f else posterior.complete(periods)
                for f in filters
            ]
            return Estimate(*np.concatenate(each, axis=1))

        mean = stacked(self).mean
        total = np.zeros((len(mean), len(mean)))
        for member, share in zip(self._members, self._shares, strict=True):
            own = stacked(member)
            total += share * with_variances(member.error_covariance(filters, periods), own.mse)
            total += share * np.outer(own.mean - mean, own.mean - mean)
        return total
