"""The steps of the Bayesian VAR's estimation, against dense formulas."""

import numpy as np
import pytest
from scipy.linalg import toeplitz
from scipy.special import softmax
from scipy.stats import norm
from support import simulate

from nowcycle.models.bvar import minnesota
from nowcycle.models.bvar.autoregression import Regressors

RNG = np.random.default_rng(0)
X = RNG.normal(size=(60, 4))
Y = X @ RNG.normal(0, 0.2, (4, 3)) + RNG.normal(size=(60, 3)) @ [[1, 1, 0], [0, 1, 2], [0, 0, 1]]


def test_the_priors_sd_falls_as_one_over_the_lag():
    sd = minnesota._prior(Regressors(2, 0, 3, 0.8), np.array([0.3, 0.6]))[1]
    np.testing.assert_allclose(sd[:6].reshape(3, 2) / sd[:2], [[1, 1], [1 / 2] * 2, [1 / 3] * 2])


def test_the_prior_expects_a_share_of_a_long_boom_to_be_undone():
    own, fading = 0.3, 0.8
    on_lag, on_sum = minnesota._prior(Regressors(1, 0, 1, fading), np.array([own]))[0][0]
    # After a long run of ones the sum is 1/(1 − φ), and the AR(1) multiplies its push.
    assert on_lag == own
    assert on_sum / (1 - fading) / (1 - own) == pytest.approx(-minnesota.REVERSAL)


def test_shrinkage_is_one_ridge_regression_whose_prior_is_correlated_like_the_equations():
    unit = Y / np.linalg.norm(Y, axis=0)
    prior, design = np.kron(0.2**2 * unit.T @ unit, np.eye(4)), np.kron(np.eye(3), X)
    solver = np.linalg.solve(design.T @ design + np.linalg.inv(prior), design.T)
    coefficients, freedom, _ = minnesota._shrink(X, Y, 3, 0.2)
    np.testing.assert_allclose(coefficients.ravel(), solver @ Y.T.ravel())
    assert freedom == pytest.approx(np.trace((design @ solver)[:60, :60]))


def test_the_tightness_is_its_posterior_mean_under_the_marginal_likelihood():
    y, (median, spread) = Y[:, 0], minnesota.TIGHTNESS
    steps = np.linspace(-6, 6, 121)
    values, log_posterior = median * np.exp(spread * steps), norm.logpdf(steps)
    for i, value in enumerate(values):
        covariance = np.eye(60) + value**2 * X @ X.T
        squares = y @ np.linalg.solve(covariance, y)
        log_posterior[i] -= (np.linalg.slogdet(covariance)[1] + 60 * np.log(squares)) / 2
    chosen = minnesota._shrink(X, y[:, None], 1, None)[2]
    assert chosen == pytest.approx(softmax(log_posterior) @ values, rel=0.01)


def test_the_line_is_shrunk_by_the_sampling_variance_of_a_slope_under_persistent_noise():
    years = (np.arange(200) - 99.5) / 4
    v = simulate(200, [0.6], d=0) + 0.05 * years
    v -= v.mean()
    slope = np.polyfit(years, v, 1)[0]
    rest = v - slope * years
    correlations = toeplitz(np.corrcoef(rest[1:], rest[:-1])[0, 1] ** np.arange(200))
    noise = years @ correlations @ years / (years @ years) ** 2
    expected = slope * years * minnesota.SLOPE**2 / (minnesota.SLOPE**2 + noise)
    # The long-run variance is off by a share of 6ρ / (T (1 − ρ²)), which is 3%.
    np.testing.assert_allclose(minnesota._line(v, 4), expected, rtol=0.03)


def test_steady_shocks_get_akaikes_final_prediction_error():
    count = minnesota.ESTIMATION_WEIGHT * (3 + 4)
    variance = minnesota._variance(np.resize([2.0, -2.0], 100), freedom=3, per_year=4)
    np.testing.assert_allclose(variance, 4 * (100 + count) / (100 - count))


@pytest.mark.parametrize("ratio", [0.02, 0.08])
def test_the_size_of_a_drifting_intercept_is_recovered(ratio):
    size = 20_000
    residuals = simulate(size, d=0) + ratio * simulate(size, [0.995], d=0, seed=1)
    found = minnesota._drift(residuals[:, None], np.ones((size, 1), dtype=bool), 0.995, 4)
    # For a local level, the information on the ratio's log is T × ratio / 2.
    assert abs(np.log(found[0] / ratio)) < 4 / np.sqrt(size * ratio / 2)
