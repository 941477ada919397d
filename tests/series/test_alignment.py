import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import dated, simulate

import nowcycle as nc
from nowcycle.series.alignment import ragged_edge

COMBINE = {"mean": np.mean, "sum": np.sum, "point": lambda values: values[-1]}


@given(
    st.integers(0, 11), st.integers(30, 50), st.sampled_from(list(COMBINE)), st.sampled_from("QY")
)
def test_only_whole_periods_are_aggregated(start, size, how, frequency):
    x = dated(simulate(size), pd.Period("2000-01", "M") + start, "M")
    x.iloc[size - 3] = np.nan
    months = x.reindex(pd.period_range("2000-01", "2005-12", freq="M"))
    expected = months.groupby(months.index.asfreq(frequency)).agg(
        lambda g: COMBINE[how](g.to_numpy())
    )
    expected = expected.loc[expected.first_valid_index() : expected.last_valid_index()]
    pd.testing.assert_series_equal(nc.aggregate(x, frequency, how), expected)


def test_holidays_leave_a_month_whole_but_a_missing_stretch_or_an_early_end_do_not():
    days = pd.bdate_range("2024-01-01", "2024-05-29")
    x = pd.Series(np.arange(len(days), dtype=float), days)
    x[["2024-01-01", "2024-02-19"]] = np.nan
    x["2024-03-04":"2024-03-20"] = np.nan
    means = x.groupby(days.to_period("M")).mean()
    assert nc.aggregate(x, "M").tolist() == pytest.approx(
        [*means[:2], np.nan, means.iloc[3]], nan_ok=True
    )


def test_a_week_belongs_to_the_month_in_which_it_ends():
    weeks = pd.Series(1.0, pd.date_range("2024-01-06", "2024-04-20", freq="W-SAT"))
    assert nc.aggregate(weeks, "M", "sum").tolist() == [4, 4, 5]


def economy(fine, coarse, size, seed=0):
    """The series grows by the mean of the covariate, plus a little noise."""
    rng = np.random.default_rng(seed)
    z = pd.Series(rng.normal(size=size), pd.period_range("1900-01-01", periods=size, freq=fine))
    growth = z.groupby(z.index.asfreq(coarse)).mean()
    return (growth + 0.01 * growth.std() * rng.normal(size=len(growth))).cumsum(), z


@pytest.mark.parametrize("months", [(), (0,), (0, 1), (1,), (0, 1, 2)])
def test_each_known_month_counts_for_a_third_of_its_quarter(months):
    x, z = economy("M", "Q", 3000)
    edge = pd.concat([z.iloc[:-3], z.iloc[-3:].iloc[list(months)]])
    result = nc.extract(x[:-1], nc.Weights({0: 1, 1: -1}), nc.Kernel(0), {"z": edge}, horizon=1)
    assert result.cycle.iloc[-1] == pytest.approx(edge.iloc[2997:].sum() / 3, abs=0.06)
    assert result.se.iloc[-1] == pytest.approx(np.sqrt(3 - len(months)) / 3, abs=0.05)


def test_whole_quarters_of_a_monthly_covariate_equal_its_quarterly_mean():
    x, z = economy("M", "Q", 300)
    monthly, quarterly = (
        nc.extract(x, None, nc.Kernel(4), {"z": each}) for each in (z, nc.aggregate(z, "Q"))
    )
    pd.testing.assert_frame_equal(monthly.to_frame(), quarterly.to_frame())


@pytest.mark.parametrize(
    ("fine", "coarse", "size", "step"),
    [("D", "M", 9131, 10), ("W", "M", 2000, 2), ("W", "Q", 5009, 5), ("Q", "Y", 800, 2)],
)
def test_part_of_a_period_narrows_the_nowcast_at_any_frequency(fine, coarse, size, step):
    x, z = economy(fine, coarse, size)
    x = x[:-2]
    last = np.flatnonzero(z.index.asfreq(coarse) == x.index[-1])[-1] + 1
    errors = [
        nc.extract(x, nc.Weights({0: 1}), nc.Kernel(0), {"z": z[:end]}, horizon=1).se.iloc[-1]
        for end in (last, last + step, size)
    ]
    assert errors[0] > 1.05 * errors[1] > 3 * errors[2]


def test_a_coarser_covariate_counts_from_the_end_of_its_period():
    x = dated(simulate(240), "2000-01", "M")
    quarterly = nc.aggregate(x.diff().shift(-1), "Q") + dated(
        0.1 * simulate(80, d=0, seed=1), "2000Q1"
    )
    weights = nc.extract(x, None, nc.Kernel(6), {"q": quarterly}).weights()["q"]
    assert set(weights[weights != 0].index.month) == {3, 6, 9, 12}


def test_the_edge_says_how_much_of_a_quarter_is_known():
    series = {"gdp": dated(simulate(8), "2020Q1"), "jobs": dated(simulate(26), "2020-01", "M")}
    assert ragged_edge(series)["reach"].tolist() == ["2021Q4", "2022Q1, 2 months of it"]


@pytest.mark.parametrize("start", range(1, 13))
def test_a_fiscal_year_is_named_by_the_year_in_which_it_ends(start):
    months = dated(simulate(60), "2000-01", "M")
    last = pd.Period(year=2003, month=start - 1 or 12, freq="M")
    years = nc.aggregate(months, "A", "sum", fiscal_start=start)
    assert years["2003"] == pytest.approx(months[last - 11 : last].sum())
    assert len(years) == (5 if start == 1 else 4)
    if start % 3 == 1:
        quarters = nc.aggregate(months, "Q", "sum")
        pd.testing.assert_series_equal(
            nc.aggregate(quarters, "A", "sum", fiscal_start=start), years
        )


@pytest.mark.parametrize(
    ("own", "frequency", "start"),
    [("Q-JAN", "A", None), ("Q-NOV", "Q", None), ("Y-JUN", "A", None), ("Q-DEC", "A", 2)],
)
def test_periods_that_straddle_those_asked_for_are_refused(own, frequency, start):
    with pytest.raises(nc.InputError, match="straddles two"):
        nc.aggregate(dated(simulate(12), "2000-02", own), frequency, fiscal_start=start)


def test_the_fiscal_year_that_a_refusal_suggests_fits():
    months = dated(np.arange(1.0, 37), "2000-02", "M")
    quarters = months.groupby(months.index.asfreq("Q-JAN")).sum()
    with pytest.raises(nc.InputError, match=r"2000-11 to 2001-01.*fiscal_start=2"):
        nc.aggregate(quarters, "A", "sum")
    assert nc.aggregate(quarters, "A", "sum", fiscal_start=2)["2001"] == sum(range(1, 13))


@pytest.mark.parametrize(("frequency", "start"), [("Q", 4), ("A", 0), ("A", True), ("A", "10")])
def test_a_fiscal_start_needs_years_and_a_month(frequency, start):
    with pytest.raises(nc.InputError, match="fiscal_start"):
        nc.aggregate(dated(simulate(12)), frequency, fiscal_start=start)
