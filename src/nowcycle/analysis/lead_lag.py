"""Leads and lags from the cross-spectrum (Marczak and Gómez 2013, section 3.2).

    S(ω) = Σ_{|l| ≤ M} w(l/M) g(l) e^{iωl},    g(l) = (1/n) Σ_t x_t y_{t+l},    w Parzen's window

The phase is arg S, and the coherence |S|² / (S_xx S_yy), at the Fourier frequencies in the band.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtrit

from nowcycle.errors import InputError, check_count, is_number
from nowcycle.linalg import Array
from nowcycle.linalg.lags import LagPolynomial, convolve
from nowcycle.series.calendars import Clock, Duration
from nowcycle.series.observations import Inputs, observe
from nowcycle.targets.base import resolve_band


def lead_lag(
    reference: Any,
    others: Any,
    low: Duration | None = None,
    high: Duration | None = None,
    *,
    lags: int | None = None,
    level: float = 0.95,
) -> pd.DataFrame:
    """How each of `others` moves with the reference cycle, over periods of 1.5 to 8 years.

    One row a series. Angles are in units of π, and positive where the series lags. `coherence`,
    `period` (in observations) and `phase` belong to the frequency of highest coherence, and
    `mean_phase` to the whole band; `_low` and `_high` bound them at `level`. `lead` is in months
    (in observations if there are no dates); for a countercyclical series it compares its troughs
    with the reference's peaks. `lags` is M, by default a third of the common sample.

    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp, unemployment
    >>> jobless = nc.cf_filter(nc.aggregate(unemployment, "Q")).cycle
    >>> table = nc.lead_lag(nc.cf_filter(gdp).cycle, {"jobless": jobless})
    >>> table.loc["jobless", ["timing", "direction"]].tolist()
    ['lagging', 'countercyclical']
    """
    if not (is_number(level) and 0 < level < 1):
        raise InputError(f"level must lie between 0 and 1; got {level!r}.")
    if lags is not None:
        check_count("lags", lags, least=2)
    observations = observe(Inputs.of(reference, others))
    if len(observations.wholes) < 2:
        raise InputError("lead_lag needs at least one series to compare with the reference.")
    band = resolve_band(low, high, observations.clock)
    rows = {}
    for i in observations.wholes[1:]:
        column, pair = observations.columns[i], observations.values[:, [0, i]]
        if column.width > 1:
            raise InputError(
                f"{column.series} has a lower frequency than {observations.name}. Aggregate the "
                "reference to it, or take monthly cycles from CommonSlope."
            )
        rows[column.series] = _compare(pair, column.series, band, lags, level, observations.clock)
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("series")


def _compare(
    pair: Array, name: str, band: tuple[float, float], lags: int | None, level: float, clock: Clock
) -> dict[str, Any]:
    both = np.flatnonzero(~np.isnan(pair).any(axis=1))
    if len(both) < max(band[1], 12):
        raise InputError(
            f"{name} overlaps the reference in {len(both)} periods, and the band needs "
            f"{max(band[1], 12):.0f}. Give a longer sample, or a lower `high`."
        )
    pair = pair[both[0] : both[-1] + 1]
    if (np.nanmax(pair, axis=0) == np.nanmin(pair, axis=0)).any():
        raise InputError(f"{name} or the reference is constant, so it has no phase.")
    x, y = np.nan_to_num(pair - np.nanmean(pair, axis=0)).T
    size, lags = len(x), min(lags or len(x) // 3 - 1, len(x) - 1)
    fewest, most = np.ceil(size / band[1] - 1e-9), np.floor(size / band[0] + 1e-9)
    cycles = np.arange(fewest, most + 1)
    if not len(cycles):
        raise InputError(f"The band holds no Fourier frequency of {size} periods. Widen it.")
    frequencies = 2 * np.pi * cycles / size
    u = np.abs(np.arange(-lags, lags + 1)) / lags
    window = np.where(u <= 0.5, 1 - 6 * u**2 + 6 * u**3, 2 * (1 - u) ** 3)  # Parzen's

    def spectrum(a: Array, b: Array) -> Array:
        covariances = convolve(b, a[::-1])[size - 1 - lags : size + lags]
        return LagPolynomial(window * covariances, -lags).response(-frequencies)

    cross = spectrum(x, y)
    coherence = np.minimum(np.abs(cross) ** 2 / (spectrum(x, x) * spectrum(y, y)).real, 1)
    phase, peak = np.angle(cross), coherence.argmax()
    # Koopmans (1974) for one phase; Fisher and Lewis (1983) for the mean.
    freedom, quantile = 3.7 * size / lags - 2, (1 + level) / 2
    spread = np.sqrt((1 / coherence[peak] - 1) / freedom)
    half = _half_width(stdtrit(freedom, quantile) * spread)
    first, second = np.exp(1j * phase).mean(), np.exp(2j * phase).mean()
    spread = np.sqrt(max(1 - abs(second), 0) / (2 * len(phase))) / abs(first)
    mean, mean_half = np.angle(first), _half_width(ndtri(quantile) * spread)

    counter = abs(mean) > np.pi / 2
    shift = np.angle(-first) if counter else mean
    lead = -shift / frequencies.mean()
    months = 1 if clock.per_year is None else 12 / clock.per_year
    coincident = abs(shift) <= mean_half or abs(lead) < 0.25
    return {
        "timing": "coincident" if coincident else "leading" if lead > 0 else "lagging",
        "direction": "countercyclical" if counter else "procyclical",
        **_interval("lead", lead, mean_half / frequencies.mean(), months),
        "coherence": coherence[peak],
        "period": size / cycles[peak],
        **_interval("phase", phase[peak], half, 1 / np.pi),
        **_interval("mean_phase", mean, mean_half, 1 / np.pi),
    }


def _half_width(sine: float) -> float:
    """Past one the data fix no direction, and the interval is the whole circle."""
    return float(np.arcsin(sine)) if sine < 1 else np.pi


def _interval(name: str, centre: float, half: float, unit: float) -> dict[str, float]:
    return {
        name: centre * unit,
        f"{name}_low": (centre - half) * unit,
        f"{name}_high": (centre + half) * unit,
    }
