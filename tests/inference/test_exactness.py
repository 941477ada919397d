"""Every target with every model, against the dense projection in oracle.py."""

from dataclasses import replace

import numpy as np
import oracle
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.tsa.filters.cf_filter import cffilter
from support import dated, log_us, simulate

import nowcycle as nc

SIZE, HORIZON = 60, 3
LOW, HIGH = 2 * np.pi / 32, 2 * np.pi / 6
LOPSIDED = {-2: 0.3, 0: 0.9, 1: -0.4, 3: 0.1}


def penalised(lamb, order):
    return lambda w: 1 - 1 / (1 + lamb * (2 * np.sin(w / 2)) ** (2 * order)) + 0j


def lopsided(w):
    return sum(weight * np.exp(-1j * w * lag) for lag, weight in LOPSIDED.items())


# The target, its cycle's response, and the response of what is not trend.
TARGETS = {
    "band": (nc.BandPass(6, 32), lambda w: ((w > LOW) & (w < HIGH)) + 0j, lambda w: (w > LOW) + 0j),
    "high": (nc.HighPass(32), lambda w: (w > LOW) + 0j, None),
    "hp": (nc.HodrickPrescott(1600), penalised(1600, 2), None),
    "es": (nc.ExponentialSmoothing(20), penalised(20, 1), None),
    "weights": (nc.Weights(LOPSIDED), lopsided, None),
}


def with_gaps(x):
    x = x.copy()
    x[[1, 17, 18, 19, 40, -2]] = np.nan
    return x


def assert_matches(result, name, spectrum, d, x, covariates=None, means=None, offset=0):
    _, cycle, not_trend = TARGETS[name]
    periods = offset + np.arange(SIZE + HORIZON)
    responses = [
        (cycle, result.cycle, result.se),
        (lambda w: 1 - (not_trend or cycle)(w), result.trend, result.trend_se),
    ]
    for response, estimate, se in responses:
        mean, mse = oracle.project(
            response, spectrum, d, x, periods, covariates, means, (LOW, HIGH)
        )
        np.testing.assert_allclose(estimate, mean, rtol=0, atol=1e-8)
        np.testing.assert_allclose(se**2, mse, rtol=0, atol=1e-8)


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize("name", TARGETS)
class TestAgainstTheDenseProjection:
    def test_random_walk(self, name, gaps):
        x = simulate(SIZE, mean=0.5)
        x = with_gaps(x) if gaps else x
        result = nc.extract(x, TARGETS[name][0], nc.RandomWalk(), horizon=HORIZON)
        drift = (x[-1] - x[0]) / (SIZE - 1)
        spectrum = oracle.arma_spectrum(variance=result.model.variance)
        assert_matches(result, name, spectrum, 1, x, means=[drift])

    @pytest.mark.parametrize("d", [0, 1, 2])
    def test_arima(self, name, gaps, d):
        ar, ma = [0.9, -0.3], [0.4]
        x = simulate(SIZE, ar, ma, d, mean=0.05)
        x = with_gaps(x) if gaps else x
        model = nc.Arima((2, d, 1), ar=ar, ma=ma, variance=0.5, mean=0.05)
        result = nc.extract(x, TARGETS[name][0], model, horizon=HORIZON)
        assert_matches(result, name, oracle.arma_spectrum(ar, ma, 0.5), d, x, means=[0.05])

    @pytest.mark.parametrize("d", [0, 1, 2])
    @pytest.mark.parametrize("window", ["bartlett", "quadratic-spectral"])
    def test_kernel_with_ragged_covariates(self, name, gaps, d, window):
        shocks = np.random.default_rng(1).normal(size=(SIZE + 12, 3))
        full = shocks[:-2] + 0.1
        full[:, 1] += 0.8 * shocks[2:, 0]
        full[:, 2] += 0.5 * shocks[1:-1, 0]
        for _ in range(d):
            full[:, 0] = full[:, 0].cumsum()
        full[:4, 0] = full[4 + SIZE :, 0] = full[-4:, 1] = full[:15, 2] = full[-9:, 2] = np.nan
        if gaps:
            full[4 : 4 + SIZE, 0], full[30:33, 1] = with_gaps(full[4 : 4 + SIZE, 0]), np.nan
        x, early, late = (dated(column).loc[lambda s: own_span(s)] for column in full.T)
        model = nc.Kernel(3, window, differences=d)
        covariates = {"early": early, "late": late}
        result = nc.extract(x, TARGETS[name][0], model, covariates, horizon=HORIZON)

        u = full.copy()
        u[:, 0] = np.diff(full[:, 0], d, prepend=[np.nan] * d)
        u = u[4 : 4 + SIZE]
        means = np.nanmean(u, axis=0)
        u = np.nan_to_num(u - means) / np.sqrt((~np.isnan(u)).sum(axis=0))
        ratio = np.arange(len(u)) / 4
        angle = np.maximum(1.2 * np.pi * ratio, 1e-30)
        spectral = np.where(ratio, 3 * (np.sin(angle) / angle - np.cos(angle)) / angle**2, 1)
        taper = np.maximum(1 - ratio, 0) if window == "bartlett" else spectral
        gamma = np.array([k * u[lag:].T @ u[: len(u) - lag] for lag, k in enumerate(taper)])
        spectrum = oracle.lag_spectrum(gamma)
        assert_matches(result, name, spectrum, d, full[:, 0], full[:, 1:], means, offset=4)


def own_span(series):
    return slice(series.first_valid_index(), series.last_valid_index())


@pytest.mark.parametrize("drift", [True, False])
def test_a_random_walk_gives_christiano_fitzgerald(drift):
    gdp = log_us("GDPC1")
    ours = nc.extract(gdp, nc.BandPass(6, 32), nc.RandomWalk(drift)).cycle
    np.testing.assert_allclose(ours, cffilter(gdp.to_numpy(), 6, 32, drift)[0], rtol=0, atol=1e-9)


def test_the_model_behind_hp_gives_the_finite_sample_hp_filter():
    gdp = log_us("GDPC1")
    roots = np.roots([1600, -6400, 9601, -6400, 1600])
    model = nc.Arima((0, 2, 2), ma=np.poly(roots[np.abs(roots) < 1]).real[1:])
    cycle = nc.extract(gdp, nc.HodrickPrescott(), model).cycle
    np.testing.assert_allclose(cycle, nc.hp_filter(gdp).cycle, rtol=0, atol=1e-7)


def test_a_covariate_that_is_next_periods_growth_reveals_the_next_level():
    x = dated(simulate(2001, mean=0.3))
    known, ahead = x.iloc[:-1], x.diff().shift(-1).iloc[:-1]
    result = nc.extract(known, nc.BandPass(), nc.Kernel(lags=40), {"ahead": ahead}, horizon=1)
    weights = nc.extract(known, nc.Weights({-1: 1}), result.model, {"ahead": ahead}).weights()
    assert weights["ahead"].idxmax() == known.index[-1]
    assert weights["ahead"].iloc[-1] == pytest.approx(1, abs=0.05)
    assert result.completed.iloc[-1] == pytest.approx(x.iloc[-1], abs=0.15)
    assert weights.iloc[0].abs().min() > 0  # the first observation of each series still counts
    one_more = nc.extract(x, nc.BandPass(), nc.RandomWalk()).se
    assert result.se.iloc[-2] == pytest.approx(one_more.iloc[-2], rel=0.1)


def test_standard_errors_match_the_errors_in_simulation():
    size, margin, draws = 80, 4000, 1500
    model = nc.Arima((1, 1, 1), ar=[0.5], ma=[0.3], variance=1, mean=0.2)
    long = simulate(draws * size + 2 * margin, [0.5], [0.3], mean=0.2, seed=5)
    truth = nc.cf_filter(long, 6, 32).cycle
    fitted = model.fit(long[:size])
    errors = []
    for start in range(margin, margin + draws * size, size):
        result = nc.extract(long[start : start + size], nc.BandPass(6, 32), fitted)
        errors.append((result.cycle - truth[start : start + size]) / result.se)
    ratios = np.var(errors, axis=0)
    np.testing.assert_allclose(ratios[[0, size // 2, -2, -1]], 1, atol=4 * np.sqrt(2 / draws))
    assert result.se[-1] > 2 * result.se[size // 2]


MODELS = [
    nc.RandomWalk(),
    nc.Arima((1, 0, 1)),
    nc.Arima((1, 1, 0)),
    nc.Arima((0, 2, 1)),
    nc.Kernel(4),
    nc.Bvar(),
    nc.Pool([nc.RandomWalk(), nc.Kernel(2)]),
]
holes = st.lists(st.integers(1, 48), max_size=6)
targets = st.sampled_from([target for target, *_ in TARGETS.values()])


@given(
    st.integers(0, 99), holes, targets, st.sampled_from(MODELS), st.sampled_from(["cycle", "trend"])
)
def test_each_column_of_the_triangle_is_a_run_on_the_data_up_to_it(seed, gaps, target, model, part):
    x = dated(simulate(50, [0.4], seed=seed))
    x.iloc[gaps] = np.nan
    z = {"z": dated(simulate(52, d=0, seed=seed + 1))} if model.takes_covariates else None
    result = nc.extract(x, target, model, z)
    triangle = result.revisions(part)
    np.testing.assert_allclose(triangle.iloc[:, -1], getattr(result, part), atol=1e-8)
    for end in x.index[[20, 33, 49]]:
        cut = z and {"z": z["z"][:end]}
        rerun = getattr(nc.extract(x[:end], target, result.model, cut), part)
        np.testing.assert_allclose(triangle.loc[:end, end], rerun, atol=1e-8)
        assert triangle.loc[end + 1 :, end].isna().all()


@given(st.integers(0, 99), holes, targets, st.sampled_from(MODELS), st.integers(0, 51))
def test_weights_say_how_the_estimate_moves_with_the_data(seed, gaps, target, model, at):
    x, nudge = dated(simulate(50, seed=seed)), np.random.default_rng(seed).normal(size=(50, 2))
    x.iloc[gaps] = np.nan
    z = {"z": dated(simulate(50, d=0, seed=seed + 1))} if model.takes_covariates else None
    before = nc.extract(x, target, model, z, horizon=2)
    moved = z and {"z": z["z"] + nudge[:, 1]}
    after = nc.extract(x + nudge[:, 0], target, before.model, moved, horizon=2)
    period = before.cycle.index[at]
    for part in ("cycle", "trend"):
        weights = before.weights(period, part).to_numpy()
        change = getattr(after, part)[period] - getattr(before, part)[period]
        assert change == pytest.approx((weights * nudge[:, : weights.shape[1]]).sum(), abs=1e-8)
        assert not weights[gaps, 0].any()


@given(st.integers(0, 99), holes, targets, st.sampled_from(MODELS))
def test_the_components_add_up(seed, gaps, target, model):
    x = dated(simulate(50, seed=seed))
    x.iloc[gaps] = np.nan
    result = nc.extract(x, target, model)
    total = result.trend + result.cycle + result.noise
    np.testing.assert_allclose(total[x.notna()], x.dropna(), atol=1e-9)
    assert np.isfinite(total).all()
    if not isinstance(target, nc.BandPass):
        np.testing.assert_allclose(result.noise, 0, atol=1e-8)


def test_the_noise_of_a_band_pass_is_the_band_of_shorter_periods():
    gdp = log_us("GDPC1")
    noise = nc.extract(gdp, nc.BandPass(6, 32), nc.RandomWalk()).noise
    np.testing.assert_allclose(noise, cffilter(gdp.to_numpy(), 2, 6)[0], atol=1e-8)


@pytest.mark.parametrize("model", MODELS[:-1], ids=repr)
@pytest.mark.parametrize("name", ["band", "hp", "weights"])
def test_a_long_sample_by_convolution_equals_whitening_each_period(model, name, monkeypatch):
    x = dated(simulate(900, [0.4], mean=0.1), "1800Q1")
    x.iloc[[0, 100, 101, 640, 898]] = np.nan
    z = dated(simulate(905, d=0, seed=1), "1799Q3").drop(x.index[300:304])
    covariates = {"z": z, "late": z["1850":"2000"] ** 2} if model.takes_covariates else None
    fast = nc.extract(x, TARGETS[name][0], model, covariates, horizon=2)
    fast_frame = fast.to_frame()
    monkeypatch.setattr("nowcycle.inference.integrated._LONG", 10**9)
    slow = nc.extract(x, TARGETS[name][0], fast.model, covariates, horizon=2).to_frame()
    for table in (fast_frame, slow):
        table[["se", "trend_se"]] **= 2
    np.testing.assert_allclose(fast_frame, slow, rtol=0, atol=1e-8)


@pytest.mark.parametrize("model", [nc.Kernel(3), nc.Arima((0, 2, 1), ma=[-0.9])], ids=repr)
def test_many_gaps_by_convolution_equal_whitening_each_period(model, monkeypatch):
    x = dated(simulate(400, [0.4], mean=0.1), "1800Q1")
    x.iloc[2::5] = x.iloc[100:140] = np.nan

    def numbers():
        result = nc.extract(x, nc.BandPass(), model, horizon=2)
        return [*result.trend, *result.trend_se, *result.at(), *result.at(x.index[120])]

    fast = numbers()
    monkeypatch.setattr("nowcycle.inference.integrated._LONG", 10**9)
    np.testing.assert_allclose(fast, numbers(), rtol=1e-7, atol=1e-6)


@pytest.mark.parametrize("name", TARGETS)
@pytest.mark.parametrize("many_gaps", [0, 100], ids=["kalman", "whitened"])
def test_bvar_against_the_dense_projection(name, many_gaps, monkeypatch):
    monkeypatch.setattr("nowcycle.models.bvar.model._MANY_GAPS", many_gaps)
    monkeypatch.setattr(
        "nowcycle.models.bvar.minnesota.DRIFT_HALF_LIFE", 2
    )  # within the quadrature
    monkeypatch.setattr("nowcycle.models.bvar.minnesota.SLOPE", 0)
    x, z = with_gaps(simulate(SIZE, [0.4], mean=0.3)), simulate(SIZE, [0.7], d=0, seed=1)
    z[:9] = z[30] = np.nan
    fitted = nc.Bvar(lags=2, tightness=0.3, differences=1).fit(x, {"z": z})
    fitted.volatility[:], fitted.jumps[:, 2] = 1, 0
    result = nc.extract(x, TARGETS[name][0], fitted, {"z": z}, horizon=HORIZON)

    def spectrum(w):
        lag = np.exp(-1j * w)[:, None, None]
        first, second, on_sums = np.hsplit(fitted.coefficients, 3)
        sums = lag / (1 - fitted.fading * lag)
        transfer = np.linalg.inv(np.eye(2) - first * lag - second * lag**2 - on_sums * sums)
        drift = fitted.drift_covariance / np.abs(1 - fitted.persistence * lag) ** 2
        return transfer @ (fitted.covariance + drift) @ transfer.conj().transpose(0, 2, 1)

    assert_matches(result, name, spectrum, 1, x, z[:, None], fitted.means)


def test_a_line_in_mean_growth_adds_its_own_ideal_cycle():
    x = dated(simulate(SIZE, [0.4]))
    flat = replace(nc.Bvar(differences=1).fit(x), rise=0.0)
    # Growth falls by 3 over the sample, and is at its mean 200 quarters before and after.
    ends = [-199, 1, SIZE - 1, SIZE + 199]
    levels = np.interp(np.arange(-200, SIZE + 200), ends, [0, 1.5, -1.5, 0]).cumsum()
    inside = slice(200, 200 + SIZE)
    ours = nc.extract(x + levels[inside], None, replace(flat, rise=-3.0), horizon=HORIZON)
    rest = nc.extract(x, None, flat, horizon=HORIZON)
    expected = cffilter(levels, drift=False)[0][200 : 200 + SIZE + HORIZON]
    np.testing.assert_allclose(ours.cycle - rest.cycle, expected, rtol=0, atol=1e-8)
    np.testing.assert_allclose(ours.se, rest.se)


@pytest.mark.parametrize("name", ["band", "weights"])
def test_each_contribution_is_what_the_oracle_loses_when_that_series_is_at_its_mean(name):
    target, response, _ = TARGETS[name]
    x = with_gaps(simulate(SIZE, [0.5], mean=0.7))
    z = np.column_stack(
        [5 + np.nan_to_num(np.diff(x, append=0)).clip(-3, 3), simulate(SIZE, d=0) ** 2]
    )
    result = nc.extract(x, target, nc.Kernel(3), z)
    fitted, at = result.model, [SIZE - 1]
    spectrum = oracle.lag_spectrum(fitted.autocovariances)

    def dense(covariates):
        return oracle.project(response, spectrum, 1, x, at, covariates, fitted.means, (LOW, HIGH))[
            0
        ]

    means = np.tile(fitted.means[1:], (SIZE, 1))
    others = [dense(z) - dense(np.where(np.arange(2) == k, means, z)) for k in range(2)]
    np.testing.assert_allclose(result.contributions(), np.ravel([dense(means), *others]), atol=1e-7)
