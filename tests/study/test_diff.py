"""Two rounds compared: each change goes to its own cause, and the parts add up."""

import numpy as np
import pandas as pd
import pytest
import yaml
from stage_runs import run_jobs
from support import us

import nowcycle as nc
from nowcycle.analysis.causes import CAUSES
from nowcycle.study.archive.comparison import between_files, headlines

pytestmark = pytest.mark.filterwarnings("ignore::nowcycle.NowcycleWarning")
GDP, JOBLESS = us("GDPC1")["2000":"2019"], us("UNRATE")["2000":"2019"]
BALANCE = pd.Series(-np.linspace(5, 3, 9), pd.period_range("2010", "2018", freq="Y"))
SPRING = {
    "series": "gdp",
    "covariates": ["unemployment"],
    "method": "uc",
    "assume": {"growth": {2019: 2.5, 2020: 2.0}},
    "judgement": {"gap": {2022: 0}},
    "fiscal_start": 10,
    "budget": {"balance": "balance", "semi_elasticity": 0.5, "fiscal_start": 1},
}


def run(folder, keys=(), gdp=GDP[:"2018"], balance=BALANCE, transform="log"):
    """The artifacts of a run, by name."""
    folder.mkdir(exist_ok=True)
    for name, x in {"g": gdp, "u": JOBLESS[: gdp.index[-1].end_time], "balance": balance}.items():
        x.rename(name).rename_axis("date").to_csv(folder / f"{name}.csv")
    config = {
        "version": 1,
        "sources": [{"file": "*.csv"}],
        "series": {"gdp": {"source": "g", "transform": transform}, "unemployment": {"source": "u"}},
        "indicators": {"gap": {k: v for k, v in (SPRING | dict(keys)).items() if v is not None}},
    }
    return artifacts(folder, yaml.safe_dump(config), ["filter"])


def artifacts(folder, config, stages):
    run_jobs(folder, config, stages)
    return {p.relative_to(folder).as_posix(): p for p in folder.glob("results/*/*.parquet")}


def compared(then, now):
    table, notes = between_files(then, now, ("Spring", "Autumn"), None)
    np.testing.assert_allclose(table[list(CAUSES)].sum(axis=1), table["change"], atol=1e-6)
    return table, notes


def causes(table):
    return {cause for cause in CAUSES if table[cause].abs().max() > 1e-6}


@pytest.fixture(scope="module")
def spring(tmp_path_factory):
    return run(tmp_path_factory.mktemp("spring"))


REVISED = GDP * (1 + 0.004 * (GDP.index >= "2018Q2"))


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({}, set()),
        ({"gdp": GDP[:"2019Q2"]}, {"releases", "parameters"}),
        ({"gdp": REVISED[:"2018"]}, {"revisions", "parameters"}),
        ({"keys": {"assume": {"growth": {2019: 1.0}}, "keep_history": True}}, {"assumptions"}),
        ({"keys": {"judgement": {"potential_growth": {"2020:2021": 1.2}}}}, {"judgement"}),
        ({"keys": {"method": {"kind": "uc", "correlated": True}}}, {"method"}),
        ({"keys": {"covariates": None}}, {"method"}),
        ({"keys": {"exclude": ["2008Q4:2009Q4"]}}, {"judgement"}),
        ({"keys": {"budget": SPRING["budget"] | {"one_offs": "balance"}}}, {"method"}),
        ({"keys": {"start": 2004}}, {"method", "parameters"}),
        ({"balance": BALANCE - 0.3}, {"revisions"}),
        ({"keys": {"budget": SPRING["budget"] | {"semi_elasticity": 0.4}}}, {"parameters"}),
    ],
)
def test_each_change_goes_to_its_own_cause(spring, tmp_path, change, expected):
    table, notes = compared(spring, run(tmp_path, **change))
    assert (causes(table), notes) == (expected, [])


def test_the_figures_are_those_of_the_tables_by_year_and_of_the_library(spring, tmp_path):
    keys = {"assume": {"growth": {2019: 2.0, 2020: 0.5}}, "judgement": {"gap": {2023: 0}}}
    table = compared(spring, run(tmp_path, keys, REVISED[:"2019Q2"]))[0].set_index(
        ["quantity", "year"]
    )

    def library(gdp, method, growth=SPRING["assume"]["growth"], closed="2022"):
        known = {"assume": nc.growth(growth), "judgement": {"gap": {closed: 0}}, "horizon": 20}
        jobless = {"unemployment": JOBLESS[: gdp.index[-1].end_time]}
        return nc.extract(100 * np.log(gdp), covariates=jobless, method=method, **known)

    first = library(GDP[:"2018"], "uc")
    later, path = REVISED[:"2019Q2"], keys["assume"]["growth"]
    steps = [
        first,
        library(REVISED[:"2018"], first.method),
        library(later, first.method),
        library(later, first.method, path),
        library(later, first.method, path, "2023"),
        library(later, "uc", path, "2023"),
    ]
    order = ["revisions", "releases", "assumptions", "judgement", "parameters"]
    for name in ("gap", "potential_growth"):
        tables = [each.table(10).rename(lambda year: year.year) for each in steps]
        figures = np.array([each.loc[2005:2023, name] for each in tables])
        rows = table.loc[name].loc[2005:2023]
        np.testing.assert_allclose(rows[["before", "after"]].T, figures[[0, -1]], atol=1e-6)
        np.testing.assert_allclose(rows[order].T, np.diff(figures, axis=0), atol=1e-6)
    balances = [nc.adjusted_balance(each, BALANCE, 0.5)["structural"] for each in steps]
    np.testing.assert_allclose(
        table.loc["structural_balance", order].T, np.diff(balances, axis=0), atol=1e-6
    )
    assert table.loc[("gap", 2019), ["status_before", "status"]].tolist() == ["part", "part"]
    assert table.loc[("gap", 2020), "status"] == "forecast"


def test_a_judgement_that_only_the_new_method_takes_is_still_judgement(tmp_path):
    plain = dict.fromkeys(["covariates", "assume", "judgement", "budget", "fiscal_start"])
    then = run(tmp_path / "then", plain | {"method": "hp"})
    now = run(tmp_path / "now", plain | {"judgement": {"gap": {2017: -2}}})
    assert causes(compared(then, now)[0]) == {"method", "judgement"}


def test_yearly_levels_that_were_left_as_stated_are_no_cause(tmp_path):
    """The quarters that meet them do move, once part of the year is data."""
    keys = {"assume": {2019: 19_000, 2020: 19_400}}
    then, now = (run(tmp_path / end, keys, GDP[:end]) for end in ("2018Q4", "2019Q2"))
    assert causes(compared(then, now)[0]) == {"releases", "parameters"}


def test_a_new_transform_is_a_changed_method_and_no_revision(tmp_path):
    keys = dict.fromkeys(SPRING) | {"series": "gdp", "method": "hp"}
    then, now = (run(tmp_path / name, keys, transform=name) for name in ("log", "none"))
    table = compared(then, now)[0]
    assert (causes(table), set(table["quantity"])) == ({"method"}, {"cycle", "trend_growth"})


def test_an_indicator_of_a_trend_is_compared_on_that_trend(tmp_path):
    keys = dict.fromkeys(SPRING) | {"series": "unemployment", "method": "hp", "component": "trend"}
    then, now = (run(tmp_path / end, keys, GDP[:end]) for end in ("2017", "2018"))
    row = headlines(compared(then, now)[0].query("year <= 2017")).iloc[0]
    trends = [nc.extract(JOBLESS[:end], method="hp").trend["2017"] for end in ("2017", "2018")]
    assert row["quantity"] == "trend"
    assert [row["before"], row["after"]] == pytest.approx([each.mean() for each in trends])


WORLD = """\
version: 1
sources: [{name: outlook, file: edition.csv}]
series: {gdp: {source: outlook, subject: NGDP_R, transform: log}}
indicators: {world: {series: gdp, method: uc, economies: all}}
"""


def edition(folder, revisions, last):
    gdp = nc.aggregate(us("GDPC1"), "A")["1990":"2019"]
    rows = [
        {"ISO": code, "WEO Subject Code": "NGDP_R", "Country": code.title()}
        | (gdp * (1 + revision * (gdp.index >= "2016"))).rename(str).to_dict()
        | {"Estimates Start After": last}
        for code, revision in revisions.items()
    ]
    folder.mkdir()
    pd.DataFrame(rows).to_csv(folder / "edition.csv", index=False)
    return artifacts(folder, WORLD, ["panel"])


def test_economies_are_ranked_by_their_revision(tmp_path):
    then = edition(tmp_path / "april", {"ARC": 0, "BOR": 0, "CAL": 0, "DUN": 0}, 2016)
    now = edition(tmp_path / "october", {"ARC": 0.01, "BOR": -0.04, "CAL": 0, "ELD": 0}, 2017)
    table, notes = compared(then, now)
    assert list(table["economy"].unique()) == ["BOR", "ARC", "CAL"]
    assert set(headlines(table)["year"]) == {2017}
    assert causes(table[table["economy"] == "CAL"]) == {"releases", "parameters"}
    assert notes == ["Only Spring has DUN (world).", "Only Autumn has ELD (world)."]

    # An earlier release kept a panel's estimates, but not what they rested on.
    then = {name: path for name, path in then.items() if ".basis." not in name}
    bare, notes = between_files(then, now, ("Spring", "Autumn"), None)
    both = table.merge(bare, on=["economy", "quantity", "year"])
    np.testing.assert_allclose(both["change_x"], both["change_y"], atol=1e-6)
    assert len(both) > 100
    assert bare[list(CAUSES)].isna().all(axis=None)
    assert notes[0].startswith("The causes are not given for")


def test_a_year_that_has_only_begun_is_no_data_under_any_method(tmp_path):
    keys = dict.fromkeys(SPRING) | {"series": "gdp", "method": "hp"}
    then, now = (run(tmp_path / end, keys, GDP[:end]) for end in ("2018Q4", "2019Q2"))
    assert set(compared(now, now)[0].query("year == 2019")["status"]) == {"part"}
    assert set(compared(then, now)[0].query("year == 2018")["status"]) == {"data"}
