"""A forecast round in the browser and the workbook, against the library's own figures."""

import base64
import re
import shutil
import zipfile

import numpy as np
import pandas as pd
import pytest
from browser import (
    as_printed,
    chromium,
    cut_off,
    downloaded,
    open_page,
    printed_pages,
    rows_of,
    unfolded,
)
from published import number, per_cent, publish, sheet, shown
from support import DATA, invoke, log_us, us

import nowcycle as nc

pytestmark = pytest.mark.filterwarnings("ignore::nowcycle.NowcycleWarning")
SPRING = """\
version: 1
title: A round
sources: [{file: "data/*.csv"}]
series:
  gdp: {source: GDPC1, transform: log, title: Real GDP}
  unemployment: {source: UNRATE, title: Unemployment rate}
  cbo: {source: GDPC1, over: GDPPOT, transform: deviation, title: CBO's output gap}
  potential: {source: GDPPOT, transform: log}
indicators:
  output_gap:
    series: gdp
    covariates: [unemployment]
    method: OutputGap
    start: 1995
    official: cbo
    official_figures: {potential: potential}
"""
AUTUMN = f"""{SPRING}\
    assume: {{growth: {{2020: 0.5, 2021: 1.0}}}}
    judgement: {{gap: {{2024: 0}}}}
    scenarios:
      Hard <b>landing: {{gdp: {{growth: {{2022: -2}}}}, unemployment: {{2022: 7.5}}}}
      Old boom: {{gdp: {{2019Q1: 19500}}}}
"""
GROWTH, JUDGEMENT = {2020: 0.5, 2021: 1.0}, {"gap": {"2024": 0}}


def library(**options):
    known = {"assume": nc.growth(GROWTH), "judgement": JUDGEMENT} | options
    return nc.output_gap(log_us("GDPC1")["1995":"2019"], us("UNRATE")["1995":"2019"], **known)


def write_data(folder, last):
    for name, x in {"GDPC1": us("GDPC1")[:last], "UNRATE": us("UNRATE")[:"2019"]}.items():
        x["1995":].rename_axis("date").to_csv(folder / f"data/{name}.csv")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A plain run; then Spring, with one more quarter; then Autumn, on the same data."""
    folder = tmp_path_factory.mktemp("round")
    invoke("init", folder)
    shutil.rmtree(folder / "data")
    (folder / "data").mkdir()
    shutil.copy(DATA / "GDPPOT.csv", folder / "data")
    write_data(folder, "2019Q3")
    publish(folder, SPRING)
    write_data(folder, "2019Q4")
    for label, config in (("Spring", SPRING), ("Autumn", AUTUMN)):
        (folder / "config/config.yaml").write_text(config)
        run = invoke("refresh", "--label", label, "--cores", "1", cwd=folder)
        assert run.returncode == 0, run.stderr
        (folder / label).mkdir()
        for name in ("index.html", "briefing.html"):  # each must work alone
            shutil.copy(folder / "reports" / name, folder / label)
    return folder


@pytest.fixture(scope="module")
def browser(folder):
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def report(folder, browser):
    with open_page(folder / "Autumn/index.html", browser=browser) as page:
        yield page


@pytest.fixture(scope="module")
def briefing(folder, browser):
    with open_page(folder / "Autumn/briefing.html", browser=browser) as page:
        yield page


@pytest.fixture(scope="module")
def gap():
    return library()


def by_heading(table):
    """The first row of each heading, by year."""
    (_, *years), *rows = rows_of(table)
    return {
        row[0]: dict(zip((int(y[:4]) for y in years), row[1:], strict=True)) for row in rows[::-1]
    }


def test_the_download_marks_what_is_not_data_and_has_every_line_of_the_chart(report, gap):
    table = downloaded(report, "output_gap.estimate.csv").set_index("period")
    status = table["status"][["2019Q4", "2020Q1", "2021Q4", "2022Q1"]]
    assert status.tolist() == ["data", "assumed", "assumed", "forecast"]
    assert list(table.index[table["judged"]]) == [f"2024Q{n}" for n in (1, 2, 3, 4)]
    lines = {
        "estimate": per_cent(gap.cycle),
        "high": per_cent(gap.cycle + 1.644854 * gap.se),
        "without_judgement": per_cent(gap.without_judgement.cycle[:"2021"]),
        "Official: CBO's output gap": 100 * (us("GDPC1") / us("GDPPOT") - 1)["1995":"2019"],
    }
    for name, line in lines.items():
        np.testing.assert_allclose(table.loc[line.index.astype(str), name], line, atol=1e-3)
    rate = downloaded(report, "output_gap.natural-rate.csv").set_index("period")
    assert rate.loc["2020Q1", "status"] == "assumed"


def test_the_pages_the_files_and_the_workbook_have_the_librarys_table(
    folder, report, briefing, gap
):
    table = gap.table()["2017":"2024"]
    for page in (report, briefing):
        rows = by_heading(page.locator("table.years").first)
        for heading, name in {
            "Output gap, % of potential": "gap",
            "90% band, lower edge": "gap_low",
            "Potential growth, %": "potential_growth",
        }.items():
            printed = [number(rows[heading][year]) for year in table.index.year]
            np.testing.assert_allclose(printed, table[name], atol=0.0501)
        assert rows_of(page.locator("table.years").first)[0][-1] == "2024◆ forecast"
    kept = pd.read_csv(folder / "reports/tables/output_gap.years.csv").set_index("year")
    book = sheet(folder / "reports", "Years, Output gap").set_index("Year")
    for column in (kept["gap"], book["Output gap, % of potential"]):
        np.testing.assert_allclose(column[table.index.year], table["gap"], atol=1e-6)
    assert book.loc[2024, "Judgement"] == "yes"
    levels = sheet(folder / "reports", "Output gap").dropna(subset="Real GDP (level)")
    ratio = levels["Real GDP (level)"] / levels["Potential (level)"]
    np.testing.assert_allclose(levels["Output gap (% of potential)"], 100 * (ratio - 1), atol=1e-8)


def test_the_official_figures_go_on_after_ours(report):
    rows = by_heading(report.locator("table", has_text="Official figures for later years"))
    level = us("GDPPOT")
    growth = 100 * (level["2030":"2030"].sum() / level["2029":"2029"].sum() - 1)
    assert rows["Potential growth, %"][2030] == f"{growth:.1f}"


def test_both_pages_say_what_is_assumed_and_judged_and_give_the_gap_without_each(
    folder, report, briefing, gap
):
    unassumed = shown(library(assume=None).cycle["2019Q4"])
    assert unassumed != shown(gap.cycle["2019Q4"])
    summary = sheet(folder / "reports", "Summary")["Note"][0]
    for text in (report.inner_text("header"), briefing.inner_text("main"), summary):
        assert "assumes Real GDP growth of 0.5% in 2020 and 1.0% in 2021" in text
        assert f"Without that path the gap in 2019Q4 would be {unassumed}" in text
        assert "conditional on the path" in text
        assert "puts the gap at 0 in 2024. Without judgement" in text
    for mark in (".forecast", ".assumed", ".judged"):  # shapes and dashes, which need no colour
        assert report.locator(f"#explorer-plot {mark}").count()


def test_scenarios_are_on_both_pages_with_what_they_assume(report, briefing, gap):
    for page in (report, briefing):
        text = page.inner_text("main")
        assumes = "Real GDP growth of −2.0% in 2022, and Unemployment rate at 7.5% in 2022"
        assert f"Hard <b>landing assumes {assumes}" in text
        assert "Old boom has been overtaken by the data" in text
        assert "A scenario also moves today's gap" in text
    rows = rows_of(report.locator("table", has_text="90% band then"))
    assert [row[0] for row in rows[1:]] == ["Baseline", "Hard <b>landing"]
    assert rows[1][1] == shown(gap.cycle["2019Q4"])
    table = downloaded(report, "output_gap.scenarios.csv")
    landing = table[table["scenario"] == "Hard <b>landing"].set_index("period")
    assert "Unemployment rate at 7.5" in landing.loc["2022Q4", "assumes"]
    # It continues the baseline, which alone gives 2020 and 2021.
    yearly = np.exp(landing["value"] / 100).groupby(lambda period: period[:4]).sum()
    np.testing.assert_allclose(100 * yearly.pct_change()["2020":"2022"], [0.5, 1, -2], atol=0.01)


def test_the_first_refresh_after_a_run_tells_of_the_new_quarter(folder, browser):
    with open_page(folder / "Spring/index.html", browser=browser) as page:
        said = page.inner_text("header")
        unfolded(page)
        news = downloaded(page, "output_gap.news.csv").set_index("series")
    assert "for 2019Q4; the estimate is now" in said
    assert "no earlier run" not in said
    assert news.loc["Real GDP", "New data"] != 0
    assert news.loc["Unemployment rate", "New data"] == 0


def test_a_change_of_settings_is_put_down_to_them_and_the_printed_causes_add_up(
    report, briefing, gap
):
    plain = library(assume=None, judgement=None)
    before, after = (each.table().loc["2019", "gap"] for each in (plain, gap))
    assert "Autumn" in briefing.inner_text(".masthead")
    told = re.search(
        r"Since Spring, the output gap in 2019 has moved from (\S+) to (\S+) \((.*?)\)",
        briefing.inner_text("main"),
    )
    assert [number(told[1]), number(told[2])] == pytest.approx([before, after], abs=0.05)
    causes = {cause: number(size) for size, cause in re.findall(r"(\S+) from (\w+)", told[3])}
    assert {"assumptions"} <= set(causes) <= {"assumptions", "judgement"}
    assert sum(causes.values()) == pytest.approx(number(told[2]) - number(told[1]))
    rows = by_heading(report.locator("table", has_text="Since Spring"))
    for year, change in rows["Change"].items():
        parts = [number(rows[f"from {cause}"][year]) for cause in ("assumptions", "judgement")]
        if change != "–":
            assert sum(parts) == pytest.approx(number(change))
    assert re.search(r"The change is \S+ from assumptions", unfolded(report))


def test_the_slider_never_shows_todays_estimate_as_the_pasts(folder, browser):
    cells = pd.read_parquet(folder / "results/revisions/output_gap.parquet")
    first = cells.query("period == '2008Q4' and sample_end == '2008Q4'")["estimate"].item()
    with open_page(folder / "Autumn/index.html", browser=browser) as page:
        slider, readout = page.locator("#explorer-slider"), page.locator("#explorer-readout")
        page.get_by_label("First year").select_option("2005")
        page.get_by_label("Last year").select_option("2008")
        slider.fill(str((pd.Period("2008Q3") - pd.Period("1995Q1")).n))
        slider.press("ArrowRight")
        assert readout.inner_text().startswith(f"2008Q4: {shown(first)}, which is not true real")
        page.locator("#explorer-plot").hover(position={"x": 5, "y": 100})
        assert re.match(r"Replayed at 2008Q4, 2005Q1 was \S+ Today's", readout.inner_text())
        page.get_by_label("Last year").select_option("2010")
        assert page.inner_text("#explorer-as-of") == "2008Q4"
        slider.press("End")
        assert page.inner_text("#explorer-as-of") == "today"


def test_a_phone_cuts_nothing_off_and_keeps_a_touched_reading(folder, browser):
    phone = {"width": 360, "has_touch": True, "browser": browser}
    with open_page(folder / "Autumn/briefing.html", **phone) as page:
        assert cut_off(page) == []
    with open_page(folder / "Autumn/index.html", **phone) as page:
        unfolded(page)
        page.evaluate("new Promise(requestAnimationFrame)")  # a fold's tables are fitted once open
        assert cut_off(page) == []
        page.locator("#explorer-plot").tap(position={"x": 30, "y": 100})
        assert page.inner_text("#explorer-readout").startswith("1995Q")
        slider = page.locator("#explorer-slider")
        place = "s => [s.getBoundingClientRect().top + scrollY, s.offsetHeight]"
        top, height = slider.evaluate(place)
        slider.fill("40")
        assert slider.evaluate(place) == [top, height]
        assert height >= 44


def test_the_chart_can_be_read_in_the_dark_and_the_slider_has_a_name(folder, browser):
    def lightness(colour):
        return np.mean([int(part) for part in re.findall(r"\d+", colour)[:3]])

    with open_page(folder / "Autumn/index.html", browser=browser, color_scheme="dark") as page:
        assert page.evaluate("getComputedStyle(document.body).colorScheme") == "light dark"
        paper = lightness(page.evaluate("getComputedStyle(document.body).backgroundColor"))
        inks = page.locator(".plot text").evaluate_all("a => a.map(e => getComputedStyle(e).fill)")
        assert min(map(lightness, inks)) - paper > 128
        assert page.get_by_role("slider", name="Go back in time: Output gap").count() == 1


def test_the_briefing_is_one_page_whose_charts_keep_their_size(folder, browser):
    with open_page(folder / "Autumn/briefing.html", browser=browser) as page:
        assert [printed_pages(page, paper) for paper in ("A4", "Letter")] == [1, 1]
        over, kept = as_printed(page)
        picture = base64.b64decode(page.locator("img").first.get_attribute("src").split(",")[1])
    assert over == 0
    assert kept > 0.9
    for words in ("90% band, conditional", "Without judgement", "On assumed data"):
        assert words in picture.decode()


def test_the_workbooks_charts_hold_their_values_and_cover_no_data(folder):
    book = zipfile.ZipFile(folder / "reports/results.xlsx")
    charts = [book.read(name).decode() for name in book.namelist() if "charts/chart" in name]
    assert len(charts) >= 4
    for chart in charts:
        values = re.findall(r"<c:val>.*?</c:val>", chart)
        assert values
        assert all("<c:pt " in each for each in values)
    assert "After the data" in charts[0]
    drawing = book.read("xl/drawings/drawing1.xml").decode()
    first_column = int(re.search(r"<xdr:col>(\d+)", drawing)[1])
    assert first_column == sheet(folder / "reports", "Output gap").shape[1] + 1
