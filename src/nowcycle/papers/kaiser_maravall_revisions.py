"""Kaiser and Maravall (1999), section 5: what forecasts and the trend-cycle do for revisions."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.linalg import toeplitz
from scipy.signal import lfilter

import nowcycle as nc
from nowcycle.papers.findings import STANDARD_ERRORS, Claim, Finding, Table, by_row

MINK_MUSKRAT = [0.16, -0.35]
SIZE, NOW, EXTENSION = 100, 60, 16  # the paper names no date for its revisions; NOW is ours
SERIES_A_MODEL = 1000
MODIFIED, PLAIN, EXTENDED = "Modified HP", "X-11 then HP", "With forecasts in HP too"
_X11 = nc.theory.x11_weights(4)


def airline(first: float, fourth: float) -> nc.Arima:
    return nc.Arima((0, 1, 1), (0, 1, 1, 4), ma=[first], seasonal_ma=[fourth])


def table_5_1() -> tuple[Table, Table]:
    """Both filters are linear, so each revision's variance is exact, with no simulation."""
    rows = {}
    for label, ar in (("IMA(1,1)", []), ("ARIMA(2,1,1)", MINK_MUSKRAT)):
        for theta in (-0.8, -0.5, -0.3, 0, 0.3, 0.5, 0.8):
            model = nc.Arima((len(ar), 1, 1), ar=ar, ma=[theta], variance=1, mean=0)
            psi = lfilter([1, theta], [1, *-np.array(ar)], np.eye(1, 2 * SIZE)[0])
            covariance = toeplitz(np.correlate(psi, psi, "full")[len(psi) - 1 :][: SIZE - 1])
            final, row = _weights(model, SIZE), {}
            for years in range(5):
                for name, weights in _weights(model, NOW + 4 * years).items():
                    on_changes = (weights - final[name]).cumsum()[:-1]
                    row[f"{name} +{years}"] = 100 * on_changes @ covariance @ on_changes
            rows[f"{label}; θ = {theta}"] = row
    table = by_row(rows)
    ratio = (table["HP +0"] / table["HPA +0"]).to_frame("HP ÷ HPA")
    # HP's revision is HPA's plus an independent part, which fixes their correlation.
    error = 2 * ratio * np.sqrt((1 - 1 / ratio) / SERIES_A_MODEL)
    return Table("table_5_1", table), Table("table_5_1_ratios", ratio, STANDARD_ERRORS * error)


def _weights(model: nc.Arima, size: int) -> dict[str, np.ndarray]:
    """On all SIZE observations, for the cycle at NOW from the first `size` of them."""
    any_series = np.sin(np.arange(size))
    result = nc.extract(any_series, nc.Weights([1]), model, horizon=EXTENSION)
    ahead = np.array([result.weights(size + step)[:, 0] for step in range(EXTENSION)])
    extended = np.vstack([ahead[::-1, ::-1], np.eye(size), ahead])
    weights = {
        "HPA": nc.hp_filter(extended, 1600).cycle[EXTENSION + NOW - 1],
        "HP": nc.hp_filter(np.eye(size), 1600).cycle[NOW - 1],
    }
    return {name: np.pad(own, (0, SIZE - size)) for name, own in weights.items()}


def _forecasts(x: np.ndarray, model: nc.Arima) -> np.ndarray:
    reach = len(_X11) // 2 + EXTENSION
    return nc.extract(x, nc.Weights([1]), model, horizon=reach).completed[-reach:]


def backcasts(x: np.ndarray, model: nc.Arima) -> np.ndarray:
    return _forecasts(x[::-1], model)[::-1]


def x11_then_hp(past: np.ndarray, x: np.ndarray, model: nc.Arima) -> tuple[np.ndarray, np.ndarray]:
    """X-11 on the series extended by the model; then HP on the sample, and on its extension."""
    adjusted = np.convolve(np.concatenate([past, x, _forecasts(x, model)]), _X11, "valid")
    sample = slice(EXTENSION, -EXTENSION)
    return nc.hp_filter(adjusted[sample], 1600).cycle, nc.hp_filter(adjusted, 1600).cycle[sample]


def simulate_airlines(count: int, seed: int = 0) -> pd.DataFrame:
    """Airline series (θ₁ = −0.4, θ₄ = −0.6), each followed in real time from NOW to SIZE with the
    model fitted at NOW. One row a method and series.

    A series is the sum of its canonical components, so that its true cycle is known.
    """
    rng, rows = np.random.default_rng(seed), {}
    models = nc.theory.component_models(airline(-0.4, -0.6))
    parts = [models[name] for name in ("trend_cycle", "seasonal", "irregular")]
    for draw in range(count):
        paths = [lfilter(ma, ar, rng.normal(0, np.sqrt(v), 3 * SIZE)) for ar, ma, v in parts]
        x = np.sum(paths, axis=0)[SIZE:-SIZE]
        true = nc.turning_points(nc.hp_filter(paths[0], 1600).cycle[SIZE:-SIZE])
        fitted = nc.Arima((0, 1, 1), (0, 1, 1, 4)).fit(x[:NOW])
        past = backcasts(x[:NOW], fitted)
        triangles = np.full((3, SIZE, SIZE), np.nan)
        triangles[0] = nc.extract(x, nc.HodrickPrescott(1600), fitted).revisions()
        for size in range(NOW, SIZE + 1):
            triangles[1:, :size, size - 1] = x11_then_hp(past, x[:size], fitted)
        for name, triangle in zip((MODIFIED, PLAIN, EXTENDED), triangles, strict=True):
            revision = (triangle[:, -1] - nc.real_time(triangle))[NOW - 1 : -EXTENSION]
            final = nc.turning_points(triangle[:, -1])
            signals = nc.turning_signals(pd.DataFrame(triangle).iloc[:, NOW - 1 :])
            signals = signals.set_index("period").loc[NOW - 1 :]
            rows[name, draw] = {
                "Mean squared revision": np.mean(revision**2),
                "False turns": _unmatched(final, true),
                "Missed turns": _unmatched(true, final),
                "False real-time signals": _unmatched(signals, true),
                "Signals withdrawn": signals["withdrawn"].notna().sum(),
            }
    return by_row(rows)


def _unmatched(turns: pd.DataFrame, others: pd.DataFrame) -> int:
    """How many turns have none of their kind among the others within two quarters."""
    near = np.abs(turns.index.to_numpy()[:, None] - others.index.to_numpy()) <= 2
    alike = turns["kind"].to_numpy()[:, None] == others["kind"].to_numpy()
    return int((~(near & alike).any(axis=1)).sum())


def modified_against_x11(count: int) -> Iterator[Finding]:
    draws = simulate_airlines(count)
    table = draws.groupby(level=0, sort=False).mean().T
    gaps = draws.loc[PLAIN] - draws.loc[MODIFIED]
    table["Gain over plain"], table["Its standard error"] = gaps.mean(), gaps.sem()
    yield Table("modified_against_x11", table)
    for measure, fewer in (
        ("Mean squared revision", "smaller revisions"),
        ("False turns", "fewer false turns"),
    ):
        own = table.loc[measure]
        yield Claim(
            f"The modified filter has {fewer} than X-11 followed by HP.",
            f"{measure}: {1 - own[MODIFIED] / own[PLAIN]:.0%} lower, in {count} series.",
            own[MODIFIED] < own[PLAIN],
        )
