"""The cyclical, adjusted and structural balance."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm
from support import dated, log_us, reference, us

import nowcycle as nc
from nowcycle.analysis.budget import SEMI_ELASTICITIES, balance_in_scenario, semi_elasticity_of


def yearly(values, start="2020", freq="Y"):
    return dated(np.array(values, dtype=float), start, freq)


GAP, BALANCE = yearly([-4, -1, 1, 0.5]), yearly([-7, -4, -2, -2.5])
FEDERAL = yearly(-3 + np.sin(np.arange(32)), "1990")


@pytest.fixture(scope="module")
def gap():
    inputs = {"unemployment": us("UNRATE")["1985":"2019"]}
    return nc.extract(log_us("GDPC1")["1985":"2019"], covariates=inputs, method="uc", horizon=8)


def test_the_balances_worked_by_hand():
    table = nc.adjusted_balance(GAP, BALANCE, 0.5, one_offs=yearly([-1, 0, 0.5], "2021"))
    assert table.index.equals(GAP.index)
    np.testing.assert_allclose(table["cyclical"], [-2, -0.5, 0.5, 0.25])
    np.testing.assert_allclose(table["adjusted"], [-5, -3.5, -2.5, -2.75])
    np.testing.assert_allclose(table["structural"], [np.nan, -2.5, -2.5, -3.25])
    np.testing.assert_allclose(table["adjusted_change"], [np.nan, 1.5, 1, -0.25])
    np.testing.assert_allclose(table["structural_change"], [np.nan, np.nan, 0, -0.75])
    assert table.filter(regex="_low|_high").isna().all().all()


def test_no_change_is_taken_across_a_missing_year():
    table = nc.adjusted_balance(GAP, BALANCE.drop(BALANCE.index[1]), 0.5)
    np.testing.assert_allclose(table["structural_change"], [np.nan, np.nan, np.nan, -0.25])


@pytest.mark.parametrize("index", [GAP.index.year, GAP.index.to_timestamp()])
def test_any_index_of_years_will_do(index):
    table = nc.adjusted_balance(GAP, BALANCE.set_axis(index), 0.5)
    np.testing.assert_allclose(table["adjusted"], [-5, -3.5, -2.5, -2.75])


def test_fiscal_years_of_the_balance_need_those_of_the_gap():
    fiscal = GAP.index.asfreq("Y-SEP", "start")
    table = nc.adjusted_balance(GAP.set_axis(fiscal), BALANCE.set_axis(fiscal), 0.5)
    np.testing.assert_allclose(table["adjusted"], [-5, -3.5, -2.5, -2.75])
    with pytest.raises(nc.InputError, match="begin in month 1, and the balance's in month 10"):
        nc.adjusted_balance(GAP, BALANCE.set_axis(fiscal), 0.5)


def test_amecos_balances_follow_from_its_gaps():
    published = pd.read_csv(reference("data/supply/ameco-2022-budget.csv"), index_col="year")
    compared = 0
    for code, own in published.groupby("economy"):
        table = nc.adjusted_balance(own["gap"], own["balance"], code, own["one_offs"])
        for name in ("cyclical", "adjusted", "structural"):
            expected = own[name][own["balance"].notna()].dropna()
            ours = table[name].set_axis(table.index.year)[expected.index]
            np.testing.assert_allclose(ours, expected, atol=0.001)
            compared += len(expected) * (name != "cyclical")
    assert compared == 507 + 238


def test_the_semi_elasticities_are_the_commissions():
    published = pd.read_csv(reference("data/supply/semi-elasticities.csv"), index_col=0)
    assert published["semi_elasticity"].to_dict() == SEMI_ELASTICITIES


def test_a_country_is_known_by_any_of_its_codes():
    assert [semi_elasticity_of(code) for code in ("GRC", "gr", "EL", 0.42)] == [0.524] * 3 + [0.42]


def test_a_results_gap_is_that_of_the_fiscal_years_levels(gap):
    table = nc.adjusted_balance(gap, FEDERAL, 0.42, fiscal_start=10)
    year = slice("2008Q4", "2009Q3")
    actual, potential = (np.exp(x[year] / 100).sum() for x in (gap.completed, gap.trend))
    assert table.loc["2009", "cyclical"] == pytest.approx(0.42 * 100 * (actual / potential - 1))
    on_own_index = nc.adjusted_balance(gap, yearly(FEDERAL, "1990", "Y-SEP"), 0.42)
    np.testing.assert_allclose(on_own_index, table)


@pytest.mark.parametrize("level", [0.9, 0.5])
def test_the_bands_are_those_of_the_gaps_draws(gap, level):
    table = nc.adjusted_balance(gap, FEDERAL, 0.5, level=level)
    draws = gap.draws(4000)
    cyclical = 0.5 * 100 * np.exp(draws / 100).groupby(draws.index.asfreq("Y")).mean()
    for name, spread in {"structural": cyclical, "structural_change": cyclical.diff()}.items():
        se = (table[f"{name}_high"] - table[f"{name}_low"]) / 2 / norm.ppf((1 + level) / 2)
        # Four standard errors of an sd from 4,000 draws.
        np.testing.assert_allclose(se[1:], spread.std(axis=1)[se.index[1:]], rtol=4 / np.sqrt(8000))


def test_a_scenario_moves_the_balance_by_the_output_that_it_loses(gap):
    x, inputs = log_us("GDPC1")["1985":"2019"], {"unemployment": us("UNRATE")["1985":"2019"]}
    baseline, slump = (
        gap.method.apply(x, inputs, assume=nc.growth({2020: rate, 2021: 2})) for rate in (2, -1)
    )
    moved = balance_in_scenario(FEDERAL, 0.5, baseline, slump) - FEDERAL
    np.testing.assert_allclose(moved, [0] * 30 + [50 * (0.99 / 1.02 - 1)] * 2, atol=1e-8)


def test_a_gap_without_errors_gives_no_band():
    result = nc.extract(log_us("GDPC1")["1985":"2019"], method="boosted-hp")
    table = nc.adjusted_balance(result, FEDERAL, 0.5)
    assert table["adjusted"].notna().all()
    assert table["adjusted_low"].isna().all()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"semi_elasticity": 50}, "usually near 0.5"),
        ({"semi_elasticity": -0.5}, "usually near 0.5"),
        ({"semi_elasticity": "USA"}, "give a number"),
        ({"balance": 1000 * BALANCE}, "not in per cent of GDP"),
        ({"balance": yearly([1, 2], "1990")}, "no year in common"),
        ({"balance": BALANCE.to_numpy()}, "must be a Series"),
        ({"balance": BALANCE.reset_index(drop=True)}, "indexed by year"),
        ({"gap": dated(np.ones(16), "2020Q1")}, "Pass the Result"),
        ({"level": 90}, "between 0 and 1"),
    ],
)
def test_bad_input_is_refused(change, cause):
    with pytest.raises(nc.InputError, match=cause):
        nc.adjusted_balance(**{"gap": GAP, "balance": BALANCE, "semi_elasticity": 0.5} | change)


def test_a_balance_as_a_fraction_is_noticed():
    with pytest.warns(nc.NowcycleWarning, match="fraction of GDP"):
        nc.adjusted_balance(FEDERAL, FEDERAL / 100, 0.5)
