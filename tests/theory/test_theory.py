"""Estrella's toolkit against time-domain sums and simulation. His tables are in test_papers.py."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.stats import norm
from support import airline, dated, log_us, simulate

import nowcycle as nc
from nowcycle import theory

NOISE, WALK = nc.Arima((0, 0, 0)), nc.Arima((0, 1, 0))
AIRLINE = nc.Arima((0, 1, 1), (0, 1, 1, 4), ma=[-0.4], seasonal_ma=[-0.6])


def test_frequency_extraction_of_an_asymmetric_filter_is_a_sum_of_squares():
    # On a random walk the filter is a_t + a_{t−1}, and the benchmark a_{t+1} + a_t + a_{t−1}.
    own, benchmark = nc.Weights({0: 1, 2: -1}), nc.Weights({-1: 1, 2: -1})
    assert theory.frequency_extraction(own, WALK, benchmark) == pytest.approx(
        np.sqrt([1 / 3, 2 / 3])
    )


def test_the_optimal_weights_have_the_error_that_extract_reports():
    model, band = nc.Arima((1, 1, 1), ar=[0.6], ma=[0.3], variance=2, mean=0), nc.BandPass(6, 32)
    result = nc.extract(simulate(90), band, model)
    own = nc.Weights(result.weights()[::-1, 0], first_lag=0)
    expected = result.reliability(0)[["revision_ratio", "correlation"]]
    assert theory.frequency_extraction(own, model, band) == pytest.approx(tuple(expected))


def test_signal_extraction_matches_a_long_simulation():
    cycle, trend = 3 * simulate(200_000, [0.7], d=0), simulate(200_000, ma=[0.4], seed=1)
    estimate = nc.hp_filter(cycle + trend, 400).cycle
    models = nc.Arima((1, 0, 0), ar=[0.7], variance=9), nc.Arima((0, 1, 1), ma=[0.4])
    expected = np.std([estimate - cycle, estimate], axis=1) / cycle.std()
    assert theory.signal_extraction(nc.HodrickPrescott(400), *models) == pytest.approx(
        expected, rel=0.01
    )


def test_a_seasonal_model_needs_a_filter_in_front():
    hp = nc.HodrickPrescott()
    assert 0.3 < theory.frequency_extraction(hp, AIRLINE, after="trend_cycle").rmse < 0.93
    with pytest.raises(nc.InputError, match="leaves a unit root"):
        theory.frequency_extraction(hp, AIRLINE)


def test_matched_filters_share_one_gain_at_the_cut_off():
    assert theory.matched_filters()["es"].lamb == pytest.approx(61.487, abs=5e-4)
    assert theory.matched_filters()["hp"].lamb == pytest.approx(1600)
    monthly, wave = theory.matched_filters(18, 96), np.cos(2 * np.pi * np.arange(-2000, 2001) / 96)
    quarterly = nc.hp_filter(np.cos(2 * np.pi * np.arange(-2000, 2001) / 32), 1600).cycle[2000]
    assert nc.hp_filter(wave, monthly["hp"].lamb).cycle[2000] == pytest.approx(quarterly)
    assert nc.es_filter(wave, monthly["es"].lamb).cycle[2000] == pytest.approx(quarterly)
    np.testing.assert_allclose(
        np.convolve(wave, monthly["bk"].weights, "valid"),
        nc.bk_filter(wave, 18, 96, 36).cycle[36:-36],
        atol=1e-12,
    )


def test_the_z_test_finds_one_difference_too_many_despite_gaps():
    x = simulate(400, [0.5], d=1)
    x[[30, 200, 201]] = np.nan
    right, over = (theory.overdifferencing_test(x, d) for d in (1, 2))
    assert right.p_value < 0.05 < 0.95 < over.p_value


def test_the_z_test_gives_the_recomputed_values_on_gdp():
    gdp = log_us("GDPC1")["1958Q3":"2006Q2"]
    z = [theory.overdifferencing_test(gdp.iloc[2 - d :], d).z for d in range(3)]
    assert z == pytest.approx([-1.63, -1.98, 4.17], abs=0.005)


def test_the_probit_is_the_maximum_of_the_likelihood_on_the_shared_periods():
    x = dated(100 + 5 * simulate(300, d=0))
    recession = (20 - 0.2 * x + simulate(300, d=0, seed=1) > 0.5).astype(int)
    ours = theory.recession_probit(recession[20:], x[:-20])
    signs, values = 2 * recession[20:-20].to_numpy() - 1, x[20:-20].to_numpy() - 100
    full, constant = (
        minimize(lambda b, k=k: -norm.logcdf(signs * (b[0] + k * b[1] * values)).sum(), [0, 0])
        for k in (1, 0)
    )
    assert ours.slope == pytest.approx(full.x[1], rel=1e-4)
    assert ours.intercept == pytest.approx(full.x[0] - 100 * full.x[1], rel=1e-4)
    assert ours.pseudo_r2 == pytest.approx(1 - (full.fun / constant.fun) ** (constant.fun / 130))
    pd.testing.assert_index_equal(ours.probability.index, x.index[20:-20], check_names=False)


def test_lambda_converts_between_frequencies():
    # Ravn and Uhlig's fourth-power rule is the limit for long cut-off periods.
    assert theory.convert_lambda(1600, "Q", "M") == pytest.approx(1600 * 3**4, rel=0.01)
    assert theory.hp_period(1600) == pytest.approx(39.7, abs=0.05)
    assert theory.hp_period(theory.hp_lambda(30, "peak"), "peak") == pytest.approx(30)


def test_monthly_x11_keeps_a_line_and_removes_fixed_seasons():
    line, seasons = np.arange(400.0), np.resize(np.arange(12) - 5.5, 400)
    weights = theory.x11_weights(12)
    reach = len(weights) // 2
    np.testing.assert_allclose(np.convolve(line + seasons, weights, "valid"), line[reach:-reach])


def test_sample_correlations_of_the_estimators_lie_about_their_theoretical_values():
    scores = []
    for seed in range(20):
        parts = nc.decompose(airline(184, 4, seed=seed), AIRLINE).iloc[40:-40]
        table = theory.estimator_correlations(AIRLINE, 1600, parts)
        scores.append((table["estimate"] - table["estimator"]) / table["se"])
    scores = pd.DataFrame(scores)
    assert scores.mean().abs().max() < 0.8
    assert scores.std().between(0.55, 1.5).all()


FLAGS = dated(np.arange(40) % 2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: theory.frequency_extraction(nc.Weights([1]), WALK), "leaves a unit root"),
        (lambda: theory.frequency_extraction("hp", WALK), "Give a target"),
        (lambda: theory.frequency_extraction(nc.BandPass(), []), "Give an Arima"),
        (lambda: theory.frequency_extraction(nc.BandPass(), NOISE, nc.Weights([0])), "no variance"),
        (lambda: theory.signal_extraction(nc.BandPass(), WALK, NOISE), "must be stationary"),
        (lambda: theory.matched_filters(32, 6), "reversed"),
        (lambda: theory.overdifferencing_test(np.arange(8.0)), "12 are needed"),
        (lambda: theory.overdifferencing_test(np.arange(40.0), 1), "constant"),
        (lambda: theory.recession_probit(2 * FLAGS, FLAGS), "0 or 1"),
        (lambda: theory.recession_probit(FLAGS, 3.0 * FLAGS), "no maximum"),
        (lambda: theory.recession_probit(FLAGS, dated(np.ones(9), freq="M")), "same frequency"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(nc.InputError, match=message):
        call()
