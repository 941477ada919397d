import numpy as np
import pandas as pd
import pytest
from support import GDP, MONTHLY, assert_same, dated, gap_reference, simulate

import nowcycle as nc

BN = nc.BeveridgeNelson
COVARIATES = {name: MONTHLY[name] for name in ("spread", "starts")}


@pytest.mark.parametrize(
    ("file", "column", "method", "delta", "se"),
    [
        ("bn_2018", "cycle_sample_mean", BN(2018), 0.2405, 0.8115936094),
        ("bn_2018", "cycle_rolling_mean", BN(2018, mean="rolling"), 0.233, 0.8019254628),
        ("bn_2025", "cycle", BN(), 0.02, "se"),
        ("bn_2025", "cycle_fixed_delta", BN(delta=0.25, mean="sample"), 0.25, None),
        ("bn_2025", "cycle_2018_rules", BN(2018, mean="rolling"), 0.149, None),
    ],
)
def test_the_filter_equals_the_authors_code(file, column, method, delta, se):
    table = gap_reference(file)
    result = nc.extract(100 * np.log(table["gdp"]), method=method, shocks=[])
    assert result.model.delta == pytest.approx(delta)
    assert_same(result.cycle, table[column], 1e-7)
    if se is not None:
        np.testing.assert_allclose(result.se, table.get(se, se), atol=1e-7)


def test_morley_and_wongs_cycle_sources_and_band_equal_the_authors_code():
    table = gap_reference("morley_wong")
    level = table["gdp"].reindex(table.index.insert(0, table.index[0] - 1)).fillna(0).cumsum()
    given, chosen = (
        nc.extract(level, None, None, table.iloc[:, 1:6], method=each, shocks=[])
        for each in (BN(tightness=0.2), BN())
    )
    assert_same(given.cycle, table["cycle"], 1e-7)
    np.testing.assert_allclose(given.details[1:], table.filter(like="from_"), atol=1e-7)
    np.testing.assert_allclose(
        given.contributions(), table.filter(like="from_").iloc[-1], atol=1e-7
    )
    assert given.se.iloc[-1] == pytest.approx(1.4678012334)
    assert chosen.model.tightness == pytest.approx(0.1698, abs=2e-4)


@pytest.mark.parametrize("covariates", [None, COVARIATES])
def test_the_trend_is_the_long_run_forecast_less_its_drift(covariates):
    far = nc.extract(GDP, covariates=covariates, method=BN(), horizon=1000).completed
    drift = far.diff().iloc[-1]
    trend = nc.extract(GDP, covariates=covariates, method=BN()).trend.iloc[-1]
    assert far.iloc[-1] - 1000 * drift == pytest.approx(trend, abs=1e-6)


def test_delta_is_the_variance_of_the_trends_shocks_over_that_of_the_forecast_errors():
    fitted = BN(2018, 0.3).fit(GDP)
    moved = (GDP + (GDP.index == GDP.index[-1]), GDP)
    after, before = (fitted.apply(x).trend.iloc[-1] for x in moved)
    assert (after - before) ** 2 == pytest.approx(0.3)


def test_a_var_finds_the_cycle_of_a_known_process():
    """Δy_t = z_{t−1} + e and z_t = 0.5 z_{t−1} + u: the growth still to come is 2 z_t."""
    z = dated(simulate(3000, [0.5], d=0))
    y = (z.shift().fillna(0) + dated(simulate(3000, d=0, seed=1))).cumsum()
    cycle = nc.extract(y, covariates={"z": z}, method=BN(lags=1, tightness=1)).cycle
    # The slope's sampling error is about 2 × 0.035.
    assert np.polyfit(z[1:], cycle[1:], 1)[0] == pytest.approx(-2, abs=0.25)


def test_months_beyond_the_series_inform_its_nowcast():
    fitted = BN().fit(GDP[:"2008Q3"], {k: z[:"2008-09"] for k, z in COVARIATES.items()})
    now, later = (
        fitted.apply(GDP[:"2008Q3"], {k: z[:end] for k, z in COVARIATES.items()}, horizon=1)
        for end in ("2008-09", "2008-12")
    )
    pd.testing.assert_series_equal(now.cycle[:-1], later.cycle[:-1])
    sigma = fitted.covariance
    slopes = np.linalg.solve(sigma[1:, 1:], sigma[1:, 0])
    higher = fitted.apply(
        GDP[:"2008Q3"],
        {
            k: z[:"2008-12"] + (z.index[z.index <= "2008-12"] > "2008-09")
            for k, z in COVARIATES.items()
        },
        horizon=1,
    )
    assert (higher.completed - later.completed).iloc[-1] == pytest.approx(slopes.sum())


def test_a_search_that_ends_at_its_limit_says_so():
    smooth = dated(simulate(200, [0.97], seed=3))
    with pytest.warns(nc.NowcycleWarning, match="is at its limit"):
        BN(2018).fit(smooth, shocks=[])
