import io

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.filters.cf_filter import cffilter
from statsmodels.tsa.filters.hp_filter import hpfilter
from support import DATA, ROOT, command, invoke, log_us, us, vintages_of

import nowcycle as nc

GDP = ROOT / "data/2022/GDPC1.csv"


def table(run):
    assert run.returncode == 0, run.stderr
    return pd.read_csv(io.StringIO(run.stdout), dtype={"period": str})


def test_read_shows_what_was_understood():
    run = command("read", GDP)
    assert run.stdout.splitlines()[:2] == ["series,period,value", "GDPC1,1947Q1,2034.45"]
    assert run.stderr == "GDPC1: one value a quarter, 1947Q1 to 2022Q3.\n"


@pytest.mark.parametrize(("method", "peer"), [("hp", hpfilter), ("cf", cffilter)])
def test_classic_methods_equal_statsmodels_and_say_that_they_look_ahead(method, peer):
    run = invoke("filter", GDP, "--log", "--method", method)
    assert list(table(run)) == ["period", "value", "trend", "cycle", "se", "noise"]
    np.testing.assert_allclose(table(run)[["trend", "cycle", "noise"]].sum(axis=1), log_us("GDPC1"))
    np.testing.assert_allclose(table(run)["cycle"], peer(log_us("GDPC1").to_numpy())[0], atol=1e-8)
    assert "final" in run.stderr


def test_covariates_exclusion_forecasts_and_a_plot(tmp_path):
    others = [
        part
        for name in ("INDPRO", "FEDFUNDS")
        for part in ("--with", ROOT / f"data/2022/{name}.csv")
    ]
    options = ["--band", "18m", "8y", "--exclude", "2020Q1:2021Q1", "--horizon", "2"]
    run = invoke("filter", GDP, "--log", *others, *options, "--plot", tmp_path / "gap.png")
    assert table(run)["period"].iloc[-1] == "2023Q1"
    assert table(run)["cycle"].iloc[-12:].abs().max() < 2.5
    assert "Covariate INDPRO: growth" in run.stderr
    assert "Covariate FEDFUNDS: change" in run.stderr
    assert (tmp_path / "gap.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (
            "year,x\n1990,1\n1991,-2\n",
            ["--log"],
            "x is -2 in 1991, and a log needs positive values",
        ),
        ("year,x\n1990,1\n1990,2\n1991,2\n", [], "1990 appears more than once"),
        ("year,x\n1990,1\n1991,inf\n", [], "in row 3 is infinite"),
        ("year,x\n1990,1\n1991,2\n", [], "too short"),
        ("year,x,y\n1990,1,2\n1991,2,3\n", [], "Choose one with --series"),
        ("year,x\n1990,1\n1991,2\n", ["--band", "8", "2"], "reversed"),
        ("year,x\n1990,1\n1991,2\n", ["--method", "hq"], "Did you mean 'hp'"),
        ("year,x\n1990,1\n1991,2\n", ["--method", "hp", "--horizon", "2"], "cannot use --horizon"),
        (None, [], "No such file"),
    ],
)
def test_a_mistake_gets_one_message_and_status_2(tmp_path, content, options, message):
    if content:
        (tmp_path / "x.csv").write_text(content)
    run = invoke("filter", tmp_path / "x.csv", *options)
    assert (run.returncode, run.stdout) == (2, "")
    assert message in run.stderr.splitlines()[-1]
    assert "Traceback" not in run.stderr


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        (["HP_one_sided", "--lambda", "100"], lambda x: nc.hp_filter(x, 100, one_sided=True)),
        (["{kind: hp, period: 10y}"], lambda x: nc.hp_filter(x, period="10y")),
        (["bk", "--band", "8", "40"], lambda x: nc.bk_filter(x, 8, 40)),
        (["fd"], nc.fd_filter),
        (["EsFilter"], nc.es_filter),
        (["hamilton"], nc.hamilton_filter),
        (
            ["kernel", "--band", "2y", "9y"],
            lambda x: nc.extract(x, nc.BandPass(8, 36), nc.Kernel()),
        ),
    ],
)
def test_a_method_goes_by_its_short_name_its_class_or_its_settings(options, expected):
    run = invoke("filter", GDP, "--log", "--method", *options)
    np.testing.assert_allclose(table(run)["cycle"], expected(log_us("GDPC1")).cycle, atol=1e-9)


def test_the_list_has_every_released_name():
    released = "auto cf random-walk arima bvar kernel hp hp-one-sided es bk fd hamilton"
    assert set(table(invoke("methods"))["name"]) > set(released.split())


def test_a_notice_is_printed_once():
    run = invoke("filter", ROOT / "data/2022/HOUSTNSA.csv", "--method", "cf")
    assert run.stderr.count("looks strongly seasonal") == 1


def test_gap_gives_what_the_library_gives(tmp_path):
    files = {"unemployment": "UNRATE", "inflation": "PCEPILFE", "utilisation": "CUMFN"}
    flags = [part for name, code in files.items() for part in (f"--{name}", DATA / f"{code}.csv")]
    run = invoke("gap", GDP, *flags, "--plot", tmp_path / "gap.svg")
    inflation = 12 * log_us("PCEPILFE").diff()
    with pytest.warns(nc.NowcycleWarning, match="had a shock"):
        expected = nc.output_gap(log_us("GDPC1"), us("UNRATE"), inflation, us("CUMFN"))
    expected = expected.to_frame().join(expected.details)
    ours = table(run).drop(columns="period")
    np.testing.assert_allclose(ours, expected[ours.columns], atol=1e-3)
    assert {"cycle", "potential_step", "natural_rate"} < set(ours)
    assert "PCEPILFE looks like a price index" in run.stderr
    assert (tmp_path / "gap.svg").exists()


def test_what_the_analyst_knows_has_flags(tmp_path):
    (tmp_path / "staff.csv").write_text("quarter,forecast\n2022Q4,20100\n2023Q1,19900\n")
    vintages = vintages_of(us("GDPC1"), "2015Q1", "2022Q3")
    vintages = vintages.mul(1 + 0.002 * np.random.default_rng(0).normal(size=vintages.shape))
    vintages.set_axis(vintages.columns.date, axis=1).rename_axis("date").to_csv(
        tmp_path / "old.csv"
    )
    known = {"shocks": "2020Q1:2020Q4", "breaks": "1991Q1"}
    files = {"assume": tmp_path / "staff.csv", "vintages": tmp_path / "old.csv"}
    flags = [part for key, value in (known | files).items() for part in (f"--{key}", value)]
    run = invoke("filter", GDP, "--log", "--method", "cf", *flags)
    assumed = 100 * np.log([20100, 19900])
    expected = nc.extract(log_us("GDPC1"), method="cf", **known, assume=assumed, vintages=vintages)
    np.testing.assert_allclose(table(run)[["cycle", "se"]], expected.to_frame()[["cycle", "se"]])
    assert "had a shock" not in invoke("filter", GDP, "--log", "--shocks", "none").stderr


def test_version():
    assert invoke("--version").stdout == f"nowcycle {nc.__version__}\n"


@pytest.mark.parametrize("command", [("filter", "--log"), ("gap",)])
def test_each_kind_of_output_holds_the_same_table(command, tmp_path):
    expected = table(invoke(*command, GDP))["cycle"]
    for ending, reader in (("csv", pd.read_csv), ("parquet", pd.read_parquet)):
        assert invoke(*command, GDP, "--output", tmp_path / f"a.{ending}").stdout == ""
        np.testing.assert_allclose(reader(tmp_path / f"a.{ending}")["cycle"], expected, atol=1e-12)
    invoke(*command, GDP, "--output", tmp_path / "a.xlsx")
    (saved,) = nc.read(tmp_path / "a.xlsx", "cycle").values()
    np.testing.assert_allclose(saved, expected, atol=1e-12)


def test_output_spares_the_data_and_names_the_endings_it_knows(tmp_path):
    (copy := tmp_path / "gdp.csv").write_bytes(GDP.read_bytes())
    assert "holds your data" in invoke("filter", copy, "--output", copy).stderr
    assert "xlsx" in invoke("filter", copy, "--output", tmp_path / "a.ods").stderr
    assert copy.read_bytes() == GDP.read_bytes()


def test_gdp_in_levels_draws_the_hint_to_take_logs():
    assert "--log" in invoke("filter", GDP).stderr
