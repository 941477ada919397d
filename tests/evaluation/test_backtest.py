"""The default model, backtests, scores, vintages and news."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.filters.cf_filter import cffilter
from support import ROOT, dated, log_us, reference, simulate, us

import nowcycle as nc

pytestmark = pytest.mark.filterwarnings("ignore:.*standard deviations in")
GDP = log_us("GDPC1")["1959":"2019"]
MONTHLY = {
    "spread": (us("GS10") - us("FEDFUNDS"))["1959":"2019"],
    "starts": log_us("HOUST").diff()[:"2019"],
    "jobs": log_us("PAYEMS").diff()["1959":"2019"],
}
WALK = nc.RandomWalk()


def test_a_random_walk_backtest_is_a_loop_of_christiano_fitzgerald():
    ours = nc.backtest(GDP, nc.BandPass(6, 32), WALK, start="2010Q1", end=2012)
    loop = [cffilter(GDP[:t].to_numpy())[0][-1] for t in ours.index]
    assert (list(ours), len(ours)) == (["cycle", "se"], 12)
    np.testing.assert_allclose(ours["cycle"], loop, atol=1e-9)


@pytest.mark.parametrize(
    "model",
    [None, nc.Kernel(), nc.Pool([nc.Bvar(), nc.Arima()]), nc.BestCovariates(most=1)],
    ids=["default", "kernel", "pool", "best"],
)
def test_changing_all_later_data_changes_no_earlier_figure(model):
    def scrambled(x):
        later = x.index.start_time > pd.Timestamp("1991-06-30")
        return x + later * np.random.default_rng(0).normal(5, 20, len(x))

    runs = [
        nc.backtest(
            change(GDP),
            None,
            model,
            {k: change(v) for k, v in MONTHLY.items()},
            "1990Q4",
            "1991Q3",
            jobs=1,
        )
        for change in (pd.Series.copy, scrambled)
    ]
    pd.testing.assert_frame_equal(runs[0][:"1991Q2"], runs[1][:"1991Q2"], check_exact=True)
    assert (runs[0].iloc[-1] != runs[1].iloc[-1]).all()


def test_publication_lags_cut_each_series_in_its_own_periods():
    lags = {"GDPC1": 1, "starts": 1, "spread": -2}
    ours = nc.backtest(GDP, covariates=MONTHLY, start="2008Q3", end="2008Q3", lags=lags)
    ends = {"starts": "2008-08", "spread": "2008-11", "jobs": "2008-09"}
    known = {name: x[: ends[name]] for name, x in MONTHLY.items()}
    expected = nc.extract(GDP[:"2008Q2"], covariates=known, horizon=1).to_frame()[["cycle", "se"]]
    np.testing.assert_allclose(ours.iloc[0], expected.iloc[-1], atol=1e-9)


def test_a_covariate_joins_a_backtest_once_it_has_a_history():
    late = {"starts": MONTHLY["starts"]["2000":]}
    runs = [nc.backtest(GDP, None, nc.Kernel(), given, 1999, 2002) for given in (late, None)]
    pd.testing.assert_frame_equal(runs[0][:"2001Q3"], runs[1][:"2001Q3"])
    assert (runs[0].iloc[-1] != runs[1].iloc[-1]).all()


def test_several_cores_give_the_same_and_a_log_gets_no_progress_bar(monkeypatch, capfd):
    alone = nc.backtest(GDP, start=2015, jobs=1)
    monkeypatch.setattr("nowcycle.evaluation.parallel._WORTH_WORKERS", 0)
    pd.testing.assert_frame_equal(nc.backtest(GDP, start=2015, jobs=2), alone)
    assert capfd.readouterr() == ("", "")


def test_the_default_beats_cf_on_gdp_with_bands_that_hold():
    runs = {
        "cf": nc.backtest(GDP, None, WALK, None, 1972, 2016),
        "ours": nc.backtest(GDP, None, None, MONTHLY, 1972, 2016, jobs=1),
        "alone": nc.backtest(GDP, None, None, None, 1972, 2016, jobs=1),
    }
    final = nc.cf_filter(GDP).cycle
    table = nc.score(runs, final)
    assert table.loc["ours", "relative_rmse"] < 0.9  # on three covariates
    assert table.loc["alone", "relative_rmse"] < 1.02
    assert 0.86 <= table.loc["ours", "coverage"] <= 0.94
    for part in (final[:"1983"], final["1984":]):
        assert nc.score(runs, part).loc["ours", "coverage"] >= 0.8


def test_scores_on_a_case_that_can_be_worked_by_hand():
    final = dated(np.sin(2 * np.pi * np.arange(200) / 20))
    late = pd.DataFrame({"cycle": final.shift(1), "se": 0.1})
    table = nc.score({"cf": 0.5 * final, "late": late}, final)
    assert table.loc["cf", ["rmse", "correlation", "turn_delay"]].tolist() == pytest.approx(
        [0.5 / 2**0.5, 1, 2], abs=0.002
    )
    assert table.loc["late", "relative_rmse"] == pytest.approx(4 * np.sin(np.pi / 20), abs=0.005)
    assert table.loc["late", ["coverage", "turns_found", "turn_delay"]].tolist() == pytest.approx(
        [0.4, 1, 3], abs=0.01
    )
    assert table.loc["late", "dm"] < -3


def test_diebold_mariano_keeps_its_size_on_persistent_errors():
    def rejects(seed):
        a, b = (dated(simulate(180, [0.8], d=0, seed=2 * seed + i)) for i in range(2))
        return (
            nc.score({"cf": a, "b": b}, dated(1e-3 * np.sin(np.arange(180)))).loc["b", "p_value"]
            < 0.1
        )

    assert 0.04 < np.mean([rejects(seed) for seed in range(150)]) < 0.18


def test_bvar_recovers_a_known_vector_autoregression():
    z = simulate(3000, [0.8], d=0, seed=1)
    growth = 0.5 + 0.4 * np.roll(z, 1) + simulate(3000, d=0)
    fitted = nc.Bvar(lags=1).fit(growth.cumsum(), {"z": z})
    np.testing.assert_allclose(fitted.coefficients, [[0, 0.4, 0, 0], [0, 0.8, 0, 0]], atol=0.05)
    np.testing.assert_allclose(fitted.covariance, np.eye(2), atol=0.12)


def test_bvar_follows_a_falling_growth_rate_and_a_change_in_volatility():
    noise = simulate(200, d=0) * np.repeat([1.5, 0.4], 100)
    x = dated((np.linspace(2, 0, 200) + noise).cumsum())
    growth = nc.extract(x, model=nc.Bvar(), horizon=4).completed.diff().iloc[-1]
    assert growth < 0.55 < x.diff().mean()
    se = nc.extract(x, nc.Weights({-1: 1}), nc.Bvar()).se.iloc[-1]
    assert se < 0.9 * nc.extract(x, nc.Weights({-1: 1}), WALK).se.iloc[-1]


def test_bvar_stays_stable_with_more_covariates_than_observations_and_a_hole():
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(50, 60)), GDP.index[:50])
    table.iloc[20, 3] = np.nan
    result = nc.extract(GDP[:50], covariates=table)
    assert (result.cycle - nc.cf_filter(GDP[:50]).cycle).abs().max() < 1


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
        result = nc.extract(gdp, covariates=jobs)
    assert result.extremes.astype(str).tolist() == ["2020Q2", "2020Q3"]
    before = nc.extract(GDP, covariates={"jobs": jobs["jobs"][:"2019"]})
    np.testing.assert_allclose(
        result.model.coefficients[0], before.model.coefficients[0], atol=0.15
    )
    assert result.se.iloc[-1] < 1.35 * before.se.iloc[-1]
    excluded = nc.extract(gdp, covariates=jobs, exclude=[("2020Q1", "2021Q1")])
    assert excluded.extremes.empty
    assert abs(excluded.cycle["2019Q2"] - before.cycle["2019Q2"]) < 0.8


def test_a_crash_counts_in_full_but_is_not_expected_to_go_on():
    calm = dated(simulate(200, [0.6]))
    crashed = calm - 25 * (np.arange(200) >= 100)
    at_the_time = nc.extract(crashed[:101], horizon=4)
    assert abs(at_the_time.completed.iloc[-1] - crashed.iloc[100]) < 5  # 0.6 a quarter gives 33
    assert at_the_time.cycle.iloc[100] < 0  # a forecast of further falls makes it a boom
    later = nc.extract(crashed)
    np.testing.assert_allclose(later.cycle[80:120], nc.cf_filter(crashed).cycle[80:120], atol=0.15)
    np.testing.assert_allclose(later.completed, crashed, atol=1e-8)
    early = nc.extract(crashed[:99], None, later.model).cycle
    np.testing.assert_allclose(later.revisions().iloc[:99, 98], early, atol=1e-8)


def test_a_crash_in_the_months_shows_in_the_nowcast():
    gdp = log_us("GDPC1")["1959":"2020Q1"]
    months = {name: log_us(name).diff()["1959":"2020-06"] for name in ("PAYEMS", "INDPRO")}
    nowcast = nc.extract(gdp, covariates=months, horizon=1).completed.diff()["2020Q2"]
    assert nowcast == pytest.approx(log_us("GDPC1").diff()["2020Q2"], abs=4.5)


def test_the_default_beats_cf_where_growth_keeps_falling():
    def errors(seed):
        x = dated((np.linspace(1.5, 0, 160) + 0.6 * simulate(160, d=0, seed=seed)).cumsum())
        final = nc.cf_filter(x).cycle.iloc[119]
        return [nc.extract(x[:120], None, model).cycle.iloc[-1] - final for model in (None, WALK)]

    ours, cf = np.array([errors(seed) for seed in range(30)]).T
    assert np.mean(ours**2) < 0.8 * np.mean(cf**2)


def test_a_bvar_stored_in_format_1_gives_the_results_that_it_gave():
    fitted = nc.load_model(ROOT / "tests" / "released" / "bvar-format-1.parquet")
    result = nc.extract(GDP["1990":], None, fitted, {"starts": MONTHLY["starts"]["1990":]})
    np.testing.assert_allclose(result.cycle.iloc[[75, -1]], [-1.0331870089, 0.3826655264])
    assert result.se.iloc[-1] == pytest.approx(0.6663996859)


def test_the_default_suits_a_seasonal_a_stationary_and_a_straight_series():
    assert nc.extract(log_us("HOUSTNSA")["2000":]).model.is_seasonal
    assert nc.extract(GDP.diff()).model.differences == 0
    np.testing.assert_allclose(nc.extract(dated(np.arange(30.0))).cycle, 0, atol=1e-10)


def test_a_pool_is_the_weighted_mean_with_the_error_of_the_mixture():
    members = [nc.extract(GDP, model=WALK), nc.extract(GDP, None, nc.Kernel(), MONTHLY)]
    pool = nc.extract(GDP, None, nc.Pool([WALK, nc.Kernel()], [1, 3]), MONTHLY)
    a, b = (member.cycle for member in members)
    np.testing.assert_allclose(pool.cycle, a / 4 + 3 * b / 4)
    np.testing.assert_allclose(
        pool.se**2, members[0].se ** 2 / 4 + 3 * members[1].se ** 2 / 4 + 3 * (a - b) ** 2 / 16
    )


def test_the_leading_covariate_is_chosen_from_among_noise(tmp_path):
    x = dated(simulate(240))
    candidates = {f"noise {i}": dated(simulate(240, d=0, seed=i)) for i in range(1, 6)}
    candidates["leader"] = x.diff(2).shift(-3) + dated(simulate(240, d=0, seed=9))
    nc.BestCovariates().fit(x, candidates).to_parquet(tmp_path / "m.parquet")
    assert nc.load_model(tmp_path / "m.parquet").describe().endswith("using leader")


def test_rebasing_is_no_revision_and_the_parts_of_a_revision_add_up():
    ends = GDP["2000":"2003"].index
    table = pd.DataFrame(
        {(t + 1).start_time + pd.Timedelta(days=29): GDP[:t] + 7 * i for i, t in enumerate(ends)}
    )
    table.loc["2001Q4", table.columns[7]] += 1
    run = nc.backtest(table, None, WALK, start=2000)
    assert run.index[run["data"].abs() > 1e-9].astype(str).tolist() == ["2001Q4"]
    np.testing.assert_allclose(
        run["quasi_real_time"], nc.backtest(GDP, None, WALK, None, 2000, 2003)["cycle"], atol=1e-9
    )
    np.testing.assert_allclose(
        run["cycle"] + run["data"] + run["sample"],
        nc.cf_filter(GDP[:"2003"]).cycle[ends],
        atol=1e-9,
    )
    assert run.attrs["hindsight"] == []


def test_on_real_vintages_later_data_revise_more_than_revised_data():
    vintages = 100 * np.log(nc.read_vintages(reference("data/vintages/ROUTPUTQvQd.xlsx")))
    run = nc.backtest(vintages, None, WALK, start=1972, end=2016)
    assert len(run) == 179  # 1995Q4 was never the last quarter of a vintage
    assert 0.05 < run["data"].std() < 0.5 * run["sample"].std()


class TestNews:
    @staticmethod
    def result(end, model=None, gdp=GDP, **ends):
        return nc.extract(
            gdp[:end], None, model, {k: v[: ends.get(k, "2008-09")] for k, v in MONTHLY.items()}
        )

    @pytest.mark.parametrize("model", [None, nc.Kernel()])
    def test_the_parts_add_up_to_the_change(self, model):
        revised = GDP + 0.3 * (GDP.index == "2008Q2") + 12
        before = self.result("2008Q3", model, jobs="2008-10")
        after = self.result("2008Q4", model, revised, jobs="2009-01", starts="2008-12")
        table = nc.news(before, after)
        forecast = nc.extract(
            GDP[:"2008Q3"],
            None,
            before.model,
            {k: v[: "2008-10" if k == "jobs" else "2008-09"] for k, v in MONTHLY.items()},
            horizon=1,
        )
        assert table.sum().sum() == pytest.approx(
            after.cycle.iloc[-1] - forecast.cycle.iloc[-1], abs=1e-9
        )
        assert table.index[table["revisions"] != 0].tolist() == ["GDPC1"]
        assert table.loc["spread", "releases"] == 0
        assert (table["releases"].drop("spread") != 0).all()

    def test_a_revision_is_its_weight_times_its_size(self):
        before = self.result("2008Q3")
        after = self.result("2008Q3", before.model, GDP + 0.5 * (GDP.index == "2008Q1"))
        table = nc.news(before, after, "2008Q2")
        assert table.loc["GDPC1", "revisions"] == pytest.approx(
            0.5 * before.weights("2008Q2").loc["2008Q1", "GDPC1"]
        )
        assert table.abs().sum().sum() == pytest.approx(
            abs(table.loc["GDPC1", "revisions"]), abs=1e-9
        )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: nc.backtest(GDP, start=2030), "does not fit"),
        (lambda: nc.backtest(GDP, lags={"GDP": 1}), "Did you mean 'GDPC1'"),
        (lambda: nc.Pool([nc.CommonSlope(), WALK]), "cannot be pooled"),
        (lambda: nc.Pool([WALK], [1, 2]), "1 weights"),
        (lambda: nc.news(nc.extract(GDP), nc.extract(GDP, covariates=MONTHLY)), "same covariates"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(nc.InputError, match=message):
        call()
