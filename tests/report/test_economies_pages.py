"""The pages of several economies, and of the world, on invented annual data."""

import re
import shutil
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest
from browser import as_printed, chromium, cut_off, downloaded, open_page, printed_pages, rows_of
from published import number, per_cent, publish, sheet, shown
from support import simulate

import nowcycle as nc
from nowcycle.report import full
from nowcycle.stages import report

pytestmark = pytest.mark.filterwarnings("ignore::nowcycle.NowcycleWarning")
YEARS = pd.period_range("1995", "2024", freq="Y")
THREE = """\
version: 1
sources: [{file: "*.csv"}]
series:
  a: {source: arcadia, column: gdp, transform: log}
  b: {source: borduria, column: gdp, transform: log}
  c: {source: caledon, column: gdp, transform: log}
  a_imf: {source: arcadia, column: imf, title: The IMF's gap}
  b_imf: {source: borduria, column: imf, title: The IMF's gap}
  c_imf: {source: caledon, column: imf, title: The IMF's gap}
indicators:
  arcadia: {series: a, method: OutputGap, economy: Arcadia, official: a_imf}
  borduria:
    {series: b, method: OutputGap, economy: Borduria, official: b_imf, title: Bordurian gap}
  caledon:
    series: c
    method: OutputGap
    economy: Caledon
    official: c_imf
    assume: {growth: {2024: -3, 2025: -1}}
    scenarios: {Rebound: {growth: {2025: 4}}}
"""
WORLD = """\
version: 1
sources: [{name: outlook, file: edition.csv}]
series:
  gdp: {source: outlook, subject: NGDP_R, transform: log, title: Real GDP}
  imf: {source: outlook, subject: NGAP_NPGDP}
indicators:
  world:
    series: gdp
    method: OutputGap
    official: imf
    economies: all
    by_economy:
      CIV: {judgement: {gap: {2022: 3}}}
      BBB: {assume_forecasts: true, keep_history: true}
"""
NAMES = {"CIV": "Côte d'Ivoire", "NEW": "Newland", "TIN": "Tinyland"}
NAMES |= {letter * 3: f"{letter}land" for letter in "ABDEFGH"}


def economy(name):
    cycle = simulate(len(YEARS), ar=[0.7], d=0, seed=sum(name.encode()))
    return pd.DataFrame(
        {"gdp": 500 * np.exp((2 * np.arange(30) + cycle) / 100), "imf": cycle}, YEARS
    )


def gap_of(name, last, **options):
    return nc.output_gap(100 * np.log(economy(name)["gdp"][:last]), **options)


@pytest.fixture(scope="module")
def three(tmp_path_factory):
    """Since the last run, only Borduria has gained a year."""
    folder = tmp_path_factory.mktemp("three")
    for name, last in {"arcadia": "2023", "borduria": "2024", "caledon": "2023"}.items():
        economy(name)[:last].rename_axis("year").to_csv(folder / f"{name}.csv")

    def past_estimates(names):
        tables = {n: pd.read_parquet(folder / f"results/filter/{n}.parquet") for n in names}
        earlier = gap_of("borduria", "2023").to_frame()
        tables["borduria"] = earlier.assign(period=earlier.index.astype(str)).reset_index(drop=True)
        return {name: {datetime(2025, 5, 4, tzinfo=UTC): table} for name, table in tables.items()}

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(report, "past_estimates", past_estimates)
        patch.setattr(full, "_MOST_IN_FULL", 0)
        return publish(folder, THREE)


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    folder, rows = tmp_path_factory.mktemp("world"), []
    for code, name in NAMES.items():
        table = economy(code)[{"NEW": "2011", "TIN": "2020"}.get(code, "1995") :].reindex(YEARS)
        for subject, x in zip(("NGDP_R", "NGAP_NPGDP"), table.values.T, strict=True):
            keys = {"ISO": code, "WEO Subject Code": subject, "Country": name}
            figures = dict(zip(YEARS.astype(str), x, strict=True))
            rows.append(keys | figures | {"Estimates Start After": 2022})
    pd.DataFrame(rows).to_csv(folder / "edition.csv", index=False, float_format="%.10f")
    reports = publish(folder, WORLD)
    shutil.copy(reports / "index.html", folder)  # it must work alone
    return reports


@pytest.fixture(scope="module")
def browser(three, world):
    with chromium() as browser:
        yield browser


def test_economies_share_their_columns_whatever_their_titles(three, browser):
    with open_page(three / "index.html", browser=browser) as page:
        headings, *rows = rows_of(page.locator("table.sortable"))
        sections = page.locator("section > h2").all_inner_texts()
    assert headings[2] == "Output gap, % of potential"
    table = pd.DataFrame(rows, columns=headings).set_index("Economy")
    assert table.loc["Borduria", headings[2]] == shown(gap_of("borduria", "2024").cycle["2024"])
    for name, year in table["Period"].items():
        official = economy(name.lower())["imf"][year]
        assert number(table.loc[name, "Official figure"]) == pytest.approx(official, abs=0.05)
    assert sections == ["Arcadia: Output gap", "Borduria: Bordurian gap", "Caledon: Output gap"]
    with open_page(three / "briefing.html", browser=browser) as page:
        assert page.inner_text(".caption") == "Output gap, % of potential"


def test_a_study_of_output_gaps_is_not_headed_as_the_business_cycle(three):
    for page in (three / "index.html", three / "briefing.html"):
        assert "Business-cycle" not in page.read_text()
        assert "Output gap report" in page.read_text()


def test_the_top_of_each_page_speaks_for_every_economy(three, browser):
    before, after = (shown(gap_of("borduria", last).cycle["2023"]) for last in ("2023", "2024"))
    for name, top in (("index.html", "header"), ("briefing.html", "main")):
        with open_page(three / name, browser=browser) as page:
            text, headline = page.inner_text(top), page.inner_text("h1")
        assert "data to 2024 for 1 of 3 economies" in text
        assert "3 economies" in headline
        assert f"Borduria: The run of 4 May 2025 gave {before} for 2023" in text
        assert before == after or f"revised to {after}" in text
        assert "for Arcadia and Caledon have not changed" in text


def test_the_briefing_gives_an_assumed_path_and_its_effect_on_one_page(three, browser):
    with open_page(three / "briefing.html", browser=browser) as page:
        text = page.inner_text("main")
        assert printed_pages(page, "A4") == 1
        over, kept = as_printed(page)
    assert "Caledon: The estimate assumes output growth of −3.0% in 2024 and −1.0% in 2025" in text
    assert f"the gap in 2023 would be {shown(gap_of('caledon', '2023').cycle['2023'])}" in text
    rebound = gap_of("caledon", "2023", assume=nc.growth({2024: -3, 2025: 4})).cycle["2025"]
    assert f"The estimate for 2025 is then {shown(rebound)} under Rebound." in text
    assert "its band is conditional" in text
    assert (over, kept > 0.9) == (0, True)


def test_the_world_opens_on_a_table_that_can_be_searched_and_sorted(world, browser):
    with open_page(world / "index.html", browser=browser) as page:
        table, visible = page.locator("table.sortable"), page.locator("tr[data-names]:visible")
        assert table.bounding_box()["y"] < 400
        page.get_by_role("button", name="Output gap, % of potential").press("Enter")
        *gaps, failed = (row[2] for row in rows_of(table)[1:])
        assert list(map(number, gaps)) == sorted(map(number, gaps))
        assert (len(gaps), failed) == (len(NAMES) - 1, "")
        page.get_by_label("Find an economy").fill("cote")
        assert visible.count() == 1
        assert "+3.0◆" in visible.inner_text()
        page.get_by_label("Find an economy").fill("tiny")
        assert "No estimate" in visible.inner_text()


def test_each_economy_opens_with_its_chart_its_table_and_its_notices(world, browser):
    expected = gap_of("AAA", "2022").table()
    with open_page(world.parent / "index.html", width=360, browser=browser) as page:
        page.get_by_role("button", name="Aland").press("Enter")
        opened = page.locator(".economy")
        assert opened.locator(".plot polyline.beside").count() == 1
        gaps = next(row for row in rows_of(opened.locator(".years")) if row[0][:10] == "Output gap")
        assert number(gaps[-1]) == pytest.approx(expected["gap"]["2022"], abs=0.05)
        years = downloaded(page, "world.AAA.years.csv").dropna(subset="gap")
        np.testing.assert_allclose(years["gap"], expected["gap"], atol=1e-3)
        assert cut_off(page) == []
        for name in ("Newland", "Bland", "Côte"):
            page.get_by_role("button", name=name).click()
        text = page.inner_text("main")
    assert "Real GDP has only 12 years of data" in text
    assert "Without judgement the gap in 2022 would be" in text
    assert re.search("not allowed to revise the past; if it were, the gap in 2022 would be", text)


def test_the_table_of_economies_is_the_same_in_the_file_and_the_workbook(world):
    table = pd.read_csv(world / "tables/economies.csv").set_index("economy")
    gap = gap_of("AAA", "2022")
    expected = per_cent(gap.cycle["2022"] + gap.se["2022"] * np.array([0, -1.644854, 1.644854]))
    found = table.loc["AAA", ["gap", "gap_low", "gap_high"]].astype(float)
    np.testing.assert_allclose(found, expected, atol=1e-5)
    assert table.loc["AAA", "official_gap"] == pytest.approx(economy("AAA")["imf"]["2022"])
    assert "only 12 years" in table.loc["NEW", "notices"]
    assert list(table.index[table["error"].notna()]) == ["TIN"]
    assert list(table.index[table["judged"].eq(True)]) == ["CIV"]
    np.testing.assert_allclose(sheet(world, "Economies")["Estimate"], table["gap"])


def test_the_worlds_briefing_is_one_page(world, browser):
    with open_page(world / "briefing.html", browser=browser) as page:
        assert "There is no estimate for Tinyland" in page.inner_text("footer")
        assert as_printed(page)[0] == 0
