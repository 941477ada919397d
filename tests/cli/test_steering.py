"""A forecast, judgement and the table by year on the command line give what Python gives."""

import io

import numpy as np
import pandas as pd
import pytest
from support import DATA, invoke, log_us, us

import nowcycle as nc
from nowcycle.examples import supply_side

pytestmark = pytest.mark.filterwarnings("ignore::nowcycle.NowcycleWarning")
GAP = ("gap", DATA / "GDPC1.csv", "--unemployment", DATA / "UNRATE.csv")
JUDGEMENT = {"gap": {"2019": (-1, 0.25), "2027": 0}, "potential_growth": {"2025:2027": 1.8}}
TYPED = ["gap:2019=-1,0.25", "gap:2027=0", "potential_growth:2025:2027=1.8"]
YAML = "{gap: {2019: [-1, 0.25], 2027: 0}, potential_growth: {'2025:2027': 1.8}}"


def table_of(run):
    assert run.returncode == 0, run.stderr
    return pd.read_csv(io.StringIO(run.stdout), index_col="period")


@pytest.mark.parametrize("in_files", [False, True])
def test_a_round_by_flags(in_files, tmp_path):
    (tmp_path / "rate.csv").write_text("year,UNRATE\n2023,3.7\n2024,4.2\n")
    (tmp_path / "growth.csv").write_text("year,growth\n2023,1.9\n2024,2\n")
    (tmp_path / "views.yaml").write_text(YAML)
    flags = ["--growth", "2023=1.9,2024=2", *(word for t in TYPED for word in ("--judgement", t))]
    if in_files:
        flags = ["--growth", "growth.csv", "--judgement", "views.yaml"]
    flags += ["--assume", "rate.csv", "--keep-history", "--fiscal-start", "10", "--table"]
    run = invoke(*GAP, *flags, cwd=tmp_path)
    assume = {"GDPC1": nc.growth({2023: 1.9, 2024: 2}), "unemployment": {2023: 3.7, 2024: 4.2}}
    keys = {"assume": assume, "keep_history": True, "judgement": JUDGEMENT}
    expected = nc.output_gap(log_us("GDPC1"), us("UNRATE"), **keys).table(10)
    np.testing.assert_allclose(table_of(run).iloc[:, :6], expected.iloc[:, :6], atol=1e-6)
    assert "That includes judgement" in run.stderr
    assert "By fiscal year, in per cent, with a 90% band. The band is conditional" in run.stderr


@pytest.mark.parametrize("command", [["gap"], ["filter", "--log", "--method", "output-gap"]])
def test_calendar_quarters_get_a_fiscal_table_without_being_moved(command, tmp_path):
    us("GDPC1").rename(index=str).rename_axis("quarter").to_csv(tmp_path / "gdp.csv")
    run = invoke(*command, "gdp.csv", "--table", "--table-start", "10", cwd=tmp_path)
    expected = nc.output_gap(log_us("GDPC1")).table(10)
    np.testing.assert_allclose(table_of(run)["gap"], expected["gap"], atol=1e-6)


def test_the_periods_are_marked_and_a_business_cycle_is_not_called_a_gap():
    periods = table_of(invoke(*GAP, "--judgement", YAML, "--growth", "2023=1"))
    assert periods.query("judged").index[0] == "2019Q1"
    assert periods.query("assumed").index[-1] == "2023Q4"
    years = table_of(invoke("filter", DATA / "GDPC1.csv", "--log", "--method", "cf", "--table"))
    assert list(years) == ["growth", "trend_growth", "cycle", "cycle_low", "cycle_high", "status"]


def test_the_supply_side_by_flags(tmp_path):
    inputs, flags = supply_side(), []
    for name, series in inputs.items():
        series.rename(name).to_csv(tmp_path / f"{name}.csv", index_label="period")
        flags += [f"--{name}", tmp_path / f"{name}.csv"]
    us("GDPC1")["1990":"2019"].to_csv(tmp_path / "gdp.csv", index_label="period")
    ours = table_of(invoke("gap", tmp_path / "gdp.csv", *flags, "--labour-share", 0.7))
    expected = nc.production_function(log_us("GDPC1")["1990":"2019"], **inputs, labour_share=0.7)
    np.testing.assert_allclose(ours["cycle"], expected.cycle, atol=1e-5)
    parts = ours.filter(like="growth_from_").sum(axis=1, min_count=1)
    np.testing.assert_allclose(parts, ours["potential_growth"], atol=1e-9)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--growth", "2023=fast"], "--growth takes 2027=1.9"),
        (["--growth", "2023=1,2023=2"], "two figures for 2023"),
        (["--judgement", "gap 2019"], "--judgement takes gap:2031=0"),
        (["--judgement", "gap:2019=1", "--judgement", "gap:2019=2"], "contradict"),
        (["--judgement", "{gap: &a {2019: 1}}"], "no anchors"),
        (["--assume", "rates.csv"], "If these are growth rates"),
        (["--growth", "rates.csv", "--output", "rates.csv"], "would overwrite"),
    ],
)
def test_mistakes_are_named(flags, message, tmp_path):
    (tmp_path / "rates.csv").write_text("year,GDPC1\n2023,1.9\n2024,2\n")
    run = invoke(*GAP, *flags, cwd=tmp_path)
    assert (run.returncode, run.stdout) == (2, "")
    assert message in run.stderr
