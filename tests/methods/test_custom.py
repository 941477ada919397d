"""A plain function as a method."""

import functools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import GDP, us

import nowcycle as nc
from nowcycle.evaluation.memory import remembering
from nowcycle.methods.registry import build_method

pytestmark = pytest.mark.filterwarnings("ignore::nowcycle.NowcycleWarning")
X, RATE = GDP["2000":], us("UNRATE")["2000":"2019"]
MINE = """\
import pathlib

pathlib.Path(__file__).with_name("ran").touch()


def my_gap(x, window):
    mean = x.rolling(window, center=True, min_periods=1).mean()
    return x - mean + 0 / window
"""


def my_gap(x, window):
    return x - x.rolling(window, center=True, min_periods=1).mean()


def cycle_of(function, x=X, covariates=None, **own):
    return nc.extract(x, covariates=covariates, method=nc.Custom(function, **own)).cycle


@pytest.fixture
def mine(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(MINE)
    return tmp_path / "mine.py"


@settings(max_examples=5)
@given(window=st.integers(2, 30), end=st.sampled_from(list(X.index[20:])))
def test_every_estimate_is_the_functions_own_on_the_data_up_to_then(window, end):
    method, x = nc.Custom(my_gap, window=window), X[:end]
    then = my_gap(x, window)
    np.testing.assert_allclose(nc.extract(x, method=method).cycle, then)
    np.testing.assert_allclose(nc.extract(x, method=method).trend, x - then)
    assert nc.backtest(X, method=method, start=end, end=end)["cycle"].item() == then.iloc[-1]


def test_revisions_years_and_ensembles():
    method = nc.Custom(my_gap, window=9)
    result = nc.extract(X, method=method)
    np.testing.assert_allclose(result.revisions()["2010Q4"][:"2010"], my_gap(X[:"2010"], 9))
    levels = (np.exp(each["2009"] / 100).sum() for each in (X, X - my_gap(X, 9)))
    assert result.table().loc["2009", "gap"] == pytest.approx(100 * (np.divide(*levels) - 1))
    both = nc.extract(X, method=nc.Ensemble([method, nc.HpFilter()]), shocks=[])
    np.testing.assert_allclose(both.cycle, (my_gap(X, 9) + nc.hp_filter(X).cycle) / 2, atol=1e-9)


@pytest.mark.parametrize("x", [X.to_timestamp(), X.to_numpy()], ids=["dates", "array"])
def test_the_function_sees_the_callers_kind_of_index_in_a_backtest_too(x):
    kinds = set()
    method = nc.Custom(lambda x: kinds.add(type(x.index)) or my_gap(x, 9))
    nc.extract(x, method=method), nc.backtest(x, method=method, every=20)
    assert len(kinds) == 1
    assert (pd.DatetimeIndex in kinds) == isinstance(x, pd.Series)


def test_an_excluded_value_never_reaches_the_function():
    wild = X + 1e3 * (X.index == "2005Q2")
    result = nc.extract(wild, method=nc.Custom(my_gap, window=9), exclude=["2005Q2"])
    np.testing.assert_allclose(result.cycle, my_gap(X.mask(wild != X).interpolate(), 9))


@pytest.mark.parametrize(
    "function",
    [
        lambda x, unemployment: -unemployment,
        lambda x, unemployment=None, unused=None: -unemployment,
        lambda x, covariates: -covariates["unemployment"],
        lambda x, **others: -others["unemployment"],
        functools.partial(lambda x, sign, unemployment: sign * unemployment, sign=-1),
    ],
)
def test_covariates_reach_a_function_on_the_series_periods(function):
    cycle = cycle_of(function, covariates={"unemployment": RATE[:-1]})
    np.testing.assert_allclose(cycle, -RATE[:-1].groupby(RATE.index[:-1].asfreq("Q")).mean())


@pytest.mark.parametrize(
    "pack", [lambda c, s: (c, s), lambda c, s: pd.DataFrame({"se": s, "cycle": c})]
)
def test_standard_errors_give_a_band_and_take_judgement(pack):
    method = nc.Custom(lambda x: pack(my_gap(x, 9), 0.5))
    result = nc.extract(X, method=method, judgement={"cycle": {"2010Q1": (3, 0.5)}})
    assert (result.without_judgement.se == 0.5).all()
    assert result.at("2010Q1") == pytest.approx(((my_gap(X, 9)["2010Q1"] + 3) / 2, 0.5 / 2**0.5))


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda x: x[4:], "has 76 values, but the series has 80"),
        (lambda x: 1.0, "is one number"),
        (lambda x: np.ones((80, 2)), r"the shape \(80, 2\)"),
        (lambda x: None, "returned nothing"),
        (lambda x: x.set_axis(x.index + 1), "other dates.*2000Q2.*2000Q1"),
        (lambda x: x.reset_index(drop=True), "other dates"),
        (lambda x: x * np.nan, "missing in all 80"),
        (lambda x: x / 0, "infinite in 2000Q1"),
        (lambda x: ["high"] * 80, "The cycle from Custom"),
        (lambda x: (x, -x / 2), "negative in 2000Q1"),
        (lambda x: (x - x.mean(), x * 0 + x.mean()), "a cycle and a trend"),
        (lambda x: pd.DataFrame({"a": x, "b": x}), "no column 'cycle'"),
        (my_gap, "needs 'window'"),
        (lambda x: x.nothing, r"test_custom.py, line \d+: AttributeError"),
    ],
)
def test_a_wrong_answer_is_refused(function, message):
    with pytest.raises(nc.InputError, match=message):
        cycle_of(function)


def test_a_wrong_request_is_refused():
    with pytest.raises(nc.InputError, match="no argument 'windw'. Did you mean 'window'"):
        cycle_of(my_gap, windw=3)
    with pytest.raises(nc.InputError, match="cannot use the covariate 'u'"):
        cycle_of(my_gap, covariates={"u": RATE}, window=3)
    for function in ("mine.py", "os:system", 3):
        with pytest.raises(nc.InputError, match="mine.py:my_gap"):
            nc.Custom(function)


def test_a_file_is_run_only_to_fit_or_apply_and_never_by_a_saved_model(mine):
    spec = {"kind": "Custom", "function": "mine.py:my_gap", "window": 9}
    method = build_method({"kind": "Ensemble", "methods": [spec, "hp"]})
    assert not method.traits.takes_covariates
    ran = mine.with_name("ran")
    assert not ran.exists()
    method.fit(X).to_parquet("saved.parquet")
    expected = nc.extract(X, method=method).cycle
    ran.unlink()
    mine.write_text(MINE + "\n")  # so that it would have to be run again

    loaded = nc.load_model("saved.parquet")
    with pytest.raises(nc.InputError, match=r"load_model\(path, code=my_gap\)"):
        loaded.apply(X)
    assert not ran.exists()
    for code in (my_gap, [cycle_of, my_gap], "mine.py:my_gap", method):
        np.testing.assert_allclose(nc.load_model("saved.parquet", code).apply(X).cycle, expected)
    with pytest.raises(nc.InputError, match="needs the function my_gap"):
        nc.load_model("saved.parquet", nc.Custom(my_gap, window=10))


def test_settings_are_the_functions_whatever_their_names(mine):
    mine.write_text("def f(x, method, target):\n    return 0 * x + len(method) + target")
    spec = {"kind": "Custom", "function": "mine.py:f", "method": "ols", "target": 2}
    assert (nc.extract(X, method=spec).cycle == 5).all()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MINE.replace("0 / window", "1 / 0"), "^mine.py, line 8, in my_gap: ZeroDivisionError"),
        (MINE.replace("window):", "window)"), "^mine.py, line 6: SyntaxError"),
        ("import absent_package\n" + MINE, "^mine.py, line 1: ModuleNotFoundError"),
        (MINE + "raise SystemExit(3)", "^mine.py, line 9: SystemExit"),
        (MINE.replace("my_gap", "my_gaps"), "no function 'my_gap'. Did you mean 'my_gaps'"),
    ],
)
def test_an_error_names_the_users_file_and_line(mine, text, message):
    mine.write_text(text)
    with pytest.raises(nc.InputError, match=message):
        cycle_of("mine.py:my_gap", window=9)


def test_an_edit_is_seen_even_by_a_backtest_that_remembers(mine):
    method = nc.Custom("mine.py:my_gap", window=9)
    with remembering({}) as memory:
        before = nc.backtest(X, method=method, start=2019)
    mine.write_text(MINE.replace("0 / window", "9 / window"))
    with remembering(memory.used):
        after = nc.backtest(X, method=method, start=2019)
    np.testing.assert_allclose(after["cycle"], before["cycle"] + 1)


def test_a_backtest_on_several_cores(mine, monkeypatch):
    monkeypatch.setattr("nowcycle.evaluation.parallel._WORTH_WORKERS", 0)
    members = [nc.Custom("mine.py:my_gap", window=9), nc.Custom(lambda x: x - x.mean())]
    monkeypatch.chdir(mine.parent.parent)
    runs = [nc.backtest(X, method=nc.Ensemble(members), start=2017, jobs=n) for n in (1, 2)]
    pd.testing.assert_frame_equal(*runs)


def okun(x, unemployment):
    return -2 * (unemployment - 5)


def test_news_go_to_the_series_that_the_function_reads():
    before, after = (
        nc.extract(X[:end], covariates={"unemployment": RATE[:month]}, method=nc.Custom(okun))
        for end, month in (("2009Q1", "2009-03"), ("2009Q2", "2009-06"))
    )
    moved = after.at()[0] - before.at()[0]
    np.testing.assert_allclose(nc.news(before, after)["releases"], [0, moved])


def test_an_ensemble_says_when_a_member_has_ended():
    both = nc.Ensemble([nc.HpFilter(), nc.Custom(okun)])
    result = nc.extract(X, covariates={"unemployment": RATE[:"2017"]}, method=both)
    assert "no estimate from okun" in " ".join(each.text for each in result.notices)


def test_a_trend_for_the_cycle_draws_a_notice():
    result = nc.extract(X, method=nc.Custom(lambda x: x.rolling(8).mean()))
    assert "as its trend would be" in " ".join(each.text for each in result.notices)
