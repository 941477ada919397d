"""Every method in the registry with every feature. A new method gets these tests for nothing."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from support import GDP, us, vintages_of

import nowcycle as nc
from nowcycle.examples import supply_side
from nowcycle.methods.registry import methods

pytestmark = pytest.mark.filterwarnings("ignore::nowcycle.NowcycleWarning")

X, RATE = GDP["2001":"2016"], nc.aggregate(us("UNRATE"), "Q")["2001":"2016"]
NEEDS_ARGUMENTS = {
    "Custom": lambda: nc.Custom(lambda x, span: (x - x.ewm(span=span).mean(), 0.8), span=8),
    "Ensemble": lambda: nc.Ensemble([nc.OutputGap(), nc.Hamilton(modified=True)], correlation=0.5),
}
EVERY = {name: NEEDS_ARGUMENTS.get(name, kind)() for name, kind in methods().items()} | {
    "one-sided HP": nc.HpFilter(one_sided=True),
    "pool": nc.Projection(nc.HighPass(), nc.Pool([nc.RandomWalk(), nc.Arima((1, 1, 0))])),
    "common slope": nc.Projection(nc.Butterworth(), nc.CommonSlope()),
}
every_method = pytest.mark.parametrize("name", EVERY)
a_few = settings(max_examples=2, phases=[Phase.generate])
quarters = st.sampled_from(X["2012":"2015"].index.astype(str).tolist())


def covariates(name, rate=RATE):
    if EVERY[name].traits.required_covariates:
        return {
            k: each["2001" : None if k == "population" else "2016"]
            for k, each in supply_side().items()
        } | {"unemployment": rate}
    return {"unemployment": rate} if EVERY[name].traits.takes_levels else {}


@cache
def fitted(name):
    return EVERY[name].fit(X, covariates(name), shocks=[])


def result(name, x=X, rate=RATE, **keys):
    return fitted(name).apply(x, covariates(name, rate), **{"shocks": []} | keys)


def has_errors(name):
    return result(name).se.notna().any()


WITH_ERRORS = pytest.mark.parametrize("name", [name for name in EVERY if has_errors(name)])


def everything(found):
    return found.to_frame().join(found.details).assign(shock=found.shock)


@cache
def vintages():
    table = vintages_of(X, "2012Q1", "2016Q4")
    table.iloc[:, :-1] += np.random.default_rng(0).normal(0, 0.2, table.iloc[:, :-1].shape)
    return table


@every_method
@pytest.mark.parametrize("with_vintages", [False, True])
@a_few
@given(shock=quarters)
def test_an_ensemble_of_one_is_that_one(name, with_vintages, shock):
    keys = {
        "shocks": [shock],
        "breaks": ["2006Q1"],
        "vintages": vintages() if with_vintages else None,
    }
    alone = result(name, **keys)
    wrapped = nc.extract(X, covariates=covariates(name), method=nc.Ensemble([fitted(name)]), **keys)
    pd.testing.assert_frame_equal(everything(wrapped), everything(alone), atol=1e-7)
    assert wrapped.notices == alone.notices


@every_method
@a_few
@given(growth=st.floats(-8, 8))
def test_an_assumption_changes_no_parameter_and_no_step(name, growth):
    x = X + 4 * (X.index >= "2016Q3")
    keys = {"covariates": covariates(name), "method": EVERY[name], "breaks": ["2016Q3"]}
    plain = nc.extract(x, **keys)
    steered = nc.extract(x, assume=nc.growth({2017: 5 + growth, 2018: growth}), **keys)
    assert repr(steered.method) == repr(plain.method)
    assert steered.observations.marks.steps[-1, 0] == plain.observations.marks.steps[-1, 0]
    others = [each for each in steered.notices if "far beyond any move" not in str(each)]
    assert tuple(others) == plain.notices


@every_method
@a_few
@given(at=quarters, size=st.floats(1, 9))
def test_a_declared_step_moves_every_trend_of_its_series_and_nothing_else(name, at, size):
    step = size * pd.Series(X.index >= at, X.index)
    breaks = {"GDPC1": [at]} | {key: [at] for key in covariates(name) if key == "unemployment"}
    before = everything(result(name, breaks=breaks))
    after = everything(result(name, (X + step).rename(X.name), RATE + step / 2, breaks=breaks))
    moves = {"value": step, "trend": step, "natural_rate": step / 2, "potential_step": step.diff()}
    for column in before:
        expected = before[column] + pd.Series(moves.get(column, 0), X.index).fillna(0)
        np.testing.assert_allclose(after[column], expected, atol=1e-6, err_msg=column)


@every_method
@a_few
@given(at=quarters)
def test_a_result_that_says_it_is_real_time_is_unchanged_by_later_data(name, at):
    end, said = pd.Period(at) + 1, []
    for keys in ({"shocks": []}, {"shocks": [(at, end + 1)]}, {"shocks": [], "breaks": [end]}):
        full = result(name, **keys)
        said.append("real-time" in repr(full).splitlines()[0])
        if said[-1]:
            then = nc.extract(X[:end], method=EVERY[name], **keys)
            np.testing.assert_allclose(then.cycle, full.cycle[:end], atol=1e-9)
    assert said[0] == EVERY[name].traits.is_one_sided


@WITH_ERRORS
@a_few
@given(value=st.floats(-2, 2), se=st.sampled_from([0, 0.4]))
def test_a_judgement_moves_its_quantity_by_the_two_errors(name, value, se):
    keys = {"shocks": ["2009Q1"], "breaks": ["2006Q1"]}
    own = result(name, **keys)
    judged = result(name, judgement={"cycle": {"2015Q2": (value, se)}}, **keys)
    mean, error = own.at("2015Q2")
    share = error**2 / (error**2 + se**2)
    expected = mean + share * (value - mean), error * np.sqrt(1 - share)
    assert judged.at("2015Q2") == pytest.approx(expected, abs=1e-5)
    assert (judged.se.dropna() <= own.se.dropna() + 1e-9).all()
    np.testing.assert_allclose(judged.completed, X, atol=1e-5)
    pd.testing.assert_frame_equal(everything(judged.without_judgement), everything(own))
    if own.noise.abs().max() < 1e-7:
        assert judged.noise.abs().max() < 1e-5


@WITH_ERRORS
def test_a_forecast_kept_history_and_judgement_work_together(name):
    forecast = {"assume": nc.growth({2017: 1.0, 2018: 0.5}), "keep_history": True}
    plain, kept = result(name, shocks=["2009Q1"]), result(name, shocks=["2009Q1"], **forecast)
    pd.testing.assert_frame_equal(everything(kept)[:"2016"], everything(plain), atol=1e-7)
    if EVERY[name].traits.has_contributions:
        assert kept.contributions().sum() == pytest.approx(plain.at()[0])
    judgement = {"cycle": {"2018": 0}, "trend_growth": {"2017": (1.5, 0.2)}}
    judged = result(name, shocks=["2009Q1"], judgement=judgement, **forecast)
    possible = judgement if EVERY[name].traits.forecasts else None
    alone = result(name, shocks=["2009Q1"], judgement=possible)
    past = everything(alone)[:"2016"]
    pd.testing.assert_frame_equal(everything(judged).loc[:"2016", past.columns], past, atol=1e-5)
    table = judged.table()
    assert table["growth"]["2017":].tolist() == pytest.approx([1.0, 0.5], abs=1e-5)
    assert table.loc["2018", ["gap_low", "gap_high"]].tolist() == pytest.approx([0, 0], abs=0.01)
    if "potential_step" in (details := judged.details) and name != "Ensemble":
        parts = details["potential_growth"] / 4 + details["potential_step"]
        np.testing.assert_allclose(judged.trend.diff()[1:], parts[1:], atol=1e-6)
