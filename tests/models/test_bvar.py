"""The default model."""

import numpy as np
import pandas as pd
import pytest
from support import (
    GDP,
    MONTHLY,
    ROOT,
    WALK,
    dated,
    log_us,
    simulate,
)

import nowcycle as nc
from nowcycle.models.bvar.model import JUMP

pytestmark = pytest.mark.filterwarnings("ignore:.*standard deviations in")


def test_bvar_recovers_a_known_vector_autoregression():
    z = simulate(3000, [0.8], d=0, seed=1)
    growth = 0.5 + 0.4 * np.roll(z, 1) + simulate(3000, d=0)
    fitted = nc.Bvar(lags=1).fit(growth.cumsum(), {"z": z})
    # Three standard errors of a coefficient are 3/√3000 = 0.055; five of a variance are 0.13.
    np.testing.assert_allclose(fitted.coefficients, [[0, 0.4, 0, 0], [0, 0.8, 0, 0]], atol=0.05)
    np.testing.assert_allclose(fitted.covariance, np.eye(2), atol=0.12)


def test_bvar_follows_a_falling_growth_rate_and_a_change_in_volatility():
    noise = simulate(200, d=0) * np.repeat([1.5, 0.4], 100)
    x = dated((np.linspace(2, 0, 200) + noise).cumsum())
    growth = nc.extract(x, model=nc.Bvar(), horizon=4).completed.diff().iloc[-1]
    assert abs(growth - 0) < abs(growth - x.diff().mean())  # nearer the truth than the mean
    # The next shock's sd is 0.4, up to sampling error. The whole sample overstates it.
    se, whole = (nc.extract(x, nc.Weights({-1: 1}), m).se.iloc[-1] for m in (nc.Bvar(), WALK))
    assert 0.4 * (1 - 3 / np.sqrt(200)) < se < (0.4 + whole) / 2


def test_bvar_stays_stable_with_more_covariates_than_observations_and_a_hole():
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(50, 60)), GDP.index[:50])
    table.iloc[20, 3] = np.nan
    result = nc.extract(GDP[:50], covariates=table)
    # Noise tells nothing, so the estimate stays within the random walk's 90% band at the ends.
    walk = nc.extract(GDP[:50], model=WALK)
    assert (result.cycle - walk.cycle).abs().max() < 1.645 * walk.se.max()


@pytest.mark.parametrize("how", ["mean", "sum", "point"])
def test_each_further_month_narrows_the_nowcast(how):
    fitted = nc.Bvar().fit(GDP, MONTHLY, aggregation=how)
    errors = [
        nc.extract(
            GDP[:"2010Q4"],
            nc.Weights({0: 1}),
            fitted,
            {k: v[:end] for k, v in MONTHLY.items()},
            horizon=1,
            aggregation=how,
        ).se.iloc[-1]
        for end in ("2010-12", "2011-01", "2011-02", "2011-03")
    ]
    assert (np.diff(errors) < 0).all()


def test_2020_is_named_and_ruins_neither_parameters_nor_bands():
    gdp, jobs = log_us("GDPC1")["1959":], {"jobs": log_us("PAYEMS").diff()["1959":]}
    with pytest.warns(nc.NowcycleWarning, match="2020Q2, 2020Q3.*exclude 2020Q2:2020Q3"):
        result = nc.extract(gdp, model=nc.Bvar(), covariates=jobs)
    assert result.extremes.astype(str).tolist() == ["2020Q2", "2020Q3"]
    before = nc.extract(GDP, covariates={"jobs": jobs["jobs"][:"2019"]})
    # Eleven more quarters move a coefficient by less than its standard error, about 1/√T in units
    # of the variables' spreads. Taken at face value, the two extremes would triple the variance.
    growth = GDP.diff().std()
    assert abs(result.model.coefficients[0, 0] - before.model.coefficients[0, 0]) < len(GDP) ** -0.5
    assert result.model.covariance[0, 0] < growth**2
    excluded = nc.extract(gdp, model=nc.Bvar(), covariates=jobs, exclude=[("2020Q1", "2021Q1")])
    assert excluded.extremes.empty
    assert abs(excluded.cycle["2019Q2"] - before.cycle["2019Q2"]) < 1.645 * before.se["2019Q2"]


def test_a_crash_counts_in_full_but_is_not_expected_to_go_on():
    calm = dated(simulate(200, [0.6]))
    crashed = calm - 25 * (np.arange(200) >= 100)
    at_the_time = nc.extract(crashed[:101], model=nc.Bvar(), horizon=4)
    # Only a move of JUMP standard deviations (1.25 each) persists, fading by 0.6 a quarter.
    ordinary = JUMP * 1.25 * (0.6 + 0.6**2 + 0.6**3 + 0.6**4)
    assert abs(at_the_time.completed.iloc[-1] - crashed.iloc[100]) < 2 * ordinary  # not 33
    # At a step, a symmetric band-pass gives the step times half its central weight.
    step = at_the_time.cycle.iloc[100] - nc.extract(calm[:101], model=nc.Bvar()).cycle.iloc[100]
    assert step == pytest.approx(-25 * (1 / 6 - 1 / 32), abs=2 * ordinary * 0.4)
    assert step < 0
    later = nc.extract(crashed, model=nc.Bvar())
    difference = (later.cycle - nc.cf_filter(crashed).cycle)[80:120]
    assert (difference.abs() < later.se[80:120]).all()  # mid-sample, the model hardly matters
    np.testing.assert_allclose(later.completed, crashed, atol=1e-8)
    early = nc.extract(crashed[:99], None, later.model).cycle
    np.testing.assert_allclose(later.revisions().iloc[:99, 98], early, atol=1e-8)


def test_a_crash_in_the_months_shows_in_the_nowcast():
    gdp = log_us("GDPC1")["1959":"2020Q1"]
    months = {name: log_us(name).diff()["1959":"2020-06"] for name in ("PAYEMS", "INDPRO")}
    nowcast = nc.extract(gdp, None, nc.Bvar(), months, horizon=1).completed.diff()["2020Q2"]
    actual = log_us("GDPC1").diff()["2020Q2"]
    assert abs(nowcast - actual) < abs(nowcast - gdp.diff().mean())  # nearer the crash than calm


def test_the_default_beats_cf_where_growth_keeps_falling():
    def errors(seed):
        x = dated((np.linspace(1.5, 0, 160) + 0.6 * simulate(160, d=0, seed=seed)).cumsum())
        final = nc.cf_filter(x).cycle.iloc[119]
        return [nc.extract(x[:120], None, model).cycle.iloc[-1] - final for model in (None, WALK)]

    ours, cf = np.array([errors(seed) for seed in range(30)]).T
    gains = cf**2 - ours**2
    assert gains.mean() > 2 * gains.std(ddof=1) / np.sqrt(len(gains))


def test_a_bvar_stored_in_format_1_gives_the_results_that_it_gave():
    fitted = nc.load_model(ROOT / "tests" / "released" / "bvar-format-1.parquet")
    result = nc.extract(GDP["1990":], None, fitted, {"starts": MONTHLY["starts"]["1990":]})
    np.testing.assert_allclose(result.cycle.iloc[[75, -1]], [-1.0331870089, 0.3826655264])
    assert result.se.iloc[-1] == pytest.approx(0.6663996859)


def test_the_default_suits_a_seasonal_a_stationary_and_a_straight_series():
    assert nc.extract(log_us("HOUSTNSA")["2000":]).model.is_seasonal
    assert nc.extract(GDP.diff()).model.differences == 0
    np.testing.assert_allclose(nc.extract(dated(np.arange(30.0))).cycle, 0, atol=1e-10)


def test_an_extreme_move_of_long_ago_comes_with_no_advice_to_drop_it():
    x = dated(simulate(200))
    x.iloc[80:] -= 12
    with pytest.warns(nc.NowcycleWarning) as caught:
        nc.Bvar().fit(x)
    (text,) = [str(each.message) for each in caught if "standard deviations" in str(each.message)]
    assert "1990Q1" in text
    assert "exclude" not in text
