"""The default study from `nowcycle init`: its pages in a browser, and its workbook."""

import contextlib
import re
import shutil
from datetime import UTC, date, datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from browser import open_page, printed_pages
from published import sheet, shown, signed
from support import invoke, today

from nowcycle.report import full, page
from nowcycle.report.stale import mark_stale
from nowcycle.sources.files import read_parquet
from nowcycle.stages import report
from nowcycle.stages.job import Job

INPUTS = Path("results/report/inputs.parquet")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("default")
    assert invoke("init", folder).returncode == 0
    run = invoke("run", "--cores", "8", cwd=folder)
    assert run.returncode == 0, run.stderr
    return folder


def table(folder, name):
    return pd.read_parquet(folder / f"results/{name}.parquet")


@pytest.fixture
def rerun(folder, tmp_path):
    """Runs the report's stage alone in `tmp_path`, for some indicators and with other settings."""
    shutil.copytree(folder / "results", tmp_path / "results", ignore=lambda *_: ["drawn"])
    shutil.copytree(folder / "data", tmp_path / "data")
    made = read_parquet(folder / INPUTS)[1]

    def run(*names, entries=None, **settings):
        kept = {n: made["settings"]["indicators"][n] | (entries or {}).get(n, {}) for n in names}
        settings = made["settings"] | {"indicators": kept, "recessions": None} | settings
        inputs = [Path(name) for name in made["inputs"] if name.startswith("results")]
        with contextlib.chdir(tmp_path):
            report.run(Job("report", inputs, [INPUTS], [], 1, settings, made["code"]))
        files = (tmp_path / "reports").rglob("*.*")
        return {path.name: path.read_bytes() for path in files}

    return run


def test_the_indicators_tell_the_known_history(folder):
    for name, trough in [
        ("output_gap", "2009Q2"),
        ("output_gap", "2011Q3"),
        ("output_gap", "2020Q2"),
        ("business_cycle", "2009Q2"),
        ("business_cycle", "2020Q2"),
        ("monthly_cycle", "2020-05"),
        ("monthly_cycle", "2009-06"),
        ("production_cycle", "2009-06"),
        ("housing_cycle", "2009-04"),
    ]:
        assert table(folder, f"filter/{name}").set_index("period").loc[trough, "cycle"] < -2
    assert table(folder, "filter/trend_inflation").set_index("period").loc["1980-01", "trend"] > 10
    leads = table(folder, "filter/monthly_cycle.leads").set_index("series")
    assert (leads.loc["workweek", "timing"], leads.loc["unemployment", "direction"]) == (
        "leading",
        "countercyclical",
    )
    league = table(folder, "backtest/business_cycle.league").set_index("method")["relative_rmse"]
    assert league["nowcycle"] < 0.85 < league["cf"] < league["hp"]


def test_every_record_beats_hp_and_no_estimate_at_all(folder):
    paths = list(folder.glob("results/backtest/*.league.parquet"))
    assert len(paths) == 7
    for path in paths:
        errors = pd.read_parquet(path).set_index("method")["rmse"]
        assert errors["nowcycle"] < errors[["hp", "zero"]].min(), path.stem


def test_the_first_screen_answers_the_question(folder):
    now = table(folder, "filter/output_gap").dropna(subset="value").iloc[-1]
    with open_page(folder / "reports/index.html") as page:
        tiles = page.locator(".tiles dd").all_text_contents()
        assert tiles[0] == f"{shown(now['cycle'])}% of potential"
        assert tiles[2] == f"{now['below_zero']:.0%}"
        assert "CBO's output gap, 2026Q2" in page.locator("header").inner_text()
        assert page.locator("#explorer-slider").bounding_box()["y"] < 800


def test_the_slider_is_in_true_real_time_where_the_backtest_is_and_says_where_it_is_not(folder):
    tested = table(folder, "backtest/output_gap").query("method == 'nowcycle'").set_index("period")
    cells = table(folder, "revisions/output_gap").set_index(["period", "sample_end"])["estimate"]
    periods = table(folder, "filter/output_gap")["period"].tolist()
    assert ("2009Q1" in tested.index, "2022Q4" in tested.index) == (True, False)
    with open_page(folder / "reports/index.html") as page:
        readout, slider = page.locator("#explorer-readout"), page.locator("#explorer-slider")
        assert page.locator("header .replayed").count() == 0
        slider.fill(str(periods.index("2009Q1")))
        cycle, se = tested.loc["2009Q1", ["cycle", "se"]]
        band = f"{shown(cycle - 1.6449 * se)} to {shown(cycle + 1.6449 * se)}"
        assert f"2009Q1: {shown(cycle)} (90% band {band}) in real time" in readout.text_content()
        assert page.locator("header .strict").count() == 1
        slider.fill(str(periods.index("2022Q4")))
        replayed = shown(cells["2022Q4", "2022Q4"])
        assert f"2022Q4: {replayed}, which is not true real time" in readout.text_content()
        assert page.locator("header .strict").count() == 0


def test_a_monthly_indicator_of_a_quarterly_series_shows_its_backtest(folder):
    tested = table(folder, "backtest/monthly_cycle").query("method == 'nowcycle'").iloc[-1]
    month = str(pd.Period(tested["period"]).asfreq("M", "end"))
    place = table(folder, "filter/monthly_cycle")["period"].tolist().index(month)
    with open_page(folder / "reports/index.html") as page:
        slider, readout = (
            page.locator(f"#monthly_cycle {s}") for s in ("[type=range]", ".readout")
        )
        slider.fill(str(place))
        assert readout.text_content().startswith(f"{tested['period']}: {shown(tested['cycle'])} (")
        slider.press("ArrowLeft")
        assert "The backtest skips this date" in readout.text_content()
        names = page.get_by_role("slider").evaluate_all("all => all.map(s => s.ariaLabel)")
    assert len(set(names)) == 8


def test_the_reader_chooses_the_years_and_the_lines(folder):
    gdp, potential = today("GDPC1"), today("GDPPOT")
    with open_page(folder / "reports/index.html") as page:
        chart, readout = page.locator("header .explorer"), page.locator("#explorer-readout")
        assert "in 2020Q2" in chart.locator(".off-scale").text_content()
        chart.get_by_label("Show shocks in full").check()
        assert chart.locator(".off-scale").count() == 0
        chart.get_by_label("First year").select_option("1980")
        chart.get_by_label("Last year").select_option("1989")
        chart.get_by_label("CBO's output gap").uncheck()
        assert chart.locator(".beside").count() == 0
        chart.get_by_label("CBO's output gap").check()
        assert len(chart.locator(".beside").get_attribute("points").split()) == 40
        page.locator("#explorer-plot").hover(position={"x": 5, "y": 100})
        assert readout.text_content().startswith("1980Q1")
        official = signed(100 * (gdp / potential - 1)["1980Q1"])
        assert f"CBO's output gap {official}" in readout.inner_text()


def test_the_report_is_small_has_alt_text_and_numbers_for_every_chart_and_fits_a_phone(folder):
    assert (folder / "reports/index.html").stat().st_size <= 2_500_000
    assert b"not every indicator is shown" not in (folder / "reports/index.html").read_bytes()
    with open_page(folder / "reports/index.html", width=360) as page:
        page.evaluate("document.querySelectorAll('details').forEach(d => d.open = true)")
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        assert page.evaluate("[...document.images].every(i => i.alt.length > 20 && i.naturalWidth)")
        assert page.locator("figure a[href^=data]").count() == page.locator("figure").count() > 20
        with page.expect_download() as download:
            page.locator("header figure a").click()
        cycle = table(folder, "filter/output_gap")["cycle"]
        np.testing.assert_allclose(pd.read_csv(download.value.path())["cycle"], cycle, atol=1e-4)
        text = page.locator("main").inner_text()
        opening = page.locator("#production_cycle > p").all_inner_texts()
    assert not re.findall(r"\w+_\w+\b(?!\.csv)|\bgdp\b|\bnan\b|\bNone\b|close to its", text)
    assert "2008" not in " ".join(opening)
    kept = pd.read_csv(folder / "reports/tables/output_gap.estimate.csv")
    stored = table(folder, "filter/output_gap")
    pd.testing.assert_frame_equal(kept[list(stored)], stored, check_dtype=False)


def test_the_main_chart_shows_once_in_print_and_without_scripts(folder):
    with open_page(folder / "reports/index.html") as page:
        page.emulate_media(media="print")
        assert page.locator("#explorer-plot").is_visible()
        assert not page.locator("header img").is_visible()
        assert page.locator("#output_gap .explorer").count() == 0
    with open_page(folder / "reports/index.html", java_script_enabled=False) as page:
        assert page.locator("header img").is_visible()


def test_the_briefing_says_what_the_data_and_the_backtest_say(folder):
    gap = table(folder, "filter/output_gap").dropna(subset="value").set_index("period")["cycle"]
    tested = table(folder, "backtest/output_gap").query("method == 'nowcycle'").set_index("period")
    miss = 100 * (np.exp(tested["cycle"] / 100) - np.exp(gap / 100)).abs().mean()
    gdp, potential = today("GDPC1"), today("GDPPOT")
    with open_page(folder / "reports/briefing.html", width=360) as page:
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        assert [printed_pages(page, paper) for paper in ("A4", "Letter")] == [1, 1]
        tiles, text = page.locator(".tiles b").all_inner_texts(), page.inner_text("main")
    assert tiles[0] == shown(gap.iloc[-1])
    assert tiles[2] == signed(100 * (gdp / potential - 1).dropna().iloc[-1])
    assert f"from {shown(gap.iloc[-5])} to {shown(gap.iloc[-1])}" in text
    assert f"output grew by {100 * gdp.pct_change(4).iloc[-1]:.1f}%" in text
    assert f"differed from today's by {miss:.1f} points" in text
    assert not re.findall("filter|ARIMA|covariate|Bayesian", text)
    assert f"{tiles[0]}% of potential" in read_parquet(folder / INPUTS)[1]["answer"]


def test_the_workbook_has_the_estimates_on_real_dates_and_the_news_adds_up(folder):
    gap, ours = sheet(folder / "reports", "Output gap"), table(folder, "filter/output_gap")
    assert gap["Date"][:2].tolist() == [date(1947, 1, 1), date(1947, 4, 1)]
    gap, later = gap[: len(ours)], gap[len(ours) :]  # the official figures run on
    assert later["Output gap (% of potential)"].isna().all()
    np.testing.assert_allclose(
        gap["Output gap (% of potential)"], 100 * np.expm1(ours["cycle"] / 100)
    )
    np.testing.assert_allclose(gap["Real GDP (level)"], today("GDPC1"))
    news = sheet(folder / "reports", "News")[:8].set_index("Indicator")
    parts = news[["New data", "Revised data", "Re-estimation"]].astype(float).sum(axis=1)
    np.testing.assert_allclose(parts, (news["Now"] - news["Before"]).astype(float), atol=1e-8)
    assert "FRED GDPC1" in sheet(folder / "reports", "Sources")["From"].tolist()


def test_only_what_changed_is_drawn_again_and_the_bytes_are_those_of_a_first_run(
    rerun, tmp_path, monkeypatch
):
    names, edit = ("trend_productivity", "trend_inflation"), {"trend_inflation": {"unit": "pips"}}
    rerun(*names)
    drawn, svg = [], page.svg
    monkeypatch.setattr(page, "svg", lambda chart: drawn.append(chart.name) or svg(chart))
    warm = rerun(*names, entries=edit)
    assert drawn.count("estimate") == 1
    assert b"pips" in warm["trend_inflation.estimate.svg"].lower()
    for path in (tmp_path / "results/report/drawn").iterdir():
        content = bytearray(path.read_bytes())
        content[200] ^= 1
        path.write_bytes(content)
    assert rerun(*names, entries=edit) == warm
    assert drawn.count("estimate") == 3


def test_a_past_run_is_told_and_kept_and_a_cycle_is_never_called_an_output_gap(
    folder, rerun, tmp_path, monkeypatch
):
    now = table(folder, "filter/business_cycle")
    then = now[:-1].assign(cycle=now["cycle"] + 2)
    past = {"business_cycle": {datetime(2026, 5, 4, 9, tzinfo=UTC): then}}
    monkeypatch.setattr(report, "past_estimates", lambda names: past)
    briefing = rerun("business_cycle", title="A study")["briefing.html"].decode()
    before, after = (shown(each["cycle"].iloc[len(then) - 1]) for each in (then, now))
    period = then["period"].iloc[-1]
    assert f"4 May 2026 gave {before} for {period}; that has been revised to {after}" in briefing
    assert not re.findall("output gap|potential|slack", briefing, re.I)
    assert sheet(tmp_path / "reports", "Past runs")["Revision"].tolist() == pytest.approx(
        [-2], abs=0.1
    )
    path = sheet(tmp_path / "reports", "Runs, Business cycle").iloc[:-1, 3]
    np.testing.assert_allclose(path, 100 * np.expm1(then["cycle"] / 100))


@pytest.mark.parametrize("economies", [["A"], ["A", "B"]])
def test_the_briefing_stays_on_one_page_with_every_caution(economies, rerun, tmp_path, monkeypatch):
    monkeypatch.setattr(full, "_MOST_IN_FULL", 0)
    names = ["business_cycle", "production_cycle"][: len(economies)]
    entries = {
        n: {"economy": f"{e} far away <land> " * 5} for n, e in zip(names, economies, strict=True)
    }
    said = {
        "stale": {"GDPC1": "It timed out."},
        "held": {"UNRATE": "it doubled."},
        "data_notes": {"HOUST": "It was rebased."},
        "ended": {"GS10": "2018-12"},
        "left_out": {"PAYEMS": "has no data"},
        "absent_economies": ["Chad"],
    }
    files = rerun(*names, entries=entries, damage=["A vintage is lost."], **said)
    for text in ("It timed out", "it doubled", "rebased", "2018-12", "has no data", "is lost"):
        assert text in files["index.html"].decode()
    mark_stale(tmp_path / "reports/index.html", files["index.html"], "The refresh failed.")
    with open_page(tmp_path / "reports/briefing.html") as page:
        cautions = " ".join(page.locator(".warning").all_inner_texts())
        assert printed_pages(page, "Letter") == 1
        page.emulate_media(media="print")
        assert (
            page.evaluate("(m => m.scrollHeight - m.clientHeight)(document.querySelector('main'))")
            == 0
        )
    for text in ("refresh failed", "Real GDP", "Unemployment rate", "Housing starts", "damaged"):
        assert text in cautions
    assert "no estimate for Chad" in cautions


def test_detail_gives_way_to_the_limit_on_size(rerun, monkeypatch):
    monkeypatch.setattr(full, "LARGEST", 250_000)
    html = rerun("trend_productivity", "housing_cycle")["index.html"]
    assert len(html) <= 250_000
    assert html.count(b'class="explorer"') == 2
    assert b"not every indicator is shown in detail" in html
