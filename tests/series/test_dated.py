"""The calendar of a series is that of its values and its index, however they are laid out."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import dated, simulate

import nowcycle as nc
from nowcycle.notices import collecting
from nowcycle.series.dated import at_own_frequency, to_dated
from nowcycle.series.transforms import transform

GDP = dated(400 + simulate(60, mean=0.5), "2000Q1", name="gdp")
SURVEY = dated(simulate(183, d=0, seed=1), "1999-12", "M", "survey")


def noticed(function, *arguments, **options):
    with collecting() as notices:
        return function(*arguments, **options), [notice.kind for notice in notices]


def cycle(x, **covariates):
    with collecting():
        return nc.extract(x, None, nc.Kernel(2), covariates).cycle


@given(
    st.sampled_from([("Q", "M"), ("Y", "M"), ("Y", "Q"), ("M", "D"), ("Q", "D"), ("M", "W")]),
    st.sampled_from(["start", "end"]),
    st.sampled_from(["periods", "dates", "no empty rows"]),
    st.sets(st.integers(2, 17), max_size=2),
)
def test_a_column_of_a_finer_table_keeps_its_own_frequency(frequencies, end, form, gaps):
    own, fine = frequencies
    x = dated(simulate(20), "2000-01", own)
    x.iloc[list(gaps)] = np.nan
    rows = x.index.asfreq(fine, "start" if fine == "W" else end)
    spread = x.set_axis(rows).reindex(pd.period_range(rows[0] - 1, rows[-1] + 1))
    if form == "dates":
        spread = spread.set_axis(spread.index.to_timestamp(how="end").normalize())
    read = to_dated
    if form == "no empty rows":
        spread, read = spread.dropna(), lambda x, name: to_dated(at_own_frequency(x), name)
    series, kinds = noticed(read, spread, "x")
    pd.testing.assert_series_equal(series.to_series(), x)
    assert kinds == ["frequency"] or (fine, form) == ("D", "no empty rows")


def test_a_quarterly_column_of_a_monthly_table_gives_the_answers_for_its_quarters():
    spread = GDP.set_axis(GDP.index.asfreq("M")).reindex(SURVEY.index)
    pd.testing.assert_series_equal(cycle(spread), cycle(GDP))
    quarterly = SURVEY[SURVEY.index.month % 3 == 0]
    expected = cycle(GDP, z=quarterly.set_axis(quarterly.index.asfreq("Q")))
    pd.testing.assert_series_equal(cycle(GDP, z=quarterly.reindex(SURVEY.index)), expected)
    pd.testing.assert_series_equal(
        noticed(transform, spread, "growth")[0], transform(GDP, "growth")
    )


def test_a_column_stays_in_its_months_where_the_estimate_is_monthly():
    spread = GDP.set_axis(GDP.index.asfreq("M")).reindex(SURVEY.index).rename("gdp")
    walk, keys = SURVEY.cumsum().rename("walk"), {"model": nc.CommonSlope(), "shocks": []}
    for x, covariate in ((walk, spread), (spread, walk)):
        result, kinds = noticed(nc.extract, x, covariates=covariate, **keys)
        assert "frequency" in kinds
        np.testing.assert_allclose(result.of("gdp").completed[spread.notna()], GDP)


def test_the_classic_filters_smooth_such_a_column_as_quarters():
    spread = GDP.set_axis(GDP.index.asfreq("M")).reindex(SURVEY.index)
    with pytest.warns(nc.NowcycleWarning, match="one value a quarter"):
        pd.testing.assert_series_equal(nc.hp_filter(spread).cycle, nc.hp_filter(GDP).cycle)


@pytest.mark.filterwarnings("error")
def test_a_backtest_of_one_quarter_a_year_is_scored_on_those_quarters():
    run = pd.DataFrame({"cycle": GDP[::4] + 2, "se": 1.0})
    assert nc.score({"run": run}, GDP, benchmark=None).loc["run", "rmse"] == pytest.approx(2)


def test_a_table_moves_only_if_all_its_columns_do():
    first, last = (GDP.set_axis(GDP.index.asfreq("M", end)) for end in ("start", "end"))
    table = pd.DataFrame({"first": first, "last": last}).reindex(SURVEY.index)
    moved, _ = noticed(at_own_frequency, table)
    pd.testing.assert_frame_equal(moved, pd.DataFrame({"first": GDP, "last": GDP}))
    with pytest.raises(
        nc.InputError, match="last has one value a quarter, and s has one value a mo"
    ):
        at_own_frequency(table.assign(s=SURVEY))


def test_weeks_on_a_daily_index_are_weeks():
    weekly = pd.Series(simulate(780, d=0), pd.date_range("2000-01-02", periods=780, freq="W"))
    pd.testing.assert_series_equal(cycle(GDP, w=weekly.asfreq("D")), cycle(GDP, w=weekly))
    quarters, _ = noticed(nc.aggregate, weekly.asfreq("D"), "Q")
    pd.testing.assert_series_equal(quarters, nc.aggregate(weekly, "Q"))


def test_a_series_that_becomes_monthly_or_has_a_long_gap_stays_monthly():
    months = np.arange(len(SURVEY))
    for kept in ((months % 3 == 0) | (months > 170), (months < 10) | (months > 170)):
        series, kinds = noticed(to_dated, SURVEY.where(kept), "x")
        assert (series.calendar.code, kinds) == ("M", [])


@pytest.mark.parametrize(
    ("index", "periods"),
    [
        (pd.date_range("1999-12-01", periods=60, freq="QS-DEC"), "Q-NOV"),
        (pd.date_range("1999-12-01", periods=60, freq="QE-FEB"), "Q-NOV"),
        (pd.date_range("1999-12-01", periods=60, freq="BQS-MAR", tz="UTC"), "Q-NOV"),
        (pd.period_range("1999-12", periods=180, freq="M")[::3].astype("period[3M]"), "Q-NOV"),
        (pd.date_range("1999-10-01", periods=60, freq="QS-OCT"), "Q-DEC"),
        (pd.DatetimeIndex(pd.date_range("1999-12", periods=60, freq="QS-DEC"), None), "Q-DEC"),
        (pd.date_range("1999-04-01", periods=60, freq="YS-APR"), "Y-MAR"),
        (pd.date_range("1999-12-01", periods=60, freq="YE-JUN"), "Y-JUN"),
    ],
)
def test_an_index_that_names_its_months_is_taken_at_its_word(index, periods):
    same = GDP.set_axis(pd.period_range("1999-12", periods=60, freq=periods))
    assert to_dated(GDP.set_axis(index), "x").to_series().index.equals(same.index)


def test_a_forecast_keeps_the_months_of_the_index():
    x = GDP.set_axis(pd.date_range("1999-12-01", periods=60, freq="QS-DEC"))
    with collecting():
        longer = nc.extract(x, None, nc.Kernel(2), horizon=2).cycle
    expected = pd.date_range("1999-12-01", periods=62, freq="QS-DEC")
    assert (longer.index.equals(expected), longer.index.freq) == (True, expected.freq)


def test_a_covariate_whose_quarters_straddle_those_of_the_series_draws_a_notice():
    z = SURVEY[:60].set_axis(pd.period_range("2000-02", periods=60, freq="Q-JAN"))
    with collecting():
        result = nc.extract(GDP, None, nc.Kernel(2), {"z": z})
    assert "straddling" in [notice.kind for notice in result.notices]


@pytest.mark.parametrize(
    "index",
    [
        pd.period_range("2000-01", periods=40, freq="6M"),
        pd.period_range("2000Q1", periods=40, freq="2Q"),
        pd.date_range("2000-06-30", periods=40, freq="6ME"),
        pd.date_range("2000-01-01", periods=40, freq="2QS"),
    ],
)
def test_half_years_are_refused_by_name(index):
    with pytest.raises(nc.InputError, match="half-yearly"):
        nc.decompose(pd.Series(simulate(40), index))


def test_half_years_among_quarters_are_named():
    with pytest.warns(nc.NowcycleWarning, match="gdp is half-yearly"):
        to_dated(GDP[::2].reindex(GDP.index), "gdp")


def test_a_date_off_the_beat_does_not_make_quarters_months():
    days = pd.date_range("2000-01-01", periods=20, freq="QS").tolist()
    days[5] += pd.DateOffset(months=1)
    assert to_dated(pd.Series(1.0, days), "x").calendar.code == "Q-DEC"
    with pytest.raises(nc.InputError, match="several in 2004Q4"):
        to_dated(pd.Series(1.0, [*days[6:], pd.Timestamp("2004-11-01")]), "x")
