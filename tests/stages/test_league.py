"""A user's own function in a study, and a league whose peers and reference the config chooses."""

import io
import shutil

import numpy as np
import pandas as pd
import pytest
from stage_runs import plan_jobs, run_jobs
from support import DATA, log_us, us

import nowcycle as nc
from nowcycle.sources.files import read_parquet

pytestmark = pytest.mark.filterwarnings("ignore::nowcycle.NowcycleWarning")
CODE = """\
def my_gap(x, window):
    return x - x.rolling(window, min_periods=1).mean()


def okun(x, unemployment):
    return -2 * (unemployment - unemployment.mean())
"""
CONFIG = """\
version: 1
sources: [{file: "*.csv"}]
series:
  gdp: {source: GDPC1, transform: log}
  jobless: {source: UNRATE, aggregation: point}
  cbo: {source: GDPC1, over: GDPPOT, transform: deviation}
indicators:
  own:
    series: gdp
    start: 2000
    method: {kind: Custom, function: "mine.py:my_gap", window: 20}
    beside:
      Okun: {method: {kind: Custom, function: "theirs.py:okun"}, unemployment: jobless}
      hamilton: hamilton
    backtest: {start: 2010, end: 2017, every: 1y, peers: [hp], reference: cbo}
  mixed:
    series: gdp
    start: 2000
    end: 2019 # before the shock, which an ensemble would hide from its members
    method:
      kind: Ensemble
      methods: [uc, {kind: Custom, function: "mine.py:my_gap", window: 20}]
"""
GDP = log_us("GDPC1")["2000":]
CBO = 100 * (us("GDPC1") / us("GDPPOT") - 1)
DATES = pd.period_range("2010Q1", "2017Q4", freq="Q")[::4]


def write_sources(folder):
    for name in ("GDPC1", "GDPPOT", "UNRATE"):
        shutil.copy(DATA / f"{name}.csv", folder)
    for name in ("mine.py", "theirs.py"):
        (folder / name).write_text(CODE)
    return folder


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = write_sources(tmp_path_factory.mktemp("league"))
    run_jobs(folder, CONFIG, ["revisions", "backtest"])
    return folder


def stored(folder, name):
    return read_parquet(folder / f"results/{name}.parquet")


def league_of(folder, config):
    run_jobs(write_sources(folder), config, ["backtest"])
    table, facts = stored(folder, "backtest/own.league")
    return table.set_index("method"), facts


def rms(errors):
    return np.sqrt(np.mean(np.square(errors)))


def test_a_function_is_an_indicator_and_a_member_of_an_ensemble(folder):
    expected = GDP - GDP.rolling(20, min_periods=1).mean()
    np.testing.assert_allclose(stored(folder, "filter/own")[0]["cycle"], expected, atol=1e-9)
    members = stored(folder, "filter/mixed.members")[0]
    assert members.shape[1] == 3
    np.testing.assert_allclose(members.iloc[:, -1], expected[:"2019"], atol=1e-9)


def test_each_peer_is_scored_with_its_own_covariates_against_the_chosen_series(folder):
    table, facts = stored(folder, "backtest/own.league")
    assert list(table["method"]) == ["nowcycle", "hp", "Okun", "hamilton", "zero"]
    assert (facts["benchmark"], facts["official"]) == ("hp", "cbo")
    jobless = us("UNRATE")["2000":].resample("Q").last()
    okun = [-2 * (jobless[at] - jobless[:at].mean()) for at in DATES]
    own = [GDP[at] - GDP[:at].iloc[-20:].mean() for at in DATES]
    rmse = table.set_index("method")["rmse"]
    assert rmse["Okun"] == pytest.approx(rms(okun - CBO[DATES]))
    assert rmse["nowcycle"] == pytest.approx(rms(own - CBO[DATES]))
    final = stored(folder, "revisions/own.real_time")[0].query("method == 'Okun'")["final"]
    np.testing.assert_allclose(final, -2 * (jobless - jobless.mean())[GDP.index], atol=1e-9)


def test_the_league_is_stored_as_csv_and_latex(folder):
    table, facts = stored(folder, "backtest/own.league")
    printed = pd.read_csv(io.StringIO(facts["csv"]))
    np.testing.assert_allclose(printed["RMSE"], table["rmse"], rtol=1e-3)
    assert f"Okun & {table['rmse'][2]:.2f} &" in facts["latex"]


def test_editing_a_file_reruns_only_what_uses_it(tmp_path):
    before = plan_jobs(write_sources(tmp_path), CONFIG)
    (tmp_path / "theirs.py").write_text(CODE.replace("-2", "-3"))
    after = plan_jobs(tmp_path, CONFIG)
    changed = {key for key in before if before[key].digest != after[key].digest}
    assert changed == {("revisions", "own"), ("backtest", "own")}


def test_the_reference_may_be_a_peers_final_estimate(tmp_path):
    table, _ = league_of(tmp_path, CONFIG.replace("reference: cbo", "reference: hp"))
    final = nc.extract(GDP, method="hp").cycle
    assert table.loc["zero", "rmse"] == pytest.approx(rms(final[DATES]))


def test_a_quarterly_reference_serves_a_yearly_indicator_by_its_means(tmp_path):
    table, _ = league_of(tmp_path, CONFIG.replace("transform: log", "frequency: A, transform: log"))
    means = [CBO[str(year)].mean() for year in range(2010, 2018)]
    assert table.loc["zero", "rmse"] == pytest.approx(rms(means))


def test_a_method_beside_that_cannot_start_so_early_leaves_the_league_standing(tmp_path):
    config = CONFIG.replace("start: 2010, end: 2017", "start: 2003, end: 2010")
    table, facts = league_of(tmp_path, config)
    assert list(table.index) == ["nowcycle", "hp", "Okun", "zero"]
    assert any("The league is without hamilton" in text for text in facts["warnings"])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("theirs.py", "their.py", "line 12, .*their.py"),
        ("reference: cbo", "reference: cob", "line 15, .*Did you mean 'cbo'"),
        ("peers: [hp]", "peers: [ProductionFunction]", "line 15, .*needs .*employment"),
        ("Okun:", "zero:", "'zero' is taken by the league"),
        ("peers: [hp]", "peers: {Okun: hp}", "two methods are called 'Okun'"),
        ("transform: deviation", "frequency: A, transform: deviation", "cbo has one a year"),
    ],
)
def test_a_mistake_is_refused_with_its_cause(tmp_path, old, new, message):
    with pytest.raises(nc.InputError, match=message):
        league_of(tmp_path, CONFIG.replace(old, new))
