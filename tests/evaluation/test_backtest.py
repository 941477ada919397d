"""Backtests, on today's data and on vintages."""

import threading
import warnings

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.filters.cf_filter import cffilter
from statsmodels.tsa.filters.hp_filter import hpfilter
from support import (
    GDP,
    MONTHLY,
    WALK,
    log_us,
    reference,
    us,
    vintages_of,
)

import nowcycle as nc

pytestmark = pytest.mark.filterwarnings("ignore:.*standard deviations in")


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


@pytest.mark.filterwarnings("ignore:.*looks integrated")
def test_the_default_beats_cf_on_gdp_with_bands_that_hold():
    """How much it gains is a measurement: see benchmarks/accuracy.py."""
    runs = {
        "cf": nc.backtest(GDP, None, WALK, None, 1972, 2016),
        "ours": nc.backtest(GDP, None, None, MONTHLY, 1972, 2016, jobs=1),
    }
    table = nc.score(runs, nc.cf_filter(GDP).cycle)
    assert table.loc["ours", "relative_rmse"] < 1
    # An error lasts about a year, so 45 years are 45 draws: two binomial standard errors.
    assert table.loc["ours", "coverage"] == pytest.approx(0.9, abs=2 * np.sqrt(0.9 * 0.1 / 45))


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


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: nc.backtest(GDP, start=2030), "does not fit"),
        (lambda: nc.backtest(GDP, lags={"GDP": 1}), "Did you mean 'GDPC1'"),
        (lambda: nc.backtest(GDP, covariates=MONTHLY, aggregation={"job": "sum"}), "mean 'jobs'"),
        (lambda: nc.backtest(GDP, model=nc.CommonSlope(["2050"])), "outside the sample"),
        (lambda: nc.backtest(GDP, model=nc.Arima((0, 1, 0), outliers=[("AO", 2050)])), "AO 2050"),
        (lambda: nc.backtest(GDP, method="hp", lags={"GDPC1": 1}), "cannot lag"),
        (lambda: nc.Pool([nc.CommonSlope(), WALK]), "cannot be pooled"),
        (lambda: nc.Pool([WALK], [1, 2]), "1 weights"),
        (lambda: nc.news(nc.extract(GDP), nc.extract(GDP, covariates=MONTHLY)), "same covariates"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(nc.InputError, match=message):
        call()


X, HOURS = GDP["1970":"2005"], log_us("HOANBS").diff().dropna()
BAND, KERNEL = nc.BandPass(6, 32), nc.Kernel()


def last_of(x, model, covariates=None, **options):
    return nc.extract(x, BAND, model, covariates, **options).cycle.iloc[-1]


def test_a_covariate_is_left_out_until_its_first_vintage():
    own, late = vintages_of(X, "2003Q1", "2005Q4"), {"z": vintages_of(HOURS, "2005Q1", "2005Q4")}
    run = nc.backtest(own, BAND, KERNEL, late, "2003Q1")
    assert run.loc["2004Q4", "cycle"] == pytest.approx(last_of(X[:"2004"], KERNEL))
    assert run.loc["2005Q4", "cycle"] == pytest.approx(last_of(X, KERNEL, {"z": HOURS[:"2005"]}))
    assert run.attrs["hindsight"] == []
    given = nc.backtest(own, BAND, KERNEL.fit(X, {"z": HOURS}), late, "2003Q1")
    assert "covariates before their first vintage" in given.attrs["hindsight"]


@pytest.mark.parametrize(
    "wrap",
    [
        lambda fitted: nc.Projection(BAND, fitted),
        lambda fitted: nc.Projection(BAND, nc.Pool([nc.Pool([fitted]), WALK])),
        lambda fitted: nc.Projection(BAND, nc.BestCovariates(nc.Pool([KERNEL, fitted]))),
        lambda fitted: nc.Projection(BAND, fitted).fit(X),
    ],
)
def test_given_parameters_are_declared_at_any_depth(wrap):
    run = nc.backtest(X, method=wrap(KERNEL.fit(X)), start="2005Q4")
    assert "the given model's parameters" in run.attrs["hindsight"]


def test_a_filter_without_parameters_has_no_such_hindsight_and_is_the_one_sided_filter():
    run = nc.backtest(X, method="hp", start=2004)
    assert run.attrs["hindsight"] == ["today's revised data"]
    np.testing.assert_allclose(run["cycle"], [hpfilter(X[:t])[0].iloc[-1] for t in run.index])


def test_backtests_in_threads_leave_the_warning_filters_alone():
    before, seen = list(warnings.filters), []

    class Watched(nc.RandomWalk):
        def estimate(self, observations):
            seen.extend(warnings.filters)
            return super().estimate(observations)

    options = {"model": Watched(), "start": 2003, "jobs": 1}
    threads = [threading.Thread(target=nc.backtest, args=[X], kwargs=options) for _ in range(4)]
    for step in (threading.Thread.start, threading.Thread.join):
        list(map(step, threads))
    assert seen
    ours = [each for each in [*seen, *warnings.filters] if each[2] is nc.NowcycleWarning]
    assert [each for each in ours if each not in before] == []


@pytest.mark.parametrize("jobs", [1, 2])
def test_an_early_notice_comes_once_with_its_dates_and_method(jobs, monkeypatch):
    monkeypatch.setattr("nowcycle.evaluation.parallel._WORTH_WORKERS", 0)
    x = log_us("GDPC1")[:"2005"]
    x.iloc[:32] += np.resize([3, -3, 1, -1], 32)
    with pytest.warns(nc.NowcycleWarning, match="seasonal") as caught:
        run = nc.backtest(x, model=WALK, start="1954Q1", jobs=jobs)
    (notice,) = [each for each in run.attrs["notices"] if each.kind == "seasonal"]
    assert [str(each.message) for each in caught].count(notice.text) == 1
    assert notice.text.startswith("In the backtest of Christiano-Fitzgerald, at 1954Q1 to ")
    assert "2005Q4" not in notice.periods


FIXED_SLOPE = {"loadings": [1], "level_variance": [0.3], "irregular_variance": [[0.1, 0.2]]}


@pytest.mark.parametrize(
    ("dated_term", "plain"),
    [
        (nc.Arima((1, 1, 0), outliers=[("LS", "2005Q1")]), nc.Arima((1, 1, 0))),
        (nc.Arima((1, 1, 0), outliers=[("LS", "2005Q1"), ("AO", "2005Q1")]), nc.Arima((1, 1, 0))),
        (nc.Pool([nc.Arima((1, 1, 0), outliers=[("AO", "2005Q1")])]), nc.Arima((1, 1, 0))),
        (nc.CommonSlope(breaks=["2005Q1"]), nc.CommonSlope()),
        (
            nc.CommonSlope(["2005Q1"], **FIXED_SLOPE, slope_variance=[0.05, 0.01]),
            nc.CommonSlope((), [1], [0.3], [0.1], 0.05),
        ),
    ],
)
def test_a_dated_term_joins_when_its_date_comes(dated_term, plain):
    run = nc.backtest(X, BAND, dated_term, start="2004Q4", jobs=1)["cycle"]
    assert run["2004Q4"] == pytest.approx(last_of(X[:"2004"], plain))
    assert run["2005Q4"] == pytest.approx(last_of(X, dated_term))


def test_a_covariates_history_counts_neither_excluded_periods_nor_those_before_the_series():
    late, exclude = {"z": HOURS["2002":]}, ["2002Q1:2003Q2"]
    run = nc.backtest(X, BAND, KERNEL, late, "2004", exclude=exclude)["cycle"]
    assert run["2005Q1"] == pytest.approx(last_of(X[:"2005Q1"], KERNEL, exclude=exclude))
    known = {"z": HOURS["2002":"2005Q2"]}
    assert run["2005Q2"] == pytest.approx(last_of(X[:"2005Q2"], KERNEL, known, exclude=exclude))
    ended = nc.backtest(X, BAND, KERNEL, {"z": HOURS[:"1970Q2"]}, "2005Q4")["cycle"]
    assert ended.iloc[0] == pytest.approx(last_of(X, KERNEL))


def test_the_default_start_waits_for_as_many_observations_as_the_model_needs():
    run = nc.backtest(X[:42], BAND, nc.BestCovariates(), {"z": HOURS}, jobs=1)
    assert run.index[0] == X.index[39]


def test_vintages_on_timestamps_come_back_on_them_and_can_be_scored():
    table = vintages_of(X, "2000Q1", "2005Q4").drop(columns=pd.Timestamp("2003-01-01"))
    run = nc.backtest(table.to_timestamp(), BAND, WALK, start=2000)
    assert run.index.equals(X["2000":].drop(pd.Period("2002Q4")).index.to_timestamp())
    rmse = np.sqrt((run["revision"] ** 2).mean())
    for reference_cycle in (nc.cf_filter(X.to_timestamp()).cycle, nc.cf_filter(X).cycle):
        assert nc.score({"cf": run}, reference_cycle).loc["cf", "rmse"] == pytest.approx(rmse)


def test_every_thins_the_dates_and_refit_keeps_earlier_parameters():
    x = log_us("GDPC1")["1990":"2009"]
    run = nc.backtest(x, model=nc.Kernel(), start="2005Q1", every="9m", refit="2y")
    assert run.index.equals(x["2005":].index[::3])
    for date, fitted_at in (("2005Q1", "2005Q1"), ("2006Q3", "2005Q1"), ("2008Q4", "2007Q2")):
        expected = nc.extract(x[:date], model=nc.Kernel().fit(x[:fitted_at])).at()
        assert run.loc[date].tolist() == pytest.approx(expected)


@pytest.mark.parametrize(("months", "is_listed"), [(3, False), (24, True)])
def test_a_covariate_that_runs_far_ahead_is_hindsight(months, is_listed):
    keys = {"covariates": {"unemployment": us("UNRATE")}, "lags": {"unemployment": -months}}
    run = nc.backtest(GDP["1985":], method="output-gap", start="2007Q4", end="2007Q4", **keys)
    assert ("covariates' values of over a period later" in run.attrs["hindsight"]) == is_listed
