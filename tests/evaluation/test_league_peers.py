"""A league of any methods, on vintages, and as a paper prints it."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from support import GDP, invoke, log_us, us, vintages_of

import nowcycle as nc

pytestmark = pytest.mark.filterwarnings("ignore::nowcycle.NowcycleWarning")
X, RATE = GDP["1995":], us("UNRATE")
CBO = (GDP - log_us("GDPPOT")).dropna().rename("CBO")
DATES = {"start": "2005Q1", "end": "2016Q1", "every": 4}
ODD = r"=R&D_1 \input{x} 5%"


def centred(x):
    growth = x.diff()
    return growth.rolling(8, center=True, min_periods=1).mean() - growth.mean()


def okun(x, unemployment):
    return -2 * (unemployment.ffill() - unemployment.mean())


def rmse(errors):
    return np.sqrt((errors.dropna() ** 2).mean())


@pytest.fixture(scope="module")
def found():
    peers = {"HP": "hp", ODD: (nc.Custom(okun), {"unemployment": RATE}), "short": "bk"}
    lags = {"unemployment": 1}
    return nc.league(X, nc.Custom(centred), peers=peers, reference=CBO, lags=lags, **DATES)


def test_each_peer_is_its_own_backtest_with_its_own_covariates(found):
    covariates = {"covariates": {"unemployment": RATE}, "lags": {"unemployment": 1}}
    alone = nc.backtest(X, method=nc.Custom(okun), **covariates, **DATES)["cycle"]
    pd.testing.assert_series_equal(found.runs[ODD]["cycle"], alone)
    assert found.scores.loc[ODD, "rmse"] == pytest.approx(rmse(alone - CBO))
    assert list(found.scores.index) == ["nowcycle", "HP", ODD, "zero"]
    assert [each.kind for each in found.notices] == ["left-out"]


def test_the_scores_name_their_reference_and_show_each_methods_own_revision(found):
    assert found.scores.attrs["reference"] == found.protocol == "the given series, CBO"
    for name, final in (("nowcycle", centred(X)), ("HP", nc.hp_filter(X).cycle)):
        revision = rmse(found.runs[name]["cycle"] - final)
        assert found.scores.loc[name, "own_revision"] == pytest.approx(revision)


def test_a_method_that_is_its_own_reference_draws_a_notice():
    with pytest.warns(nc.NowcycleWarning, match="flatters"):
        own = nc.league(X, nc.Custom(centred), peers=["hp"], **DATES)
    assert own.scores.loc["nowcycle", "rmse"] == own.scores.loc["nowcycle", "own_revision"]
    by_peer = nc.league(X, nc.Custom(centred), peers=["hp"], reference="hp", **DATES)
    np.testing.assert_allclose(by_peer.reference, nc.hp_filter(X).cycle, atol=1e-9)
    assert not by_peer.notices


def test_the_table_has_marks_and_keeps_names_as_text(found):
    scores = found.scores.copy()
    scores["p_value"] = [0.009, np.nan, 0.07, 0.2]
    marked = found._replace(scores=scores)
    rows = list(csv.DictReader(io.StringIO(marked.to_csv())))
    assert [row["Method"] for row in rows] == ["centred", "HP", f"'{ODD}", "always zero"]
    assert [row["Significance"] for row in rows] == ["***", "", "*", ""]
    assert float(rows[0]["RMSE"]) == pytest.approx(scores["rmse"].iloc[0], rel=5e-4)
    latex = marked.to_latex()
    assert r"=R\&D\_1 \textbackslash{}input\{x\} 5\% & " in latex
    assert f"{scores['relative_rmse'].iloc[0]:.2f}" + r"\rlap{$^{***}$}" in latex
    assert "measured against the given series, CBO" in latex


def test_the_figure_draws_each_run_and_the_reference(found):
    ax = found.plot(Figure().subplots())
    names = [each.get_text() for each in ax.get_legend().get_texts()]
    assert names == ["centred", "HP", ODD, "Reference"]
    np.testing.assert_allclose(ax.lines[1].get_ydata(), found.runs["HP"]["cycle"])


def test_every_method_sees_the_vintages(tmp_path):
    table = vintages_of(X, "2005Q1", "2019Q4")
    table.iloc[:, :-1] += np.random.default_rng(0).normal(0, 0.3, table.iloc[:, :-1].shape)
    found = nc.league(table, nc.Custom(centred), peers=["hp"], reference=CBO, **DATES)
    first = table.iloc[:, 0].dropna()
    assert found.runs["nowcycle"]["cycle"].iloc[0] == pytest.approx(centred(first).iloc[-1])
    assert found.runs["hp"]["cycle"].iloc[0] == pytest.approx(nc.hp_filter(first).cycle.iloc[-1])
    assert found.scores.attrs["hindsight"] == []

    levels = np.exp(table / 100).rename(columns=lambda date: f"GDP_{date:%Y%m%d}")
    levels.rename_axis("date").to_csv(tmp_path / "vintages.csv")
    flags = [f"--{key}={value}" for key, value in DATES.items()]
    flags += ["--vintages", "--log", "--method=hp", "--peer=cf"]
    run = invoke("league", tmp_path / "vintages.csv", *flags)
    own = pd.read_csv(io.StringIO(run.stdout))["Own revision"][0]
    assert own == pytest.approx(found.scores.loc["hp", "own_revision"], rel=5e-4)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"peers": {"zero": "hp"}}, "taken by the league"),
        ({"peers": {"a": ("hp", {"u": RATE})}}, "'a' takes no covariates"),
        ({"peers": [nc.HpFilter(), nc.HpFilter(100)]}, "Two peers are called"),
        ({"lags": {"u": 1}}, "A series in lags cannot be 'u'"),
        ({"reference": "cbo"}, "reference cannot be 'cbo'"),
        ({"peers": {"a": nc.Custom(lambda x: 1 / 0)}}, "The peer 'a'.*ZeroDivisionError"),
    ],
)
def test_a_wrong_request_is_refused(keys, message):
    with pytest.raises(nc.InputError, match=message):
        nc.league(X, "hp", **DATES, **keys)


def test_scores_need_no_run_called_cf(found):
    scores = nc.score({"bn": found.runs["nowcycle"], "hp": found.runs["HP"]}, CBO)
    assert (scores.attrs["benchmark"], scores.attrs["reference"]) == ("bn", "CBO")
    np.testing.assert_allclose(scores["relative_rmse"], scores["rmse"] / scores["rmse"].iloc[0])
