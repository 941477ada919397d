"""The analyst's judgement, as one Gaussian update of all the quantities.

With m and V their mean and covariance, a judgement that Hq is r, with variance R, gives

    mean = m + K (r − Hm),    covariance = V − K H V,    K = V H′ (H V H′ + R)⁻¹

It needs only as many columns of V as there are judgements. Every identity that the errors respect,
such as output = potential + gap, still holds afterwards.
"""

import contextlib
from collections.abc import Collection, Sequence
from typing import Self

import numpy as np
from scipy.linalg import solve_triangular

from nowcycle.engine.layer import Layer, Placed, Widened
from nowcycle.engine.protocol import Procedure
from nowcycle.engine.readings import Reading, as_loadings, readings_of
from nowcycle.engine.solution import Loadings, combine, factor_covariance, factor_variance_by_block
from nowcycle.errors import InputError
from nowcycle.inference.projection import Estimate
from nowcycle.linalg import Array
from nowcycle.notices import in_words, notify
from nowcycle.series.knowledge import Judgement

_UNLIKELY, _IMPOSSIBLE = 3.0, 5.0  # standard deviations
_DETERMINED = 1e-8  # a reading with less of its variance left follows from the others
_ROUNDING = 1e-6
_NO_DOUBT = 1e-12  # of the largest variance
_FREE_STEP, _NUDGE = 100.0, 1e-3  # the prior sd of a step that only the analyst knows of
_NO_STEP = 1e-4  # the variance of a step in a period in which the method expects none


class Judged(Layer):
    def __init__(self, inner: Placed, judgements: Sequence[Judgement], method: Procedure) -> None:
        readings = readings_of(judgements, inner, method.traits)
        super().__init__(_with_room_for_steps(inner, readings))
        loadings = as_loadings(readings, self.size)
        with_readings = self.inner.covariance_with(loadings)  # V H′
        own = combine(loadings, with_readings)  # H V H′
        surprises = self._values(readings) - self._expected(loadings)
        self._check_doubt(readings, own.diagonal(), method)
        kept = _without_repeats(readings, own, surprises)
        self.readings = [readings[k] for k in kept]
        self._loadings = {name: each[:, kept] for name, each in loadings.items()}
        doubts = np.diag([each.judgement.se**2 for each in self.readings])
        root = np.linalg.cholesky(own[np.ix_(kept, kept)] + doubts)
        # With L that root and G = V H′ L′⁻¹, the mean moves by G L⁻¹(r − Hm) and V falls by G G′.
        self._whitener = np.linalg.inv(root)
        self._gain = {k: each[:, kept] @ self._whitener.T for k, each in with_readings.items()}
        self._news = self._whitener @ surprises[kept]
        doubted = _note_unlikely(self.readings, surprises[kept], root, self._news)
        if self.inner is not inner and "potential_step" not in doubted:
            self._note_unlikely_steps(inner)

    def moved(self, path: Array) -> Self:
        other = super().moved(path)
        other._news = self._whitener @ (
            self._values(self.readings) - other._expected(self._loadings)
        )
        return other

    def mean(self, name: str, rows: range) -> Array:
        return self.inner.mean(name, rows) + self._gain[name][rows] @ self._news

    def estimate(self, name: str, rows: range) -> Estimate:
        mean, mse, variance = self.inner.estimate(name, rows)
        gain = self._gain[name][rows]
        return Estimate(mean + gain @ self._news, (mse - np.sum(gain**2, axis=1)).clip(0), variance)

    def covariance_with(self, loadings: Loadings) -> dict[str, Array]:
        learnt = factor_covariance(self._gain, loadings)
        return {k: own - learnt[k] for k, own in self.inner.covariance_with(loadings).items()}

    def variance_by_block(self, weights: Loadings, blocks: Array) -> Array:
        learnt = factor_variance_by_block(self._gain, weights, blocks)
        return self.inner.variance_by_block(weights, blocks) - learnt

    @staticmethod
    def _values(readings: Sequence[Reading]) -> Array:
        return np.array([each.judgement.value for each in readings])

    def _expected(self, loadings: Loadings) -> Array:
        return combine(loadings, _paths(self.inner, loadings))

    def _check_doubt(self, readings: list[Reading], variances: Array, method: Procedure) -> None:
        for k in np.flatnonzero(~(variances > _NO_DOUBT * variances.max())):
            judgement = readings[k].judgement
            if np.isnan(self.inner.estimate("cycle", readings[k].rows).mse).any():
                raise InputError(
                    f"The method {method.title} has no standard error in {judgement.when}, so a "
                    "judgement cannot be weighed against it. Use one that has, such as OutputGap."
                )
            raise InputError(
                f"The judgement {judgement} cannot move the method {method.title}, which takes "
                "that figure for certain. Judge another quantity."
            )

    def _note_unlikely_steps(self, model: Placed) -> None:
        """A step that was set free has no error to be measured by, but its effect has."""
        span = self.observations.span
        mean, mse, _ = model.estimate("cycle", span)
        moves = np.abs(self.mean("cycle", span) - mean) / np.sqrt(mse)
        if np.nanmax(moves) > _UNLIKELY:
            steps = [each.judgement for each in self.readings if each.quantity == "potential_step"]
            text = (
                f"The judgement {in_words(map(str, steps))} is very unlikely: the data show no "
                f"such step, so it moves the gap by up to {np.nanmax(moves):.1f} standard errors. "
                "It is used. Check it, or give it a standard error."
            )
            notify("judgement", text, periods=[str(each.when) for each in steps])


def _paths(solution: Placed, names: Collection[str]) -> dict[str, Array]:
    means = np.array([solution.mean(name, solution.observations.span) for name in names])
    return dict(zip(names, solution.on_grid(means.T).T, strict=True))


def _without_repeats(readings: list[Reading], covariance: Array, surprises: Array) -> list[int]:
    """The readings to use. One that follows from the others must agree with them."""
    with contextlib.suppress(np.linalg.LinAlgError):  # as a rule, none does
        own_variances = np.linalg.cholesky(covariance).diagonal() ** 2
        if (own_variances > _DETERMINED * covariance.diagonal()).all():
            return list(range(len(readings)))
    errors = np.array([each.judgement.se for each in readings])
    free: list[int] = []  # those that do not follow from earlier ones
    root, kept = np.zeros(covariance.shape), []
    for k, reading in enumerate(readings):
        known = root[: len(free), : len(free)]
        shared = solve_triangular(known, covariance[free, k], lower=True) if free else np.zeros(0)
        left = covariance[k, k] - shared @ shared
        if left > _DETERMINED * covariance[k, k]:
            root[len(free), : len(free) + 1] = *shared, np.sqrt(left)
            free.append(k)
            kept.append(k)
            continue
        slopes = solve_triangular(known.T, shared)
        mismatch = surprises[k] - slopes @ surprises[free]
        allowance = np.sqrt(errors[k] ** 2 + slopes**2 @ errors[free] ** 2)
        if abs(mismatch) > _IMPOSSIBLE * allowance + _ROUNDING:
            weights = np.abs(slopes) * np.sqrt(covariance.diagonal()[free] / covariance[k, k])
            others = [readings[j] for j, weight in zip(free, weights, strict=True) if weight > 1e-3]
            named = in_words(str(each.judgement) for each in [*others[-5:], reading])
            raise InputError(f"The judgements {named} contradict each other. Change or drop one.")
        if errors[k] > 0:
            kept.append(k)
    return kept


def _note_unlikely(
    readings: list[Reading], surprises: Array, root: Array, news: Array
) -> list[str]:
    """Gives the quantities that drew a notice. `news` is each reading's surprise in standard
    deviations, given the ones before it."""
    doubted = []
    alone = surprises / np.linalg.norm(root, axis=1)
    for key in dict.fromkeys(each.judgement.quantity for each in readings):
        own = [k for k, each in enumerate(readings) if each.judgement.quantity == key]
        worst = max(own, key=lambda k: max(abs(alone[k]), abs(news[k])))
        judgement = readings[worst].judgement
        if abs(alone[worst]) > _UNLIKELY:
            distance, source = alone[worst], f"the model's {judgement.value - surprises[worst]:.3g}"
        elif abs(news[worst]) > _UNLIKELY:
            distance, source = news[worst], "what the data and the other judgements imply"
        else:
            continue
        text = (
            f"The judgement {judgement} is very unlikely: it lies {abs(distance):.1f} standard "
            f"errors from {source}. It is used, and bends the periods around it. Check it, or "
            "give it a larger standard error."
        )
        notify("judgement", text, periods=[str(judgement.when)])
        doubted.append(key)
    return doubted


def _with_room_for_steps(solution: Placed, readings: list[Reading]) -> Placed:
    """A method expects no step in an ordinary year, so one that is judged there is set free."""
    steps = [each for each in readings if solution.quantities[each.quantity].role == "step"]
    unforeseen = {
        each.rows.start
        for each in steps
        if solution.estimate(each.quantity, each.rows).mse.sum() < _NO_STEP
    }
    return _FreeSteps(solution, sorted(unforeseen)) if unforeseen else solution


class _FreeSteps(Widened):
    """Adds steps of unknown size. A unit step is the solution for the data less it, plus it."""

    def __init__(self, inner: Placed, rows: list[int]) -> None:
        super().__init__(inner)
        self._factors = {name: np.zeros((self.size, len(rows))) for name in self.quantities}
        as_given = _paths(inner, self.quantities)
        for k, row in enumerate(rows):
            step = 1.0 * (np.arange(self.size) >= row)
            without = _paths(inner.moved(-_NUDGE * step), self.quantities)
            by_role = {"trend": step, "series": step, "step": np.diff(step, prepend=0)}
            for name, quantity in self.quantities.items():
                response = (without[name] - as_given[name]) / _NUDGE
                own = 0 if quantity.series else by_role.get(quantity.role, 0)
                self._factors[name][:, k] = _FREE_STEP * (response + own)

    def estimate(self, name: str, rows: range) -> Estimate:
        estimate = self.inner.estimate(name, rows)
        return estimate._replace(mse=estimate.mse + np.sum(self._factors[name][rows] ** 2, axis=1))

    def covariance_with(self, loadings: Loadings) -> dict[str, Array]:
        more = factor_covariance(self._factors, loadings)
        return {k: own + more[k] for k, own in self.inner.covariance_with(loadings).items()}
