import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.tsa.filters.bk_filter import bkfilter
from statsmodels.tsa.filters.cf_filter import cffilter
from statsmodels.tsa.filters.hp_filter import hpfilter
from support import dated, log_us, simulate

import nowcycle as nc

FILTERS = [nc.hp_filter, nc.es_filter, nc.cf_filter, nc.bk_filter, nc.fd_filter, nc.hamilton_filter]


def close(ours, expected, tolerance=1e-8):
    np.testing.assert_allclose(ours, expected, rtol=0, atol=tolerance)


@pytest.mark.parametrize(
    ("x", "lamb", "low", "high", "k"),
    [
        (log_us("GDPC1"), 1600, 6, 32, 12),
        (log_us("INDPRO")["1990":] - 430, 129600, 18, 96, 36),
        (nc.aggregate(log_us("GDPC1"), "A"), 6.25, 2, 8, 3),
    ],
    ids=["quarterly", "monthly", "annual"],
)
def test_defaults_follow_the_frequency_and_equal_statsmodels(x, lamb, low, high, k):
    close(nc.hp_filter(x).cycle, hpfilter(x.to_numpy(), lamb)[0])
    close(nc.cf_filter(x).cycle, cffilter(x.to_numpy(), low, high)[0])
    close(nc.cf_filter(x, drift=False).cycle, cffilter(x.to_numpy(), low, high, False)[0])
    close(nc.bk_filter(x).cycle[k:-k], bkfilter(x.to_numpy(), low, high, k))
    assert nc.hp_filter(x).cycle.attrs == {"lamb": lamb, "real_time": False}


@given(st.integers(0, 99), st.lists(st.integers(1, 38), max_size=12), st.sampled_from([1, 2]))
def test_penalised_trends_with_gaps_solve_their_least_squares_problem(seed, gaps, order):
    x = simulate(40, seed=seed)
    x[gaps] = np.nan
    penalty = np.diff(np.eye(40), order, axis=0)
    expected = np.linalg.solve(np.diag(~np.isnan(x)) + 50 * penalty.T @ penalty, np.nan_to_num(x))
    close((nc.es_filter if order == 1 else nc.hp_filter)(x, 50).trend, expected)


@given(st.integers(0, 99), st.lists(st.integers(3, 38), max_size=12))
def test_one_sided_hp_is_the_last_value_of_each_run(seed, gaps):
    x = dated(simulate(40, seed=seed))
    x.iloc[gaps] = np.nan
    ours = nc.hp_filter(x, one_sided=True).cycle
    close(ours[2:], [nc.hp_filter(x[: t + 1]).cycle.iloc[-1] for t in range(2, 40)])
    assert ours.attrs["real_time"]


def test_the_hp_gain_is_one_half_near_forty_quarters_and_on_a_sine_wave():
    period = nc.theory.hp_period(1600)
    wave = np.cos(2 * np.pi * (np.arange(801) - 400) / period)
    assert period == pytest.approx(39.7, abs=0.05)
    assert nc.hp_filter(wave, period=period).cycle[400] == pytest.approx(0.5)
    response = nc.extract(wave, nc.HodrickPrescott(1600), nc.RandomWalk()).frequency_response(400)
    assert np.interp(2 * np.pi / period, response.index, response["gain"]) == pytest.approx(
        0.5, abs=1e-3
    )


def test_fd_keeps_exactly_the_waves_in_its_band():
    waves = {
        period: np.sin(2 * np.pi * np.arange(192) / period + 1) for period in (4, 6, 16, 32, 48)
    }
    ours = nc.fd_filter(5 + sum(waves.values()), 6, 32, detrend=False).cycle
    close(ours, waves[6] + waves[16] + waves[32])
    close(nc.fd_filter(np.arange(50.0), 6, 32).cycle, 0)


@pytest.mark.parametrize(("h", "p"), [(8, 4), (1, 1)])
def test_hamilton_is_the_regression_residual(h, p):
    x = log_us("GDPC1")
    design = pd.concat([x * 0 + 1, *(x.shift(h + lag) for lag in range(p))], axis=1).dropna()
    fit = design @ np.linalg.lstsq(design, x[design.index])[0]
    close(nc.hamilton_filter(x, h, p).cycle, x - fit)


def test_the_smallest_baxter_king_works():
    x = simulate(3)
    close(nc.bk_filter(x, 2, 8, 1).cycle[1:2], bkfilter(x, 2, 8, 1))


@pytest.mark.parametrize("function", FILTERS)
def test_columns_that_start_at_different_dates_keep_their_own_spans(function):
    table = pd.DataFrame({"gdp": log_us("GDPC1"), "use": log_us("CUMFN"), "hours": log_us("HOABS")})
    table.loc["1990Q1", "gdp"] = np.nan
    cycle, trend = function(table)
    for name in table:
        alone = function(table[name].dropna()).cycle
        pd.testing.assert_series_equal(cycle[name].dropna(), alone.dropna())
        assert cycle[name].count() > 170
    close((cycle + trend - table).stack().dropna(), 0)


def test_rows_come_back_in_the_callers_order_and_arrays_stay_arrays():
    x = log_us("GDPC1").to_timestamp()
    pd.testing.assert_series_equal(nc.cf_filter(x[::-1]).cycle, nc.cf_filter(x).cycle[::-1])
    panel = simulate(120).reshape(40, 3)
    close(nc.cf_filter(panel, 6, 32).cycle, cffilter(panel, 6, 32)[0])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: nc.hp_filter(simulate(30)), "no dates, so lamb has no default"),
        (lambda: nc.hp_filter(simulate(30), 1600, period=40), "not both"),
        (lambda: nc.hp_filter(simulate(30), -1), "positive"),
        (lambda: nc.cf_filter(dated([1, 2, np.inf, 4])), "infinite at 1970Q3"),
        (lambda: nc.bk_filter(dated(simulate(20))), "too short.*at least 25"),
        (lambda: nc.cf_filter(dated(simulate(20)), 32, 6), "reversed"),
        (lambda: nc.cf_filter(dated(["a", "b", "c"])), "only numbers"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(nc.InputError, match=message):
        call()


@pytest.mark.parametrize("size", [40, 41])
@pytest.mark.parametrize("drift", [True, False])
def test_a_wide_panel_equals_statsmodels(size, drift):
    panel = simulate(size * 50).reshape(size, 50)
    close(nc.cf_filter(panel, 6, 32, drift).cycle, cffilter(panel, 6, 32, drift)[0])


@pytest.mark.parametrize("size", [3, 4, 5, 6, 30])
def test_hp_is_right_at_every_length_and_whatever_was_filtered_before(size):
    differences = np.diff(np.eye(size), 2, axis=0)
    for seed, lamb, gap in [(0, 10, []), (1, 10, []), (1, 20, []), (1, 20, [1][: size - 3])]:
        x, weights = simulate(size, seed=seed), np.ones(size)
        weights[gap] = 0
        dense = np.linalg.solve(np.diag(weights) + lamb * differences.T @ differences, weights * x)
        close(nc.hp_filter(np.where(weights, x, np.nan), lamb).trend, dense)
