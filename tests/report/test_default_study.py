"""The default study from `nowcycle init`, and its report in a browser."""

import pandas as pd
import pytest
from browser import open_page
from support import invoke


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("default")
    assert invoke("init", folder).returncode == 0
    run = invoke("run", "--cores", "8", cwd=folder)
    assert run.returncode == 0, run.stderr
    return folder


def table(folder, name):
    return pd.read_parquet(folder / f"results/{name}.parquet")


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


def test_every_indicator_has_a_record_that_beats_hp_and_no_estimate_at_all(folder):
    for path in folder.glob("results/estimate/*"):
        errors = table(folder, f"backtest/{path.stem}.league").set_index("method")["rmse"]
        assert errors["nowcycle"] < errors[["hp", "zero"]].min(), path.stem


def test_the_first_screen_answers_the_question(folder):
    now = table(folder, "filter/output_gap").iloc[-1]
    with open_page(folder / "reports/index.html") as page:
        tiles = page.locator(".tiles dd").all_text_contents()
        gap = f"{now['cycle']:+.1f}".replace("-", "−") if round(now["cycle"], 1) else "0.0"
        assert tiles[0] == f"{gap}% of potential"
        assert tiles[2] == f"{now['below_zero']:.0%}"
        assert "CBO's output gap, 2026Q2" in page.locator("header").inner_text()
        assert page.locator("#explorer-slider").bounding_box()["y"] < 800


def test_the_slider_replays_the_triangle_and_hovering_shows_values(folder):
    cells = table(folder, "revisions/output_gap").query("sample_end == '2008Q4'")
    with open_page(folder / "reports/index.html") as page:
        readout, slider = page.locator("#explorer-readout"), page.locator("#explorer-slider")
        assert page.locator("#explorer-then").count() == 0
        slider.fill(str(int(slider.get_attribute("max")) - 70))
        then = f"{cells['estimate'].iloc[-1]:+.1f}".replace("-", "−")
        assert readout.text_content().startswith(f"2008Q4: {then} from the data to 2008Q4")
        assert page.locator("#explorer-then").count() == 1
        page.locator("#explorer-plot").hover(position={"x": 41, "y": 100})
        assert readout.text_content().startswith("2001Q")


def test_every_chart_has_alt_text_and_its_numbers_and_fits_a_phone(folder):
    with open_page(folder / "reports/index.html", width=360) as page:
        page.evaluate("document.querySelectorAll('details').forEach(d => d.open = true)")
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        assert page.evaluate("[...document.images].every(i => i.alt.length > 20 && i.naturalWidth)")
        assert page.locator("figure a[download]").count() == page.locator("figure").count() > 20
        with page.expect_download() as download:
            page.locator("#output_gap figure a").first.click()
        assert pd.read_csv(download.value.path())["cycle"].tolist() == pytest.approx(
            table(folder, "filter/output_gap")["cycle"].tolist()
        )


def test_the_main_chart_shows_in_print_and_without_scripts(folder):
    with open_page(folder / "reports/index.html") as page:
        assert not page.locator("header img").is_visible()
        page.emulate_media(media="print")
        assert page.locator("header img").is_visible()
    with open_page(folder / "reports/index.html", java_script_enabled=False) as page:
        assert page.locator("header img").is_visible()
