"""The inferred readings, each against a direct computation or separately computed figures."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad
from support import GDP, airline

import nowcycle as nc
from nowcycle.papers import estrella, kaiser_maravall, valle_e_azevedo
from nowcycle.papers import kaiser_maravall_forecasts as forecasts
from nowcycle.papers import kaiser_maravall_revisions as revisions
from nowcycle.papers.sources import detrended


def test_table_5_1_is_the_mean_and_error_of_a_simulated_variance_across_dates():
    """A random walk's forecasts and backcasts repeat its ends."""
    table = forecasts.table_5_1({"walk": forecasts.Process((), 1, 0)})
    x = np.random.default_rng(0).normal(size=(140, 4000)).cumsum(axis=0)

    def cycle(sample, extension):
        padded = np.pad(sample, ((extension, extension), (0, 0)), mode="edge")
        return nc.hp_filter(padded, 1600).cycle[extension : extension + 100]

    for name, extension in (("HP", 0), ("HPA", 16)):
        for years in (0, 2):
            variances = 100 * (cycle(x, extension) - cycle(x[: 100 + 4 * years], extension)).var(0)
            cell, error = ("walk", f"{name} +{years}"), variances.std() / np.sqrt(4000)
            assert table.values.loc[cell] == pytest.approx(variances.mean(), abs=4 * error)
            # Four errors of 1,000 series are eight of 4,000; a χ²₁'s sd is known to 3%.
            assert table.spread.loc[cell] == pytest.approx(8 * error, rel=0.12)


def test_a_peak_is_a_rise_and_then_two_falls():
    x = np.array([[5, 4, 3, 6, 5, 7, 6, 5, 8, 7, 6, 9, 8]]).T
    assert np.flatnonzero(forecasts.is_peak(x)).tolist() == [5, 8]


def test_a_random_walk_has_a_peak_at_one_in_eight_of_the_thirteen_dates_near_its_ends():
    counts, *shares = forecasts.tables_5_2_to_5_4({"walk": forecasts.Process((), 1, 0)})
    error = np.sqrt(13 / 8 / forecasts.OUR_SERIES)  # peaks repel, so Poisson's is an upper bound
    np.testing.assert_allclose(counts.values.filter(like="True"), 13 / 8, atol=4 * error)
    for table in shares:
        assert table.values.filter(like="Peaks").sum(axis=None) == pytest.approx(1)


def test_the_mmse_column_has_the_spectrum_of_the_annual_difference():
    w = (np.arange(20_000) + 0.5) * np.pi / 20_000
    z = np.exp(1j * w)
    cycle = abs(1 - 1.293 * z + 0.49 * z**2) ** -2
    series = cycle + 0.1 * abs(1 - z) ** -2 + abs(1 + z + z**2 + z**3) ** -2
    power = abs(1 - z**4) ** 2 * cycle**2 / series
    direct = np.cos(np.outer(np.arange(1, 17), w)) @ power / power.sum()
    np.testing.assert_allclose(kaiser_maravall.table_4_3().values["MMSE 0.1/1"], direct, atol=1e-6)


def test_the_x11_routes_forecasts_are_the_librarys():
    x = airline(60, 4).to_numpy()
    model = nc.Arima((0, 1, 1), (0, 1, 1, 4)).fit(x)
    ahead = revisions.forecasts(x, model)
    completed = nc.extract(x, nc.Weights([1]), model, horizon=len(ahead)).completed
    np.testing.assert_allclose(ahead, completed[60:], rtol=1e-7)


def test_estrellas_bk_is_integrated_from_the_limit_and_the_library_from_zero():
    lags = np.arange(-12, 13)
    weights = (lags == 0) - np.sinc(lags / 16) / 16

    def power(w, gain):
        return gain**2 / (2 * np.sin(w / 2)) ** 4 / (1.81 - 1.8 * np.cos(w))

    def volatility(low):
        passed = quad(lambda w: power(w, (weights - weights.mean()) @ np.cos(lags * w)), low, np.pi)
        return np.sqrt(passed[0] / quad(power, np.pi / 16, np.pi, args=1)[0])

    table = estrella.tables_1_to_4()[2].values
    assert table.loc["BK", "I(2) AR .9"] == pytest.approx(volatility(0.0005), rel=1e-6)
    bk, process = nc.theory.matched_filters()["bk"], nc.Arima((1, 2, 0), ar=[0.9])
    library = nc.theory.frequency_extraction(bk, process).volatility
    assert library == pytest.approx(volatility(0), rel=1e-6)


def test_each_real_time_cycle_is_that_of_the_sample_less_its_own_line():
    x = GDP["1990":]
    triangle = valle_e_azevedo.retrended_revisions(x, nc.RandomWalk())
    for end in map(pd.Period, ("1995Q2", "2008Q4", "2019Q4")):
        direct = nc.cf_filter(detrended(x[:end]), 6, 32, drift=False).cycle
        np.testing.assert_allclose(triangle[end][:end], direct, atol=1e-7)
