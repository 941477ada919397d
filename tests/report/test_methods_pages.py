"""The pages of the supply side with a budget, of a study's own method, and of awkward cases."""

import shutil

import numpy as np
import pandas as pd
import pytest
from browser import as_printed, chromium, downloaded, open_page, rows_of, unfolded
from published import number, publish, sheet, shown
from support import DATA, ROOT, log_us, simulate

import nowcycle as nc

pytestmark = pytest.mark.filterwarnings("ignore::nowcycle.NowcycleWarning")
LONG = "The independent fiscal council's estimate of the output gap, as of"
SUPPLY = f"""\
version: 1
sources: [{{file: "*.csv", last_actual: 2019}}]
series:
  gdp: {{source: GDPC1, frequency: A, transform: log, title: Real GDP}}
  unemployment: {{source: UNRATE, frequency: A}}
  employment: {{source: CBO_EMPLOYMENT}}
  population: {{source: CBO_POPULATION}}
  capital: {{source: CBO_CAPITAL}}
  balance: {{source: CBO_BALANCE}}
  spring: {{source: GDPC1, over: GDPPOT, transform: deviation, title: "{LONG} spring"}}
  autumn: {{source: GDPC1, over: GDPPOT, transform: deviation, title: "{LONG} autumn"}}
indicators:
  supply:
    title: The output gap of the whole economy, from a production function with three inputs
    series: gdp
    method: ProductionFunction
    covariates: [employment, unemployment, population, capital]
    start: 1985
    end: 2019
    assume: {{gdp: {{growth: {{2020: 0.5, 2021: 1}}}}, unemployment: {{2020: 4.5, 2021: 5}},
             employment: {{growth: {{2020: 0, 2021: 0}}}}}}
    keep_history: true
    official: [spring, autumn]
    budget: {{balance: balance, semi_elasticity: 0.5}}
"""
OTHERS = """\
version: 1
sources: [{file: "*.csv"}]
series:
  gdp: {source: GDPC1, transform: log, title: Real GDP}
  jobs: {source: PAYEMS, transform: growth}
  jobless: {source: UNRATE, transform: difference}
  starts: {source: HOUST, transform: growth}
  claims: {source: claims}
indicators:
  far_ahead:
    series: gdp
    start: 1995
    end: 2019
    horizon: 1000
    method: {kind: Ensemble, methods: [uc, OutputGap]}
  own:
    series: gdp
    start: 1995
    end: 2019
    method: {kind: Custom, function: "mine.py:my_gap", window: 12}
    backtest: {start: 2008, end: 2016, every: 1y, peers: [hp]}
  grouped:
    series: gdp
    start: 1995
    end: 2019
    covariates: [jobs, jobless, starts]
    groups: {Labour: [jobs, jobless]}
  weekly: {series: claims, method: {kind: HpFilter, lamb: 100000}}
"""
MINE = """\
def my_gap(x, window):
    return x - x.rolling(window, center=True, min_periods=1).mean()
"""


def copy(folder, *paths):
    for path in paths:
        shutil.copy(path, folder)
    return folder


@pytest.fixture(scope="module")
def supply(tmp_path_factory):
    names = ["GDPC1", "GDPPOT", "UNRATE"]
    names += [f"supply/CBO_{name}" for name in ("EMPLOYMENT", "POPULATION", "CAPITAL", "BALANCE")]
    paths = (ROOT / f"data/{name}.csv" for name in names)
    return publish(copy(tmp_path_factory.mktemp("supply"), *paths), SUPPLY)


@pytest.fixture(scope="module")
def others(tmp_path_factory):
    paths = (DATA / f"{name}.csv" for name in ("GDPC1", "PAYEMS", "UNRATE", "HOUST"))
    folder = copy(tmp_path_factory.mktemp("others"), *paths)
    (folder / "mine.py").write_text(MINE)
    weeks = pd.date_range("1970-01-03", periods=2700, freq="7D", name="date")
    pd.Series(300 + simulate(len(weeks)), weeks, name="claims").to_csv(folder / "claims.csv")
    reports = publish(folder, OTHERS)
    shutil.copy(reports / "index.html", folder)  # it must work alone
    return reports


@pytest.fixture(scope="module")
def browser(supply, others):
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def report(others, browser):
    with open_page(others.parent / "index.html", browser=browser) as page:
        unfolded(page)
        yield page


def test_the_contributions_add_up_to_the_tables_potential_growth(supply, browser):
    with open_page(supply / "index.html", browser=browser) as page:
        parts = downloaded(page, "supply.growth-contributions.csv").set_index("year")
        years = downloaded(page, "supply.years.csv").set_index("year")
    names = ["population", "participation", "unemployment", "capital", "productivity"]
    total = years["potential_growth"][parts.index]
    np.testing.assert_allclose(parts[names].sum(axis=1), total, atol=1e-3)
    book = sheet(supply, "Growth, The output gap of the w")
    np.testing.assert_allclose(book["Capital"], parts["capital"], atol=1e-3)


def test_the_structural_balance_is_the_balance_less_the_gaps_share_with_a_band(supply, browser):
    with open_page(supply / "index.html", browser=browser) as page:
        rows = rows_of(page.locator("table.years").first)
        budget = downloaded(page, "supply.budget.csv").set_index("year").loc[2019]
    at = rows[0].index("2019")
    cells = {row[0]: number(row[at]) for row in rows[1:] if row[at] != "–"}
    balance = nc.read(ROOT / "data/supply/CBO_BALANCE.csv")["CBO_BALANCE"]["2019"]
    expected = balance - 0.5 * cells["Output gap, % of potential"]
    assert cells["Structural balance, %"] == pytest.approx(expected, abs=0.08)
    assert budget["structural_low"] < expected < budget["structural_high"]


def test_a_kept_history_gives_both_figures_and_only_later_bands_are_conditional(supply, browser):
    variants = pd.read_parquet(supply.parent / "results/filter/supply.variants.parquet")
    revised = variants.set_index(["variant", "period"])["cycle"]["with_revised_history", "2019"]
    for name in ("briefing.html", "index.html"):
        with open_page(supply / name, browser=browser) as page:
            text = page.inner_text("main")
        assert "and 1.0% in 2021, and paths for Employment and Unemployment." in text
        assert f"if it were, the gap in 2019 would be {shown(revised)}" in text
        assert "The bands after 2019 are conditional" in text
        assert "given the assumed path" not in text
    assert "Unemployment at 4.5% in 2020 and 5.0% in 2021." in text


def test_long_titles_keep_the_briefings_periods_names_and_charts(supply, browser):
    with open_page(supply / "briefing.html", browser=browser) as page:
        first, _, spring, autumn, *_ = page.locator(".tiles dt").all_inner_texts()
        over, kept = as_printed(page)
    assert (first[-4:], spring[-6:], autumn[-6:]) == ("2019", "spring", "autumn")
    assert (over, kept > 0.9) == (0, True)


def test_a_long_horizon_leaves_the_latest_estimate_on_both_pages(others, report, browser):
    assert report.inner_text("#explorer-readout").startswith("2019Q4: ")
    assert downloaded(report, "far_ahead.estimate.csv")["period"].iloc[-1] == "2269Q4"
    with open_page(others / "briefing.html", browser=browser) as page:
        assert "looking ahead from 2019Q4" in page.locator("figcaption").first.inner_text()


def test_members_are_in_the_download_and_can_be_read_by_keyboard_in_the_past(report):
    uc = nc.extract(log_us("GDPC1")["1995":"2019"], method="uc").cycle["2008Q3"]
    table = downloaded(report, "far_ahead.estimate.csv").set_index("period")
    name = table.filter(regex="^Method: ").columns[0]
    assert table.loc["2008Q3", name] == pytest.approx(100 * np.expm1(uc / 100), abs=0.02)
    report.locator("header").get_by_label(name.removeprefix("Method: ")).press("Space")
    report.locator("#explorer-slider").fill(str(table.index.get_loc("2008Q3")))
    assert f"{name.removeprefix('Method: ')} {shown(uc)}" in report.inner_text("#explorer-readout")
    report.locator("#explorer-slider").press("End")


def test_a_studys_own_method_has_a_league_that_says_what_it_was_scored_against(others, report):
    section = report.locator("#own")
    headings, *rows = rows_of(section.locator("table", has_text="Own revision"))
    assert headings[2] == "Relative to Hodrick-Prescott"
    own = next(row for row in rows if row[0] == "This indicator")
    assert own[1] == own[headings.index("Own revision")]
    assert "scored against the method's own estimate" in section.inner_text()
    assert "That flatters it" in section.inner_text()
    kept = pd.read_csv(others / "tables/own.league.csv")
    assert kept["RMSE"][0] == pytest.approx(number(own[1]), rel=0.01)
    assert sheet(others, "Leagues").iloc[1, 1] == pytest.approx(kept["RMSE"][0], rel=0.001)
    assert r"\begin{tabular}" in (others / "tables/own.league.tex").read_text()


def test_news_and_contributions_are_by_group(others, report):
    stored = pd.read_parquet(others.parent / "results/filter/grouped.contributions.parquet")
    shares = stored.set_index("series")["contribution"]
    table = downloaded(report, "grouped.contributions.csv").set_index("series")["contribution"]
    assert set(table.index) == {"Real GDP", "Labour", "Starts"}
    assert table["Labour"] == pytest.approx(shares[["jobs", "jobless"]].sum(), rel=0.02)
    assert set(downloaded(report, "grouped.news.csv")["series"]) == set(table.index)


def test_every_download_is_within_the_page_even_of_weekly_data(report):
    links = report.locator("a[download]").evaluate_all("a => a.map(e => e.protocol)")
    assert set(links) == {"data:"}
    assert len(downloaded(report, "weekly.estimate.csv")) == 2700
