import shutil

import numpy as np
import pandas as pd
import pytest
from browser import open_page
from support import ROOT, dated, invoke, simulate

import nowcycle as nc

CONFIG = """\
version: 1
sources: [{file: countries.csv}, {file: UNRATE.csv}]
series:
  gdp: {source: countries, column: "land *", transform: log}
indicators:
  jobless: {series: UNRATE, start: 2000, model: RandomWalk}
  all: {series: gdp, model: RandomWalk}
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("panel")
    table = pd.DataFrame(
        {f"land {i}": dated(np.exp(simulate(60, seed=i) / 100)) for i in range(130)}
    )
    table["land <b>"], table["sea"] = -table["land 0"], table["land 1"]
    table.rename_axis("date").to_csv(folder / "countries.csv", float_format="%.10f")
    shutil.copy(ROOT / "data/2022/UNRATE.csv", folder)
    (folder / "config").mkdir()
    (folder / "config/config.yaml").write_text(CONFIG)
    run = invoke("run", cwd=folder)
    assert run.returncode == 0, run.stderr
    return folder


def estimates(folder):
    return pd.concat(map(pd.read_parquet, folder.glob("results/panel/*[0-9].parquet")))


def test_every_good_series_is_estimated_as_if_alone(folder):
    table, x = estimates(folder), nc.read(folder / "countries.csv")["land 77"]
    assert table["series"].nunique() == 130
    expected = nc.cf_filter(100 * np.log(x)).cycle
    np.testing.assert_allclose(
        table.loc[table["series"] == "land 77", "cycle"], expected, atol=1e-9
    )


def test_the_overview_sorts_and_names_the_bad_series(folder):
    with open_page(folder / "reports/index.html") as page:
        assert "land <b> is -" in page.locator("details.warning").text_content()
        assert "Heat map" in page.locator("#all figure img").get_attribute("alt")
        for descending in (False, True):
            page.get_by_role("button", name="Estimate").click()
            cells = page.locator("#all tbody td:nth-child(3)").all_text_contents()
            values = [float(cell.replace("−", "-")) for cell in cells]
            assert (len(values), values) == (130, sorted(values, reverse=descending))


def test_a_monthly_headline_opens_at_its_latest_month(folder):
    with open_page(folder / "reports/index.html") as page:
        assert page.locator("#explorer-as-of").text_content() == "2022-09"


def test_changing_one_series_reruns_only_its_batch(folder):
    before = {path: path.stat().st_mtime_ns for path in folder.glob("results/panel/*[0-9].parquet")}
    table = pd.read_csv(folder / "countries.csv", dtype=str)
    table.loc[59, "land 5"] = "1.5"
    table.to_csv(folder / "countries.csv", index=False)
    assert invoke("run", cwd=folder).returncode == 0
    (rerun,) = [path for path, written in before.items() if path.stat().st_mtime_ns != written]
    assert len(before) == 2
    assert pd.read_parquet(rerun).query("series == 'land 5'")["value"].iloc[-1] == pytest.approx(
        100 * np.log(1.5)
    )
