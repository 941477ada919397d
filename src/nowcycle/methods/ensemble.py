"""A weighted mean of methods. Its error is their mixture's: their own, plus their disagreement.

    cycle = Σ wᵢcᵢ,    mse = Σ wᵢ (k mseᵢ + (cᵢ − cycle)²),    k = ρ + (1 − ρ) Σ wᵢ²

ρ is the correlation of the members' own errors; below one, averaging cancels some of them.
In a period for which a member has no estimate, the others share its weight.
"""

import copy
import operator
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from nowcycle.engine.rerunning import linear_view, solve, triangle_of
from nowcycle.engine.restore import Marked
from nowcycle.engine.solution import Gaussian
from nowcycle.errors import InputError, is_number
from nowcycle.inference.projection import Estimate
from nowcycle.linalg import Array
from nowcycle.methods.base import AnyMethod, FittedMethod, Method, Traits
from nowcycle.models.base import Parameters, share_of
from nowcycle.models.pool import check_all_used, shares_of
from nowcycle.notices import in_words
from nowcycle.series.observations import Observations


class _OfMembers(Traits):
    offers = frozenset({"weights", "draws"})
    finds_shocks = True

    @property
    def _each(self) -> Sequence[Any]:
        raise NotImplementedError

    def has(self, what: str) -> bool:
        if what == "draws":
            return any(member.has(what) for member in self._each)
        return all(member.has("weights") for member in self._each)

    @property
    def takes_covariates(self) -> bool:
        return any(member.takes_covariates for member in self._each)

    @property
    def takes_levels(self) -> bool:
        return any(member.takes_levels for member in self._each)

    @property
    def forecasts(self) -> bool:
        return all(member.forecasts for member in self._each)

    @property
    def is_one_sided(self) -> bool:
        return all(member.is_one_sided for member in self._each)

    @property
    def uses_finest_calendar(self) -> bool:
        return self._each[0].uses_finest_calendar

    @property
    def least_observations(self) -> int:
        return max(member.least_observations for member in self._each)


@dataclass(frozen=True, repr=False, eq=False)
class FittedEnsemble(_OfMembers, FittedMethod, tag="ensemble"):
    calendar: str
    covariates: tuple[str, ...]
    members: Mapping[str, FittedMethod]
    shares: Array
    correlation: float
    name: str = "Ensemble"
    definition: str = "a weighted mean of several methods' cycles"
    trend: str = "trend"
    level_sd: float = 0.0  # of an error that all periods share, and no member can see

    @property
    def _each(self) -> Sequence[Any]:
        return list(self.members.values())

    @property
    def title(self) -> str:
        return self.name

    @property
    def trend_name(self) -> str:
        return self.trend

    @property
    def is_seasonal(self) -> bool:
        return all(member.is_seasonal for member in self._each)

    def solve(self, observations: Observations) -> "_Mixture":
        members = {}
        for name, member in self.members.items():
            own = member.prepare(share_of(member, observations))
            members[name] = Marked(member, own, solve(member, own))
        kept = self.correlation + (1 - self.correlation) * float(self.shares @ self.shares)
        return _Mixture(members, self.shares, kept, self.level_sd, observations)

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
class Ensemble(_OfMembers, Method):
    """`methods` is a list, or a mapping that names them. They count equally unless `weights` are
    given, and the covariates go to those that take them.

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
        if len({member.uses_finest_calendar for member in self._each}) > 1:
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

    def as_of(self, observations: Observations) -> Self:
        members = [member.as_of(share_of(member, observations)) for member in self._each]
        if all(map(operator.is_, members, self._each)):
            return self
        return replace(self, methods=dict(zip(self._names, members, strict=True)))

    def estimate(self, observations: Observations) -> FittedEnsemble:
        check_all_used(self._each, observations)
        fitted = [member.fitted_to(share_of(member, observations)) for member in self._each]
        return FittedEnsemble(
            observations.calendar.code,
            tuple(column.label for column in observations.columns[1:]),
            dict(zip(self._names, fitted, strict=True)),
            shares_of(self.weights, len(fitted), "Ensemble"),
            self.correlation,
        )


def _mean(shares: Array, values: Array) -> Array:
    """Over the first axis, of the values that are not NaN."""
    total = np.tensordot(shares, ~np.isnan(values), 1)
    return np.tensordot(shares, np.nan_to_num(values), 1) / np.where(total > 0, total, np.nan)


class _Mixture:
    """It mixes the members without their marks, which the result adds once."""

    def __init__(
        self,
        members: dict[str, Marked],
        shares: Array,
        kept: float,
        level_sd: float,
        observations: Observations,
    ) -> None:
        self.members, self._shares, self._observations = members, shares, observations
        self._each, self._kept, self._level_sd = list(members.values()), kept, level_sd

    def _of_members(self, part: str, rows: range) -> tuple[Array, Array]:
        means, errors, _ = np.array([m.inner.estimate(part, rows) for m in self._each]).swapaxes(
            0, 1
        )
        errors = np.where(np.isnan(errors), np.nan_to_num(_mean(self._shares, errors)), errors)
        return means, self._kept * errors

    def estimate(self, part: str, rows: range) -> Estimate:
        means, errors = self._of_members(part, rows)
        mean = _mean(self._shares, means)
        mse = _mean(self._shares, errors + (means - mean) ** 2)
        if part != "completed":
            mse += self._level_sd**2
        return Estimate(mean, mse, np.full(len(rows), np.nan))

    @property
    def details(self) -> dict[str, Array]:
        each = [getattr(member.inner, "details", {}) for member in self._each]
        names = dict.fromkeys(k for own in each for k in own if not k.startswith("from_"))
        none = np.full(len(self._observations.x), np.nan)
        return {k: _mean(self._shares, np.array([own.get(k, none) for own in each])) for k in names}

    def triangle(self, part: str, rows: range) -> Array:
        each = [triangle_of(m.method, m.observations, m.inner, part, rows) for m in self._each]
        return _mean(self._shares, np.array(each))

    @cached_property
    def _views(self) -> list[Any]:
        return [linear_view(m.method, m.observations, m.inner) for m in self._each]

    def weights(self, part: str, row: int) -> Array:
        shares = self._shares * ~np.isnan(self._of_members(part, range(row, row + 1))[0][:, 0])
        total, columns = np.zeros(self._observations.values.shape), self._observations.columns
        for member, view, share in zip(self._each, self._views, shares, strict=True):
            if share:
                own = [columns.index(column) for column in member.observations.columns]
                total[:, own] += share / shares.sum() * view.weights(part, row)
        return total

    def expected(self) -> Array:
        """The covariates' means, as the first member that uses each has them."""
        expected, columns = np.zeros(self._observations.values.shape), self._observations.columns
        for member, view in reversed(list(zip(self._each, self._views, strict=True))):
            expected[:, [columns.index(c) for c in member.observations.columns]] = view.expected()
        return expected

    def on_mean_path(self, part: str, row: int) -> float:
        moved = np.nansum(self.weights(part, row) * (self._observations.values - self.expected()))
        return float(self.estimate(part, range(row, row + 1)).mean[0] - moved)

    def noise(self, rows: range, count: int, rng: np.random.Generator) -> Array:
        """Each member adds its own errors, and a normal multiple of its distance from the mean."""
        (means, errors), (mean, mse, _) = (
            self._of_members("cycle", rows),
            self.estimate("cycle", rows),
        )
        shares = self._shares[:, None] * ~np.isnan(means)
        roots = np.sqrt(shares / np.maximum(shares.sum(axis=0), 1e-300))
        total = (roots * np.nan_to_num(means - mean)).T @ rng.standard_normal((len(means), count))
        total += self._level_sd * rng.standard_normal(count)
        stand_in = next(m for m in self._each if m.method.has("draws"))
        for member, root, error in zip(self._each, roots, errors, strict=True):
            source = (member if member.method.has("draws") else stand_in).inner
            assert isinstance(source, Gaussian)
            total += (root * np.sqrt(error))[:, None] * source.noise(rows, count, rng)
        return total / np.sqrt(np.maximum(mse, 1e-300))[:, None]
