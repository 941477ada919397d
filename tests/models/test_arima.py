import json
import warnings

import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.stats.stattools import jarque_bera
from statsmodels.tsa.statespace.sarimax import SARIMAX
from statsmodels.tsa.stattools import adfuller
from support import airline, dated, log_us, reference, simulate, us

import nowcycle as nc
from nowcycle.linalg.unit_root import dickey_fuller

COEFFICIENTS = ("ar", "ma", "seasonal_ar", "seasonal_ma")


@pytest.mark.parametrize(
    ("order", "seasonal"),
    [
        ((0, 1, 1), (0, 1, 1, 4)),
        ((2, 1, 1), (1, 1, 0, 4)),
        ((1, 2, 2), (0, 0, 0, 0)),
        ((3, 1, 0), (1, 0, 1, 4)),
    ],
)
def test_the_likelihood_equals_sarimax_and_is_at_least_as_high(order, seasonal):
    x = 100 * np.log(nc.aggregate(us("HOUSTNSA"), "Q"))[:160]
    fitted = nc.Arima(order, seasonal, mean=0).fit(x)
    peer = SARIMAX(x.to_numpy(), order=order, seasonal_order=seasonal, simple_differencing=True)
    parameters = np.concatenate([*(getattr(fitted, c) for c in COEFFICIENTS), [fitted.variance]])
    assert fitted.loglike == pytest.approx(peer.loglike(parameters), abs=1e-6)
    with warnings.catch_warnings(action="ignore"):
        assert fitted.loglike >= peer.fit(disp=False).llf - 1e-4


def test_likelihood_and_forecasts_with_gaps_equal_the_exact_diffuse_filter():
    x = airline(100, 4)
    x.iloc[[20, 21, 50, 97]] = np.nan
    fitted = nc.Arima((1, 1, 1), (0, 1, 1)).fit(x)
    peer = SARIMAX(
        x.to_numpy(), order=(1, 1, 1), seasonal_order=(0, 1, 1, 4), use_exact_diffuse=True
    )
    run = peer.smooth([*fitted.ar, *fitted.ma, *fitted.seasonal_ma, fitted.variance])
    assert fitted.loglike == pytest.approx(run.llf_obs[5:].sum(), abs=1e-6)
    np.testing.assert_allclose(fitted.forecast(6), run.forecast(6), atol=1e-6)
    errors = run.standardized_forecasts_error[0] * np.sqrt(fitted.variance)
    np.testing.assert_allclose(fitted.residuals[5:], errors[5:] + 0 * x[5:], atol=1e-6)


def test_a_fixed_variance_still_gives_the_best_coefficients():
    x = simulate(150, [0.6], d=0)
    best = nc.Arima((1, 0, 0), variance=3.0).fit(x)
    for step in (-0.002, 0.002):
        assert best.loglike > nc.Arima((1, 0, 0), ar=best.ar + step, variance=3.0).fit(x).loglike


def test_the_drift_is_explicit_and_forecasts_keep_it():
    fitted = nc.Arima((0, 1, 1)).fit(log_us("GDPC1"))
    forecast = fitted.forecast(8)
    assert fitted.mean == pytest.approx(log_us("GDPC1").diff().mean(), abs=0.005)
    np.testing.assert_allclose(forecast.diff()[1:], fitted.mean)
    assert str(forecast.index[0]) == "2022Q4"


def test_the_constant_is_the_mean_and_says_so():
    fitted = nc.Arima((1, 0, 0)).fit(simulate(2000, [0.8], d=0, mean=10))
    assert fitted.summary()["mean of the differenced series"] == pytest.approx(10, abs=0.4)


def test_start_up_residuals_are_missing_and_stay_out_of_the_diagnostics():
    fitted = nc.Arima((0, 1, 1), (0, 1, 1)).fit(airline(120, 12))
    assert fitted.residuals.isna().tolist() == [True] * 13 + [False] * 107
    kept, ours = fitted.residuals.dropna(), fitted.diagnostics()
    peer = acorr_ljungbox(kept, [24], model_df=2).iloc[0]
    assert (ours["Ljung-Box"], ours["Ljung-Box p-value"]) == pytest.approx(tuple(peer))
    assert (ours["Jarque-Bera"], ours["Jarque-Bera p-value"]) == pytest.approx(
        jarque_bera(kept)[:2]
    )


def test_the_unit_root_test_equals_statsmodels():
    x = simulate(200, [0.4])
    with warnings.catch_warnings(action="ignore"):
        assert dickey_fuller(x, 3)[0] == pytest.approx(adfuller(x, 3, autolag=None)[0])


@pytest.mark.parametrize(
    ("ar", "d", "ma"),
    [
        ([], 0, []),
        ([0.6], 0, []),
        ([], 1, []),
        ([0.5], 1, []),
        ([], 1, [-0.6]),
        ([0.5, -0.6], 1, []),
        ([], 2, [-0.5]),
    ],
)
def test_the_true_order_is_usually_found(ar, d, ma):
    found = [nc.Arima().fit(dated(simulate(400, ar, ma, d, seed=seed))) for seed in range(10)]
    assert sum((f.order, f.is_seasonal) == ((len(ar), d, len(ma)), False) for f in found) >= 8


def test_a_given_order_brings_nothing_else():
    x = airline(120, 12)
    x.iloc[60] += 30
    fitted = nc.Arima((0, 1, 1)).fit(x)
    assert (fitted.seasonal_order, len(fitted.effects)) == ((0, 0, 0, 0), 0)
    asked = nc.Arima((0, 1, 1), (0, 1, 1), outliers=[("AO", "1995-01")]).fit(x)
    assert asked.effects.loc["AO 1995-01", "size"] == pytest.approx(30, abs=2.5)


@pytest.mark.parametrize("season", [4, 12])
def test_an_airline_series_gets_the_airline_model(season):
    found = [nc.Arima().fit(airline(144, season, seed=seed)).describe() for seed in range(10)]
    assert found.count(f"ARIMA(0,1,1)(0,1,1)[{season}]") >= 8


@pytest.mark.parametrize("kind", ["AO", "LS", "TC"])
def test_each_kind_of_outlier_is_told_apart(kind):
    x = airline(180, 12)
    x.iloc[100:] += 12 * {"AO": 0.0, "LS": 1.0, "TC": 0.7}[kind] ** np.arange(80)
    effects = nc.Arima().fit(x).effects
    assert effects.index.tolist() == [f"{kind} 1998-05"]
    assert effects["size"].iloc[0] == pytest.approx(12, abs=2)


@pytest.mark.parametrize("before_end", [0, 1, 3, 5])
def test_an_outlier_near_the_end_hardly_moves_the_forecasts_or_the_cycle(before_end):
    clean = airline(180, 12, seed=3)
    planted = clean.copy()
    planted.iloc[-1 - before_end] += 15
    target, naive = nc.HodrickPrescott(), nc.Arima((0, 1, 1), (0, 1, 1))
    truth, robust, plain = (
        nc.extract(clean, target),
        nc.extract(planted, target),
        nc.extract(planted, target, naive),
    )
    assert f"AO {clean.index[-1 - before_end]}" in robust.model.effects.index
    assert (robust.model.forecast(12) - truth.model.forecast(12)).abs().max() < 1.2
    assert (robust.cycle - truth.cycle).abs().max() < 0.25 * (plain.cycle - truth.cycle).abs().max()


def test_trading_days_leap_years_and_easter_are_found_and_go_to_the_seasonal():
    from dateutil.easter import easter

    x = airline(300, 12)
    days = pd.date_range("1990-01-01", x.index[-1].end_time)
    before_easter = [0 < (easter(day.year) - day.date()).days <= 6 for day in days]
    daily = 0.8 * np.where(days.day_of_week < 5, 1, -2.5) + np.multiply(before_easter, 4 / 6)
    daily += 5 * ((days.month == 2) & (days.day == 29))
    effect = pd.Series(daily, days.to_period("M")).groupby(level=0).sum()
    fitted = nc.Arima().fit(x + effect)
    assert fitted.effects["size"].to_dict() == pytest.approx(
        {"working days": 0.8, "leap year": 5, "Easter": 4}, rel=0.25
    )
    moved = nc.decompose(x + effect, fitted) - nc.decompose(x)
    assert (moved["seasonal"] - effect).std() < 0.1 * effect.std()


def test_the_advice_on_logs():
    x = airline(200, 12) / 20 + np.linspace(0, 3, 200)
    assert (nc.Arima().fit(np.exp(x)).advice, nc.Arima().fit(x - x.min() + 0.1).advice) == (
        "log",
        "level",
    )
    assert nc.Arima().fit(x - x.mean()).advice == "level"


def test_2020_is_set_aside_as_outliers():
    payrolls = log_us("PAYNSA")["2000":]
    with_2020, before = nc.Arima().fit(payrolls), nc.Arima().fit(payrolls[:"2019"])
    assert with_2020.effects["size"].idxmin().endswith("2020-04")
    assert with_2020.variance < 2 * before.variance


def test_a_straight_line_has_no_cycle():
    result = nc.extract(dated(3 + 0.1 * np.arange(40)), model=nc.Arima())
    np.testing.assert_allclose([result.cycle, result.se], 0, atol=1e-9)


def test_forecasts_are_no_worse_than_x13s_on_its_reference_series():
    folder, ratios = reference("reference/kaiser-maravall/auto"), []
    for facts in json.loads((folder / "index.json").read_text())["series"].values():
        x, errors = pd.read_csv(folder / facts["file"], index_col=0, parse_dates=True)["value"], []
        for origin in facts["holdout"]["origins"]:
            known, steps = x[: origin["last_training_date"]], len(origin["actual"])
            fitted = nc.Arima().fit(known)
            forecast = fitted.forecast(steps)
            if fitted.advice == "log":
                forecast = np.exp(nc.Arima().fit(np.log(known)).forecast(steps))
            assert forecast.index.equals(x.index[len(known) : len(known) + steps])
            errors += list(origin["actual"] - forecast)
        ratios.append(np.sqrt(np.mean(np.square(errors))) / facts["holdout"]["rmse"])
    assert np.exp(np.log(ratios).mean()) < 1


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"order": (1, 3, 0)}, "at most 2 differences"),
        ({"order": (1, 1)}, r"\(p, d, q\)"),
        ({"order": (1, 1, 0), "ar": [1.0]}, "not stationary"),
        ({"order": (1, 1, 0), "ar": [0.1, 0.2]}, "as many as order"),
        ({"order": (30, 1, 9)}, "too short for this model"),
        ({"outliers": [("LS", "1950Q1")]}, "LS 1950Q1 cannot be estimated"),
        ({"outliers": [("LT", "1975Q1")]}, "kind of an outlier"),
        ({"variance": -1}, "positive"),
    ],
)
def test_a_wrong_specification_is_named(settings, message):
    with pytest.raises(nc.InputError, match=message):
        nc.Arima(**settings).fit(dated(simulate(40)))


def test_a_season_that_is_never_observed_is_refused():
    x = airline(80, 4)
    x.iloc[1::4] = np.nan
    with pytest.raises(nc.InputError, match="never observed"):
        nc.Arima((0, 1, 1), (0, 1, 1)).fit(x)


def test_a_series_with_every_second_value_missing_is_still_differenced():
    x = log_us("GDPC1")["1980":"2019"]
    assert nc.Arima().fit(x.mask(x.index.quarter % 2 == 0)).order[1] == 1


@pytest.mark.parametrize("name", ["PAYNSA", "CPIAUCNS"])
def test_a_gross_outlier_moves_the_forecasts_no_more_than_a_gap_there(name):
    x = log_us(name)["2012":"2019"] / 100
    at = x.index == "2017-06"
    gap, planted = (nc.Arima().fit(each) for each in (x.mask(at), x + 0.5 * at))
    np.testing.assert_allclose(planted.forecast(12), gap.forecast(12), atol=gap.variance**0.5 / 10)
