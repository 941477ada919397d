"""The models of the components, and of their estimators (Kaiser and Maravall 1999, section 6)."""

from itertools import combinations

import numpy as np
import pandas as pd

from nowcycle.linalg import Array
from nowcycle.linalg.lags import LagPolynomial, unit_roots
from nowcycle.models.arima import Arima, FittedArima
from nowcycle.models.arima.canonical import ComponentModel
from nowcycle.series.calendars import Clock
from nowcycle.targets import HodrickPrescott
from nowcycle.theory.hp import hp_wiener_kolmogorov
from nowcycle.theory.processes import law_of, quadrature

_MAX_LAG = 400


def component_models(
    model: Arima | FittedArima, lamb: float | None = None
) -> dict[str, ComponentModel]:
    """Each canonical component's (ar, ma, variance), and that of the `seasonally_adjusted` series.

    Polynomials are 1 + c₁B + …, and variances are multiples of the series' innovation variance.
    Given HP's `lamb`, the trend-cycle is also split into `trend` and `cycle` (eq. 6.12–6.13).

    >>> import nowcycle as nc
    >>> airline = nc.Arima((0, 1, 1), (0, 1, 1, 4), ma=[-0.4], seasonal_ma=[-0.6])
    >>> list(nc.theory.component_models(airline))
    ['trend_cycle', 'seasonal', 'irregular', 'seasonally_adjusted']
    """
    canonical = law_of(model).canonical
    models = {name: canonical.model(name) for name in canonical.names}
    models["seasonally_adjusted"] = canonical.model("trend_cycle", "transitory", "irregular")
    if lamb is not None and "trend_cycle" in models:
        hp, (ar, ma, variance) = hp_wiener_kolmogorov(lamb), models["trend_cycle"]
        models["trend"] = ComponentModel(np.convolve(hp.theta, ar), ma, variance * hp.k_trend)
        # The cycle's filter holds Δ², which cancels up to two unit roots.
        cancelled = min(law_of(model).process.differences, 2)
        models["cycle"] = ComponentModel(
            np.convolve(hp.theta, np.polydiv(ar, unit_roots(cancelled))[0]),
            np.convolve(ma, unit_roots(2 - cancelled)),
            variance * hp.k_cycle,
        )
    return models


def estimator_correlations(
    model: Arima | FittedArima, lamb: float | None = None, components: pd.DataFrame | None = None
) -> pd.DataFrame:
    """Correlations between the components' final estimators, once made stationary (table 6.2).

    The components are independent but their estimators are not, and the model says by how much.
    Given the `components` from `decompose`, the table also has the sample's `estimate` and its
    `se`: a gap of over two of these speaks against the model.

    >>> import nowcycle as nc
    >>> airline = nc.Arima((0, 1, 1), (0, 1, 1, 4), ma=[-0.4], seasonal_ma=[-0.6])
    >>> print(nc.theory.estimator_correlations(airline).iloc[0, 0].round(2))
    -0.55
    """
    law, (frequencies, weights) = law_of(model), quadrature()
    canonical, process = law.canonical, law.process
    hp = (
        HodrickPrescott(lamb)
        .resolve(Clock(Clock(law.per_year).year))
        .split()
        .trend.response(frequencies)
    )
    differences, none = unit_roots(process.differences), np.ones(1)
    parts = {
        "trend": ("trend_cycle", hp, differences),
        "cycle": ("trend_cycle", 1 - hp, none),
        "seasonal": ("seasonal", 1, np.ones(process.season)),
        "irregular": ("irregular", 1, none),
        "trend_cycle": ("trend_cycle", 1, differences),
    }
    root, transfers = np.sqrt(law.spectrum(frequencies)), {}
    for name, (source, split, stationary) in parts.items():
        if source in canonical.names:
            own = canonical.share(source, frequencies) * split * root
            own = own * LagPolynomial(stationary).response(frequencies)
            if (variance := weights @ np.abs(own) ** 2) > 0:
                transfers[name] = own / np.sqrt(variance)
    rows = {}
    for pair in combinations(transfers, 2):
        a, b = (transfers[name] for name in pair)
        rows[pair] = {"estimator": weights @ (a * b.conj()).real}
        if components is not None:
            series = [np.convolve(components[name], parts[name][2], "valid") for name in pair]
            size = min(map(len, series))
            rows[pair]["estimate"] = np.corrcoef([each[-size:] for each in series])[0, 1]
            rows[pair]["se"] = _correlation_se(a, b, size)
    return pd.DataFrame.from_dict(rows, orient="index")


def _correlation_se(a: Array, b: Array, size: int) -> float:
    """The sd of the sample mean of ab − ρ (a² + b²)/2, for Gaussian series with these transfer
    functions. Bartlett's limit would be far too small where the two spectra hardly overlap."""
    frequencies, weights = quadrature()
    lags = np.arange(min(size, _MAX_LAG))
    spectra = np.array([a * a.conj(), b * b.conj(), a * b.conj(), b * a.conj()]) * weights
    aa, bb, ab, ba = (spectra @ np.vander(np.exp(1j * frequencies), len(lags), True)).real
    covariances = aa * bb + ab * ba - ab[0] * (aa + bb) * (ab + ba)
    covariances += ab[0] ** 2 * (aa**2 + bb**2 + ab**2 + ba**2) / 2
    return float(np.sqrt(max(2 * (1 - lags / size) @ covariances - covariances[0], 0) / size))
