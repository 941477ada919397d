"""The table by year, against pandas' own sums of levels."""

import numpy as np
import pandas as pd
import pytest
from support import GDP, us

import nowcycle as nc
from nowcycle.engine.derive import yearly_gap

X, RATE = GDP["1990Q2":"2018Q2"], us("UNRATE")["1990":"2018-06"]
COLUMNS = ["growth", "potential_growth", "gap", "gap_low", "gap_high", "natural_rate", "status"]


@pytest.mark.parametrize("method", [nc.OutputGap(), nc.UnobservedComponents()], ids=repr)
@pytest.mark.parametrize(("fiscal_start", "code"), [(None, "Y-DEC"), (10, "Y-SEP"), (4, "Y-MAR")])
def test_the_figures_come_from_sums_of_levels(method, fiscal_start, code):
    fitted = method.fit(X, {"unemployment": RATE})
    table = fitted.apply(X, {"unemployment": RATE}).table(fiscal_start)
    longer = fitted.apply(X, {"unemployment": RATE}, horizon=8)
    years = longer.cycle.index.asfreq(code)
    levels = np.exp(pd.DataFrame({"y": longer.completed, "potential": longer.trend}) / 100)
    sums = levels.groupby(years).sum(min_count=4).dropna().loc[: table.index[-1]]
    assert list(table) == COLUMNS
    assert table.index.equals(sums.index)
    np.testing.assert_allclose(table.iloc[:, :2], 100 * sums.pct_change(), atol=1e-6)
    np.testing.assert_allclose(table["gap"], 100 * (sums["y"] / sums["potential"] - 1), atol=1e-6)
    rate = longer.details["natural_rate"].groupby(years).mean()
    np.testing.assert_allclose(table["natural_rate"], rate[table.index], atol=1e-6)
    assert table["status"].tolist() == ["data"] * (len(table) - 1) + ["part"]


def test_a_forecast_year_is_finished_and_an_assumed_one_is_conditional():
    result = nc.output_gap(X, assume=nc.growth({2018: 2.8, 2019: 2.0}), horizon=1)
    table = result.table()
    assert table["status"]["2017":].tolist() == ["data", "part", "forecast", "forecast"]
    assert table["growth"]["2018":"2019"].tolist() == pytest.approx([2.8, 2.0])
    assert table["gap_high"].notna().all()
    assert "conditional" in table.attrs["band"]


def test_the_covariance_across_years_gives_the_tables_band():
    result = nc.output_gap(X)
    gap, covariance = yearly_gap(result, 7)
    table = result.table(7)
    pd.testing.assert_series_equal(gap, table["gap"])
    half = (table["gap_high"] - table["gap_low"]) / 2
    np.testing.assert_allclose(1.645 * np.sqrt(np.diag(covariance)), half, rtol=2e-3)


def test_a_filter_has_no_band_and_leaves_a_year_that_it_cannot_finish_empty():
    table = nc.extract(X, method="hp").table()
    assert table["gap_low"].isna().all()
    assert table["gap"].isna().tolist() == [False] * (len(table) - 1) + [True]


@pytest.mark.filterwarnings("ignore::nowcycle.NowcycleWarning")
@pytest.mark.parametrize(
    ("x", "fiscal_start", "message"),
    [
        (X, 2, "do not fit into years that start in month 2"),
        (X, 13, "from 1 to 12"),
        (nc.aggregate(X, "A"), 10, "years of GDPC1 do not fit"),
        (X.to_numpy(), None, "needs annual, quarterly or monthly"),
        (np.exp(X / 100), None, "needs 100·ln"),
    ],
)
def test_mistakes_are_named(x, fiscal_start, message):
    with pytest.raises(nc.InputError, match=message):
        nc.extract(x, method=nc.HpFilter(100)).table(fiscal_start)


def test_growth_counts_excluded_data_so_that_a_forecast_is_met():
    table = nc.output_gap(X[:"2009"], exclude=["2009"], assume=nc.growth({2010: 3})).table()
    levels = np.exp(X / 100)
    published = 100 * (levels["2009"].sum() / levels["2008"].sum() - 1)
    np.testing.assert_allclose(table["growth"]["2009":], [published, 3])
    assert list(table.index[table["excluded"]].year) == [2009]


@pytest.mark.filterwarnings("ignore::nowcycle.NowcycleWarning")
def test_a_small_plain_level_gets_no_table():
    with pytest.raises(nc.InputError, match="needs 100·ln"):
        nc.extract(np.exp(X / 100) / 10, method="hp").table()
