"""The production function as users meet it, and with each feature that every method has."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import reference, today

import nowcycle as nc
from nowcycle.examples import gdp as quarterly_gdp
from nowcycle.examples import supply_side

pytestmark = pytest.mark.filterwarnings("ignore::nowcycle.NowcycleWarning")
PARTS = ["population", "participation", "unemployment", "hours", "capital", "productivity"]
QUARTERLY = quarterly_gdp["1990":]
MIXED = {name: series["1990":] for name, series in supply_side().items()}
GDP = nc.aggregate(QUARTERLY, "A")
INPUTS = {name: nc.aggregate(series, "A") for name, series in MIXED.items()}
STOCK = 450 * INPUTS["capital"]  # in GDP's units
INVESTMENT = (STOCK - 0.94 * STOCK.shift()).bfill()


def supply(gdp=GDP, **changes):
    return nc.production_function(gdp, **INPUTS | changes)


def until(last, inputs=INPUTS):
    return {name: z if name == "population" else z[:last] for name, z in inputs.items()}


def kinds(result):
    return [(notice.kind, notice.series) for notice in result.notices]


def assert_adds_up(result, per_year=1):
    growth, step = result.details["potential_growth"], result.details["potential_step"]
    parts = result.growth_contributions()
    assert list(parts) == PARTS
    assert np.isfinite(result.to_frame()[["cycle", "trend", "se"]].join(parts)).all().all()
    np.testing.assert_allclose(parts.sum(axis=1), growth, atol=1e-8)
    np.testing.assert_allclose(result.trend.diff()[1:], (growth / per_year + step)[1:], atol=1e-8)
    np.testing.assert_allclose(result.trend + result.cycle, result.completed, atol=1e-8)


@pytest.fixture(scope="module")
def annual():
    return supply(horizon=10)


@pytest.fixture(scope="module")
def fitted(annual):
    return annual.method


@pytest.fixture(scope="module")
def quarterly():
    """GDP runs two and a half years past employment, hours and capital."""
    late = {name: MIXED[name][:"2016"] for name in ("employment", "hours", "capital")}
    return nc.production_function(QUARTERLY[:"2019Q2"], **MIXED | late, horizon=10)


def commission(code, start=1960, **options):
    inputs, published = (
        pd.read_csv(reference(f"data/supply/ec-2021-{name}.csv")).groupby("economy").get_group(code)
        for name in ("inputs", "published")
    )
    for table in (inputs, published):
        table.index = pd.PeriodIndex(table["year"].astype(str), freq="Y")
    data = inputs[str(start) :].assign(
        hours=inputs["hours_per_worker"], utilisation=100 * inputs["cubs"]
    )
    given = data[[*INPUTS, "investment"]]
    return nc.production_function(100 * np.log(data["gdp"].dropna()), **given, **options), published


def test_germany_has_the_figures_of_an_independent_calculation():
    """That one drops the years before 1980, and has a fixed normal rate of utilisation."""
    result, years = commission("DEU")[0], ["2009", "2019", "2022"]
    np.testing.assert_allclose(
        result.details["natural_rate"][years], [7.62, 3.55, 2.68], atol=0.006
    )
    assert (np.abs(result.cycle[years] - [-5.01, 1.12, -0.38]) < result.se[years] / 4).all()


@pytest.mark.parametrize("code", ["DEU", "CZE", "POL"])
def test_the_commissions_gap_is_met_from_1995_also_while_catching_up(code):
    result, published = commission(code, 1995, horizon=3)
    errors = (100 * np.expm1(result.cycle / 100) - published["gap"])["1997":"2019"]
    assert np.sqrt((errors**2).mean()) < 0.6
    ahead = (result.trend - 100 * np.log(published["potential"])).diff()["2023":"2025"]
    assert abs(ahead.mean()) < 0.17


def test_the_us_gap_is_near_cbos(annual):
    cbo = nc.aggregate(100 * np.log(today("GDPC1") / today("GDPPOT")).dropna(), "A")
    assert np.sqrt(((annual.cycle - cbo)[:"2019"].dropna() ** 2).mean()) < 1.01  # as output_gap is


def test_the_parts_add_up_and_the_unsmoothed_ones_are_the_data(annual):
    assert_adds_up(annual)
    assert annual.notices == ()
    np.testing.assert_allclose(annual.completed[:"2019"], GDP, atol=1e-9)
    parts = annual.growth_contributions()
    for name, share in {"population": 0.65, "capital": 0.35}.items():
        growth = 100 * np.log(INPUTS[name]).diff()["1991":"2029"]
        np.testing.assert_allclose(parts[name][growth.index], share * growth, atol=1e-9)
    employed = 65 * np.log(1 - annual.details["natural_rate"] / 100)
    np.testing.assert_allclose(parts["unemployment"][1:], employed.diff()[1:], atol=1e-9)


def test_the_projection_closes_the_gap_and_changes_no_estimate(annual, fitted):
    assert abs(annual.cycle["2029"]) < 0.1 * annual.cycle.abs().max()
    assert annual.trend_se["2019":].is_monotonic_increasing
    np.testing.assert_allclose(
        fitted.apply(GDP, INPUTS).to_frame(), annual.to_frame()[:30], atol=1e-7
    )


def test_more_people_raise_potential_and_capital_follows(annual, fitted):
    years_ahead = (INPUTS["population"].index.year - 2019).to_numpy().clip(0)
    more = INPUTS | {"population": INPUTS["population"] * np.exp(0.01 * years_ahead)}
    result = fitted.apply(GDP, more, horizon=10)
    change = (result.growth_contributions() - annual.growth_contributions())["2020":]
    np.testing.assert_allclose(change["population"], 0.65)
    assert change["capital"].iloc[0] > 0
    assert change["capital"].is_monotonic_increasing
    np.testing.assert_allclose(result.cycle[:"2019"], annual.cycle[:"2019"], atol=1e-8)


@settings(max_examples=4, derandomize=True, deadline=None)
@given(st.lists(st.floats(0.01, 4), min_size=5, max_size=5))
def test_no_unit_of_measure_matters(annual, scales):
    names = ("employment", "population", "hours", "capital")
    scaled = {name: scale * INPUTS[name] for name, scale in zip(names, scales, strict=False)}
    result = supply(GDP + 100 * np.log(scales[-1]), **scaled, horizon=10)
    np.testing.assert_allclose(result.cycle, annual.cycle, atol=1e-6)


def test_capital_is_built_from_investment():
    stock = [3 * np.exp(GDP.iloc[0] / 100)]
    for added in INVESTMENT[1:]:
        stock.append(0.945 * stock[-1] + added)
    built = supply(capital=None, investment=INVESTMENT, horizon=3)
    given = supply(capital=pd.Series(stock, GDP.index), horizon=3)
    np.testing.assert_allclose(built.trend, given.trend, atol=1e-6)


def test_what_is_left_out_is_said_with_its_cost():
    result = supply(
        hours=None, utilisation=None, population=INPUTS["population"][:"2019"], horizon=5
    )
    assert kinds(result) == [
        ("omitted", "utilisation"),
        ("omitted", "hours"),
        ("extended", "population"),
    ]
    assert (result.growth_contributions()["hours"].abs() < 1e-9).all()
    assert_adds_up(result)


def test_years_before_an_input_begins_have_no_estimate(fitted):
    result = fitted.apply(GDP, INPUTS | {"hours": INPUTS["hours"]["1995":]})
    assert kinds(result) == [("late", "hours")]
    assert result.cycle.first_valid_index() == result.se.first_valid_index() == pd.Period("1995")


def test_quarterly_gdp_gives_the_annual_estimates(annual):
    result = nc.production_function(QUARTERLY, **MIXED, horizon=40)
    assert_adds_up(result, 4)
    np.testing.assert_allclose(result.completed[:"2019"], QUARTERLY, atol=1e-9)
    for name in ("trend", "cycle"):
        np.testing.assert_allclose(
            nc.aggregate(getattr(result, name), "A"), getattr(annual, name), atol=1e-6
        )


def test_a_ragged_end_keeps_every_quarter_of_gdp(quarterly):
    assert_adds_up(quarterly, 4)
    np.testing.assert_allclose(quarterly.completed[:"2019Q2"], QUARTERLY[:"2019Q2"], atol=1e-9)
    assert quarterly.completed.diff()["2019Q3":].between(0, 1).all()
    assert quarterly.se["2016Q4"] < quarterly.se["2019Q2"] < quarterly.se["2020Q2"]


def test_the_errors_are_coherent_so_any_judgement_keeps_the_identities(quarterly):
    late = {name: MIXED[name][:"2016"] for name in ("employment", "hours", "capital")}
    judgement = {"gap": {"2018": 1.0, "2021": 0}, "natural_rate": {"2021": (4.5, 0.2)}}
    result = quarterly.method.apply(QUARTERLY[:"2019Q2"], MIXED | late, judgement=judgement)
    assert_adds_up(result, 4)
    assert result.cycle["2018"].mean() == pytest.approx(1, abs=0.01)
    np.testing.assert_allclose(result.completed[:"2019Q2"], QUARTERLY[:"2019Q2"], atol=1e-7)


def test_judgement_on_productivity_moves_it_and_capital_after_it(annual, fitted):
    result = fitted.apply(GDP, INPUTS, horizon=10, judgement={"productivity": {"2022:2029": 2.0}})
    assert_adds_up(result)
    change = result.growth_contributions() - annual.growth_contributions()
    np.testing.assert_allclose(result.growth_contributions()["productivity"]["2022":], 2, atol=1e-6)
    assert change["capital"]["2029"] > 0.05
    np.testing.assert_allclose(change[["population", "hours"]], 0, atol=1e-7)


def test_a_forecast_of_gdp_alone_is_met_and_teaches_no_parameter(annual):
    slow, fast = (supply(assume=nc.growth({2020: rate, 2021: rate})) for rate in (0.5, 4))
    assert_adds_up(slow)
    np.testing.assert_allclose(slow.table()["growth"]["2020":], 0.5)
    assert slow.method.summary() == pytest.approx(annual.method.summary())
    assert slow.cycle["2021"] < fast.cycle["2021"]
    assert slow.trend["2021"] < fast.trend["2021"]


def test_a_forecast_of_every_input_counts_as_data(fitted):
    paths = {name: z["2018":] for name, z in INPUTS.items() if name != "population"}
    result = fitted.apply(GDP[:"2017"], until("2017"), assume={GDP.name: GDP["2018":], **paths})
    np.testing.assert_allclose(result.cycle, fitted.apply(GDP, INPUTS).cycle, atol=1e-7)


def test_employment_may_be_forecast_alone_and_by_its_growth(fitted):
    low, high = (
        fitted.apply(GDP, INPUTS, assume={"employment": nc.growth({2020: rate})}, horizon=1)
        for rate in (0, 2)
    )
    moved = high.completed["2020"] - low.completed["2020"]
    assert moved == pytest.approx(0.65 * 100 * np.log(1.02), rel=0.02)  # capital adds a little


def test_excluded_numbers_tell_nothing(fitted):
    spoilt = {name: z.where(z.index != "2009", 1.1 * z) for name, z in INPUTS.items()}
    plain = fitted.apply(GDP, INPUTS, exclude=["2009"])
    result = fitted.apply(GDP - 5 * (GDP.index == "2009"), spoilt, exclude=["2009"])
    np.testing.assert_allclose(result.cycle, plain.cycle, atol=1e-8)
    assert_adds_up(result)


def test_a_shock_is_all_in_the_cycle_and_a_break_all_in_potential(fitted):
    dip = -8.0 * (GDP.index == "2015")
    plain, shocked = (fitted.apply(x, INPUTS, shocks=["2015"]) for x in (GDP, GDP + dip))
    np.testing.assert_allclose(shocked.cycle - plain.cycle, dip, atol=1e-8)
    plain, broken = (fitted.apply(x, INPUTS, breaks=["2015"]) for x in (GDP, GDP + dip.cumsum()))
    np.testing.assert_allclose(broken.trend - plain.trend, dip.cumsum(), atol=1e-6)
    assert_adds_up(shocked)
    assert_adds_up(broken)


def test_capital_that_jumps_at_a_break_is_not_counted_twice():
    after = GDP.index.year >= 2015
    plain = supply(breaks=["2015"])
    moved = supply(GDP + 20 * after, capital=INPUTS["capital"] * (1 + 0.4 * after), breaks=["2015"])
    np.testing.assert_allclose(moved.cycle, plain.cycle, atol=0.01)
    assert_adds_up(moved)


def test_a_covariate_that_it_does_not_know_is_left_aside(annual):
    result = nc.extract(
        GDP, covariates=INPUTS | {"inflation": GDP.diff()}, method=nc.ProductionFunction()
    )
    assert kinds(result) == [("unused", "inflation")]
    np.testing.assert_allclose(result.cycle, annual.cycle[:"2019"], atol=1e-7)


def test_a_backtest_is_the_estimate_from_the_data_of_the_time():
    run = nc.backtest(GDP, covariates=INPUTS, method="production-function", start=2009, end=2009)
    np.testing.assert_allclose(run.iloc[0], supply(GDP[:"2009"], **until("2009")).at(), atol=1e-7)


def test_news_adds_up_to_the_change(fitted):
    before, after = supply(GDP[:"2018"], **until("2018")), fitted.apply(GDP, INPUTS)
    moved = after.cycle["2018"] - before.cycle["2018"]
    assert nc.news(before, after, "2018").sum().sum() == pytest.approx(moved, abs=1e-6)


def test_it_is_saved_and_loaded(annual, tmp_path):
    annual.method.to_parquet(tmp_path / "supply.parquet")
    again = nc.load_model(tmp_path / "supply.parquet").apply(GDP, INPUTS, horizon=10)
    pd.testing.assert_frame_equal(again.to_frame(), annual.to_frame())


def test_it_takes_a_place_in_an_ensemble(annual):
    method = nc.Ensemble([nc.ProductionFunction(), nc.HpFilter()])
    result = nc.extract(GDP, covariates=INPUTS, method=method)
    peer = nc.extract(GDP, method="hp").cycle
    np.testing.assert_allclose(result.cycle, (annual.cycle[:"2019"] + peer) / 2, atol=1e-7)


def test_draws_have_the_standard_errors(annual):
    np.testing.assert_allclose(annual.draws(2000).std(axis=1), annual.se, rtol=4 / np.sqrt(4000))


@pytest.mark.parametrize("scale", [1, 1e6, 0.02, 0.007, 0.001])
def test_gdp_is_taken_as_a_level_or_as_its_log(annual, scale):
    level, stocks = scale * np.exp(GDP / 100), {"capital": scale * STOCK}
    for gdp in (level, 100 * np.log(level)):
        np.testing.assert_allclose(supply(gdp, **stocks).cycle, annual.cycle[:"2019"], atol=1e-6)


def test_a_path_for_gdp_is_in_its_own_units():
    level = np.exp(GDP / 100)
    result = supply(level, assume=pd.Series([1.02 * level.iloc[-1]], [pd.Period("2020")]))
    assert result.table()["growth"]["2020"] == pytest.approx(2)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"unemployment": INPUTS["unemployment"] / 100}, "unemployment .* looks like a fraction"),
        ({"unemployment": 1500 * INPUTS["unemployment"]}, "no rate in per cent"),
        ({"utilisation": INPUTS["utilisation"] / 100}, "utilisation .* looks like a fraction"),
        ({"hours": 18 * INPUTS["hours"] * INPUTS["employment"]}, "more than a year has"),
        ({"employment": INPUTS["employment"].diff()}, "must be a positive level"),
        ({"capital": None}, "needs capital or investment"),
        ({"population": None}, "needs population"),
        ({"capital": None, "investment": INVESTMENT / 1000}, "in the same units"),
        ({"hours": INPUTS["hours"]["2014":]}, "The shortest is hours"),
        ({"gdp": GDP / 100}, "does not look like 100·ln"),
        ({"labour_share": 65}, "between 0 and 1"),
        ({"covariates": {"inflation": GDP}}, "takes no covariates"),
        ({"horizon": 900}, "up to 250 years"),
    ],
)
def test_wrong_input_is_refused(change, cause):
    with pytest.raises(nc.InputError, match=cause):
        supply(**change)


@pytest.mark.parametrize(
    ("change", "series", "cause"),
    [
        ({"hours": INPUTS["hours"] * INPUTS["employment"] / 150}, "hours", "as total hours"),
        ({"capital": STOCK * 1.02 ** np.arange(30)}, "capital", "current prices"),
        ({"capital": 100 * np.log(STOCK) + 500}, "capital", "as a log would"),
        (
            {"employment": INPUTS["population"], "population": INPUTS["employment"]},
            "employment",
            "swapped",
        ),
        ({"investment": INVESTMENT}, "investment", "is not used"),
    ],
)
def test_unlikely_units_are_noticed(change, series, cause):
    assert any(n.series == series and cause in n.text for n in supply(**change).notices)


def test_a_misspelt_covariate_and_undated_data_are_refused():
    with pytest.raises(nc.InputError, match="Did you mean 'utilisation'"):
        nc.ProductionFunction().fit(
            GDP, {k.replace("isation", "ization"): z for k, z in INPUTS.items()}
        )
    with pytest.raises(nc.InputError, match="PeriodIndex"):
        nc.production_function(GDP.to_numpy(), **{k: z.to_numpy()[:30] for k, z in INPUTS.items()})


def test_a_long_slump_draws_a_notice_and_an_ordinary_recession_does_not(annual):
    years = INPUTS["unemployment"].index.year
    rate = INPUTS["unemployment"] + np.interp(years, [2007, 2012, 2016, 2019], [0, 14, 14, 9])
    assert ("slump", "unemployment") in kinds(supply(unemployment=rate))
    assert ("slump", "unemployment") not in kinds(annual)


def test_a_jump_of_capital_at_a_break_is_no_contribution_to_growth():
    later = pd.Series(GDP.index >= "2010", GDP.index)
    capital = INPUTS["capital"] * (1 + 0.4 * later).reindex(INPUTS["capital"].index).ffill()
    jumped = supply(GDP + 20 * later, capital=capital, breaks=["2010"])
    assert_adds_up(jumped)
    parts = jumped.growth_contributions()
    assert parts.loc["2010", "capital"] == pytest.approx(parts.loc["2009", "capital"])
    assert abs(parts.loc["2010", "productivity"]) < parts["productivity"].abs().median() + 2


def test_a_slump_does_not_make_capital_look_nominal():
    slump = pd.Series(-20.0 * (GDP.index >= "2009"), GDP.index)
    capital = np.exp(0.025 * pd.Series(np.arange(len(GDP)), GDP.index))
    result = nc.production_function(
        (GDP + slump)["2000":"2013"], **until("2013", INPUTS | {"capital": capital})
    )
    assert ("units", "capital") not in kinds(result)


def test_a_rebasing_of_gdp_and_investment_together_is_no_news():
    before, after = (
        supply(GDP + 100 * np.log(k), capital=None, investment=k * INVESTMENT) for k in (1, 1000)
    )
    assert np.abs(nc.news(before, after).to_numpy()).max() < 1e-3


def test_beside_the_output_gap_it_keeps_its_inputs_and_one_potential():
    late = INPUTS | {"hours": INPUTS["hours"]["2000":]}
    both = nc.extract(
        GDP, covariates=late, method=nc.Ensemble([nc.OutputGap(), nc.ProductionFunction()])
    )
    alone = nc.output_gap(GDP, INPUTS["unemployment"], utilisation=INPUTS["utilisation"])
    np.testing.assert_allclose(both.members["output gap"], alone.cycle, atol=1e-6)
    change = both.details["potential_growth"] + both.details["potential_step"]
    np.testing.assert_allclose(both.trend.diff()[1:], change[1:], atol=1e-6)


@pytest.mark.parametrize("per_year", [1, 4])
def test_a_break_in_a_slump_is_all_step_and_no_boom_of_potential(per_year):
    gdp, inputs = (GDP, INPUTS) if per_year == 1 else (QUARTERLY, MIXED)
    result = nc.production_function(gdp, **inputs, breaks=["2009" if per_year == 1 else "2009Q1"])
    assert_adds_up(result, per_year)
    growth = result.details["potential_growth"]
    assert growth["2008":"2010"].max() < growth["2000":"2007"].max()


def test_a_jump_of_unemployment_after_the_last_quarter_of_gdp_rewrites_nothing():
    def gap(rate):
        inputs = until("2018", MIXED) | {"unemployment": rate}
        return nc.production_function(QUARTERLY[:"2019Q1"], **inputs).cycle

    rate = today("UNRATE")["1990":"2019-04"]
    np.testing.assert_allclose(gap(rate + 10 * (rate.index == "2019-04")), gap(rate[:-1]))


def test_a_projection_that_revives_the_growth_of_catching_up_gets_a_notice(annual):
    catching_up = 3.0 * np.minimum(np.arange(len(GDP)), 15)
    result = supply(GDP + catching_up, horizon=30)
    assert ("projection", "productivity") in kinds(result)
    assert ("projection", "productivity") not in kinds(annual)
