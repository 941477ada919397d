import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter
from statsmodels.tsa.statespace.initialization import Initialization
from support import GDP, assert_same, dated, gap_reference, us

import nowcycle as nc
from nowcycle.models.unobserved import structure

UC = nc.UnobservedComponents
JOBLESS = us("UNRATE")["1959":"2019"]
CLARK = {
    "trend_sd": 0.5539,
    "cycle_sd": 0.6164,
    "slope_sd": 0.0184,
    "ar1": 1.531659,
    "ar2": -0.585422,
}
OKUN = {"trend_sd": 0.4863, "cycle_sd": 0.668, "slope_sd": 0.0295, "ar1": 1.43859, "ar2": -0.517385}
OKUN |= {
    f"unemployment.{key}": value
    for key, value in {
        "trend_sd": 0.1518,
        "noise_sd": 0.0306,
        "loading0": -0.336789,
        "loading1": -0.163511,
        "loading2": -0.072012,
        "persistence": 0,
        "trend_momentum": 0,
    }.items()
}
MNZ = ("drift", "trend_sd", "cycle_sd", "ar1", "ar2", "correlation")
UC0 = dict(zip(MNZ, [0.8119, 0.6893, 0.6199, 1.5303, -0.6097], strict=False))
UCUR = dict(
    zip(MNZ, [0.8156, 1.2368, 0.7485, 1.3419, -0.706, -0.8389 / 1.2368 / 0.7485], strict=True)
)
HJ = {
    "trend_sd": 0,
    "slope_sd": 0.008**0.5,
    "cycle_sd": 0.625**0.5,
    "damping": 0.92,
    "period": 22.2,
}


@pytest.mark.parametrize(
    ("name", "method", "loglike"),
    [
        ("uc0", UC(parameters=UC0), -286.626187),
        ("ucur", UC(correlated=True, parameters=UCUR), -284.671484),
        ("hj", UC("trigonometric", parameters=HJ), None),
    ],
)
def test_published_models_give_a_peers_states(name, method, loglike):
    table = gap_reference("uc_univariate")
    result = nc.extract(100 * np.log(table["gdp"]), method=method)
    assert_same(result.cycle, table[f"{name}_smoothed"], 1e-5)
    assert_same(nc.real_time(result.revisions()), table[f"{name}_filtered"][2:], 1e-5)
    assert loglike is None or result.model.loglike == pytest.approx(loglike, abs=1e-5)


@pytest.mark.parametrize(("name", "parameters"), [("c87", CLARK), ("c89", OKUN)])
def test_clarks_models_give_kim_and_nelsons_filtered_states(name, parameters, monkeypatch):
    """They start the cycle from a variance so large that it is flat, so this test does too."""
    stationary = structure._cycle
    monkeypatch.setattr(structure, "_cycle", lambda *given: list(stationary(*given))[2:])
    table = gap_reference("uc_clark")[None if name == "c87" else "1948" :]
    x, covariates = 100 * np.log(table["gdp"]), table[["unemployment"]]
    fitted = UC(parameters=parameters).fit(x, covariates if name == "c89" else None)
    for end in table.index[40::25]:
        result = fitted.apply(x[:end], covariates[:end] if name == "c89" else None)
        ours = result.to_frame().join(result.details).iloc[-1] / 100
        ours["drift"] = ours["potential_growth"] / 4
        theirs = table.loc[end].filter(like=name).rename(lambda column: column[4:])
        assert_same(ours, theirs, 1e-4)


@pytest.mark.parametrize("cycle", ["ar", "trigonometric"])
def test_states_errors_and_forecasts_equal_statsmodels_with_gaps(cycle):
    x = GDP.mask(GDP.index.year == 1990)
    result = nc.extract(x, method=UC(cycle), horizon=3)
    p = result.model.parameters
    settings, own = {"autoregressive": 2}, [p.get("ar1"), p.get("ar2")]
    if cycle != "ar":
        settings = {"cycle": True, "stochastic_cycle": True, "damped_cycle": True}
        own = [2 * np.pi / p["period"], p["damping"]]
    peer = sm.tsa.UnobservedComponents(result.value.to_numpy(), "lltrend", **settings)
    start = Initialization(4)
    start.set((0, 2), "diffuse")
    start.set((2, 4), "stationary")
    peer.ssm.initialization, peer.ssm.loglikelihood_burn = start, 0
    fit = peer.smooth([0, *(p[f"{k}_sd"] ** 2 for k in ("trend", "slope", "cycle")), *own])
    np.testing.assert_allclose(result.cycle, fit.smoothed_state[2], atol=1e-6)
    np.testing.assert_allclose(result.se**2, fit.smoothed_state_cov[2, 2], atol=1e-6)
    np.testing.assert_allclose(result.trend_se**2, fit.smoothed_state_cov[0, 0], atol=1e-6)
    np.testing.assert_allclose(
        result.details["potential_growth"], 4 * fit.smoothed_state[1], atol=1e-6
    )
    # statsmodels counts ln 2π for the two diffuse observations too.
    assert result.model.loglike == pytest.approx(fit.llf + np.log(2 * np.pi))


def economy(size, seed):
    shocks = np.random.default_rng(seed).normal(size=(4, size + 100))
    gap = lfilter([0.6], [1, -1.4, 0.48], shocks[0])[100:]
    trend = (0.5 + 0.45 * shocks[1, 100:]).cumsum()
    natural = 6 + lfilter([0.06], [1, -0.7], shocks[2])[100:].cumsum()
    jobless = natural - 0.5 * gap + lfilter([0.15], [1, -0.6], shocks[3])[100:]
    return dated(trend + gap), dated(jobless, name="unemployment"), gap


def test_on_twenty_years_it_is_steady_its_band_holds_and_unemployment_helps():
    errors, inside = [], []
    for seed in range(20):
        x, jobless, gap = economy(80, seed)
        alone, both = (nc.extract(x, covariates=z, method=UC()) for z in (None, jobless))
        errors.append([np.mean((each.cycle - gap) ** 2) for each in (alone, both)])
        inside.append(np.mean(abs(both.cycle - gap) < 1.645 * both.se))
        assert min(v for k, v in both.model.parameters.items() if k.endswith("_sd")) > 0.005
    assert np.mean(errors, axis=0)[1] < np.mean(errors, axis=0)[0]
    assert np.mean(inside) > 0.9 - 3 * np.std(inside) / np.sqrt(20)


@given(st.floats(0.01, 100), st.floats(0.01, 100), st.floats(-50, 50))
def test_no_unit_level_or_line_matters(scale, other, shift):
    x, jobless, _ = economy(48, 0)
    plain = nc.extract(x, covariates=jobless, method=UC()).cycle
    line = shift * (1 + np.arange(48) / 100)
    moved = nc.extract(scale * (x + line), covariates=other * (jobless + shift), method=UC()).cycle
    np.testing.assert_allclose(moved / scale, plain, atol=0.01)


def test_a_missing_month_a_ragged_edge_and_another_frequency_all_count():
    def gap(jobless, fitted="uc"):
        x = GDP[:"2008Q3"]
        return nc.extract(x, None, None, {"unemployment": jobless}, method=fitted, horizon=1)

    full = gap(JOBLESS[:"2008-09"])
    nowcasts = [gap(JOBLESS[:end], fitted=full.method) for end in ("2008-09", "2008-10", "2008-12")]
    assert np.all(np.diff([each.cycle.iloc[-1] for each in nowcasts]) < 0)  # unemployment soared
    assert np.all(np.diff([each.se.iloc[-1] for each in nowcasts]) < 0)
    holed = gap(JOBLESS[:"2008-09"].drop(pd.Period("2008-07")), fitted=full.method)
    assert holed.weights("2008Q3").loc["2008Q3", "unemployment (month 2)"] < 0
    assert holed.contributions().sum() == pytest.approx(holed.at()[0])
    annual = gap(nc.aggregate(JOBLESS[:"2007"], "A"))
    assert annual.cycle.corr(full.cycle) > gap(JOBLESS[:"1960"]).cycle.corr(full.cycle)


def test_each_weight_is_the_answer_to_a_nudge():
    x, jobless = GDP["2000":], JOBLESS["1995":"2019-11"]
    result = nc.extract(x, covariates={"unemployment": jobless}, method=UC())
    for month, column, share in (("2019-05", "", 3), ("2019-11", " (month 2)", 1)):
        moved = result.method.apply(x, {"unemployment": jobless + 0.1 * (jobless.index == month)})
        weight = result.weights().loc[pd.Period(month, "Q"), f"unemployment{column}"]
        assert moved.at()[0] - result.at()[0] == pytest.approx(0.1 * weight / share)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: UC(parameters={"ar3": 0.1}), "Did you mean 'ar"),
        (lambda: UC(parameters={"ar1": 1.2, "ar2": 0}), "not stationary"),
        (lambda: UC("trigonometric", True), "need cycle='ar'"),
    ],
)
def test_wrong_settings_are_named(make, message):
    with pytest.raises(nc.InputError, match=message):
        make().fit(GDP)
