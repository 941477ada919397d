import numpy as np
import pytest
from support import GDP, dated, reference, simulate, today

import nowcycle as nc

TODAY, JOBLESS = 100 * np.log(today("GDPC1")), today("UNRATE")
CBO = (100 * (today("GDPC1") / today("GDPPOT") - 1)).dropna()


def rmse(errors):
    return np.sqrt(np.mean(errors**2))


def test_the_years_after_2008_are_slack_and_those_since_2018_are_near_cbos():
    gap = nc.output_gap(TODAY, unemployment=JOBLESS)
    assert gap.cycle["2010":"2013"].mean() == pytest.approx(CBO["2010":"2013"].mean(), abs=1)
    assert rmse((gap.cycle - CBO)["2018":]) < 1
    np.testing.assert_allclose(gap.trend + gap.cycle, TODAY)
    assert (gap.details["natural_rate"] - today("NROU"))["2019":"2026Q2"].abs().max() < 1


def test_in_real_time_it_meets_the_targets():
    vintages = 100 * np.log(nc.read_vintages(reference("data/vintages/ROUTPUTQvQd.xlsx")))
    samples = [x for _, x in vintages.loc[:, "1975-04":"2020-03"].iloc[:, ::5].items()]
    ends = [x.last_valid_index() for x in samples]
    results = [
        nc.output_gap(x[:end], JOBLESS[: str(end.asfreq("M"))])
        for x, end in zip(samples, ends, strict=True)
    ]
    gap, se = np.transpose([each.at() for each in results])
    assert rmse(gap - CBO[ends]) < 1.2
    assert np.mean(abs(gap - CBO[ends]) < 1.645 * se) > 0.8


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


def test_a_short_sample_and_gdp_that_is_not_in_logs_are_said_to_be_so():
    with pytest.warns(nc.NowcycleWarning, match="only 8 years"):
        short = nc.output_gap(nc.aggregate(GDP["2012":], "A"))
    assert np.isfinite(short.to_frame()).all().all()
    assert short.se.iloc[-1] > nc.output_gap(nc.aggregate(GDP, "A")).se.iloc[-1]
    np.testing.assert_allclose(short.draws(4000).std(axis=1), short.se, rtol=4 / np.sqrt(8000))
    with pytest.warns(nc.NowcycleWarning, match="does not look like 100·ln"):
        nc.output_gap(GDP / 100)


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
    np.testing.assert_allclose(april.cycle, march.cycle, atol=1e-8)


def test_a_series_is_given_once():
    with pytest.raises(nc.InputError, match="given twice"):
        nc.output_gap(GDP, JOBLESS, covariates={"unemployment": JOBLESS})


def test_frequent_gaps_cost_only_the_member_that_cannot_bear_them():
    gap = nc.output_gap(GDP.where(np.arange(len(GDP)) % 4 != 1))
    assert list(gap.members) == ["Unobserved components", "Long swings"]
    assert gap.notices == ()
    assert ((gap.cycle - nc.output_gap(GDP).cycle) ** 2).mean() < (gap.se**2).mean()


def test_a_hundred_covariates_are_refused_with_the_way_out():
    many = {f"z{i}": GDP.shift(i) for i in range(100)}
    with pytest.raises(nc.InputError, match="up to 12 covariates.*measures of slack"):
        nc.output_gap(GDP, covariates=many)
