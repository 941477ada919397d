"""From `init --country` to the report, against a server on this machine."""

import io
import json
import subprocess
from unittest import mock
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pytest
import truststore
from fake_services import SILENCE, Answer, FakeServices
from support import DATA, invoke, reference, today, vintages_of

import nowcycle as nc
from nowcycle.sources.services import Client, Settings
from nowcycle.sources.services.transport import Transport
from nowcycle.study.config.countries import economy
from nowcycle.study.config.loading import load_study
from nowcycle.study.workflow.workers import Workers

pytestmark = pytest.mark.filterwarnings("ignore::nowcycle.NowcycleWarning")
QNA, LFS = "OECD.SDD.NAD,DSD_NAMAIN1@DF_QNA,", "OECD.SDD.TPS,DSD_LFS@DF_IALFS_UNE_M,"
STES, EO = "OECD.SDD.STES,DSD_STES@DF_", "OECD.ECO.MAD,DSD_EO@DF_EO,"
GDP, JOBLESS = today("GDPC1")["2003":], today("UNRATE")["2003":].dropna()
OECD = """AUS AUT BEL CAN CHL COL CRI CZE DNK EST FIN FRA DEU GRC HUN ISL IRL ISR ITA JPN KOR
LVA LTU LUX MEX NLD NZL NOR POL PRT SVK SVN ESP SWE CHE TUR GBR USA EA"""


def rows(key, x, names=()):
    codes = key.split(".")
    names = [*names, *(f"DIMENSION_{i}" for i in range(len(codes)))]
    periods = x.index.astype(str).str.replace("Q", "-Q")
    table = {"DATAFLOW": "flow", **dict(zip(names, codes, strict=False))}
    return pd.DataFrame(table | {"TIME_PERIOD": periods, "OBS_VALUE": x.to_numpy()})


def own_flows():
    """Two economies, each with the US series under its name."""
    names = ["REF_AREA", "FREQ", "MEASURE", "UNIT_MEASURE", "ACTIVITY", "EDITION"]
    editions = [
        rows(
            f"DEU.Q.B1GQ_Q.XDC._T.{date:%Y%m}",
            x.dropna() * 1.1 ** (k // 8) * (1 + 0.002 * np.cos(k * np.arange(x.count()))),
            names,
        )
        for k, (date, x) in enumerate(vintages_of(GDP, "2020Q1", "2026Q2").items())
    ]
    gdp = "Q.Y.DEU.S1.S1.B1GQ._Z._Z._Z.XDC.LR.{}.T0102"
    ratio = 100 * nc.aggregate(today("M2SL"), "Q") / today("GDP")
    flows = {
        f"oecd/{QNA}": [rows(gdp.format("N"), GDP), rows(gdp.format("LA"), 4 * GDP["2015":])],
        f"oecd/{LFS}": [rows("DEU.UNE_LF_M.PT_LF_SUB._Z.Y._T.Y_GE15._Z.M", JOBLESS)],
        f"oecd/{STES}INDSERV,": [
            rows("DEU.M.PRVM.IX.BTE.Y._Z._Z.N", today("INDPRO")["2003":"2018"])
        ],
        f"oecd/{STES}BTS,": [
            rows("DEU.Q.CURT.PT.C.Y._Z._Z.N", nc.aggregate(today("TCU")["2024":], "Q"))
        ],
        f"oecd/{EO}": [
            rows("DEU.GAP.A", nc.aggregate((100 * GDP / today("GDPPOT") - 100).dropna(), "A"))
        ],
        "oecd/OECD.SDD.STES,DSD_STES_REVISIONS@DF_STES_REVISIONS,": editions,
        "imf/IMF.STA,QNEA": [rows("PER.B1GQ.Q.SA.XDC.Q", GDP["2010":])],
        "bis/WS_TC": [rows("Q.DE.P.A.M.770.A", ratio["2000":].dropna())],
    }
    return {flow: pd.concat(tables) for flow, tables in flows.items()}


def start(folder, server, *countries):
    run = invoke("init", folder, *(part for each in countries for part in ("--country", each)))
    assert run.returncode == 0, run.stderr
    with (folder / "config/config.yaml").open("a") as config:
        config.write(f"services: {json.dumps({**server.settings, 'timeout': 5})}\n")
    file = folder / "config/config.yaml"
    file.write_text(file.read_text().replace("every: 9m", "every: 3y"))  # for speed


def asked(server, service):
    return [unquote(each.path) for each in server.requests if each.path.startswith(f"/{service}/")]


@pytest.fixture
def server():
    with FakeServices() as server:
        yield server


def test_several_economies_get_one_report_without_what_is_absent_short_or_ended(server, tmp_path):
    server.flows = own_flows()
    start(tmp_path, server, "germany,PE", "Nepal")
    assert not server.requests
    run = invoke("refresh", cwd=tmp_path)
    assert run.returncode == 0, run.stderr
    page = (tmp_path / "reports/index.html").read_text()
    for remark in (
        "NPL_gdp has no data",
        "DEU_utilisation has under 5 years",
        "DEU_production ended in 2018-12",
    ):
        assert remark in run.stderr
        assert remark in page
    for text in ("side by side", "Peru: Output gap", "Germany: Credit gap", "It counts revisions"):
        assert text in page
    assert "The OECD&#39;s output gap</th>" in page
    for text in (page, (tmp_path / "reports/briefing.html").read_text()):
        assert "There is no estimate for Nepal, for want of data." in text
    ours = pd.read_parquet(tmp_path / "results/filter/DEU_output_gap.parquet")["cycle"]
    np.testing.assert_allclose(ours, nc.output_gap(100 * np.log(GDP), JOBLESS).cycle, atol=1e-3)
    record = pd.read_parquet(tmp_path / "results/backtest/DEU_output_gap.record.parquet")
    assert record["period"].astype(str).tolist() == ["2020Q1", "2023Q1", "2026Q1"]
    assert record["data"].abs().max() < 1  # whatever the units

    stored = sorted(tmp_path.glob("vintages/*/*"))
    assert invoke("refresh", cwd=tmp_path).stderr.startswith("No new data.")  # in another order
    assert sorted(tmp_path.glob("vintages/*/*")) == stored


def test_real_replies_make_a_study_of_germany(server, tmp_path):
    files = {
        "eurostat/namq_10_gdp": "eurostat_gdp_de",
        "eurostat/une_rt_m": "eurostat_unemployment_de",
        f"oecd/{STES}INDSERV,": "oecd_production_deu",
        f"oecd/{STES}CLI,": "oecd_confidence_deu",
        f"oecd/{STES}FINMARK,": "oecd_rates_deu",
    }
    server.flows = {
        k: pd.read_csv(reference(f"data/replies/{v}.csv"), dtype=str) for k, v in files.items()
    }
    start(tmp_path, server, "DEU")
    run = invoke("refresh", cwd=tmp_path)
    assert run.returncode == 0, run.stderr
    for name in ("output_gap", "business_cycle"):
        table = pd.read_parquet(tmp_path / f"results/filter/DEU_{name}.parquet").set_index("period")
        assert table.loc[["2009Q2", "2020Q2"], "cycle"].max() < -2.5
    assert "Verified" in invoke("verify", "archive", cwd=tmp_path).stderr


def test_check_says_what_each_source_gives_and_stores_nothing(server, tmp_path):
    server.flows = own_flows()
    start(tmp_path, server, "DE")
    run = invoke("check", cwd=tmp_path)
    table = pd.read_csv(io.StringIO(run.stdout), index_col="source")
    statuses = table["status"][["DEU_gdp", "DEU_production", "DEU_prices"]].tolist()
    assert (run.returncode, statuses) == (0, ["ok", "ended", "absent"])
    assert table.loc["DEU_gdp", ["first", "last"]].tolist() == ["2003Q1", "2026Q2"]
    assert ",absent,,,,," in run.stdout
    assert not (tmp_path / "vintages").exists()
    del server.flows[f"oecd/{QNA}"]
    assert invoke("check", cwd=tmp_path).returncode == 1
    assert "DEU_gdp has no data yet" in invoke("refresh", cwd=tmp_path).stderr


def test_every_member_at_once_takes_under_a_third_of_the_hours_requests(server, tmp_path):
    start(tmp_path, server, *OECD.split())
    server.script(*[Answer(404, "NoRecordsFound")] * 1000)
    invoke("check", cwd=tmp_path)
    assert len(asked(server, "oecd")) < 60 / 3


@pytest.mark.parametrize("answer", [Answer(429, "Too many"), SILENCE], ids=["blocked", "silent"])
def test_a_host_that_blocks_us_or_is_silent_is_asked_for_nothing_more(server, tmp_path, answer):
    server.flows, server.broken["oecd"] = own_flows(), answer
    start(tmp_path, server, "PER")
    config = tmp_path / "config/config.yaml"
    config.write_text(config.read_text().replace('"timeout": 5', '"timeout": 1'))
    run = invoke("check", cwd=tmp_path)
    assert len(set(asked(server, "oecd"))) == 1
    assert "Its other sources are skipped" in run.stderr
    assert ("trying again" in run.stderr) == (answer is SILENCE)
    assert "IMF IMF.STA,QNEA" in run.stdout


@pytest.mark.parametrize(
    ("texts", "code"),
    [
        (["DEU", "de", "Germany"], "DEU"),
        (["the euro area", "EA20", "xm"], "EA"),
        (["UK", "GB"], "GBR"),
    ],
)
def test_an_economy_goes_by_its_name_or_any_code(texts, code):
    assert {economy(text)["code"] for text in texts} == {code}


def test_an_unknown_country_gets_a_suggestion(tmp_path):
    assert "Did you mean 'Germany'" in invoke("init", tmp_path, "--country", "Germny").stderr


@pytest.mark.parametrize(
    ("names", "message"), [("gdp GDP", "is 'gdp' to Windows"), ("con", "cannot name")]
)
def test_names_that_are_one_file_or_none_on_windows_are_refused(
    names, message, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    sources = [{"name": name, "fred": "GDP"} for name in names.split()]
    config = {
        "version": 1,
        "sources": sources,
        "indicators": {"one": {"series": sources[0]["name"]}},
    }
    (tmp_path / "c.yaml").write_text(json.dumps(config))
    with pytest.raises(nc.InputError, match=message):
        load_study(tmp_path / "c.yaml")
    (tmp_path / "vintages" / sources[-1]["name"]).mkdir(parents=True)
    assert list(load_study(tmp_path / "c.yaml").sources) == names.split()


def test_git_keeps_an_archives_bytes_where_it_rewrites_line_ends(tmp_path):
    invoke("init", tmp_path, "--country", "DEU")
    (file := tmp_path / "archive/runs/one.json").parent.mkdir(parents=True)
    file.write_bytes(b"{\n}\n")
    git = ["git", "-C", str(tmp_path), "-c", "core.autocrlf=true"]
    subprocess.run([*git, "init", "-q"], check=True)
    subprocess.run([*git, "add", "-A"], check=True, capture_output=True)
    file.unlink()
    subprocess.run([*git, "checkout-index", "-a"], capture_output=True)
    assert file.read_bytes() == b"{\n}\n"


def test_no_text_of_a_config_reaches_a_shell_or_a_command_line(tmp_path):
    """cmd.exe takes 8,191 characters, and runs what follows an &."""
    title = 'R&D " & echo > ran & " $(touch ran) ' + "long " * 2000
    config = {"version": 1, "title": title, "sources": [{"file": str(DATA / "CUMFN.csv")}]}
    config["indicators"] = {"one": {"series": "CUMFN", "method": "hp", "note": title}}
    (tmp_path / "config").mkdir()
    (tmp_path / "config/config.yaml").write_text(json.dumps(config))
    with (
        mock.patch(
            "nowcycle.study.workflow.plan.shared_workers", return_value=(workers := Workers())
        ),
        mock.patch.object(subprocess, "Popen", wraps=subprocess.Popen) as started,
    ):
        assert invoke("run", cwd=tmp_path).returncode == 0
    workers.close()
    assert 0 < max(len(str(call.args)) for call in started.call_args_list) < 500
    assert "R&amp;D" in (tmp_path / "reports/index.html").read_text()


def test_certificates_are_the_systems_unless_a_file_is_named(monkeypatch):
    for name in ("SSL_CERT_FILE", "SSL_CERT_DIR"):
        monkeypatch.delenv(name, raising=False)
    with mock.patch("httpx.Client") as client:
        Transport(1)
        monkeypatch.setenv("SSL_CERT_FILE", "the-firm.pem")
        Transport(1)
    system, named = (call.kwargs["verify"] for call in client.call_args_list)
    assert (isinstance(system, truststore.SSLContext), named) == (True, True)


def test_a_url_at_the_imf_asks_for_csv_in_its_header(server):
    server.files["external/sdmx/3.0/data"] = "TIME_PERIOD,OBS_VALUE\n2020,1\n"
    with Client(Settings(**server.settings)) as client:
        client.fetch("url", server.url("external/sdmx/3.0/data"))
    assert server.requests[-1].headers["Accept"] == "text/csv"
