"""Van Norden (2002): how good the best one-sided band-pass filter can be."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import toeplitz

import nowcycle as nc
from nowcycle.papers.figures import lines
from nowcycle.papers.findings import (
    DATA,
    SIMILAR_DATA,
    THEORY,
    Claim,
    Finding,
    Table,
    from_rounded_inputs,
)
from nowcycle.papers.sources import Sources, detrended

_SCALE = 10  # from 100·ln to 1000·ln, whose variances are the paper's × 10⁶
GDP_MODEL, GDP_SIZE = (0.968, 0.312, 74.36), 162  # table 1's AR, MA and variance


def findings(sources: Sources, quick: bool) -> Iterator[Finding]:
    yield from (lower_bound(), productivity(), gdp())
    yield from _applications(sources)


def statistics(x: Any, model: Any, target: Any, component: str) -> dict[str, float]:
    """The six rows of tables 2 to 4, for the last observation."""
    result = nc.extract(x, target, model)
    raw = nc.extract(x, nc.Weights([1]), result.model).reliability(0)
    own = result.reliability(0, component)
    return {
        "Variance of the series": raw["target_variance"],
        "Variance of the ideal output": own["target_variance"],
        "Variance of the optimal output": own["estimate_variance"],
        "Mean squared error": own["mse"],
        "Correlation": own["correlation"],
        "Noise to signal": own["noise_to_signal"],
    }


def _in_theory(model: nc.Arima, size: int, target: Any, component: str) -> pd.DataFrame:
    any_series = np.sin(np.arange(size))  # reliability depends on the model and the length alone
    return pd.DataFrame({"ARMA": statistics(any_series, model, target, component)})


def productivity() -> Table:
    def compute(shift: np.ndarray) -> pd.DataFrame:
        model = nc.Arima((0, 0, 0), variance=65.28 + shift[0], mean=0)
        return _in_theory(model, 141, nc.HighPass(32), "trend")

    return from_rounded_inputs("table_2", compute, [0.005])


def _gdp_model(ar: float, ma: float, variance: float) -> nc.Arima:
    return nc.Arima((1, 0, 1), ar=[ar], ma=[ma], variance=variance, mean=0)


def gdp() -> Table:
    def compute(shift: np.ndarray) -> pd.DataFrame:
        return _in_theory(_gdp_model(*(GDP_MODEL + shift)), GDP_SIZE, nc.BandPass(6, 32), "cycle")

    return from_rounded_inputs("table_4", compute, [0.0005, 0.0005, 0.005])


def lower_bound() -> Claim:
    """Any weights w have MSE = v − 2 w'c + w'Γw, which is least at Γ⁻¹c. The moments come from
    the printed model's spectrum, and owe nothing to the library, whose weights are judged."""
    ar, ma, variance = GDP_MODEL
    points = 2**18
    frequencies = 2 * np.pi * np.fft.rfftfreq(points)
    z = np.exp(-1j * frequencies)
    spectrum = variance * np.abs((1 + ma * z) / (1 - ar * z)) ** 2
    in_band = (frequencies > 2 * np.pi / 32) & (frequencies <= 2 * np.pi / 6)
    gamma = toeplitz(np.fft.irfft(spectrum)[:GDP_SIZE])
    cross = np.fft.irfft(np.where(in_band, spectrum, 0))[:GDP_SIZE]

    def mse(weights: np.ndarray) -> float:
        by_lag = weights[::-1]
        return cross[0] - 2 * by_lag @ cross + by_lag @ gamma @ by_lag

    result = nc.extract(np.sin(np.arange(GDP_SIZE)), nc.BandPass(6, 32), _gdp_model(*GDP_MODEL))
    ours, stated = mse(result.weights()[:, 0]), result.reliability(0)["mse"]
    least = mse(np.linalg.solve(gamma, cross)[::-1])
    walk = mse(nc.cf_filter(np.eye(GDP_SIZE), 6, 32, drift=False).cycle[-1])
    hp = mse(nc.hp_filter(np.eye(GDP_SIZE), 1600).cycle[-1])
    return Claim(
        "No linear filter of the series has a smaller error at the last observation.",
        f"On the printed model of GDP its weights have an MSE of {ours:.2f}, and it states "
        f"{stated:.2f}. Both must be within 0.1% of the least possible, {least:.2f}. CF's random "
        f"walk has {walk:.2f}, and HP {hp:.2f}.",
        np.allclose([ours, stated], least, rtol=1e-3),
        THEORY,
        gist=f"the filter's mean squared error for GDP is {ours:.1f}, where the least possible is "
        f"{least:.1f} and HP's is {hp:.0f}",
    )


def _accuracy_claim(correlations: dict[str, float], basis: str) -> Claim:
    productivity, inflation, gap = correlations.values()
    return Claim(
        "Even so, trend productivity and the output gap correlate under 0.8 with their final "
        "values, and trend inflation is measured best.",
        f"With kernel autocovariances: {productivity:.2f}, {gap:.2f} and {inflation:.2f}.",
        max(productivity, gap) < min(0.8, inflation),
        basis,
        gist=f"on {'your' if basis == DATA else 'US'} data its estimates of trend productivity and "
        f"the output gap correlate {productivity:.2f} and {gap:.2f} with the final ones",
        required=False,
    )


def _applications(sources: Sources) -> Iterator[Finding]:
    """All three with both models, on the paper's dates."""
    cases = [
        ("productivity", "OPHNFB", ("1966Q1", "2001Q2", "Q"), (0, 0, 0), nc.HighPass(32), 2),
        ("cpi", "CPIAUCSL", ("1949-01", "2001-08", "M"), (0, 0, 12), nc.HighPass(48), 3),
        ("gdp", "GDPC1", ("1961Q1", "2001Q1", "Q"), (1, 0, 1), nc.BandPass(6, 32), 4),
    ]
    correlations = {}
    for name, stand_in, sample, order, target, number in cases:
        source = name if sources.has(name) else stand_in
        level = _SCALE * sources.log(source, *sample)
        x, component = (detrended(level), "cycle") if name == "gdp" else (level.diff()[1:], "trend")
        kernel = nc.Kernel(window="quadratic-spectral", differences=0)
        models = {"ARMA": nc.Arima(order).fit(x), "Kernel": kernel.fit(x)}
        columns = {k: statistics(x, model, target, component) for k, model in models.items()}
        correlations[name] = columns["Kernel"]["Correlation"]
        data = "Your series" if source == name else f"US {source} in place of the Canadian series"
        analogue = (
            f"{data}, fitted by maximum likelihood, and with a bandwidth of "
            f"{models['Kernel'].lags + 1}: the paper does not state its own."
        )
        yield Table(f"table_{number}_fitted", pd.DataFrame(columns), analogue=analogue)

        results = {k: nc.extract(x, target, model) for k, model in models.items()}
        weights = {k: r.weights(None, component).to_numpy()[::-1, 0] for k, r in results.items()}
        responses = {k: r.frequency_response(None, component) for k, r in results.items()}
        gains = {k: response["gain"] ** 2 for k, response in responses.items()}
        gains["Ideal"] = responses["ARMA"]["target_gain"] ** 2
        title = f"Figure {number} (analogue), {source}"
        yield lines(
            f"weights-{name}",
            f"{title}: weights",
            pd.DataFrame(weights).iloc[:60].rename_axis("Lag"),
            "Weight",
        )
        yield lines(
            f"gain-{name}",
            f"{title}: squared gain",
            pd.DataFrame(gains).loc[:1.5].rename_axis("Frequency"),
            "Squared gain",
        )
    yield _accuracy_claim(correlations, DATA if sources.has(*correlations) else SIMILAR_DATA)
