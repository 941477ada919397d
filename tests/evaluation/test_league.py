import numpy as np
import pytest
from support import GDP, WALK, airline

import nowcycle as nc


def test_the_league_is_the_backtests_scored_against_the_final_random_walk_estimate():
    found = nc.league(GDP, nc.Projection(model=nc.Kernel()), start=2012, jobs=1)
    assert str(found.runs["cf"].index[-1]) == "2016Q4"
    final = nc.cf_filter(GDP).cycle
    estimates = {
        "nowcycle": nc.backtest(GDP, None, nc.Kernel(), None, 2012, 2016)["cycle"],
        "cf": nc.backtest(GDP, None, WALK, None, 2012, 2016)["cycle"],
        "hp": nc.hp_filter(GDP, one_sided=True).cycle["2012":"2016"],
    }
    for name, estimate in estimates.items():
        rmse = np.sqrt(((estimate - final) ** 2).mean())
        assert found.scores.loc[name, "rmse"] == pytest.approx(rmse)


def test_on_a_seasonal_series_neither_the_reference_nor_the_peers_keep_the_seasons():
    x = airline(80, 4)
    method = nc.Projection(nc.HodrickPrescott(), nc.Arima((0, 1, 1), (0, 1, 1)))
    found = nc.league(x, method, start=2003, jobs=1)

    def yearly_zigzag(path):
        """The share of its changes' variance that the quarter of the year explains."""
        changes = path.diff()["2003Q2":"2006"]
        return changes.groupby(changes.index.quarter).transform("mean").var() / changes.var()

    # Of 15 changes in 4 groups, chance explains under 0.62 in 99 cases of 100 (F with 3 and 11).
    assert yearly_zigzag(nc.hp_filter(x).cycle) > 0.62
    for path in (found.reference, *(found.runs[k]["cycle"] for k in ("nowcycle", "cf", "hp"))):
        assert yearly_zigzag(path) < 0.62
    assert "seasons taken out" in found.protocol


def test_a_peer_that_cannot_forecast_sits_out_when_the_series_lags():
    found = nc.league(GDP, "cf", start=2014, lags={"GDPC1": 1}, jobs=1)
    assert found.scores["relative_rmse"].drop("zero").to_dict() == {"nowcycle": 1, "cf": 1}


def test_no_estimate_at_all_is_zero_for_a_cycle_and_the_mean_so_far_for_a_trend():
    for part, expected in (("cycle", 0), ("trend", GDP[:"2016"].mean())):
        found = nc.league(GDP, "cf", start=2014, component=part, jobs=1)
        assert found.runs["zero"][part].iloc[-1] == pytest.approx(expected)
