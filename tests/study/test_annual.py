"""`init` on annual data: the world, a country with no quarterly data, and AMECO's supply side."""

import io
import json
from datetime import date
from unittest import mock

import numpy as np
import pandas as pd
import pytest
import yaml
from fake_services import FakeServices
from stage_runs import run_jobs
from support import invoke, simulate

import nowcycle as nc
from nowcycle.sources.files import read_parquet
from nowcycle.study.refresh import refreshing

pytestmark = pytest.mark.filterwarnings("ignore::nowcycle.NowcycleWarning")
LAST = date.today().year - 1  # of the data
YEARS = pd.period_range(end=str(LAST + 6), periods=40, freq="Y")
CODES = ["KEN", "UGA", "UVK", *(f"X{letter}{end}" for letter in "ABCDEFGHIJLMNO" for end in "XY")]


def gdp(code):
    cycle = simulate(len(YEARS), ar=[0.7], d=0, seed=sum(code.encode()))
    return pd.Series(500 * np.exp((3 * np.arange(len(YEARS)) + cycle) / 100), YEARS)


def at_the_imf(levels, last_actual=LAST):
    rows = [
        ["IMF.RES:WEO(9.0.0)", code, "NGDP_R", "A", str(year), value, last_actual]
        for code, x in levels.items()
        for year, value in x.items()
    ]
    columns = "DATAFLOW COUNTRY INDICATOR FREQUENCY TIME_PERIOD OBS_VALUE LATEST_ACTUAL_ANNUAL_DATA"
    return pd.DataFrame(rows, columns=columns.split())


def config_of(folder):
    return (folder / "config/config.yaml").read_text(encoding="utf-8")


def fetch():
    with mock.patch.object(refreshing, "_publish"):
        return refreshing.refresh()


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with FakeServices() as server:
        yield server


def start(folder, server, country):
    run = invoke("init", folder, "--country", country)
    assert run.returncode == 0, run.stderr
    with (folder / "config/config.yaml").open("a") as config:
        config.write(f"services: {json.dumps(server.settings)}\n")
    return run.stderr


@pytest.mark.parametrize(
    ("countries", "economies"), [("all", "all"), ("Kenya,kosovo, xax", ["KEN", "UVK", "XAX"])]
)
def test_init_takes_an_edition_and_its_economies_by_any_name(tmp_path, countries, economies):
    at_the_imf({code: gdp(code) for code in CODES}).to_csv(file := tmp_path / "WEO [1].csv")
    run = invoke("init", tmp_path / "world", file, "--country", countries)
    assert "`nowcycle run`" in run.stderr
    config = yaml.safe_load(config_of(tmp_path / "world"))
    assert config["indicators"]["world"]["economies"] == economies
    assert (tmp_path / "world" / config["sources"][0]["file"]).read_bytes() == file.read_bytes()
    assert "no real GDP for 'Peru'" in invoke("init", tmp_path, file, "--country", "Peru").stderr
    gdp("KEN").to_csv(file)
    assert "must be an edition" in invoke("init", tmp_path, file, "--country", "all").stderr


def test_a_new_edition_passes_with_its_wild_economies_named_and_an_edit_or_an_old_one_not(
    server, tmp_path
):
    def offer(levels, last_actual):
        server.flows["imf/IMF.RES,WEO"] = at_the_imf(levels, last_actual)
        return fetch()

    start(tmp_path, server, "all")
    first = {code: gdp(code)[:-1] for code in CODES}
    assert offer(first, LAST - 1).changed == ["outlook"]
    second = {code: (1.1 + i) * gdp(code) for i, code in enumerate(CODES)}
    second["UGA"][str(LAST) :] *= 0.5
    outcome = offer(second, LAST)
    assert not outcome.needs_attention
    assert outcome.state.notes["outlook"].endswith("relied on: UGA (NGDP_R).")
    assert list(outcome.state.doubted["outlook"]) == ["UGA"]
    edited = second | {"KEN": second["KEN"].mask(YEARS.year == 2010, 1.0)}
    assert "KEN" in offer(edited, LAST).state.held["outlook"]
    assert "cut short" in offer(first, LAST - 1).state.held["outlook"]
    shuffled = dict(zip(CODES, [*second.values()][::-1], strict=True))
    assert offer(shuffled, LAST).needs_attention
    cut = {code: 2 * x for code, x in [*second.items()][:-4]}
    assert "it is gone" in offer(cut, LAST).state.held["outlook"]
    third = {code: 4 * x for code, x in second.items()}
    ahead = [at_the_imf({k: x}, LAST + 6 * (k == "KEN")) for k, x in third.items()]
    server.flows["imf/IMF.RES,WEO"] = pd.concat(ahead)
    assert "has not begun" in fetch().state.held["outlook"]


@pytest.mark.parametrize(("kept", "is_held"), [(CODES[1:], False), (CODES[:-1], True)])
def test_a_file_may_lose_an_economy_but_not_its_end(tmp_path, monkeypatch, kept, is_held):
    def edition(codes, scale):
        return at_the_imf({code: scale * gdp(code) for code in codes}).to_csv(index=False)

    (tmp_path / "weo.csv").write_text(edition(CODES, 1))
    assert not invoke("init", "study", "weo.csv", "--country", "all", cwd=tmp_path).returncode
    monkeypatch.chdir(tmp_path / "study")
    fetch()
    (tmp_path / "study/data/weo.csv").write_text(edition(kept, 2))
    assert bool(fetch().state.held) == is_held


def test_a_doubt_about_an_edition_is_a_notice_on_its_economy(tmp_path, monkeypatch):
    levels = {code: gdp(code) for code in CODES}
    at_the_imf(levels, LAST - 1).to_csv(tmp_path / "weo.csv", index=False)
    assert not invoke("init", "study", "weo.csv", "--country", "all", cwd=tmp_path).returncode
    monkeypatch.chdir(tmp_path / "study")
    fetch()
    levels = {code: 2 * x for code, x in levels.items()}
    levels["UGA"][str(LAST) :] *= 0.5
    at_the_imf(levels).to_csv("data/weo.csv", index=False)
    assert not invoke("refresh").returncode
    notices = pd.read_csv("reports/tables/economies.csv", index_col="economy")["notices"]
    assert list(notices.index[notices.str.contains("needs a look", na=False)]) == ["UGA"]


def test_an_official_gap_in_an_edition_may_be_refitted(tmp_path, monkeypatch):
    def edition(revision):
        cycle = pd.Series(2 * np.sin(np.arange(len(YEARS)) / 2), YEARS)
        refitted = cycle + revision * np.cos(np.arange(len(YEARS)) * 0.8)
        official = at_the_imf({"KEN": refitted}).assign(INDICATOR="NGAP_NPGDP")
        return pd.concat([at_the_imf({"KEN": gdp("KEN"), "UGA": gdp("UGA")}), official])

    edition(0).to_csv(tmp_path / "weo.csv", index=False)
    assert not invoke("init", "study", "weo.csv", "--country", "KEN,UGA", cwd=tmp_path).returncode
    monkeypatch.chdir(tmp_path / "study")
    fetch()
    edition(0.9).to_csv("data/weo.csv", index=False)
    assert not fetch().state.held


def test_of_a_list_of_economies_each_is_judged_and_no_other(server, tmp_path):
    def offer(scale, collapsed):
        levels = {code: scale * gdp(code) for code in CODES}
        levels[collapsed][str(LAST) :] *= 0.5
        server.flows["imf/IMF.RES,WEO"] = at_the_imf(levels)
        return fetch()

    start(tmp_path, server, "all")
    text = config_of(tmp_path).replace("economies: all", "economies: [KEN, UVK]")
    (tmp_path / "config/config.yaml").write_text(text, encoding="utf-8")
    offer(1, "XAX")
    assert "UGA" not in offer(1.5, "UGA").state.notes["outlook"]
    assert "KEN" in offer(2, "KEN").state.held["outlook"]


def test_a_country_with_no_quarterly_data_gets_annual_ones_up_to_the_last_actual_year(
    server, tmp_path
):
    server.flows["imf/IMF.RES,WEO"] = at_the_imf({"KEN": gdp("KEN")})
    assert "annual" in start(tmp_path, server, "Kenya")
    listed = pd.read_csv(io.StringIO(invoke("check").stdout), index_col="source")
    assert listed.loc["KEN_gdp", "why"] == f"The figures after {LAST} are forecasts."
    outcome = fetch()
    assert not outcome.needs_attention
    assert "falls back on annual data" in outcome.state.notes["KEN_gdp"]
    run_jobs(tmp_path, config_of(tmp_path), ["filter"])
    table = read_parquet(tmp_path / "results/filter/KEN_output_gap.parquet")[0]
    np.testing.assert_allclose(table["value"], 100 * np.log(gdp("KEN")[: str(LAST)]))


def test_the_euro_area_is_asked_for_under_each_publishers_own_code(tmp_path):
    invoke("init", tmp_path, "--country", "euro area")
    for key in ("/Q.Y.EA.S1..B1GQ", "/EA17.GAP.A", "WEO/G163.NGAP_NPGDP.A", "B1GQ.EA21"):
        assert key in config_of(tmp_path)


def test_init_says_which_economies_get_a_supply_side_and_which_no_budget(tmp_path):
    said = invoke("init", tmp_path, "--country", "Portugal,Norway,Kenya").stderr
    assert "AMECO for: Portugal, Norway." in said
    assert "semi-elasticity, for: Norway." in said


def portugal():
    """By AMECO's chapter, unit and item."""
    trend = np.exp(0.01 * np.arange(len(YEARS)))
    cycle = 100 * np.log(gdp("PRT") / 500) - 3 * np.arange(len(YEARS))
    return {
        "06-01 0 OVGD": gdp("PRT"),
        "01-01 0 NPAN1": pd.Series(8000 * trend, YEARS),
        "01-04 0 NETD": 4500 * trend * (1 + cycle / 200),
        "01-03 0 ZUTN": 8 - 0.4 * cycle,
        "08-01 0 OKND": pd.Series(1500 * trend**3, YEARS),
        "06-05 0 AVGDGP": cycle,
        "16-04 319 UBLGE": 0.5 * cycle - 2,
        "17-01 319 UBLGAPS": 0 * cycle - 2,
    }


def test_an_economy_in_ameco_gets_its_supply_side_and_budget_from_data_alone(server, tmp_path):
    published = portugal()
    for key, x in published.items():
        chapter, unit, item = key.split()
        codes = {
            "DATAFLOW": "ECFIN:AMECO(1.0)",
            "LAST UPDATE": f"15/05/{(LAST + 1) % 100} 11:00:00",
        }
        codes |= {"FREQ": "A", "REF_AREA": "PRT", "TRANSFORMATION": "1", "AGG_METHOD": "0"}
        codes |= {"UNIT": unit, "REFERENCE": "0", "ITEM": item, "TIME_PERIOD": YEARS.astype(str)}
        server.flows[f"ameco/AMECO_CHAPTER{chapter}"] = pd.DataFrame(codes | {"OBS_VALUE": x})
    start(tmp_path, server, "Portugal")
    assert not fetch().needs_attention
    run_jobs(tmp_path, config_of(tmp_path), ["filter"])
    years = read_parquet(tmp_path / "results/filter/PRT_supply.years.parquet")[0].set_index("year")
    assert years["status"][[str(LAST), str(LAST + 1)]].tolist() == ["data", "forecast"]
    data = [x[: str(LAST)] for x in published.values()]
    inputs = {"population": published["01-01 0 NPAN1"], "employment": data[2]}
    inputs |= {"unemployment": data[3], "capital": data[4]}
    direct = nc.extract(100 * np.log(data[0]), covariates=inputs, method="production-function")
    gap, latest = direct.table()["gap"][str(LAST)], years.loc[str(LAST)]
    assert latest["gap"] == pytest.approx(gap, abs=1e-6)
    assert latest["structural"] == pytest.approx(data[6].iloc[-1] - 0.538 * gap, abs=1e-6)
    assert latest[["official", "official_structural"]].tolist() == pytest.approx(
        [data[5].iloc[-1], -2]
    )

    people = server.flows["ameco/AMECO_CHAPTER01-01"]
    for flow in (people, server.flows["ameco/AMECO_CHAPTER06-01"]):  # only one is assumed
        flow.loc[YEARS[-1], "OBS_VALUE"] *= 10
    server.flows["ameco/AMECO_CHAPTER16-04"]["OBS_VALUE"] /= 100
    assert list(fetch().state.held) == ["PRT_balance", "PRT_population"]
