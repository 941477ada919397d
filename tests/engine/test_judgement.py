"""Judgement, against conditioning a dense joint Gaussian on the data and the judgement at once."""

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import toeplitz
from support import GDP, us, vintages_of

import nowcycle as nc

pytestmark = pytest.mark.filterwarnings("ignore::nowcycle.NowcycleWarning")

X, AHEAD = GDP["2005":"2014"], 8
RATE = us("UNRATE")["1995":"2019"]
PERIODS = pd.period_range("2005Q1", periods=len(X) + AHEAD, freq="Q")
P = {"trend_sd": 0.3, "slope_sd": 0.03, "cycle_sd": 0.5, "ar1": 1.3, "ar2": -0.4}
CLARK = nc.UnobservedComponents(parameters=P).fit(X, shocks=[])
WIDE = 300  # the sd of a starting value that is meant to be diffuse


def mean_of(year):
    return (PERIODS.year == year) / 4


def clark():
    """Each quantity as weights on independent standard normals."""
    n = len(PERIODS)
    shocks = np.eye(3 * n + 1)
    a, b = P["ar1"], P["ar2"]
    gamma = [P["cycle_sd"] ** 2 * (1 - b) / ((1 + b) * ((1 - b) ** 2 - a**2))]
    gamma.append(gamma[0] * a / (1 - b))
    while len(gamma) < n:
        gamma.append(a * gamma[-1] + b * gamma[-2])
    cycle = np.linalg.cholesky(toeplitz(gamma)) @ shocks[:n]
    slope = (shocks[n : 2 * n] * np.r_[WIDE / 10, [P["slope_sd"]] * (n - 1)][:, None]).cumsum(0)
    changes = np.vstack([WIDE * shocks[-1], slope[:-1] + P["trend_sd"] * shocks[2 * n + 1 : -1]])
    return {"cycle": cycle, "trend": changes.cumsum(axis=0), "growth": 4 * slope}


def conditioned(quantities, series, readings):
    """`readings` are (weights on the normals, value, se). The data are taken from their start."""
    rows = np.vstack([series[: len(X)], *(each[0] for each in readings)])
    values = np.r_[X - X.iloc[0], [each[1] for each in readings]]
    noise = np.diag(np.r_[np.zeros(len(X)), [each[2] for each in readings]])
    gain = np.linalg.pinv(np.hstack([rows, noise]))[: rows.shape[1]]
    left = np.eye(rows.shape[1]) - gain @ rows
    return {
        name: (own @ gain @ values, np.sqrt(np.abs(np.sum(own @ left * own, axis=1))))
        for name, own in quantities.items()
    }


def test_a_state_space_method_matches_the_dense_formula():
    q = clark()
    readings = [
        (mean_of(2009) @ q["cycle"], -4, 0.5),
        (mean_of(2016) @ q["cycle"], 0, 0),
        *((mean_of(year) @ q["growth"], 1.6, 0) for year in (2013, 2014)),
    ]
    dense = conditioned(q, q["trend"] + q["cycle"], readings)
    judgement = {"gap": {2009: (-4, 0.5), "2016": 0}, "potential_growth": {"2013:2014": 1.6}}
    result = CLARK.apply(X, shocks=[], judgement=judgement)
    ours = {
        "cycle": (result.cycle, result.se),
        "trend": (result.trend - X.iloc[0], result.trend_se),
        "growth": (result.details["potential_growth"], result.details["potential_growth_se"]),
    }
    for name, pair in ours.items():  # the start is diffuse only up to 1/WIDE²
        np.testing.assert_allclose(pair, dense[name], atol=1e-3, err_msg=name)


def test_a_projection_matches_the_dense_formula():
    margin, n = 250, len(PERIODS)  # HP's weights are under 1e-10 that far away
    size = n + 2 * margin
    walk = np.tril(np.ones((size, size))) * np.r_[WIDE * 10, np.full(size - 1, 0.7)]
    second = np.diff(np.eye(size), 2, axis=0)
    trend = np.linalg.solve(np.eye(size) + 1600 * second.T @ second, walk)[margin:-margin]
    series = walk[margin:-margin]
    q = {"cycle": series - trend, "trend": trend, "completed": series}
    growth = 4 * np.diff(trend, axis=0, prepend=0)
    readings = [(mean_of(2014) @ q["cycle"], -1, 0.3), (mean_of(2016) @ growth, 2, 0)]
    dense = conditioned(q, series, readings)
    model = nc.Arima((0, 1, 0), variance=0.49, mean=0)
    judgement = {"cycle": {"2014": (-1, 0.3)}, "trend_growth": {"2016": 2}}
    result = nc.extract(X, nc.HodrickPrescott(1600), model, judgement=judgement)
    np.testing.assert_allclose([result.cycle, result.se], dense["cycle"], atol=1e-3)
    np.testing.assert_allclose(result.trend - X.iloc[0], dense["trend"][0], atol=1e-3)
    np.testing.assert_allclose(result.completed - X.iloc[0], dense["completed"][0], atol=1e-3)


def test_the_yearly_band_matches_the_dense_formula():
    q = clark()
    means = {"years": np.array([mean_of(year) @ q["cycle"] for year in range(2005, 2017)])}
    se = conditioned(means, q["trend"] + q["cycle"], [])["years"][1]
    table = CLARK.apply(X, shocks=[], horizon=AHEAD).table()
    width = 100 * np.log((100 + table["gap_high"]) / (100 + table["gap_low"]))
    np.testing.assert_allclose(width, 2 * 1.6448536 * se, atol=1e-3)


def test_kept_history_joins_the_future_to_the_published_estimates():
    q, last = clark(), len(X) - 1
    path = X.iloc[-1] + 0.1 * np.arange(1, AHEAD + 1)
    plain = CLARK.apply(X, shocks=[])
    series = q["trend"] + q["cycle"]
    readings = [(series[last + 1 + k], value - X.iloc[0], 0) for k, value in enumerate(path)]
    readings.append((q["cycle"][last], plain.cycle.iloc[-1], 0))
    readings.append((q["growth"][last], plain.details["potential_growth"].iloc[-1], 0))
    dense = conditioned(q, series, readings)["cycle"]
    kept = CLARK.apply(X, shocks=[], assume=path, keep_history=True)
    np.testing.assert_allclose(kept.cycle[-AHEAD:], dense[0][-AHEAD:], atol=1e-3)
    assert (kept.se[-AHEAD:] > dense[1][-AHEAD:]).all()  # the past is kept, not known
    revised = kept.with_revised_history.cycle[X.index[-1]]
    assert revised > plain.cycle.iloc[-1] + 0.1
    for text in (repr(kept), repr(kept.with_revised_history)):
        assert f"{revised:+.3g}" in text
        assert f"{plain.cycle.iloc[-1]:+.3g}" in text
        assert "conditional on" in text


def test_under_kept_history_no_forecast_reaches_the_past_through_a_judgement():
    x, judgement = X[:"2014Q2"], {"gap": {"2014": -1, "2018": 0}, "potential_growth": {"2014": 1.5}}
    alone = nc.output_gap(x, judgement=judgement)
    for rate in (1, 3):
        path = nc.growth({2014: 2.3, 2015: rate, 2016: rate})
        kept = nc.output_gap(x, assume=path, keep_history=True, judgement=judgement)
        np.testing.assert_allclose(kept.cycle[: len(x)], alone.cycle[: len(x)], atol=1e-8)
        growth = kept.details["potential_growth"]
        means = [kept.cycle["2014"].mean(), kept.cycle["2018"].mean(), growth["2014"].mean()]
        np.testing.assert_allclose(means, [-1, 0, 1.5], atol=1e-6)
        np.testing.assert_allclose(kept.trend.diff()[-20:], growth[-20:] / 4, atol=1e-6)
        assert np.ptp(kept.table().loc["2018", ["gap_low", "gap_high"]]) < 0.01


def test_judgements_that_would_rewrite_a_kept_history_are_refused():
    judgement = {"gap": {"2015": 0}, "potential_growth": {"2015": 1}}
    keys = {"assume": nc.growth({2015: 5}), "judgement": judgement}
    nc.output_gap(nc.aggregate(GDP[:"2014"], "A"), **keys)
    with pytest.raises(nc.InputError, match="gap and potential_growth contradict keep_history"):
        nc.output_gap(nc.aggregate(GDP[:"2014"], "A"), keep_history=True, **keys)


def test_the_longest_horizon_works_after_an_assumed_path():
    result = nc.output_gap(nc.aggregate(GDP, "A"), assume=nc.growth({2020: 2}), horizon=1000)
    assert result.without_assumptions.cycle.index.equals(result.cycle.index)


def test_an_ensemble_is_judged_after_mixing_so_its_draws_predict_the_update():
    both = nc.Ensemble([CLARK, nc.Hamilton(modified=True)], [2, 1])
    own = nc.extract(X, method=both, shocks=[])
    draws = own.draws(40_000)["2009":]
    year = draws["2012":"2012"].mean()
    gain = draws.apply(year.cov, axis=1) / (year.var() + 0.25**2)
    judged = nc.extract(X, method=both, shocks=[], judgement={"gap": {"2012": (-3, 0.25)}})
    expected = own.cycle["2009":] + gain * (-3 - own.cycle["2012"].mean())
    np.testing.assert_allclose(judged.cycle["2009":], expected, atol=0.08)  # 4 sampling errors


def gap(**keys):
    return nc.output_gap(GDP["1995":], unemployment=RATE, **keys)


def test_a_closing_gap_yields_gdp_or_with_a_forecast_potential():
    closes = {"gap": {"2024": -1}}
    alone = gap(judgement=closes)

    assert (alone.completed - alone.without_judgement.completed)["2024"].mean() < -0.3
    forecast = nc.growth(dict.fromkeys(range(2020, 2025), 2.0))
    both = gap(judgement=closes, assume=forecast)
    np.testing.assert_allclose(both.table()["growth"]["2020":], 2.0, atol=1e-8)
    np.testing.assert_allclose(both.trend + both.cycle, both.completed, atol=1e-7)
    assert both.cycle["2024"].mean() == pytest.approx(-1, abs=1e-7)


def test_judgement_is_marked_in_every_output():
    result = gap(judgement={"natural_rate": {"2018Q3": 5}})
    assert result.details["natural_rate"]["2018Q3"] == pytest.approx(5)
    assert result.details["natural_rate_se"]["2018Q3"] == pytest.approx(0, abs=1e-4)
    assert "judgement (natural_rate in 2018Q3 = 5)" in repr(result)
    assert result.to_frame().query("judged").index.astype(str).tolist() == ["2018Q3"]
    assert result.table().query("judged").index.astype(str).tolist() == ["2018"]
    assert "Without judgement" in result.plot().get_legend_handles_labels()[1]
    shares = result.contributions()
    assert shares.sum() == pytest.approx(result.at()[0])
    assert shares["judgement"] == pytest.approx(result.at()[0] - gap().at()[0])


def test_revisions_to_the_data_leave_an_exact_judgement_exact():
    x = GDP["1995":]
    table = vintages_of(x, "2008Q1", "2019Q4")
    table.iloc[:, :-1] += np.random.default_rng(0).normal(0, 0.2, table.iloc[:, :-1].shape)
    result = gap(vintages=table, judgement={"gap": {"2019Q4": 1}})
    assert result.at() == pytest.approx((1, 0), abs=1e-4)
    np.testing.assert_allclose(result.trend + result.cycle, x, atol=1e-7)


@pytest.mark.parametrize(
    ("judgement", "message"),
    [
        ({"gap": {"2012": -1, "2011:2013": 0}}, "gap in 2012 = -1 and gap in 2012 = 0 contradict"),
        ({"gap": {"2012": (-3, 0.1)}, "cycle": {"2012": (2, 0.1)}}, "contradict"),
        ({"gap": {"2012": 1, "2012Q1:2012Q4": 0}}, "gap in 2012 = 1.*contradict"),
        ({"gapp": {"2012": 1}}, "Did you mean 'gap'"),
        ({"natural_rate": {"2012": 5}}, "cannot be 'natural_rate'"),
        ({"gap": {"1990": 1}}, "runs from 2005Q1"),
        ({"gap": {"2900": 1}}, "may reach 1,000 periods"),
        ({"gap": {"2012": (1, -1)}}, "standard error that is not negative"),
        ({"gap": {"2012": "low"}}, "must be a number"),
        ({"gap": {"2013:2012": 0}}, "reversed"),
        ({"gap": 0}, "by quantity and period"),
    ],
)
def test_mistakes_are_named(judgement, message):
    with pytest.raises(nc.InputError, match=message):
        CLARK.apply(X, judgement=judgement)


def test_a_method_with_no_errors_or_no_potential_says_so():
    with pytest.raises(nc.InputError, match="has no standard error in 2012"):
        nc.extract(X, method="hp", judgement={"cycle": {"2012": 0}})
    with pytest.raises(nc.InputError, match="cannot be 'gap'"):
        nc.extract(X, model=nc.RandomWalk(), judgement={"gap": {"2012": 0}})
    with pytest.raises(nc.InputError, match="keep_history needs"):
        nc.extract(X, method="hp", assume=[X.iloc[-1]], keep_history=True)


def test_a_repeat_is_harmless_and_only_an_unlikely_judgement_gets_a_notice():
    once = CLARK.apply(X, shocks=[], judgement={"gap": {"2012": -1}})
    twice = CLARK.apply(X, shocks=[], judgement={"gap": {"2012": -1}, "cycle": {"2012": -1}})
    np.testing.assert_allclose(twice.cycle, once.cycle)
    assert not twice.notices
    (notice,) = CLARK.apply(X, shocks=[], judgement={"gap": {"2012": 15}}).notices
    assert (notice.kind, notice.periods) == ("judgement", ("2012",))


def test_a_backtest_leaves_judgement_out_and_says_so():
    keys = {"method": CLARK, "start": "2014Q4"}
    with pytest.warns(nc.NowcycleWarning, match="leaves judgement out"):
        judged = nc.backtest(X, judgement={"gap": {"2014": 3}}, **keys)
    pd.testing.assert_frame_equal(judged, nc.backtest(X, **keys))
