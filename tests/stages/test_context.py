"""A study that says what its analyst knows."""

import shutil

import numpy as np
import pandas as pd
import pytest
from support import DATA, invoke, log_us, today, us, vintages_of

import nowcycle as nc
from nowcycle.study.config.derivation import finished

pytestmark = pytest.mark.filterwarnings("ignore::nowcycle.NowcycleWarning")
CONFIG = """\
version: 1
sources: [{file: "*.csv"}, {name: published, file: old/gdp.csv, vintages: true}]
series:
  gdp: {source: GDPC1, transform: log}
  unemployment: {source: UNRATE}
  budget: {source: GDPC1, over: GDPPOT, transform: deviation, title: "The <b>budget</b> office"}
indicators:
  gap:
    series: gdp
    covariates: [unemployment]
    method: OutputGap
    start: 2000
    shocks: ["2020Q1:2021Q2"]
    breaks: [2005Q1]
    official: budget
    vintages: published
    assume: staff
    scenarios:
      Hard <landing>: {gdp: {2022Q4: 19800, 2023Q1: 19500}, unemployment: {2022-10: 4.5}}
"""
VINTAGES = vintages_of(us("GDPC1"), "2015Q1", "2022Q3")
VINTAGES *= 1 + 0.002 * np.random.default_rng(0).normal(size=VINTAGES.shape)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("context")
    for name in ("config", "old"):
        (folder / name).mkdir()
    for name in ("GDPC1", "GDPPOT", "UNRATE"):
        shutil.copy(DATA / f"{name}.csv", folder)
    (folder / "staff.csv").write_text("quarter,level\n2022Q3,1\n2022Q4,20200\n")
    dated = VINTAGES.set_axis(VINTAGES.columns.date, axis=1)
    dated.rename_axis("date").to_csv(folder / "old/gdp.csv")
    (folder / "config/config.yaml").write_text(CONFIG)
    run = invoke("refresh", cwd=folder)
    assert run.returncode == 0, run.stderr
    return folder


def library(gdp, **others):
    known = {"shocks": "2020Q1:2021Q2", "breaks": "2005Q1", "vintages": VINTAGES["2000":]}
    assume = {"GDPC1": 100 * np.log(gdp), **others}
    return nc.output_gap(log_us("GDPC1")["2000":], us("UNRATE")["2000":], assume=assume, **known)


def test_the_study_gives_what_the_library_gives(folder):
    tables = {"": library([20200]), ".scenarios": library([19800, 19500], unemployment=[4.5])}
    for name, expected in tables.items():
        table = pd.read_parquet(folder / f"results/filter/gap{name}.parquet")
        np.testing.assert_allclose(
            table[["cycle", "se"]], expected.to_frame()[["cycle", "se"]], atol=1e-6
        )
        assert table["assumed"].tolist() == expected.assumed.tolist()


def test_the_report_marks_what_is_assumed_and_shows_the_rest_beside_it(folder):
    page = (folder / "reports/index.html").read_text()
    official = 100 * (us("GDPC1") / us("GDPPOT") - 1)["2022Q3"]
    assert f"&lt;/b&gt; office, 2022Q3</dt><dd>{official:+.1f}".replace("-", "−") in page
    for text in ("The estimate assumes output at", "Hard &lt;landing&gt;", "It counts revisions"):
        assert text in page


def test_a_new_assumption_refits_nothing_and_the_archive_recomputes(folder):
    fit = folder / "results/estimate/gap.parquet"
    before = fit.stat().st_mtime_ns
    (folder / "staff.csv").write_text("quarter,level\n2022Q4,20000\n2023Q1,20010\n")
    assert invoke("refresh", cwd=folder).returncode == 0
    assert fit.stat().st_mtime_ns == before
    assert pd.read_parquet(folder / "results/filter/gap.parquet")["assumed"].sum() == 2
    assert "Verified" in invoke("verify", "archive", cwd=folder).stderr


def test_a_month_that_was_never_published_costs_no_quarter_and_is_named():
    prices, spec = (
        today("CPIAUCSL"),
        {"frequency": "Q", "aggregation": "mean", "transform": "growth"},
    )
    with pytest.warns(nc.NowcycleWarning, match="no value for 2025-10"):
        growth = finished(prices, spec, None, None)
    expected = 100 * np.log(prices.interpolate().groupby(prices.index.asfreq("Q")).mean()).diff()
    np.testing.assert_allclose(growth["2025":], expected["2025":"2026Q2"])
    with pytest.warns(nc.NowcycleWarning, match="not known for all of 2025Q4"):
        nc.aggregate(prices, "Q")
