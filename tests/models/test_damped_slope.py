import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from statsmodels.tsa.statespace.initialization import Initialization
from statsmodels.tsa.statespace.mlemodel import MLEModel

import nowcycle as nc
from nowcycle.models.common_slope import damped

DAMPED = nc.CommonSlope(damped=True)


def simulate(size, seed=0):
    rng = np.random.default_rng(seed)
    slope = lfilter([0.5], [1, -0.8], rng.normal(size=size))
    growth = np.outer(slope, [1, -0.4, 0.7]) + [0.3, 0, -0.1] + 0.4 * rng.normal(size=(size, 3))
    levels = growth.cumsum(axis=0) + 0.3 * rng.normal(size=(size, 3))
    return pd.DataFrame(levels, pd.period_range("1900-01", periods=size, freq="M"), list("abc"))


def run(table, model=DAMPED, target=None, **options):
    return nc.extract(
        table["a"].dropna(), target or nc.Butterworth(), model, table[["b", "c"]], **options
    )


def test_any_filter_of_the_signal_equals_that_of_statsmodels_smoother():
    table = simulate(90)
    table.iloc[[7, 8, 30], 0] = table.iloc[:20, 1] = table.iloc[-4:, 2] = np.nan
    fitted = run(table).model
    # The state is the three levels, the slope, and the first level a period before.
    padded = table.reindex(pd.period_range("1899-12", periods=92, freq="M"))
    lines = np.outer(np.arange(92), fitted.drifts)
    peer = MLEModel(padded.to_numpy() - lines, k_states=5, k_posdef=5)
    transition = np.diag([1, 1, 1, fitted.damping, 0])
    transition[:3, 3], transition[4, 0] = fitted.loadings, 1
    peer["design"], peer["selection"], peer["transition"] = np.eye(3, 5), np.eye(5), transition
    peer["obs_cov"] = np.diag(fitted.irregular_variance[0])
    peer["state_cov"] = np.diag([*fitted.level_variance, *fitted.slope_variance, 0])
    peer.ssm.initialization = start = Initialization(5)
    start.set((0, 3), "diffuse")
    start.set(3, "stationary")
    start.set(4, "known", constant=[0])
    smoothed = peer.ssm.smooth()
    for now, before in ((1, 0), (1, -1), (0.3, 0.5)):
        result = run(table, fitted, nc.Weights({0: now, 1: before}), horizon=1)
        mix = np.array([now, 0, 0, 0, before])
        expected = (mix @ smoothed.smoothed_state)[1:] + now * lines[1:, 0] + before * lines[:-1, 0]
        np.testing.assert_allclose(result.cycle, expected, atol=1e-6)
        variance = np.einsum("i,ijt,j->t", mix, smoothed.smoothed_state_cov, mix)
        np.testing.assert_allclose((result.se**2)[22:], variance[23:], atol=1e-6)


def test_it_recovers_the_damping():
    # An AR(1) coefficient's standard error is √((1 − φ²)/T), and noise at most doubles it.
    assert run(simulate(1200)).model.damping == pytest.approx(0.8, abs=6 * np.sqrt(0.36 / 1200))


def test_a_long_samples_short_cut_gives_the_exact_means_and_errors(monkeypatch):
    table = simulate(1680)
    quarterly = nc.aggregate(table["a"], "Q")
    covariates = table[["b", "c"]].mask(table.index.year.to_numpy()[:, None] < [1900, 1990])
    fitted = DAMPED.fit(quarterly[-120:], covariates[-360:])

    def frame():
        result = nc.extract(quarterly, nc.Butterworth("18m", "4y"), fitted, covariates, horizon=5)
        return result.to_frame().drop(columns="value")

    quick = frame()
    monkeypatch.setattr(damped, "_BLOCK", 10**6)
    exact = frame()
    assert not quick.equals(exact)
    np.testing.assert_allclose(quick, exact, atol=1e-4)
