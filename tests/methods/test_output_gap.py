import numpy as np
import pandas as pd
import pytest
from support import GDP, dated, reference, simulate, today

import nowcycle as nc

pytestmark = pytest.mark.filterwarnings("ignore::nowcycle.NowcycleWarning")

TODAY, JOBLESS = 100 * np.log(today("GDPC1")), today("UNRATE")
CBO = (100 * np.log(today("GDPC1") / today("GDPPOT"))).dropna()
YEARS = nc.aggregate(GDP["1985":], "A")


def rmse(errors):
    return np.sqrt(np.mean(errors**2))


def kinds(result):
    return [notice.kind for notice in result.notices]


def test_the_us_gap_and_potential_are_near_cbos_and_the_gap_closes():
    gap = nc.output_gap(TODAY, unemployment=JOBLESS, horizon=40)
    growth, theirs = gap.details["potential_growth"], 400 * np.log(today("GDPPOT")).diff()
    assert gap.cycle["2010":"2013"].mean() == pytest.approx(CBO["2010":"2013"].mean(), abs=1)
    assert rmse((gap.cycle - CBO)["2018":]) < 1
    assert rmse((growth - theirs)["1960":"2025"]) < 0.4
    assert (4 * gap.trend.diff()).diff()["1990":].std() < 0.12
    assert (gap.details["natural_rate"] - today("NROU"))["2019":"2026Q2"].abs().max() < 1
    assert abs(gap.cycle.iloc[-1]) < 0.1


def test_2020_is_the_only_shock_in_us_quarters_and_is_provisional_at_the_time():
    gap = nc.output_gap(TODAY, unemployment=JOBLESS)
    (notice,) = gap.notices
    assert (notice.kind, notice.periods[0]) == ("shock", "2020Q2")
    assert list(gap.shock[gap.shock != 0].index.astype(str)) == list(notice.periods)
    assert CBO["2020Q2"] < gap.shock["2020Q2"] < CBO["2020Q2"] / 2
    assert "provisional" not in notice.text
    assert "provisional" in nc.output_gap(TODAY[:"2020Q2"]).notices[0].text
    assert nc.output_gap(GDP["1990":]).notices == ()


def test_in_real_time_it_meets_the_targets():
    vintages = 100 * np.log(nc.read_vintages(reference("data/vintages/ROUTPUTQvQd.xlsx")))
    samples = [x for _, x in vintages.loc[:, "1975-04":"2020-03"].iloc[:, ::3].items()]
    ends = [x.last_valid_index() for x in samples]
    results = [
        nc.output_gap(x[:end], JOBLESS[: str(end.asfreq("M"))])
        for x, end in zip(samples, ends, strict=True)
    ]
    gap, se = np.transpose([each.at() for each in results])
    assert rmse(gap - CBO[ends]) < 1.05
    assert np.corrcoef(gap, CBO[ends])[0, 1] > 0.88
    assert np.mean(abs(gap - CBO[ends]) < 1.645 * se) > 0.85


def test_unlike_economies_are_plausible():
    table = pd.read_csv(reference("data/weo/vintages.csv.gz")).query("vintage == '2025-10'")
    table = table.set_axis(pd.PeriodIndex.from_ordinals(table["year"] - 1970, freq="Y"))

    def gap_of(country):
        own = table.query("country == @country and year <= 2024", local_dict={"country": country})
        return nc.output_gap(100 * np.log(own["gdp"]), own["unemployment"], own["inflation"])

    greece, china, india, ireland, ukraine = map(gap_of, ["GRC", "CHN", "IND", "IRL", "UKR"])
    assert abs(greece.cycle["2024"]) < 3 < -greece.cycle["2013"] / 2
    assert china.cycle["2016":].abs().max() < 2
    assert india.shock["2020"] < 0
    assert "break" not in kinds(india)
    assert ireland.details["potential_step"]["2015"] > 15
    assert ukraine.details["potential_step"]["2022"] < -10
    assert abs(ukraine.cycle["2021"]) < 5


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"horizon": 9, "exclude": "2001"},
        {"shocks": "auto"},
        {"shocks": "2020Q1:2020Q3", "breaks": ["1999Q1"]},
        {"judgement": {"gap": {"2019": -1, "2031": 0}}},
        {"assume": nc.growth({2027: -9.0, 2028: 2.0})},
    ],
    ids=lambda options: "+".join(options) or "plain",
)
def test_potential_is_its_growth_plus_its_steps(options):
    gap = nc.output_gap(TODAY["1990":], JOBLESS, **options)
    growth, step = gap.details["potential_growth"], gap.details["potential_step"]
    np.testing.assert_allclose(gap.trend.diff()[1:], (growth / 4 + step)[1:], atol=1e-7)
    np.testing.assert_allclose(gap.trend + gap.cycle, gap.completed)
    assert (step["2000":"2007"] == 0).all()
    assert growth.diff().abs().max() < 0.25
    assert (gap.details[["potential_growth_se", "natural_rate_se"]] > 0).all(axis=None)


@pytest.mark.parametrize("x", [GDP["1985":], YEARS], ids=["quarters", "years"])
def test_a_leap_is_a_step_a_fall_that_passes_is_gap_and_one_that_stays_is_a_step_in_time(x):
    plain, at = nc.output_gap(x), x["1995":].index[0]

    def effect(path):
        moved = nc.output_gap(x + path)
        return moved.cycle - plain.cycle, (moved.details - plain.details)["potential_step"]

    gap, step = effect(20 * (x.index >= at))
    assert step[at] == pytest.approx(20, abs=2)
    assert gap.abs().max() < 2
    gap, step = effect(-20 * (x.index == at))
    assert gap[at] == pytest.approx(-20, abs=20 / 5)
    assert abs(step.sum()) < 20 / 5
    gap, step = effect(-30 * (x.index >= at))
    assert step.sum() < -20
    assert gap["2000":].abs().max() < 3


def test_a_brisk_recovery_is_no_leap_and_a_rebound_between_two_collapses_is_no_boom():
    us = nc.output_gap(nc.aggregate(TODAY["1980":"2024"], "A"), JOBLESS)
    assert us.details["potential_step"]["1984"] < 0.1
    war = pd.Series(0.0, YEARS.index)
    war["2005":"2010"] = [-70, -7, -30, -55, -55, -55]
    gap = nc.output_gap((YEARS + war)[:"2010"])
    assert gap.cycle["2006"] < 1.645 * gap.se["2006"]  # output is still below its old path


@pytest.mark.parametrize("frequency", ["Q", "A"])
def test_a_long_deep_slump_shows_as_one_at_the_time_and_afterwards(frequency):
    years = np.arange(160) / 4
    slump = np.interp(years, [27, 28, 32, 39], [2, 2, -9, 0]) * (years > 24)
    x = dated(slump + 0.4 * simulate(160, mean=1.2))
    jobless = dated(10 - slump + 0.2 * simulate(160, d=0, seed=1))
    x, jobless = (nc.aggregate(each, frequency) for each in (x, jobless))
    for end in ("2002", "2009"):
        gap = nc.output_gap(x[:end], jobless[:end]).cycle
        peak, trough = gap["1997":"1998"].max(), gap["2001":"2002"].min()
        assert peak - trough > 11 / 2  # most of the fall is slack
        assert (gap["2000":"2002"] < 0).all()


def test_years_quarters_and_months_tell_one_story():
    months = np.interp(np.arange(3 * len(GDP)), 3 * np.arange(len(GDP)) + 1, GDP)
    by_quarter = nc.output_gap(GDP, JOBLESS[:"2019"])
    for x in (nc.aggregate(GDP, "A"), dated(months, "1959-01", "M")):
        table = nc.output_gap(x, JOBLESS[:"2019"]).table()
        assert rmse(table["gap"] - by_quarter.table()["gap"]) < by_quarter.se.mean() / 2


def test_covariates_of_any_frequency_are_used_and_their_weights_add_up():
    covariates = {"output": 100 * np.log(today("INDPRO"))["1995":"2020-02"]}
    yearly = nc.aggregate(JOBLESS, "A")["1980":"2018"]
    fitted = nc.OutputGap().fit(GDP["1985":], {"unemployment": yearly, **covariates})
    gap = fitted.apply(GDP["1985":], {"unemployment": yearly, **covariates}, horizon=1)
    assert gap.details["natural_rate"].between(3, 8).all()
    higher = covariates["output"] + 0.01 * (covariates["output"].index >= "2020-02")
    moved = fitted.apply(GDP["1985":], {"unemployment": yearly, "output": higher}, horizon=1)
    weights = gap.weights("2020Q1")
    assert (moved.cycle - gap.cycle)["2020Q1"] > 0
    assert (moved.cycle - gap.cycle)["2020Q1"] == pytest.approx(
        0.01 * weights.loc["2020Q1", "output (month 2)"], rel=1e-4
    )
    assert weights.loc["2018Q4", "unemployment"] < 0
    assert gap.contributions("2020Q1").sum() == pytest.approx(gap.cycle["2020Q1"])


def test_a_covariates_unit_does_not_matter():
    utilisation = today("CUMFNS")
    one, other = (
        nc.output_gap(GDP, covariates={"z": z}) for z in (utilisation, 7 - utilisation / 1e3)
    )
    np.testing.assert_allclose(one.cycle, other.cycle, atol=1e-6)


def test_the_revisions_are_those_of_shorter_samples_and_a_saved_fit_is_the_same(tmp_path):
    x = TODAY["1995":]
    gap = nc.output_gap(x, JOBLESS)
    gap.method.to_parquet(tmp_path / "fit.parquet")
    fitted, triangle = nc.load_model(tmp_path / "fit.parquet"), gap.revisions()
    for end in x.index[[55, 101, 102, -2]]:
        then = fitted.apply(x[:end], {"unemployment": JOBLESS[: str(end.asfreq("M"))]})
        np.testing.assert_allclose(triangle[end][:end], then.cycle, atol=1e-6)


def test_a_horizon_changes_no_estimate_and_an_assumed_fall_is_no_shock_of_the_datas():
    plain, far = (nc.output_gap(YEARS, JOBLESS[:"2019"], horizon=each) for each in (0, 200))
    np.testing.assert_allclose(far.to_frame()[:"2019"], plain.to_frame(), atol=1e-4)
    assumed = nc.output_gap(YEARS, JOBLESS[:"2019"], assume=nc.growth({2020: -12.0}))
    assert assumed.method.economy == plain.method.economy
    doubt, *others = assumed.notices
    assert (doubt.kind, tuple(others)) == ("assumption", plain.notices)


def test_a_years_band_is_the_spread_of_its_mean_in_the_draws():
    gap, count = nc.output_gap(GDP["1990":], JOBLESS[:"2019"]), 4000
    draws, table = gap.draws(count), gap.table()
    width = 100 * np.log((100 + table["gap_high"]) / (100 + table["gap_low"]))
    spread = draws.groupby(draws.index.year).mean().std(axis=1)
    np.testing.assert_allclose(width / (2 * 1.645), spread, rtol=4.5 / np.sqrt(2 * count))


def test_a_slump_that_goes_on_or_is_very_deep_gets_a_notice_which_a_judgement_ends():
    deep = YEARS - 20 * (YEARS.index == "2019")
    assert "large-gap" in kinds(nc.output_gap(deep))
    assert "large-gap" not in kinds(nc.output_gap(deep, judgement={"gap": {"2019": -5}}))
    jobless = nc.aggregate(JOBLESS, "A")[:"2019"]
    assert "one-sign" not in kinds(nc.output_gap(YEARS, jobless))
    rising = np.maximum(jobless.index.year - 2005, 0)
    assert "one-sign" in kinds(nc.output_gap(YEARS - 0.1 * rising[-35:] ** 2, jobless + rising))


def test_a_short_sample_and_gdp_that_is_not_in_logs_are_said_to_be_so():
    with pytest.warns(nc.NowcycleWarning, match="only 8 years"):
        short = nc.output_gap(YEARS["2012":])
    assert np.isfinite(short.to_frame()).all().all()
    with pytest.warns(nc.NowcycleWarning, match="does not look like 100·ln"):
        fractions = nc.output_gap(GDP / 100)
    assert rmse(100 * fractions.cycle - nc.output_gap(GDP).cycle) < 0.5


def test_news_of_rising_unemployment_lowers_the_gap():
    before, after = (
        nc.output_gap(GDP[:"2008Q3"], JOBLESS[:end], horizon=1) for end in ("2008-09", "2008-12")
    )
    table = nc.news(before, after, "2008Q4")
    assert table.loc["unemployment", "releases"] < 0 == table.loc["GDPC1", "releases"]
    assert table.sum().sum() == pytest.approx((after.cycle - before.cycle)["2008Q4"])


def test_a_lockdown_that_only_unemployment_shows_yet_leaves_the_past_alone():
    march, april = (
        nc.output_gap(TODAY[:"2020Q1"], JOBLESS[:end]) for end in ("2020-03", "2020-04")
    )
    np.testing.assert_allclose(april.cycle, march.cycle, atol=0.05)


def test_a_series_is_given_once():
    with pytest.raises(nc.InputError, match="given twice"):
        nc.output_gap(GDP, JOBLESS, covariates={"unemployment": JOBLESS})


@pytest.mark.parametrize("every", [2, 3, 4, 7])
def test_frequent_gaps_cost_little(every):
    gap = nc.output_gap(GDP.mask(np.arange(len(GDP)) % every == 1))
    assert "shock" not in kinds(gap)
    assert rmse(gap.cycle - nc.output_gap(GDP).cycle) < gap.se.mean() / 2


def test_a_hundred_covariates_are_refused_with_the_way_out():
    many = {f"z{i}": GDP.shift(i) for i in range(100)}
    with pytest.raises(nc.InputError, match="up to 12 covariates.*measures of slack"):
        nc.output_gap(GDP, covariates=many)
