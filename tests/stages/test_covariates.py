"""Many covariates, their codes and groups, seasonal adjustment, and the last actual period."""

import numpy as np
import pandas as pd
import pytest
from stage_runs import plan_jobs, run_jobs
from support import airline, dated, simulate

import nowcycle as nc
from nowcycle.series.tidy import from_tidy
from nowcycle.sources.files import read_parquet
from nowcycle.stages import width

CODES = {"OUT": 5, "JOBS1": 5, "JOBS2": 2, "PRICE": 6, "MONEY": 7}
TABLE = pd.DataFrame(
    {name: dated(100 + simulate(90, seed=i), "2000-01", "M") for i, name in enumerate(CODES)}
)
CONFIG = """\
version: 1
sources: [{name: md, file: md.csv}]
series:
  output: {source: md, column: OUT, transform: log}
  all: {source: md, column: "*", transform: file}
indicators:
  cycle:
    series: output
    covariates: [all]
    groups: {Labour: "JOBS*", Nominal: [PRICE, MONEY]}
"""


@pytest.fixture
def folder(tmp_path):
    rows = TABLE.set_axis(TABLE.index.strftime("%m/1/%Y"))
    codes = pd.DataFrame(CODES, ["Transform:"], dtype=object)
    pd.concat([codes, rows]).rename_axis("sasdate").to_csv(tmp_path / "md.csv")
    return tmp_path


def aligned(folder, config):
    run_jobs(folder, config, ["align"])
    return from_tidy(read_parquet(folder / "results/align/cycle.parquet")[0])


def test_a_pattern_gives_every_other_column_with_its_files_code(folder):
    log = 100 * np.log(TABLE)
    expected = {
        "output": log["OUT"],
        "JOBS1": log["JOBS1"].diff(),
        "JOBS2": TABLE["JOBS2"].diff(),
        "PRICE": log["PRICE"].diff().diff(),
        "MONEY": 100 * TABLE["MONEY"].pct_change().diff(),
    }
    found = aligned(folder, CONFIG)
    assert list(found) == list(expected)
    for name, x in expected.items():
        np.testing.assert_allclose(found[name], x.dropna(), atol=1e-9)


@pytest.mark.parametrize("column", ['[price, "JOBS?"]', '"*", without: MONEY'])
def test_columns_may_be_listed_or_left_out(folder, column):
    config = CONFIG.replace('"*"', column).replace("[PRICE, MONEY]", "PRICE")
    job = plan_jobs(folder, config)["filter", "cycle"]
    assert job.settings["groups"] == {"JOBS1": "Labour", "JOBS2": "Labour", "PRICE": "Nominal"}
    assert set(aligned(folder, config)) == {"output", "JOBS1", "JOBS2", "PRICE"}


@pytest.mark.filterwarnings("ignore::nowcycle.NowcycleWarning")
def test_with_very_many_covariates_news_go_by_group_and_revisions_are_left_out(folder, monkeypatch):
    def tables():
        run_jobs(folder, CONFIG.replace(", Nominal: [PRICE, MONEY]", ""), ["news", "revisions"])
        names = ("news/cycle", "filter/cycle", "revisions/cycle")
        return [read_parquet(folder / f"results/{name}.parquet") for name in names]

    (by_series, _), (in_full, _), (triangle, _) = tables()
    monkeypatch.setattr(width, "_MOST_PERIODS_TIMES_PAIRS", 1000)
    (by_group, _), (estimate, _), (last, facts) = tables()
    assert list(by_series["group"]) == ["output", "Labour", "Labour", "PRICE", "MONEY"]
    assert list(by_group["series"]) == ["output", "Labour", "Other covariates"]
    shares = by_series["releases"].groupby([0, 1, 1, 2, 2]).sum()
    np.testing.assert_allclose(by_group["releases"], shares, atol=1e-9)
    pd.testing.assert_frame_equal(estimate, in_full[estimate.columns])
    assert len(last) == len(estimate) < len(triangle)
    assert "revisions are left out" in facts["warnings"][-1]


@pytest.mark.filterwarnings("ignore::nowcycle.NowcycleWarning")
def test_a_wide_studys_page_says_why_it_has_no_record_and_each_doubt_once(folder, monkeypatch):
    monkeypatch.setattr(width, "_MOST_PERIODS_TIMES_PAIRS", 1000)
    run_jobs(folder, CONFIG.replace("transform: file", "transform: none"), ["report"])
    page = (folder / "reports/index.html").read_text()
    assert "The past estimates were left out, so there is no track record." in page
    assert "too short" not in page
    assert "instead. The same holds for JOBS2" in page
    assert page.count("The covariate") == 1


def test_a_new_group_refits_nothing(folder):
    before, after = (plan_jobs(folder, text) for text in (CONFIG, CONFIG.replace("Labour", "Work")))
    changed = {stage for stage, name in before if before[stage, name] != after[stage, name]}
    assert "filter" in changed
    assert changed <= {"filter", "news"}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("JOBS*", "WORK*", "line 10, at indicators.cycle.groups: there is no series 'WORK"),
        ("[PRICE, MONEY]", "[JOBS1]", "JOBS1 is in two groups: Labour and Nominal"),
        ('"*"', "[PRICES1]", "line 5, .*Did you mean 'PRICE'"),
        ("[all]", "[all]\n    breaks: {PRIZE: 2003}", "line 10, .*Did you mean 'PRICE'"),
        ("[all]", "[all]\n    official: all", "'all' stands for many series"),
        ("[all]", "[all]\n    economies: all", "only a panel has this key"),
    ],
)
def test_a_mistake_is_found_before_any_job(folder, old, new, message):
    with pytest.raises(nc.InputError, match=message):
        plan_jobs(folder, CONFIG.replace(old, new))


def test_a_file_with_no_codes_cannot_give_transforms(tmp_path):
    TABLE.rename_axis("date").to_csv(tmp_path / "md.csv")
    with pytest.raises(nc.InputError, match="md has no transformation code for JOBS1"):
        plan_jobs(tmp_path, CONFIG)


def one_series(source="", series=""):
    return (
        f"version: 1\nsources: [{{file: x.csv, {source}}}]\n"
        f"series: {{own: {{source: x, {series}}}}}\n"
        "indicators: {cycle: {series: own, method: hp}}"
    )


def test_seasons_are_taken_out_before_the_transform(tmp_path):
    x = np.exp(airline(60, 4) / 100)
    x.rename_axis("date").to_csv(tmp_path / "x.csv")
    found = aligned(tmp_path, one_series(series="seasonal_adjustment: true, transform: log"))["own"]
    log = 100 * np.log(x)
    np.testing.assert_allclose(found, log - nc.decompose(log)["seasonal"], atol=1e-4)
    by_quarter = [y.diff().groupby(y.index.quarter).mean().std() for y in (log, found)]
    assert by_quarter[1] < by_quarter[0] / 10


@pytest.mark.parametrize(
    ("source", "series", "last"),
    [
        ("", "", "2017"),
        ("last_actual: 2015", "", "2015"),
        ("last_actual: 2015", "last_actual: 2019", "2019"),
        ("last_actual: false", "", "2020"),
        ("", "last_actual: false", "2020"),
    ],
)
def test_figures_after_the_last_actual_year_are_no_data(tmp_path, source, series, last):
    years = range(2000, 2021)
    rows = [["Series", *years, "Last actual year"], ["GDP", *(y / 7 for y in years), 2017]]
    (tmp_path / "x.csv").write_text("\n".join(",".join(map(str, row)) for row in rows))
    assert str(aligned(tmp_path, one_series(source, series))["own"].index[-1]) == last


def test_each_member_of_a_panel_has_the_covariate_that_its_wildcard_names(tmp_path):
    names = ["north gdp", "south gdp", "west gdp", "Jobless in South", "Jobless in North"]
    table = pd.DataFrame({name: dated(simulate(40, seed=i)) for i, name in enumerate(names)})
    table.rename_axis("date").to_csv(tmp_path / "x.csv")
    config = """\
version: 1
sources: [{file: x.csv}]
series:
  gdp: {source: x, column: "* gdp"}
  jobless: {source: x, column: "jobless in *", transform: difference}
indicators:
  all:
    series: gdp
    covariates: [jobless]
    model: Bvar
    by_economy: {south: {breaks: {gdp: 1975Q1}}}
"""
    run_jobs(tmp_path, config)
    found = read_parquet(tmp_path / "results/panel/all.0of1.parquet")[0].groupby("series")["cycle"]
    for name, options in {
        "north gdp": {"covariates": {"jobless": table["Jobless in North"].diff()[1:]}},
        "south gdp": {"covariates": {"jobless": table[names[3]].diff()[1:]}, "breaks": "1975Q1"},
        "west gdp": {},
    }.items():
        expected = nc.extract(table[name], model=nc.Bvar(), **options).cycle
        np.testing.assert_allclose(found.get_group(name), expected, atol=1e-6)
