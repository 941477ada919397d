"""Kaiser and Maravall (1999), section 5.2: the modified filter against X-11 followed by HP."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.linalg import toeplitz
from scipy.signal import lfilter, lfiltic

import nowcycle as nc
from nowcycle.papers.findings import SIMULATION, Claim, Finding, Table, by_row

SIZE, NOW, EXTENSION = 100, 60, 16  # real time starts at NOW, which is our choice
MODIFIED, PLAIN, EXTENDED = "Modified HP", "X-11 then HP", "With forecasts in HP too"
_X11 = nc.theory.x11_weights(4)


def airline(first: float, fourth: float) -> nc.Arima:
    return nc.Arima((0, 1, 1), (0, 1, 1, 4), ma=[first], seasonal_ma=[fourth])


def forecasts(x: np.ndarray, model: nc.Arima) -> np.ndarray:
    """The airline model's, as far as X-11 and HP's extension reach: w = ΔΔ₄ x is projected on its
    past, and summed. A direct solve, as each series needs forty of them."""
    reach, differences = len(_X11) // 2 + EXTENSION, [1, -1, 0, 0, -1, 1]
    ma = model.law.process.ma
    w = np.convolve(x, differences, "valid")
    covariance = toeplitz(np.pad(np.correlate(ma, ma, "full")[5:], (0, len(w) + reach - 6)))
    ahead = covariance[len(w) :, : len(w)] @ np.linalg.solve(covariance[: len(w), : len(w)], w)
    return lfilter([1], differences, ahead, zi=lfiltic([1], differences, x[::-1]))[0]


def backcasts(x: np.ndarray, model: nc.Arima) -> np.ndarray:
    return forecasts(x[::-1], model)[::-1]


def x11_then_hp(past: np.ndarray, x: np.ndarray, model: nc.Arima) -> tuple[np.ndarray, np.ndarray]:
    """X-11 on the series extended by the model; then HP on the sample, and on its extension."""
    adjusted = np.convolve(np.concatenate([past, x, forecasts(x, model)]), _X11, "valid")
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
        x -= x[0]  # or a rising series looks like an unlogged level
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
        gain = 1 - own[MODIFIED] / own[PLAIN]
        errors = own["Gain over plain"] / own["Its standard error"]
        yield Claim(
            f"The modified filter has {fewer} than X-11 followed by HP.",
            f"{measure}: {gain:.0%} lower in {count} series, or {errors:.1f} standard errors; "
            "2 are needed.",
            errors > 2,
            SIMULATION,
            gist=f"the modified filter has {gain:.0%} {fewer} than X-11 then HP"
            if measure == "False turns"
            else "",
        )
