"""Shocks, breaks and assumptions, with every kind of method."""

import numpy as np
import pandas as pd
import pytest
from support import GDP, MONTHLY, WALK, log_us, today, us

import nowcycle as nc

pytestmark = pytest.mark.filterwarnings("ignore::nowcycle.NowcycleWarning")
X, JOBLESS = GDP["1990":], us("UNRATE")["1990":"2019"]
SPELL, DEPTHS = [("2013Q2", "2013Q4")], pd.Series([-12.0, -6, -2], X["2013Q2":"2013Q4"].index)
HIT = X.add(DEPTHS, fill_value=0).rename(X.name)
CASES = {
    "default": ("auto", {"starts": MONTHLY["starts"]["1990":]}),
    "walk": ("cf", {}),
    "kernel": ("kernel", {}),
    "arima": (nc.Projection(model=nc.Arima((1, 1, 0))), {}),
    "monthly": (
        nc.Projection(nc.Butterworth(), nc.CommonSlope(damped=True)),
        {"ip": log_us("INDPRO")["1990":"2019"]},
    ),
    "hp": ("hp", {}),
    "boosted": ("boosted-hp", {}),
    "bn": ("bn", {}),
    "bn with covariates": ("bn", {"starts": MONTHLY["starts"]["1990":]}),
    "hamilton": ("quast-wolters", {}),
    "gap": ("output-gap", {"unemployment": JOBLESS}),
}
every_method = pytest.mark.parametrize(("method", "covariates"), CASES.values(), ids=CASES)


def by_quarter(path):
    return path.groupby(path.index.asfreq("Q")).mean()


@every_method
def test_a_shock_is_all_in_the_cycle_and_bends_nothing_else(method, covariates):
    calm, hit = (
        nc.extract(x, None, None, covariates, method=method, shocks=SPELL) for x in (X, HIT)
    )
    expected = DEPTHS.reindex(X.index, fill_value=0)
    known = by_quarter(calm.cycle).notna()
    for part in ("cycle", "shock", "completed"):
        moved = by_quarter(getattr(hit, part) - getattr(calm, part))
        np.testing.assert_allclose(moved[known], expected[known], atol=1e-6)
    np.testing.assert_allclose(hit.trend, calm.trend, atol=1e-6)
    np.testing.assert_allclose(by_quarter(hit.completed), HIT, atol=1e-6)
    assert not hit.excluded.any()
    assert (hit.shock != 0).sum() == len(hit.shock["2013-04":"2013-12"])


@every_method
def test_weights_and_revisions_count_a_shock(method, covariates):
    result = nc.extract(HIT, None, None, covariates, method=method, shocks=SPELL)
    at = result.cycle["2013-07":"2013-09"].index[-1]

    def again(x, end="2019"):
        return result.method.apply(
            x[:end], {k: z[:end] for k, z in covariates.items()}, shocks=SPELL
        )

    then = again(HIT, "2013-09").at(at)[0]
    assert result.revisions().loc[at, at] == pytest.approx(then, abs=1e-6)
    assert result.contributions(at).sum() == pytest.approx(result.cycle[at])
    for period in ("2013Q1", "2013Q3") if result.method.has("weights") else ():
        moved = again(HIT + (HIT.index == period)).at(at)[0] - result.at(at)[0]
        weight = result.weights(at).iloc[:, 0]
        assert moved == pytest.approx(
            weight.groupby(weight.index.asfreq("Q")).sum()[period], abs=1e-6
        )


@every_method
def test_a_step_at_a_break_goes_to_the_trend(method, covariates):
    step = 40 * (X.index >= "2004Q1")
    plain, stepped = (
        nc.extract(x, None, None, covariates, method=method, breaks=["2004Q1"])
        for x in (X, X + step)
    )
    np.testing.assert_allclose(stepped.cycle, plain.cycle, atol=1e-4)
    moved = by_quarter(stepped.trend - plain.trend)
    np.testing.assert_allclose(moved.fillna(0), step, atol=1e-4)
    # All that is lost is one quarter's surprise in growth, whose sd is 0.6.
    unbroken = nc.extract(X, None, None, covariates, method=method)
    assert (stepped.cycle - unbroken.cycle).abs().max() < 2 * 0.6


def test_a_steps_uncertain_size_widens_the_band_around_it():
    fitted = WALK.fit(X)
    plain, broken = (nc.extract(X, model=fitted, breaks=b).se ** 2 for b in ([], ["2004Q1"]))
    unit = nc.cf_filter(X * 0 + (X.index >= "2004Q1"), drift=False).cycle
    size = (broken - plain) / unit**2
    np.testing.assert_allclose(size, size.iloc[0], rtol=1e-4)
    assert size.iloc[0] == pytest.approx(X.diff().var(), rel=0.5)  # a robust variance is smaller


def test_an_undeclared_break_is_named_with_its_keyword_and_a_covariate_can_have_one():
    stepped = X + 10 * (X.index >= "2004Q1")
    (notice,) = [each for each in nc.extract(stepped).notices if each.kind == "break"]
    assert (notice.periods, 'breaks=["2004Q1"]' in notice.text) == (("2004Q1",), True)
    assert nc.extract(stepped, breaks="2004Q1").notices == ()
    redefined, breaks = JOBLESS + 3 * (JOBLESS.index >= "2004-01"), {"unemployment": ["2004-01"]}
    plain, moved = (nc.output_gap(X, z, breaks=breaks).cycle for z in (JOBLESS, redefined))
    np.testing.assert_allclose(moved, plain, atol=1e-4)


@every_method
def test_an_assumed_path_is_data_from_which_no_parameter_learns(method, covariates):
    known = {name: z[:"2008-06"] for name, z in covariates.items()}
    ahead = {X.name: X["2008Q3":"2009Q4"]} | {k: z["2008-07":"2009"] for k, z in covariates.items()}
    result = nc.extract(X[:"2008Q2"], None, None, known, method=method, assume=ahead)
    unassuming = nc.extract(X[:"2008Q2"], None, None, known, method=method)
    assert result.method.summary() == unassuming.method.summary()
    whole = result.method.apply(X[:"2009"], {name: z[:"2009"] for name, z in covariates.items()})
    pd.testing.assert_frame_equal(result.to_frame(), whole.to_frame(), atol=1e-8)
    assert result.latest == unassuming.latest
    assert result.assumed.index[result.assumed].equals(whole.cycle["2008-07":].index)


def test_published_data_overtake_an_assumption():
    path = X["2019":] + 5
    result = nc.extract(X[:"2019Q2"], model=WALK, assume=path)
    assert result.value["2019":].tolist() == [*X["2019Q1":"2019Q2"], *path["2019Q3":]]
    assert [each.kind for each in nc.extract(X, model=WALK, assume=path).notices] == ["unused"]


def test_only_the_default_model_and_the_new_methods_look_for_shocks_unasked(tmp_path):
    default = nc.extract(HIT)
    default.model.to_parquet(tmp_path / "saved")
    again = nc.extract(HIT, model=nc.load_model(tmp_path / "saved"))
    pd.testing.assert_series_equal(again.cycle, default.cycle)
    assert default.shock.min() < -10
    for settings in ({"model": nc.Bvar()}, {"method": "hp"}, {"shocks": []}):
        assert not nc.extract(HIT, **settings).shock.any()
    assert nc.extract(HIT, model=nc.Bvar(), shocks="auto").cycle.equals(default.cycle)


@pytest.mark.parametrize("method", ["auto", "output-gap"])
def test_with_no_options_2020_is_a_recession_and_2019_no_boom(method):
    x = 100 * np.log(today("GDPC1"))
    final, before = (nc.extract(x[:end], method=method).cycle for end in ("2026", "2019"))
    assert final["2019Q4"] - final["2020Q2"] > 0.8 * (x["2019Q4"] - x["2020Q2"])
    assert (final - before)["2019"].max() < 0.8


def test_a_backtest_finds_shocks_anew_and_declares_what_it_was_told():
    run = nc.backtest(HIT, start="2013Q1", end="2013Q3")
    expected = [nc.extract(HIT[:end]).at()[0] for end in run.index]
    np.testing.assert_allclose(run["cycle"], expected)
    assert run.attrs["hindsight"] == ["today's revised data"]
    told = nc.backtest(HIT, model=WALK, start="2013Q1", end="2013Q3", shocks=SPELL, breaks="2013Q3")
    assert told.attrs["hindsight"][1:] == ["the declared shocks", "the declared breaks"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"shocks": "automatic"}, "not a period"),
        ({"shocks": [("2010", "2009")]}, "shocks is reversed"),
        ({"shocks": "1990:2019"}, "0 observations outside the shocks"),
        ({"breaks": [("2010", "2011")]}, "first period of each new level"),
        ({"breaks": {"GDP": ["2010"]}}, "Did you mean 'GDPC1'"),
        ({"assume": {"GDP": [1.0]}}, "Did you mean 'GDPC1'"),
        ({"assume": [np.inf]}, "infinite"),
        (
            {"assume": pd.Series([1.0], pd.PeriodIndex(["2020-01"], freq="M"))},
            "covers no whole quarter",
        ),
        ({"assume": pd.Series({"2020-01": 990, "2020-02": 991})}, "one value a quarter"),
    ],
)
def test_mistakes_are_named(settings, message):
    with pytest.raises(nc.InputError, match=message):
        nc.extract(X, model=WALK, **settings)
