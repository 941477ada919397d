"""Forecasts as people have them: each figure is met exactly, and by the smoothest path."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize
from support import GDP, us

import nowcycle as nc
from nowcycle.series.assumptions import continued_series
from nowcycle.series.knowledge import Knowledge
from nowcycle.series.observations import Inputs

pytestmark = pytest.mark.filterwarnings("ignore::nowcycle.NowcycleWarning")
X, RATE = GDP["2000":], us("UNRATE")["2000":"2019-05"]


def assumed(x, path):
    return nc.extract(x, method="hp", assume=path).value


def yearly_growth(x, code="Y"):
    return 100 * np.exp(x / 100).groupby(x.index.asfreq(code)).sum().pct_change()


@given(st.lists(st.floats(-3, 6), min_size=1, max_size=6), st.integers(1, 4))
def test_yearly_growth_is_met_exactly_also_when_part_of_the_year_is_data(rates, missing):
    path = assumed(X[:-missing], nc.growth(dict(enumerate(rates, 2019))))
    np.testing.assert_allclose(yearly_growth(path)["2019":], rates, atol=1e-8)
    pd.testing.assert_series_equal(path[: len(X) - missing], X[:-missing], check_names=False)


def test_no_other_path_that_meets_the_figures_is_smoother():
    x, rates = X[:"2019Q2"], {2019: 2.0, 2020: -1.0, 2021: 3.0}
    ours = assumed(x, nc.growth(rates))

    def miss(ahead):
        whole = pd.Series(np.r_[x, x.iloc[-1] + ahead], ours.index)
        return yearly_growth(whole)["2019":].to_numpy() - list(rates.values())

    best = minimize(
        lambda ahead: np.sum(np.diff(np.r_[0, ahead], 2) ** 2),
        np.zeros(10),
        constraints={"type": "eq", "fun": miss},
        tol=1e-12,
    )
    np.testing.assert_allclose(ours[-10:] - x.iloc[-1], best.x, atol=1e-3)


def test_growth_by_quarter_by_fiscal_year_and_from_a_file(tmp_path):
    by_quarter = assumed(X, nc.growth({"2020Q1": 0.5, "2020Q2": -1}))
    np.testing.assert_allclose(100 * np.exp(by_quarter / 100).pct_change()[-2:], [0.5, -1])
    fiscal = pd.Series([2.2, 1.5], pd.period_range("2020", periods=2, freq="Y-SEP"))
    np.testing.assert_allclose(yearly_growth(assumed(X, nc.growth(fiscal)), "Y-SEP")[-2:], fiscal)
    (tmp_path / "forecast.csv").write_text("year,growth\n2019,9\n2020,1.9\n2021,2\n")
    from_file = yearly_growth(assumed(X, nc.growth(tmp_path / "forecast.csv")))
    np.testing.assert_allclose(from_file["2019":], [yearly_growth(X)["2019"], 1.9, 2])


@pytest.mark.parametrize("how", ["mean", "sum", "point"])
def test_yearly_and_quarterly_figures_for_a_monthly_series(how):
    scale = 12 if how == "sum" else 1
    path = continued_series(RATE, {2019: 3.7 * scale, "2020": 4.2 * scale}, how)
    np.testing.assert_allclose(nc.aggregate(path, "A", how)[-2:] / scale, [3.7, 4.2])
    quarters = pd.Series([3.7, 3.9], pd.period_range("2019Q2", periods=2, freq="Q"))
    np.testing.assert_allclose(nc.aggregate(continued_series(RATE, quarters), "Q")[-2:], quarters)


def test_a_monthly_path_for_a_quarterly_series_is_aggregated():
    months = pd.Series(
        X.iloc[-1] + np.arange(7) / 5, pd.period_range("2020-01", periods=7, freq="M")
    )
    np.testing.assert_allclose(assumed(X, months)["2020":] - X.iloc[-1], [0.2, 0.8])


def test_growth_continues_a_plain_level_in_its_own_units():
    level = nc.aggregate(us("GDPC1"), "A")[:"2019"] / 100
    assert continued_series(level, nc.growth({2020: 2}))["2020"] == pytest.approx(
        1.02 * level.iloc[-1]
    )


@pytest.mark.parametrize(
    ("path", "message"),
    [
        ([2, 2, 2, 2], "If these are growth rates"),
        ({2020: 1.9}, "If these are growth rates"),
        ([21000, 21100], "100·ln where the series is logged"),
        ([X.iloc[-1] / 100], "own units"),
        ([X.iloc[-1], 2.0], "in 2020Q2"),
        ({"2020": 990, **{f"2020Q{q}": 990 for q in (1, 2, 3, 4)}}, "overlap"),
    ],
)
def test_a_path_in_the_wrong_units_is_refused(path, message):
    with pytest.raises(nc.InputError, match=message):
        nc.output_gap(X, assume=path)


def test_a_catastrophe_is_no_mistake_but_a_stale_figure_gets_a_notice():
    assert nc.output_gap(X, assume=[X.iloc[-1] - 30]).assumed.iloc[-1]
    stale = nc.output_gap(X[:-1], assume=nc.growth({2019: 0.5}))
    assert "assumption" in [notice.kind for notice in stale.notices]


@pytest.mark.parametrize("rates", [{2020: 21000}, {2020: -100}, {2020: "high"}, [1.9], {}])
def test_growth_takes_only_rates_by_period(rates):
    with pytest.raises(nc.InputError, match="rowth"):
        nc.growth(rates)


def test_stored_knowledge_gives_the_same_result():
    fiscal = pd.Series([2.2], pd.period_range("2020", periods=1, freq="Y-SEP"))
    keys = {
        "exclude": [pd.Timestamp("2003-05-01")],
        "shocks": [("2008Q4", 2009)],
        "breaks": {"unemployment": ["2005-01"]},
        "assume": {"GDPC1": nc.growth(fiscal), "unemployment": [3.7, 3.8]},
        "keep_history": True,
        "judgement": {"gap": {2015: (-1, 0.5), "2021:2022": 0}},
    }
    knowledge = Inputs.of(X, {"unemployment": RATE}, **keys).knowledge
    stored = Knowledge.from_dict(json.loads(json.dumps(knowledge.to_dict())))
    result = nc.output_gap(X, unemployment=RATE, **keys)
    pd.testing.assert_frame_equal(result._again(stored, None).to_frame(), result.to_frame())
    with pytest.raises(nc.InputError, match="newer format"):
        Knowledge.from_dict(knowledge.to_dict() | {"format": 99})


@pytest.mark.parametrize(
    ("path", "is_noticed"),
    [
        (nc.growth({2020: 0.019, 2021: 0.02}), True),
        ({"unemployment": {2020: 0.05}}, True),
        (nc.growth({2020: 0.1, 2021: 0}), False),
        (nc.growth({2020: 0}), False),
        ({"unemployment": {2020: 3}}, False),
    ],
)
def test_per_cent_written_as_fractions_draw_a_notice(path, is_noticed):
    result = nc.output_gap(X, unemployment=us("UNRATE")[:"2019"], assume=path)
    assert any("fractions" in notice.text for notice in result.notices) == is_noticed


def test_gdp_may_be_named_as_the_argument_is():
    paths = ({name: nc.growth({2020: 1})} for name in ("gdp", X.name))
    pd.testing.assert_series_equal(*(nc.output_gap(X, assume=path).cycle for path in paths))


def test_a_covariates_path_beyond_the_series_makes_the_result_conditional():
    result = nc.output_gap(
        X, unemployment=us("UNRATE")[:"2019"], assume={"unemployment": {2020: 6}}
    )
    assert not result.assumed.any()
    assert result.cycle.iloc[-1] != result.without_assumptions.cycle.iloc[-1]
    assert "conditional" in repr(result)
    assert "conditional" in result.table().attrs["band"]


def notices_of(x, path, **options):
    result = nc.extract(x, assume=path, **{"method": "hp"} | options)
    return " ".join(each.text for each in result.notices if each.kind == "assumption")


@pytest.mark.parametrize("x", [X, nc.aggregate(X, "A")], ids=["quarters", "years"])
@pytest.mark.parametrize("rate", [-3, 0])
def test_years_that_a_path_skips_grow_as_usual_and_are_named(x, rate):
    path = nc.growth({2022: rate})
    growth = yearly_growth(assumed(x, path))
    low, high = growth["2010":"2019"].agg(["min", "max"])
    assert growth["2022"] == pytest.approx(rate, abs=1e-8)
    assert low < growth["2020"] < high
    assert growth["2021"] > 0
    assert "No growth of GDPC1 is assumed for 2020" in notices_of(x, path)
    assert not notices_of(x, nc.growth({2020: 2}))


@pytest.mark.parametrize(
    "x", [us("GDPC1")["1985":"2019"] / 10, RATE[:"2018"]], ids=["level", "rate"]
)
def test_growth_of_what_is_no_log_is_of_its_values(x):
    path = nc.growth({x.index[-1].year + 1: 2})
    sums = assumed(x, path).groupby(lambda period: period.year).sum()
    assert sums.iloc[-1] / sums.iloc[-2] == pytest.approx(1.02)
    assert "does not look like 100·ln" in notices_of(x, path)


@pytest.mark.parametrize("key", [pd.Timestamp, str])
def test_dates_a_year_apart_stand_for_years_and_a_lone_one_is_doubted(key):
    rates = {key("2020-12-31"): 2.2, key("2021-12-31"): 1.9}
    np.testing.assert_allclose(yearly_growth(assumed(X, nc.growth(rates)))[-2:], [2.2, 1.9])
    assert "is taken for one quarter" in notices_of(X, nc.growth({key("2020-01-01"): 2}))


def test_growth_far_beyond_the_history_is_doubted_and_an_index_refused():
    assert "far beyond any move" in notices_of(X, nc.growth({2020: 19}))
    with pytest.raises(nc.InputError, match="take off 100"):
        assumed(X, nc.growth({2020: 101.9}))


def test_a_path_of_values_may_be_a_file(tmp_path):
    (tmp_path / "rate.csv").write_text("year,rate\n2019,3.7\n2020,4.2\n")
    given = (tmp_path / "rate.csv", {2019: 3.7, 2020: 4.2})
    from_file, typed = (nc.output_gap(X, RATE, assume={"unemployment": each}) for each in given)
    pd.testing.assert_series_equal(from_file.cycle, typed.cycle)


def test_years_that_a_path_of_levels_skips_are_left_to_the_method():
    path = nc.extract(X, model=nc.RandomWalk(), assume={2022: X.iloc[-1] + 6}).value
    assert path["2020":"2021"].isna().all()
    assert path["2022"].mean() == pytest.approx(X.iloc[-1] + 6)


def test_unemployment_is_a_rate_however_short():
    rate = RATE["2012":"2018"]
    result = nc.output_gap(X["2012":"2018"], rate, assume={"unemployment": nc.growth({2019: 10})})
    assert result.observations.given[-4:, 1].mean() == pytest.approx(1.1 * rate["2018"].mean())
