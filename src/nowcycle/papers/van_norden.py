"""Van Norden (2002): how good the best one-sided band-pass filter can be."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import nowcycle as nc
from nowcycle.papers.figures import lines
from nowcycle.papers.findings import Finding, Table, from_rounded_inputs
from nowcycle.papers.sources import Sources, detrended

_SCALE = 10  # from 100·ln to 1000·ln, whose variances are the paper's × 10⁶


def findings(sources: Sources, quick: bool) -> Iterator[Finding]:
    yield from (productivity(), gdp())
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


def gdp() -> Table:
    def compute(shift: np.ndarray) -> pd.DataFrame:
        ar, ma, variance = np.array([0.968, 0.312, 74.36]) + shift
        model = nc.Arima((1, 0, 1), ar=[ar], ma=[ma], variance=variance, mean=0)
        return _in_theory(model, 162, nc.BandPass(6, 32), "cycle")

    return from_rounded_inputs("table_4", compute, [0.0005, 0.0005, 0.005])


def _applications(sources: Sources) -> Iterator[Finding]:
    """All three with both models, on the paper's dates."""
    cases = [
        ("productivity", "OPHNFB", ("1966Q1", "2001Q2", "Q"), (0, 0, 0), nc.HighPass(32), 2),
        ("cpi", "CPIAUCSL", ("1949-01", "2001-08", "M"), (0, 0, 12), nc.HighPass(48), 3),
        ("gdp", "GDPC1", ("1961Q1", "2001Q1", "Q"), (1, 0, 1), nc.BandPass(6, 32), 4),
    ]
    for name, stand_in, sample, order, target, number in cases:
        source = name if sources.has(name) else stand_in
        level = _SCALE * sources.log(source, *sample)
        x, component = (detrended(level), "cycle") if name == "gdp" else (level.diff()[1:], "trend")
        kernel = nc.Kernel(window="quadratic-spectral", differences=0)
        models = {"ARMA": nc.Arima(order).fit(x), "Kernel": kernel.fit(x)}
        columns = {k: statistics(x, model, target, component) for k, model in models.items()}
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
