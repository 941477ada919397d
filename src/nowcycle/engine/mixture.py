"""A weighted mean of solutions. Its error is their mixture's: their own, plus their disagreement.

    mean = Σ wᵢqᵢ,    mse = Σ wᵢ (k mseᵢ + (qᵢ − mean)²),    k = ρ + (1 − ρ) Σ wᵢ²

ρ is the correlation of the members' own errors; below one, averaging cancels some of them. Where a
member has no estimate, the others share its weight. One with no errors is given the others'.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from nowcycle.engine.rerunning import triangle_of, weights_of
from nowcycle.engine.restore import Restored
from nowcycle.engine.solution import COMPONENTS, Loadings, Solution, factor_covariance, zeros_like
from nowcycle.inference.projection import Estimate
from nowcycle.linalg import Array
from nowcycle.series.observations import Observations

_CHANGE = ("potential_growth", "potential_step")
_PARTS_OF_A_SUM = ("part", "source", "shock")  # they add up only if every member has them


class Mixing(NamedTuple):
    shares: Array
    correlation: float
    level_sd: float  # of an error that all periods share, and no member can see
    by_period: bool  # whether k counts only the members that have an estimate


class _Terms(NamedTuple):
    """One quantity's terms in the formula, each members × rows."""

    weights: Array
    means: Array
    own_mse: Array
    errors: Array  # k mseᵢ, with the others' in place of a missing one

    @property
    def mean(self) -> Array:
        total = np.sum(self.weights * np.nan_to_num(self.means), axis=0)
        return np.where(self.weights.any(axis=0), total, np.nan)

    @property
    def disagreement(self) -> Array:
        """√wᵢ (qᵢ − mean), which acts as one more error for each member."""
        return np.sqrt(self.weights) * np.nan_to_num(self.means - self.mean)


class Mixture(Solution):
    """It mixes the members without their marks, which the run puts back once."""

    def __init__(
        self, members: Mapping[str, Restored], mixing: Mixing, observations: Observations
    ) -> None:
        self._named, self._members = members, list(members.values())
        self._mixing, self._observations, self.size = mixing, observations, len(observations.x)
        each = [member.inner.quantities for member in self._members]
        self.quantities = {
            name: quantity
            for own in each
            for name, quantity in own.items()
            if quantity.role not in _PARTS_OF_A_SUM or all(name in other for other in each)
        }

    def estimate(self, name: str, rows: range) -> Estimate:
        terms = self._terms(name, rows)
        own = np.sum(terms.weights * np.nan_to_num(terms.errors), axis=0)
        mse = own + np.sum(terms.disagreement**2, axis=0) + self._level(name) ** 2
        # A lone member with no errors has nothing to disagree with.
        is_unknown = np.isnan(terms.errors).all(axis=0) & ((terms.weights > 0).sum(axis=0) < 2)
        mse[is_unknown | np.isnan(terms.mean)] = np.nan
        mean = terms.mean
        if self.quantities[name].role == "step":
            mean = mean + self._steps_of_joining(rows)
        return Estimate(mean, mse, np.full(len(rows), np.nan))

    def _steps_of_joining(self, rows: range) -> Array:
        """The mean trend steps where a member with another level of potential begins."""
        with_earlier = range(max(rows.start - 1, self._observations.span.start), rows.stop)
        trends = self._terms("trend", with_earlier)
        joins = np.diff(trends.weights > 0, axis=1).sum(axis=0) > 0
        steps = np.zeros(len(rows))
        if joins.any():
            growth, step = (self._terms(name, with_earlier).mean[1:] for name in _CHANGE)
            left = np.diff(trends.mean) - growth / self._observations.calendar.year - step
            steps[len(rows) - len(joins) :] = np.where(joins, np.nan_to_num(left), 0)
        return steps

    def covariance_with(self, loadings: Loadings) -> dict[str, Array]:
        span = self._observations.span
        terms = {name: self._terms(name, span) for name in self.quantities}
        on_grid = self._members[0].on_grid
        factors = {
            name: on_grid(np.vstack([own.disagreement, np.full(len(span), self._level(name))]).T)
            for name, own in terms.items()
        }
        total = factor_covariance(factors, loadings)
        has_errors = np.array([not np.isnan(own).all() for own in terms["cycle"].own_mse])
        for i in range(len(self._members) if has_errors.any() else 0):
            lender = i if has_errors[i] else int(has_errors.argmax())
            solution = self._members[lender].inner
            scales = {
                name: on_grid(_scale(own, i, lender))[:, None]
                for name, own in terms.items()
                if name in solution.quantities
            }
            scaled = {k: scales[k] * each for k, each in loadings.items() if k in scales}
            covariances = solution.covariance_with(scaled or {"cycle": zeros_like(loadings)})
            for name, scale in scales.items():
                total[name] += scale * covariances[name]
        return total

    def noise(self, rows: range, count: int, rng: np.random.Generator) -> Array:
        """Each member adds its own errors, and a normal multiple of its distance from the mean."""
        terms = self._terms("cycle", rows)
        total = terms.disagreement.T @ rng.standard_normal((len(self._members), count))
        total += self._mixing.level_sd * rng.standard_normal(count)
        lender = next(each for each in self._members if each.method.traits.has_draws)
        sizes = np.sqrt(terms.weights * np.nan_to_num(terms.errors))
        for member, size in zip(self._members, sizes, strict=True):
            source = member if member.method.traits.has_draws else lender
            total += size[:, None] * source.noise(rows, count, rng)
        return total / np.sqrt(np.maximum(self.estimate("cycle", rows).mse, 1e-300))[:, None]

    def members(self, rows: range) -> dict[str, Array]:
        return {name: member.mean("cycle", rows) for name, member in self._named.items()}

    def triangle(self, name: str, rows: range) -> Array:
        each = [triangle_of(m.method, m.observations, m.inner, name, rows) for m in self._members]
        return _weighted_mean(self._mixing.shares, np.array(each))

    def weights(self, name: str, row: int) -> Array | None:
        if not all(member.method.traits.has_weights for member in self._members):
            return None
        shares = self._terms(name, range(row, row + 1)).weights[:, 0]
        total = np.zeros(self._observations.values.shape)
        for member, share in zip(self._members, shares, strict=True):
            if share:
                own = weights_of(member.method, member.observations, member.inner, name, row)
                total[:, self._columns(member)] += share * own
        return total

    def expected(self) -> Array:
        """The covariates' means, as the first member that uses each has them."""
        expected = np.zeros(self._observations.values.shape)
        for member in reversed(self._members):
            expected[:, self._columns(member)] = member.expected()
        return expected

    def _columns(self, member: Restored) -> list[int]:
        return [self._observations.columns.index(each) for each in member.observations.columns]

    def _level(self, name: str) -> float:
        sign = 1 if name == "cycle" else -1
        return sign * self._mixing.level_sd if name in COMPONENTS else 0.0

    def _terms(self, name: str, rows: range) -> _Terms:
        shares, correlation, _, by_period = self._mixing
        means, mse = np.full((2, len(self._members), len(rows)), np.nan)
        for i, member in enumerate(self._members):
            if name in member.inner.quantities:
                means[i], mse[i], _ = member.inner.estimate(name, rows)
        present = shares[:, None] * ~np.isnan(means)
        weights = present / np.maximum(present.sum(axis=0), 1e-300)
        concentration = np.sum(weights**2, axis=0) if by_period else shares @ shares
        kept = correlation + (1 - correlation) * concentration
        errors = np.where(np.isnan(mse), _weighted_mean(shares, mse), mse)
        return _Terms(weights, means, mse, kept * errors)


def _scale(terms: _Terms, member: int, lender: int) -> Array:
    """What takes the lender's errors to the size that this member's have in the mixture."""
    wanted, available = terms.weights[member] * terms.errors[member], terms.own_mse[lender]
    return np.sqrt(wanted / np.where(available > 0, available, np.inf))


def _weighted_mean(shares: Array, values: Array) -> Array:
    """Over the first axis, of the values that are not NaN."""
    total = np.tensordot(shares, ~np.isnan(values), 1)
    return np.tensordot(shares, np.nan_to_num(values), 1) / np.where(total > 0, total, np.nan)
