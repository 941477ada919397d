"""A model as a process with a spectrum, and a target as the filter that is applied to it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from nowcycle.errors import InputError, check_choice
from nowcycle.linalg import Array
from nowcycle.linalg.filters import Filter
from nowcycle.linalg.lags import ONE, LagPolynomial
from nowcycle.models.arima import Arima, FittedArima
from nowcycle.models.arima.law import Law
from nowcycle.series.calendars import Clock
from nowcycle.targets import HodrickPrescott, Target
from nowcycle.theory.x11 import x11

Models = Arima | FittedArima | Sequence[Arima | FittedArima]  # several are independent, and summed


def law_of(model: Any) -> Law:
    if not isinstance(model, Arima | FittedArima):
        raise InputError(f"Give an Arima with fixed coefficients, or a fitted one; got {model!r}.")
    return model.law


def laws_of(models: Models) -> list[Law]:
    listed = models if isinstance(models, Sequence) and len(models) else [models]
    return [law_of(model) for model in listed]


def spectrum(laws: Sequence[Law], frequencies: Array) -> Array:
    """The pseudo-spectrum, times 2π."""
    return np.sum([law.spectrum(frequencies) for law in laws], axis=0)


def _per_year(laws: Sequence[Law]) -> float:
    return Clock(max((law.per_year for law in laws if law.per_year), default=None)).year


def front_filter(laws: Sequence[Law], after: str | None) -> LagPolynomial:
    """What the target is applied to: the series, its X-11 adjustment or its trend-cycle."""
    check_choice("after", after, (None, "x11", "trend_cycle"))
    if after == "trend_cycle":
        if len(laws) > 1:
            raise InputError("The trend-cycle is that of one ARIMA model, not of a sum.")
        return laws[0].canonical.filter("trend_cycle")
    return x11(round(_per_year(laws))) if after else ONE


def cycle_filter(laws: Sequence[Law], target: Target | None, after: str | None) -> Filter:
    if not isinstance(target, Target | None):
        raise InputError(f"Give a target such as nowcycle.HodrickPrescott(); got {target!r}.")
    cycle = (target or HodrickPrescott()).resolve(Clock(_per_year(laws))).split().cycle
    return cycle * front_filter(laws, after)


def on_shocks(law: Law, filter: Filter) -> Filter:
    """ξ in filter(B) x = ξ(B) a, for a filter that makes the series stationary."""
    process = law.process
    seasonal = np.exp(2j * np.pi * np.arange(1, process.season) / process.season)
    on_differences, remainder = filter.reduce(process.differences, process.season)
    if remainder.any() or np.abs(filter.response(np.abs(np.angle(seasonal)))).sum() > 1e-6:
        raise InputError(
            "This filter leaves a unit root in the series. For a seasonal model, give after='x11' "
            "or after='trend_cycle'."
        )
    return on_differences * LagPolynomial(process.impulse_response())


def quadrature(*filters: Filter) -> tuple[Array, Array]:
    """Frequencies and weights for (1/π) ∫ over (0, π), with panels that end at band edges."""
    edges = [edge for filter in filters for edge in filter.band or ()]
    near_zero = np.pi / 192 * 2.0 ** -np.arange(1, 5)
    cuts = np.unique(np.concatenate([np.linspace(0, np.pi, 193), near_zero, edges]))
    nodes, weights = np.polynomial.legendre.leggauss(16)
    half = np.diff(cuts)[:, None] / 2
    return (cuts[:-1, None] + half * (nodes + 1)).ravel(), (half * weights).ravel() / np.pi
