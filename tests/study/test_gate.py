"""What a refresh takes, holds back and says, with the workflow left out."""

import errno
import gzip
import json
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from fake_services import Answer, FakeServices, soap_fault
from support import invoke, today

import nowcycle as nc
from nowcycle.sources import vintage_store
from nowcycle.sources.services import Client, Settings, SourceError, keys
from nowcycle.study.config.loading import load_study
from nowcycle.study.config.publishers import origin_of, publisher_of
from nowcycle.study.refresh import refreshing
from nowcycle.study.refresh.plausibility import doubt

NOW = pd.Period.now("Q")


def up_to_now(x):
    """Dated so that its last value is that of half a year ago, whenever the test is run."""
    return x.set_axis(pd.period_range(end=NOW - 2, periods=len(x)))


GDP = up_to_now(today("GDPC1")["1990":"2019"])
POTENTIAL = today("GDPPOT")["1990":"2029"].set_axis(pd.period_range(GDP.index[0], periods=160))
LOGGED = {"source": "gdp", "transform": "log"}


def text_of(x):
    return x.rename_axis("date").rename("x").to_csv(float_format="%.3f")


def write(**series):
    for name, x in series.items():
        Path(f"{name}.csv").write_text(text_of(x))


def configure(sources, series=None, services=None, **indicator):
    sources = [{"file": f"{s}.csv"} if isinstance(s, str) else s for s in sources]
    config = {"version": 1, "sources": sources, "services": services or {}}
    config["series"] = {"y": LOGGED} | (series or {})
    config["indicators"] = {"cycle": {"series": "y", **indicator}}
    Path("config").mkdir(exist_ok=True)
    Path("config/config.yaml").write_text(json.dumps(config))


def refresh(accept=False):
    with mock.patch.object(refreshing, "_publish"):
        return refreshing.refresh(accept)


def stored(name="gdp"):
    return vintage_store.history(name)[-1].read_text()


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def server():
    with FakeServices() as server:
        yield server


def test_a_future_date_is_held_in_data_and_passes_in_an_official_series():
    write(gdp=GDP[:-1], potential=POTENTIAL[:119])
    configure(["gdp", "potential"], official="potential")
    refresh()
    write(gdp=pd.concat([GDP, POTENTIAL[120:]]), potential=POTENTIAL)
    outcome = refresh()
    assert (outcome.changed, "not begun" in outcome.state.held["gdp"]) == (["potential"], True)
    write(gdp=GDP)
    assert (refresh().needs_attention, stored()) == (False, text_of(GDP))


def test_a_mistyped_year_in_a_studys_first_data_is_not_published():
    write(gdp=GDP.rename({NOW - 2: NOW + 142}))
    configure(["gdp"])
    run = invoke("refresh")
    assert (run.returncode, "not begun" in run.stderr, Path("reports").exists()) == (1, True, False)
    write(gdp=GDP)
    outcome = refresh()
    assert (outcome.needs_attention, stored()) == (False, text_of(GDP))
    assert outcome.remarks == ["Stored the first vintage of 1 source."]


def test_an_official_estimate_may_be_revised_all_through_where_data_may_not():
    refitted = GDP * np.exp(0.004 * np.sin(np.arange(len(GDP)) * np.pi / 4))
    write(gdp=GDP, potential=GDP)
    configure(["gdp", "potential"], official="potential")
    refresh()
    write(gdp=refitted, potential=refitted)
    outcome = refresh()
    assert (outcome.changed, list(outcome.state.held)) == (["potential"], ["gdp"])


def test_a_smooth_estimate_may_be_refitted_but_not_replaced_by_the_data():
    rate = nc.aggregate(today("UNRATE")["1990":"2019"], "Q")
    natural = 5.8 + 0.3 * np.sin(np.arange(len(rate)) / 20) + 0 * rate
    assert not doubt(12 - natural, natural, is_estimate=True)
    assert "another series" in doubt(12 - natural, natural)
    assert "another series" in doubt(rate, natural, is_estimate=True)


def test_investment_must_stay_in_the_units_of_gdp():
    names = ["employment", "unemployment", "population", "investment"]
    write(gdp=GDP, **dict.fromkeys(names, GDP / 5))
    configure(["gdp", *names], method="ProductionFunction", covariates=names)
    refresh()
    write(gdp=1000 * GDP)
    assert "capital stock would mix units" in refresh().state.held["gdp"]
    write(investment=220 * GDP)
    assert refresh().changed == ["gdp", "investment"]


def test_a_label_waits_once_for_a_source_that_has_failed(server):
    configure([{"name": "gdp", "url": server.url("gdp")}], services=server.settings)
    server.files["gdp"] = text_of(GDP)
    refresh()
    server.broken["gdp"] = Answer(503)
    with mock.patch.object(refreshing, "_publish") as publish:
        assert "not named yet" in invoke("refresh", "--label", "Autumn").stderr
        invoke("refresh", "--label", "Autumn")
    assert [call.args[0].label for call in publish.call_args_list] == [None, "Autumn"]


def test_data_that_ran_ahead_before_may_go_on_doing_so():
    write(gdp=POTENTIAL[:-4])
    configure(["gdp"])
    refresh()
    write(gdp=POTENTIAL)
    assert refresh().changed == ["gdp"]


@pytest.mark.parametrize("then", ["cut", "outage", "same", "longer", "corrected"])
def test_accept_takes_the_version_that_was_held_and_no_other(server, then):
    configure([{"name": "gdp", "url": server.url("gdp")}], services=server.settings)
    server.files["gdp"] = text_of(GDP[:-2])
    refresh()
    server.files["gdp"] = held = text_of(GDP[4:-1])
    assert refresh(accept=True).newly_held == ["gdp"]  # nobody has seen it yet
    server.script(*[Answer(503)] * 3)
    assert "cut short" in refresh().state.held["gdp"]
    later = {"cut": GDP[:50], "longer": GDP[4:], "corrected": GDP}
    if then in later:
        server.files["gdp"] = text_of(later[then])
    server.script(*[Answer(503)] * 3 * (then == "outage"))
    outcome = refresh(accept=True)
    assert stored() == (server.files["gdp"] if then in ("longer", "corrected") else held)
    assert list(outcome.state.held) == ["gdp"] * (then == "cut")
    assert outcome.needs_attention == (then in ("cut", "outage"))
    assert ("accepted although" in outcome.state.notes.get("gdp", "")) == (then != "corrected")


@pytest.mark.parametrize("key", ["assume", "scenarios"])
def test_a_rebasing_waits_for_the_assumed_path_to_follow(key):
    def assume(factor):
        path = {str(NOW - 1): factor * (GDP.iloc[-1] + 100)}
        configure(["gdp"], **{key: path if key == "assume" else {"Boom": path}})

    write(gdp=GDP)
    assume(1)
    refresh()
    write(gdp=1.15 * GDP)
    assert ("assumed" if key == "assume" else "Boom") in refresh().state.held["gdp"]
    assume(1.15)
    assert (refresh().changed, stored()) == (["gdp"], text_of(1.15 * GDP))


def test_a_forecast_in_a_file_must_be_in_the_units_of_the_data():
    path = POTENTIAL[120:128]
    write(gdp=GDP, staff=path)
    configure(["gdp", "staff"], assume="staff")
    refresh()
    write(staff=1000 * path)
    assert "other units" in refresh().state.held["staff"]
    write(gdp=1000 * GDP)
    assert refresh().changed == ["gdp", "staff"]


def test_the_two_sides_of_a_ratio_are_rebased_together():
    write(gdp=GDP, potential=POTENTIAL)
    ratio = {"source": "gdp", "over": "potential", "transform": "deviation"}
    configure(["gdp", "potential"], {"cbo": ratio}, official="cbo")
    refresh()
    write(gdp=1.07 * GDP)
    assert "'cbo' would mix units" in refresh().state.held["gdp"]
    write(potential=1.07 * POTENTIAL)
    assert refresh().changed == ["gdp", "potential"]
    write(gdp=1.2 * GDP)
    assert (refresh().changed, refresh(accept=True).changed) == ([], ["gdp"])
    write(potential=1.2 * POTENTIAL)
    assert refresh().changed == ["potential"]


def test_a_growth_rate_of_a_ratio_may_be_rebased_but_a_rate_may_not_become_a_fraction():
    rate = up_to_now(today("UNRATE")["2010":"2019"])
    write(gdp=GDP, prices=GDP**0.5, rate=rate)
    real = {"source": "gdp", "over": "prices", "transform": "growth"}
    configure(["gdp", "prices", "rate"], {"real": real}, covariates=["real", "rate"])
    refresh()
    write(prices=2 * GDP**0.5, rate=rate / 100)
    outcome = refresh()
    assert (outcome.changed, list(outcome.state.held)) == (["prices"], ["rate"])


def test_stamps_keep_ahead_of_the_archive_when_the_clock_is_set_back():
    (runs := Path("archive/runs")).mkdir(parents=True)
    (runs / "2999-01-01T000000_000000Z-0123456789abcdef.json").touch()
    assert vintage_store.new_stamp() == "2999-01-01T000000_000001Z"


def test_a_read_only_study_gets_one_line():
    write(gdp=GDP)
    configure(["gdp"])
    with mock.patch("os.mkdir", side_effect=OSError(errno.EROFS, "Read-only", "vintages")):
        run = invoke("refresh")
    assert (run.returncode, run.stderr) == (2, "Error: Cannot write vintages: Read-only.\n")


@pytest.mark.parametrize(
    "rows",
    [b"2020-01-01,1\n" * 4_000_000, b"2020,1\n" * 1_600_000, (b",1" * 999 + b"\n") * 4000],
    ids=["bytes", "rows", "cells"],
)
def test_a_small_reply_may_not_unpack_to_a_huge_table(server, rows):
    server.script(Answer(body=gzip.compress(b"date,x\n" + rows, 1)))
    with Client(Settings(**server.settings)) as client, pytest.raises(SourceError, match="limit"):
        client.fetch("url", server.url("x"))


def table(flow, key, x):
    codes = {f"DIMENSION_{i}": code for i, code in enumerate(key.split("."))}
    periods = x.index.astype(str).str.replace("Q", "-Q")
    columns = {"DATAFLOW": f"AGENCY:{flow}(1.0)", **codes, "TIME_PERIOD": periods}
    return pd.DataFrame(columns | {"OBS_VALUE": x.to_numpy()})


@pytest.fixture
def two_publishers(server):
    otherwise = [{"eurostat": "namq/Q.DE"}, {"imf": "IMF.RES,WEO/DEU.A"}]
    source = {"name": "gdp", "oecd": "QNA/Q.DEU", "otherwise": otherwise, "optional": True}
    configure([source], services=server.settings)
    server.flows = {
        "oecd/QNA": table("QNA", "Q.DEU", 4 * GDP[8:]),
        "eurostat/namq": table("NAMQ", "Q.DE", GDP),
        "imf/IMF.RES,WEO": table("WEO", "DEU.A", GDP.groupby(GDP.index.asfreq("Y")).mean()),
    }
    return server


def origin():
    return origin_of(load_study().sources["gdp"])


def test_a_source_stays_with_the_publisher_that_answered_and_credits_it(two_publishers):
    two_publishers.broken["oecd"] = Answer(429, "Too many")
    assert not refresh().needs_attention
    for _ in ("while the first choice is down", "and when it is back"):
        outcome = refresh()
        assert (outcome.changed, outcome.needs_attention) == ([], False)
        assert origin() == "Eurostat namq/Q.DE"
        two_publishers.broken.clear()
    two_publishers.broken["eurostat"] = Answer(503)
    assert (list(refresh().state.stale), len(vintage_store.history("gdp"))) == (["gdp"], 1)
    assert publisher_of(load_study().sources["gdp"]) == "Eurostat"


def test_a_vintage_of_an_earlier_release_shows_its_publisher_by_its_rows(two_publishers):
    content = two_publishers.flows["eurostat/namq"].to_csv(index=False).encode()
    vintage_store.add("gdp", vintage_store.new_stamp(), vintage_store.Version(content, ".csv"))
    vintage_store.STATE_FILE.write_text('{"format": 2}')
    assert (refresh().changed, origin()) == ([], "Eurostat namq/Q.DE")


def test_an_ended_series_gives_way_to_one_that_is_kept_up(two_publishers):
    flows = two_publishers.flows
    flows["oecd/QNA"], live = table("QNA", "Q.DEU", GDP[:-12]), flows.pop("eurostat/namq")
    assert (refresh().needs_attention, origin()) == (False, "OECD QNA/Q.DEU")
    flows["eurostat/namq"] = live
    assert "Eurostat namq/Q.DE, in place of OECD" in refresh().state.notes["gdp"]


def test_annual_data_are_for_want_of_quarterly_ones_and_not_for_an_outage(two_publishers):
    del two_publishers.flows["oecd/QNA"], two_publishers.flows["eurostat/namq"]
    two_publishers.broken["oecd"] = Answer(503)
    assert (refresh().changed, vintage_store.history("gdp")) == ([], [])
    two_publishers.broken.clear()
    assert "falls back on annual data" in refresh().state.notes["gdp"]
    (x,) = load_study().held("gdp").values()
    assert int(x.attrs["last_actual"]) == x.index[-1].year - 7  # the reply had no mark


def test_eurostat_says_no_such_series_with_400_and_a_mistake_with_another_fault(two_publishers):
    two_publishers.flows.clear()
    assert not refresh().needs_attention
    two_publishers.broken["eurostat"] = soap_fault(400, 140, "Syntax error")
    assert "Syntax error" in refresh().state.stale["gdp"]


def test_the_choice_between_monthly_and_quarterly_does_not_flip_in_january():
    def picked(months, last_month, in_use=()):
        monthly = pd.Series(1.0, pd.period_range(end=last_month, periods=months, freq="M"))
        quarterly = pd.Series(1.0, pd.period_range(end="2025Q3", periods=100, freq="Q"))
        both = pd.concat([table("CPI", "M", monthly), table("CPI", "Q", quarterly)])
        reply = keys.Table(both.to_csv(index=False).encode(), 1).matching("M+Q", True, in_use)
        return keys.Table(reply, 1).codes("")

    assert picked(32, "2025-11") == picked(34, "2026-01") == [("Q",)]
    assert picked(34, "2027-01") == picked(101, "2026-01") == [("M",)]
    assert picked(101, "2026-01", in_use=[("Q",)]) == [("Q",)]


@pytest.mark.parametrize(
    ("update", "year"), [("17/11/25", "2024"), ("20/01/26", "2024"), ("19/05/26", "2025")]
)
def test_amecos_forecasts_are_marked_by_the_date_of_its_edition(server, update, year):
    x = pd.Series(np.arange(100.0, 128), pd.period_range("2000", "2027", freq="Y"))
    rows = table("AMECO", "A.PRT.1.1.0.0.OVGD", x)
    rows.insert(1, "LAST UPDATE", f"{update} 11:00:00")
    server.flows["ameco/AMECO_CHAPTER06-01"] = rows
    source = {"name": "gdp", "ameco": "AMECO_CHAPTER06-01/A.PRT.1..0.0.OVGD"}
    configure([source], services=server.settings)
    refresh()
    (read,) = load_study().held("gdp").values()
    assert (read.tolist(), read.attrs["last_actual"]) == (x.tolist(), year)
    server.flows["ameco/AMECO_CHAPTER06-01"] = rows.drop(columns="LAST UPDATE")
    assert "cannot be told from data" in refresh().state.stale["gdp"]


def test_ameco_tells_an_economy_that_it_lacks_from_a_mistake(server):
    source = {"name": "gdp", "ameco": "AMECO_CHAPTER06-01/A.KEN.1..0.0.OVGD", "optional": True}
    configure([source], services=server.settings)
    assert not refresh().needs_attention
    server.broken["ameco"] = soap_fault(400, 140, "Syntax error")
    assert "Syntax error" in refresh().state.stale["gdp"]


def test_a_slip_in_a_revised_year_is_held():
    growth = 0.02 + 0.025 * np.sin(np.arange(35))
    years = pd.Series(np.exp(growth.cumsum()), pd.period_range(end="2024", periods=35, freq="Y"))
    slipped = years * np.where(years.index == "2024", 1.17, 1)
    assert "far beyond any in its history" in doubt(slipped, years)
    assert not doubt(years * np.where(years.index == "2024", 1.02, 1), years)


def test_a_series_own_last_actual_lets_no_other_series_pass():
    write(gdp=GDP)
    configure(["gdp"], {"y": LOGGED | {"last_actual": str(GDP.index[-1])}})
    refresh()
    write(gdp=up_to_now(today("PCECC96")["1990":"2019"]))
    assert "another series" in refresh().state.held["gdp"]


@pytest.mark.parametrize(("rate", "why"), [(19, "far beyond"), (0.019, "fractions"), (-2, "")])
def test_a_file_of_growth_rates_may_change_but_not_to_what_is_unheard_of(rate, why):
    def forecast(rate):
        Path("staff.csv").write_text(f"year,growth\n{NOW.year + 1},{rate}\n{NOW.year + 2},{rate}\n")

    write(gdp=GDP)
    forecast(1.9)
    configure(["gdp", "staff"], assume={"growth": "staff"})
    refresh()
    forecast(rate)
    held = refresh().state.held
    assert why in held["staff"] if why else not held
