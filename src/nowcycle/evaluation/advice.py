"""Which filter suits a series: Estrella's (2007) comparison, on the series' own spectrum.

The spectrum is that of an ARIMA model. Each filter's weights in a sample of the series' length, in
its middle and at its end, are judged against the ideal band-pass by `theory.frequency_extraction`.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from nowcycle import theory
from nowcycle.analysis.decomposition import decompose
from nowcycle.api import extract
from nowcycle.errors import InputError
from nowcycle.methods import classic
from nowcycle.models.arima import Arima, FittedArima
from nowcycle.series.calendars import Clock, Duration
from nowcycle.series.dated import Dated, name_of, to_dated
from nowcycle.targets import BandPass, Weights
from nowcycle.targets.base import resolve_band

TITLES = {
    "arima": "the model-based filter (arima)",
    "cf": "Christiano-Fitzgerald (cf)",
    "bk": "Baxter-King (bk)",
    "fd": "the frequency-domain filter (fd)",
    "hp": "Hodrick-Prescott (hp)",
    "es": "exponential smoothing (es)",
}
MIN_SIZE, MAX_SIZE = 16, 720
_NEGLIGIBLE = 0.03  # of the cycle's sd: less than the error of estimating the model
_PEAK = 1.2  # how far above both ends of the spectrum a peak must rise to count


class Advice(NamedTuple):
    """`ranking` has one row a filter, the best at the sample's end first. Its errors and
    volatilities are multiples of the ideal cycle's sd, and missing where a filter has no value."""

    order: int  # of integration
    ranking: pd.DataFrame
    sentences: list[str]
    model: str
    z: list[float | None]  # the over-differencing test after 0, 1, …, order + 1 differences
    artefact: bool  # whether the cycle's length could be the filter's doing

    def facts(self) -> dict[str, Any]:
        """Everything but the ranking, ready for JSON."""
        return {name: value for name, value in self._asdict().items() if name != "ranking"}


def compare(x: Any, low: Duration | None = None, high: Duration | None = None) -> Advice:
    """Rank the filters for the cycle of `low` to `high` periods, by default 1.5 to 8 years."""
    series, band, notes = _sample(to_dated(x, name_of(x, "x")).trimmed(), low, high)
    values = series.to_series()
    fitted = Arima().fit(values)
    if fitted.is_seasonal:
        values = values - decompose(values, fitted)["seasonal"]
        fitted = Arima((None, None, None), outliers=True).fit(values)
        notes.append(
            "The series is seasonal, and the ranking is for it once adjusted. The model-based "
            "filter takes the seasons out itself; the others need them taken out first."
        )
    if not fitted.variance > 1e-20 * np.nanmax(series.values**2):
        raise InputError(f"{series.name} follows an exact rule, so it has no cycle to filter.")
    order = fitted.order[1]
    z = [_z(values, differences) for differences in range(order + 2)]
    ranking = _rank(fitted, len(values), band)
    artefact, verdict = _artefact(fitted, band, series)
    sentences = [_integration(series.name, fitted, z), *_choice(ranking), verdict, *notes]
    return Advice(order, ranking, sentences, fitted.describe(), z, artefact)


def _sample(
    series: Dated, low: Duration | None, high: Duration | None
) -> tuple[Dated, tuple[float, float], list[str]]:
    """The observations to judge by, the band in their units, and what the user should know."""
    per_year, notes = series.calendar.per_year, []
    shortest, longest = resolve_band(low, high, Clock(per_year))
    if per_year and per_year > 12 and longest > max(MAX_SIZE / 3, per_year / 2):
        months = series.to_series().dropna()
        months = months.groupby(months.index.asfreq("M")).mean()
        series = to_dated(months, series.name)
        shortest, longest = max(shortest * 12 / per_year, 2), longest * 12 / per_year
        notes.append("The comparison is made on monthly means.")
    if len(series.values) > MAX_SIZE:
        series = to_dated(series.to_series().iloc[-MAX_SIZE:], series.name).trimmed()
        notes.append(f"Only the last {MAX_SIZE} {series.calendar.unit}s were used.")
    count = np.count_nonzero(~np.isnan(series.values))
    if count < MIN_SIZE:
        raise InputError(
            f"{series.name} is too short to compare filters on: it has {count} observations, and "
            f"{MIN_SIZE} are needed."
        )
    if gaps := len(series.values) - count:
        notes.append(
            f"With {gaps} of its values missing or set aside, the model-based filter is the safer "
            "one near the gaps; the ranking is for a sample without gaps."
        )
    if gaps > count / 3:
        notes.append("So many gaps leave the order of integration in doubt.")
    if count < 2 * longest:
        notes.append("The sample is shorter than two of the longest cycles, so this is tentative.")
    return series, (shortest, longest), notes


def _z(values: pd.Series, differences: int) -> float | None:
    try:
        return theory.overdifferencing_test(values, differences).z
    except InputError:  # too few values are left between the gaps
        return None


def _rank(fitted: FittedArima, size: int, band: tuple[float, float]) -> pd.DataFrame:
    ideal, matched, impulses = BandPass(*band), theory.matched_filters(*band), np.eye(size)
    matrices = {
        "cf": classic.cf_filter(impulses, *band).cycle,
        "fd": classic.fd_filter(impulses, *band).cycle,
        "hp": classic.hp_filter(impulses, matched["hp"].lamb).cycle,
        "es": classic.es_filter(impulses, matched["es"].lamb).cycle,
    }
    line = np.linalg.qr(np.vander(np.arange(size), 2))[0]
    (p, d, q), rows = fitted.order, {}
    process = Arima((p, d, q), ar=fitted.ar.tolist(), ma=fitted.ma.tolist(), variance=1, mean=0)
    best = extract(np.sin(np.arange(size)), ideal, process)
    for place, at in (("middle", size // 2), ("end", size - 1)):
        optimal = best.reliability(size - 1 - at)
        column = {"arima": (optimal["revision_ratio"], optimal["correlation"])}
        for name, matrix in matrices.items():
            # ES needs a straight line removed first (section 5.3); the others remove it anyway.
            weights = matrix[at] - line @ (matrix[at] @ line)
            target = Weights(weights[::-1].tolist(), first_lag=at + 1 - size)
            column[name] = theory.frequency_extraction(target, process, ideal)
        fits = 3 * band[1] / 8 + 1 <= size - 1 - at
        bk = theory.frequency_extraction(matched["bk"], process, ideal) if fits else (np.nan,) * 2
        for name, (rmse, volatility) in (column | {"bk": bk}).items():
            rows[f"rmse_{place}", name], rows[f"volatility_{place}", name] = rmse, volatility
    table = pd.Series(rows).unstack(0)
    for place in ("middle", "end"):
        table[f"rank_{place}"] = table[f"rmse_{place}"].rank(method="min")
    columns = [
        f"{m}_{place}" for place in ("end", "middle") for m in ("rank", "rmse", "volatility")
    ]
    return table[columns].sort_values("rmse_end").rename_axis("filter").reset_index()


def _integration(name: str, fitted: FittedArima, z: list[float | None]) -> str:
    order = fitted.order[1]
    kind = ("stationary", "integrated of order 1", "integrated of order 2")[order]
    text = f"{name} looks {kind}, and is modelled as {fitted.describe()}."
    own, further = z[order:]
    if order and own is not None and own > 1.645:
        return f"{text} A separate test says that this is one difference too many (z = {own:.1f})."
    if further is not None and further > 1.645:
        return f"{text} Differencing it once more would be too much (z = {further:.1f})."
    return text


def _choice(ranking: pd.DataFrame) -> list[str]:
    end, middle = (ranking.set_index("filter")[f"rmse_{place}"] for place in ("end", "middle"))
    peer, inner = end.drop("arima").idxmin(), middle.drop("arima").idxmin()
    rival = "does about as well" if end[peer] - end["arima"] < _NEGLIGIBLE else "comes next"
    return [
        f"If the model is right, {TITLES['arima']} is best for the latest value, with an error "
        f"of {end['arima']:.0%} of the cycle's standard deviation. {_capital(TITLES[peer])} "
        f"{rival}, at {end[peer]:.0%}"
        + (f"; Hodrick-Prescott's error is {end['hp']:.0%}." if peer != "hp" else "."),
        f"In mid-sample the model-based filter's error falls to {middle['arima']:.0%}, and the "
        f"best classic filter is {TITLES[inner]}, at {middle[inner]:.0%}.",
    ]


def _artefact(fitted: FittedArima, band: tuple[float, float], series: Dated) -> tuple[bool, str]:
    """A cycle is the series' own if its stationary part's spectrum has a clear peak in the band."""
    per_year = series.calendar.per_year

    def length(periods: float) -> str:
        if per_year and periods >= per_year:
            return f"{periods / per_year:.1f} years"
        return f"{periods:.1f} {series.calendar.unit}s"

    frequencies = np.linspace(0, np.pi, 2001)[1:]
    power = fitted.law.spectrum(frequencies) * np.sin(frequencies / 2) ** (2 * fitted.order[1])
    period = 2 * np.pi / frequencies[power.argmax()]
    if band[0] <= period <= band[1] and power.max() > _PEAK * max(power[0], power[-1]):
        return False, (
            f"The series has a cycle of its own, of about {length(period)}: its spectrum peaks "
            "there before any filter is applied."
        )
    text = "The cycle's length could be an artefact: the series' spectrum has no peak in the band"
    if not fitted.order[1]:
        return True, f"{text}, and a band-pass filter makes waves even of white noise."
    hp = theory.matched_filters(*band)["hp"]
    own, noise = (theory.peak_period(m, hp) for m in (fitted, Arima((0, fitted.order[1], 0))))
    return True, (
        f"{text}. Its Hodrick-Prescott cycle typically lasts {length(own)}, and the same filter "
        f"finds one of {length(noise)} in pure noise of the same order of integration."
    )


def _capital(text: str) -> str:
    return text[0].upper() + text[1:]
