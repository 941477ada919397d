"""The cross-spectrum and its intervals, against dense sums."""

import numpy as np
import pytest
from scipy import stats
from scipy.interpolate import BSpline
from support import dated, simulate

import nowcycle as nc

SIZE, LAGS = 192, 32
X = simulate(SIZE, [0.7], d=0)
Y = np.roll(X, 1) + simulate(SIZE, d=0, seed=1)


def spectrum(a, b):
    """At the Fourier frequencies of 6 to 32 periods."""
    lags = np.arange(-LAGS, LAGS + 1)
    covariances = np.correlate(b - b.mean(), a - a.mean(), "full")[SIZE - 1 + lags]
    # Parzen's window is the cubic B-spline.
    window = np.nan_to_num(BSpline.basis_element(np.linspace(-LAGS, LAGS, 5), False)(lags))
    return np.exp(2j * np.pi * np.outer(np.arange(6, 33), lags) / SIZE) @ (window * covariances)


@pytest.fixture(scope="module")
def row():
    return nc.lead_lag(dated(X), {"y": dated(Y)}, lags=LAGS).loc["y"]


def test_the_peak_has_the_coherence_of_parzens_window_and_koopmans_interval(row):
    coherence = np.max(np.abs(spectrum(X, Y)) ** 2 / (spectrum(X, X) * spectrum(Y, Y)).real)
    freedom = 3.7 * SIZE / LAGS - 2
    sine = stats.t.ppf(0.975, freedom) * np.sqrt((1 - coherence) / (coherence * freedom))
    assert row["coherence"] == pytest.approx(coherence)
    assert np.sin(np.pi * (row["phase_high"] - row["phase"])) == pytest.approx(sine)


def test_the_mean_phase_has_the_interval_of_a_circular_mean(row):
    phases = np.angle(spectrum(X, Y))
    length, doubled = (1 - stats.circvar(k * phases) for k in (1, 2))
    dispersion = (1 - doubled) / (2 * length**2)
    sine = stats.norm.ppf(0.975) * np.sqrt(dispersion / len(phases))
    assert np.pi * row["mean_phase"] == pytest.approx(stats.circmean(phases, np.pi, -np.pi))
    assert np.sin(np.pi * (row["mean_phase_high"] - row["mean_phase"])) == pytest.approx(sine)
