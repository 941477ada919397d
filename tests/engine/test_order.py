"""Where two features meet, the order of the run's steps decides the answer."""

import numpy as np
import pandas as pd
import pytest
from support import GDP, WALK, dated, us, vintages_of

import nowcycle as nc

pytestmark = pytest.mark.filterwarnings("ignore::nowcycle.NowcycleWarning")
X = GDP["1995":]
RATIO = (100 * nc.aggregate(us("M2SL"), "Q") / us("GDP")).dropna()


def test_the_buffer_follows_the_gap_with_its_shock():
    result = nc.extract(RATIO, method=nc.CreditGap(), shocks=[("2020Q2", "2021Q2")])
    assert result.shock["2020Q3"] > 5
    np.testing.assert_allclose(result.details["buffer"], (0.3125 * (result.cycle - 2)).clip(0, 2.5))


def test_a_lone_member_gets_no_benefit_from_averaging_and_no_band_from_nowhere():
    states = nc.UnobservedComponents().fit(X)
    both = nc.extract(X, method=nc.Ensemble([states, nc.Hamilton()], correlation=0))
    assert both.at("1995Q4") == pytest.approx(states.apply(X).at("1995Q4"))
    filters = nc.extract(X, method=nc.Ensemble([nc.HpFilter(), nc.Hamilton()]))
    assert filters.se.isna().equals(filters.members["Hamilton"].isna())


def test_an_ensemble_of_credit_gaps_wants_no_logs():
    rising = dated(20 * np.exp(0.02 * np.arange(200) + np.sin(np.arange(200)) / 100))
    both = nc.Ensemble([nc.CreditGap(), nc.CreditGap(lamb=125_000)])
    assert "unlogged" in [notice.kind for notice in nc.extract(rising, method="hp").notices]
    assert "unlogged" not in [notice.kind for notice in nc.extract(rising, method=both).notices]


def test_a_break_within_an_assumed_path_is_used_and_not_called_unused():
    path = X.iloc[-1] - 5 + 0.5 * np.arange(1, 9)
    broken = nc.extract(X, model=WALK, assume=path, breaks=["2020Q1"])
    assert broken.notices == ()
    assert broken.cycle["2019Q4"] < nc.extract(X, model=WALK, assume=path).cycle["2019Q4"] - 0.5
    (notice,) = nc.extract(X, model=WALK, breaks=["2020Q1"]).notices
    assert notice.kind == "unused"


def test_an_assumed_crash_is_not_reported_as_one_that_happened():
    path = X.iloc[-1] + np.array([-10, -1, 0, 0.5])
    result = nc.extract(X, assume=path)
    assert [notice.kind for notice in result.notices] == []
    assert not result.shock.any()


def test_the_series_own_lag_counts_on_vintages_and_a_lead_is_hindsight():
    keys = {"model": WALK, "start": "2009Q1", "end": "2009Q1"}
    table = vintages_of(X, "2008Q1", "2010Q1")
    on_vintages = nc.backtest(table, lags={"x": 2}, **keys)
    pd.testing.assert_series_equal(
        on_vintages["cycle"], nc.backtest(X, lags={"GDPC1": 2}, **keys)["cycle"]
    )
    assert (
        "the series' own later values"
        in nc.backtest(X, lags={"GDPC1": -8}, **keys).attrs["hindsight"]
    )
    with pytest.raises(nc.InputError, match="nothing after its own end"):
        nc.backtest(table, lags={"x": -1}, **keys)


@pytest.mark.parametrize("seed", [-1, 1.5, "one"])
def test_a_bad_seed_is_named(seed):
    with pytest.raises(nc.InputError, match="seed"):
        nc.extract(X, model=WALK).draws(2, seed=seed)


def test_a_method_may_declare_its_traits_as_release_0_2_did():
    class Mine(nc.Method):
        forecasts, offers = True, frozenset({"weights"})

        def estimate(self, observations):
            return nc.Hamilton().estimate(observations)

    assert nc.extract(X, method=Mine(), horizon=2).cycle.index[-1] == X.index[-1] + 2
    assert (Mine().has("weights"), Mine().takes_covariates, nc.Bvar().takes_covariates) == (
        True,
        False,
        True,
    )
