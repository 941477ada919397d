"""Lasting changes that a model with fixed parameters cannot follow."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nowcycle.diagnostics.seasonality import season_of
from nowcycle.linalg import Array
from nowcycle.notices import notify
from nowcycle.series.dated import Dated
from nowcycle.series.sample_cache import cached_by_sample

_YEARS = 3  # on each side of a change in the seasons
_ABRUPT = 3.0  # times the usual shift between such spans, and times the noise
_PLAIN = 5.0  # the t-ratio of a change in mean growth


def _nanmedian(values: Array, axis: int) -> Array:
    """Zero where there is nothing. Numpy's takes ten times as long."""
    ordered, count = np.sort(values, axis), (~np.isnan(values)).sum(axis, keepdims=True)
    low, high = (np.take_along_axis(ordered, at // 2, axis) for at in (count - 1, count))
    return np.nan_to_num((low + high) / 2).squeeze(axis)


def note_new_seasons(series: Dated) -> None:
    if (at := _new_seasons(series)) is not None:
        label = series.label(at)
        notify(
            "pattern",
            f"The seasonal pattern of {series.name} changed for good around {label}, faster than "
            "a model can follow. The estimates are unreliable for some years on each side. Treat "
            "the two parts apart, or start the sample there.",
            series.name,
            [label],
        )


@cached_by_sample
def _new_seasons(series: Dated) -> int | None:
    """Compares each season's median change over three years with that of the three years before."""
    season, changes = season_of(series.calendar), np.diff(series.values)
    span = _YEARS * season
    if season == 1 or len(changes) < 2 * span:
        return None
    years = sliding_window_view(changes, span).reshape(-1, _YEARS, season)
    years = years - _nanmedian(years, 2)[..., None]
    patterns = _nanmedian(years, 1)
    noise = np.sqrt(np.nan_to_num((years - patterns[:, None]) ** 2).mean(axis=(1, 2)))
    shifts = (patterns[span:] - patterns[:-span]).std(axis=1)
    floor = 1e-9 * np.nanmax(np.abs(series.values)) + 1e-300
    noise = np.maximum(noise[span:], noise[:-span]) + floor
    sparse = np.isnan(years).mean(axis=(1, 2)) > 1 / 3  # too few changes to show their own noise
    noise[sparse[span:] | sparse[:-span]] = np.inf
    at = int((shifts / noise).argmax())
    others = shifts[np.abs(np.arange(len(shifts)) - at) > span / 2]
    usual = np.median(others) if len(others) else 0
    size = max(patterns[at].std(), patterns[at + span].std())
    if shifts[at] > max(_ABRUPT * max(usual, noise[at]), size / 4):
        return at + span + 1
    return None


def note_new_growth(series: Dated) -> None:
    """For a model with one mean growth rate. Means over two years count as independent."""
    block = max(round(2 * series.calendar.year), 1)
    growth = np.diff(series.values[::-1][::block][::-1]) / block
    early, late = (part[~np.isnan(part)] for part in (growth[:-5], growth[-5:]))
    if min(len(early), len(late)) < 5:
        return
    error = np.sqrt(early.var(ddof=1) / len(early) + late.var(ddof=1) / len(late))
    if abs(late.mean() - early.mean()) > _PLAIN * error + 1e-9 * np.nanmax(np.abs(series.values)):
        notify(
            "pattern",
            f"{series.name} has changed by {late.mean():.3g} a {series.calendar.unit} over the "
            f"last ten years, against {early.mean():.3g} before, but the model has one rate for "
            "both. That biases the latest estimates. Start later, or leave the model to nowcycle.",
            series.name,
        )
