"""A forecast round in a study: each key against the library's keyword, and the tables by year."""

import shutil
from contextlib import chdir

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from stage_runs import plan_jobs, run_jobs
from support import DATA, log_us, us

import nowcycle as nc
from nowcycle.analysis.budget import adjusted_balance
from nowcycle.series.knowledge import Knowledge
from nowcycle.series.tidy import from_tidy
from nowcycle.sources.files import read_parquet
from nowcycle.study.config import assumed
from nowcycle.study.config.loading import load_study
from nowcycle.study.config.schema import Series

pytestmark = pytest.mark.filterwarnings("ignore::nowcycle.NowcycleWarning")
CONFIG = """\
version: 1
sources: [{file: "*.csv"}]
series:
  gdp: {source: GDPC1, transform: log}
  unemployment: {source: UNRATE}
  cbo: {source: GDPC1, over: GDPPOT, transform: deviation}
  potential: {source: GDPPOT, transform: log}
indicators:
  gap:
    series: gdp
    covariates: [unemployment]
    method: OutputGap
    start: 1995
    official: cbo
    official_figures: {potential: potential}
    assume: {growth: staff, unemployment: {2023: 3.9, 2024: 4.4}}
    keep_history: true
    judgement: {gap: {2019: [0, 0.25], 2027: 0}}
    scenarios:
      Slump: {growth: {2024: -1}}
      Late: {gdp: {2021Q1: 19000}}
    fiscal_start: 10
    budget: {balance: balance, one_offs: once, semi_elasticity: 0.5}
    backtest: {start: 2015, end: 2016, every: 1y}
"""
GROWTH = {2022: 1.9, 2023: 1.0, 2024: 1.5, 2025: 2.0}
JUDGEMENT = {"gap": {"2019": (0, 0.25), "2027": 0}}
BALANCE = pd.Series(-np.linspace(2, 6, 11), pd.period_range("2015", "2025", freq="Y"))


def write_sources(folder):
    for name in ("GDPC1", "GDPPOT", "UNRATE"):
        shutil.copy(DATA / f"{name}.csv", folder)
    for name, x in {"staff": {2020: 9, **GROWTH}, "balance": BALANCE, "once": BALANCE / 10}.items():
        pd.Series(x, name=name).rename_axis("year").to_csv(folder / f"{name}.csv")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    write_sources(folder := tmp_path_factory.mktemp("round"))
    run_jobs(folder, CONFIG, ["filter", "revisions"])
    return folder


def library(growth=GROWTH, **options):
    assume = {"GDPC1": nc.growth(growth), "unemployment": {2023: 3.9, 2024: 4.4}}
    known = {"assume": assume, "keep_history": True, "judgement": JUDGEMENT} | options
    return nc.output_gap(log_us("GDPC1")["1995":], us("UNRATE")["1995":], **known)


@pytest.fixture(scope="module")
def expected():
    return library()


def stored(folder, table, index="year"):
    return read_parquet(folder / f"results/filter/gap{table}.parquet")[0].set_index(index)


def assert_years(found, table):
    columns = list(table.select_dtypes(float))
    np.testing.assert_allclose(
        found.loc[table.index.astype(str), columns], table[columns], atol=1e-6
    )


def test_the_yearly_table_is_the_librarys(folder, expected):
    years, table = stored(folder, ".years"), expected.table(fiscal_start=10)
    assert_years(years, table)
    assert years.loc[["2022", "2023"], "status"].tolist() == ["data", "forecast"]
    assert list(years.index[years["judged"]]) == ["2019", "2020", "2027", "2028"]


def test_official_figures_are_by_fiscal_year_and_run_on(folder):
    years, potential = stored(folder, ".years"), us("GDPPOT")
    gap = 100 * (us("GDPC1") / potential - 1)
    assert years.loc["2010", "official"] == pytest.approx(gap["2009Q4":"2010Q3"].mean())
    growth = potential["2030Q4":"2031Q3"].sum() / potential["2029Q4":"2030Q3"].sum()
    assert years.loc["2031", "official_potential_growth"] == pytest.approx(100 * (growth - 1))
    assert years.loc["2031", "status"] == ""


def test_the_estimate_is_stored_with_and_without_each_kind_of_knowledge(folder):
    variants, others = stored(folder, ".variants", "variant"), stored(folder, ".alternatives")
    for name, options in {
        "without_judgement": {"judgement": None},
        "without_assumptions": {"assume": None, "keep_history": False},
        "with_revised_history": {"keep_history": False},
    }.items():
        result = library(**options)
        cycle = variants.loc[name, "cycle"][: len(result.cycle)]
        np.testing.assert_allclose(cycle, result.cycle, atol=1e-6)
        assert_years(others[others["name"] == name], result.table(10)[:"2025"])


def test_a_scenario_continues_the_baseline(folder):
    others = stored(folder, ".alternatives")
    assert_years(others[others["name"] == "Slump"], library(GROWTH | {2024: -1}).table(10))


def test_the_budget_is_the_librarys_and_a_slump_moves_the_headline_balance(folder, expected):
    budget = adjusted_balance(expected, BALANCE, 0.5, BALANCE / 10, fiscal_start=10)
    assert_years(stored(folder, ".budget"), budget)
    assert_years(stored(folder, ".years"), budget[["balance", "structural", "structural_low"]])
    slump = stored(folder, ".alternatives").query("name == 'Slump'")
    assert slump.loc["2026", "cyclical"] == pytest.approx(0.5 * slump.loc["2026", "gap"])
    levels = [
        np.exp(r.value["2024Q4":"2025Q3"] / 100).sum()
        for r in (library(GROWTH | {2024: -1}), expected)
    ]
    moved = slump["balance"].dropna() - BALANCE.rename(str)
    assert moved["2025"] == pytest.approx(0.5 * 100 * (levels[0] / levels[1] - 1), abs=1e-6)
    np.testing.assert_allclose(moved[:"2022"], 0, atol=1e-9)


def test_what_was_stated_is_listed_in_the_users_own_figures(folder):
    table = read_parquet(folder / "results/filter/gap.stated.parquet")[0]
    columns = ["scenario", "subject", "period", "value", "unit", "origin", "used"]
    assert set(map(tuple, table[columns].to_numpy())) == {
        *(("", "gdp", str(year), rate, "growth", "staff", True) for year, rate in GROWTH.items()),
        ("", "unemployment", "2023", 3.9, "level", "config", True),
        ("", "unemployment", "2024", 4.4, "level", "config", True),
        ("Slump", "gdp", "2024", -1, "growth", "config", True),
        ("Late", "gdp", "2021Q1", 19000, "level", "config", False),
        ("", "gap", "2019", 0, "", "config", True),
        ("", "gap", "2027", 0, "", "config", True),
    }
    warnings = read_parquet(folder / "results/context/gap.parquet")[1]["warnings"]
    assert any("in the scenario Late is unused" in text for text in warnings)


def test_the_stored_knowledge_is_the_runs(folder, expected):
    knowledge = Knowledge.from_dict(
        read_parquet(folder / "results/filter/gap.parquet")[1]["knowledge"]
    )
    assert knowledge.keep_history
    assert list(map(str, knowledge.judgement)) == list(map(str, expected.knowledge.judgement))
    assert (knowledge.assume[""].values, knowledge.assume[""].is_growth) == (
        (*GROWTH.values(),),
        True,
    )


def test_judgement_reaches_no_fit_and_no_measure_of_real_time(folder):
    before, after = (
        plan_jobs(folder, text) for text in (CONFIG, CONFIG.replace("2027: 0", "2028: 0"))
    )
    changed = {key[0] for key in before if before[key].digest != after[key].digest}
    assert changed == {"weights", "filter", "news"}
    final = read_parquet(folder / "results/revisions/gap.real_time.parquet")[0]["final"]
    own = library(judgement=None, keep_history=False).cycle
    np.testing.assert_allclose(final.dropna(), own, atol=1e-6)


def context_paths(folder, series, keys):
    write_sources(folder)
    config = f"""\
version: 1
sources: [{{file: "*.csv"}}]
series: {{{series}}}
indicators: {{one: {{series: {series.partition(":")[0]}, method: hp, {keys}}}}}
"""
    run_jobs(folder, config, ["context"])
    table = read_parquet(folder / "results/context/one.parquet")[0]
    return {name: next(iter(from_tidy(rows).values())) for name, rows in table.groupby("scenario")}


def test_a_scenario_of_growth_continues_a_baseline_of_levels(tmp_path):
    keys = "assume: {2022Q4: 20150, 2023Q1: 20200}, scenarios: {up: {growth: {2024: 3}}}"
    path = context_paths(tmp_path, "gdp: {source: GDPC1, transform: log}", keys)["up"]
    level = np.exp(path / 100)
    np.testing.assert_allclose(level[:"2023Q1"], [20150, 20200])
    assert level["2024"].sum() / level["2023"].sum() == pytest.approx(1.03)


def test_a_scenario_of_later_levels_keeps_the_baselines_earlier_ones(tmp_path):
    keys = "assume: {2022Q4: 20150, 2023Q1: 20200}, scenarios: {up: {gdp: {2023Q2: 20500}}}"
    path = context_paths(tmp_path, "gdp: {source: GDPC1, transform: log}", keys)["up"]
    np.testing.assert_allclose(np.exp(path / 100), [20150, 20200, 20500])


def test_a_yearly_level_is_the_mean_of_levels_though_the_series_is_in_logs(tmp_path):
    path = context_paths(tmp_path, "gdp: {source: GDPC1, transform: log}", "assume: {2023: 20400}")
    assert np.exp(path[""]["2023"] / 100).mean() == pytest.approx(20400)


def test_growth_continues_the_source_of_a_series_that_is_a_change(tmp_path):
    series = "change: {source: GDPC1, transform: growth}"
    path = context_paths(tmp_path, series, "assume: {growth: {2022Q4: 1, 2023Q1: -2}}")[""]
    np.testing.assert_allclose(path, 100 * np.log([1.01, 0.98]))


def test_one_file_may_hold_the_paths_of_several_series(tmp_path):
    (tmp_path / "round.csv").write_text("year,gdp,jobless\n2023,1.5,4.1\n2024,2,4.3\n")
    path = context_paths(tmp_path, "jobless: {source: UNRATE}", "assume: round")
    assert path[""].tolist() == [4.1, 4.3]


def test_a_path_may_name_a_file_that_is_no_source(tmp_path):
    (tmp_path / "round.txt").write_text("year,GDP growth,jobless\n2023,1.5,4.1\n2024,2,4.3\n")
    series = "gdp: {source: GDPC1, transform: log}"
    assert context_paths(tmp_path, series, "assume: {growth: round.txt}")[""].tolist() == [1.5, 2]
    with chdir(tmp_path):  # a refresh then watches all of its columns
        watched = load_study().series_in_use("round.txt", nc.read("round.txt"))
    assert list(watched) == ["GDP growth", "jobless"]


def test_a_series_called_growth_keeps_its_name(tmp_path):
    path = context_paths(tmp_path, "growth: {source: UNRATE}", "assume: {growth: {2022-10: 3.7}}")
    assert path[""].tolist() == [3.7]


RATES = st.dictionaries(st.integers(2023, 2028), st.floats(-5, 5), min_size=1)


@given(RATES, st.integers(0, 11), st.floats(0.97, 1.03))
def test_each_layer_is_met_where_no_later_one_speaks(rates, ahead, factor):
    data = us("GDPC1")["2015":"2021"].rename("gdp")
    quarter, level = data.index[-1] + 1 + ahead, factor * data.iloc[-1]
    layers = [
        assumed.typed("growth", {str(year): rate for year, rate in rates.items()}, data),
        assumed.typed("level", {str(quarter): level}, data),
    ]
    spec = Series(source="gdp", transform="log").model_dump()
    path = np.exp(assumed.for_library(layers, data, spec, None).values / 100)
    assert path[quarter] == pytest.approx(level)
    whole = pd.concat([data, path]).interpolate()
    for year, rate in rates.items():
        if year < quarter.year or (year > quarter.year and path[str(year - 1)].notna().all()):
            growth = 100 * (whole[str(year)].sum() / whole[str(year - 1)].sum() - 1)
            assert growth == pytest.approx(rate, abs=1e-6)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[0, 0.25]", "[0, -1]", "line 18, .*a number and a standard error"),
        ("{gap: {2019", "{gap: {20199Q", "line 18, .*is not a period"),
        ("growth: staff", "growth: stuff", "line 16, .*Did you mean 'staff'"),
        ("growth: staff", "growth: staff, gdp: staff", "gdp has two paths"),
        ("0.5}", "USA}", "line 23, .*no published semi-elasticity for 'USA'"),
        ("one_offs: once", "one_offs: onse", "line 23, .*Did you mean 'once'"),
        ("{growth: {2024: -1}}", "{2022Q4: -1}", "If these are growth rates, say so"),
        ("2024: 4.4", "2024: 4.4, 2024Q1: 4", "gives 2024.* both as a whole and in parts"),
        ("{2024: -1}", "{2024-01: -1, 2024-02: 1}", "one value a quarter"),
    ],
)
def test_a_mistake_is_refused_with_its_cause(tmp_path, old, new, message):
    write_sources(tmp_path)
    with pytest.raises(nc.InputError, match=message):
        run_jobs(tmp_path, CONFIG.replace(old, new), ["context"])


def test_with_kept_history_the_news_of_a_period_owe_nothing_to_the_path(tmp_path):
    write_sources(tmp_path)
    run_jobs(tmp_path, CONFIG, ["news"])
    facts = read_parquet(tmp_path / "results/news/gap.parquet")[1]
    gdp, rate = log_us("GDPC1")["1995":][:-1], us("UNRATE")["1995":]
    before = nc.output_gap(gdp, rate[: gdp.index[-1].end_time], judgement=JUDGEMENT)
    assert facts["before"] == pytest.approx(before.cycle[facts["period"]], abs=1e-6)
    assert facts["after"] == pytest.approx(library().cycle[facts["period"]], abs=1e-6)
