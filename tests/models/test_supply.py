"""The production function's parts on arrays, each against a dense formula or a peer."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, stats
from statsmodels.tsa.arima_process import arma_acovf
from statsmodels.tsa.filters.hp_filter import hpfilter
from statsmodels.tsa.statespace.structural import UnobservedComponents

from nowcycle.models.supply import capital, labour, productivity
from nowcycle.models.supply.gaussian import Gaussian, autoregression, conditioned
from nowcycle.models.supply.productivity import Dynamics

DYNAMICS = Dynamics(0.5, 8.0, 0.85, 1.8, 0.06, 1.2, 9.0)
NO_BREAKS = np.zeros(46, dtype=bool)


def covariance(path):
    return path.loadings @ path.loadings.T


def ar_covariance(years, coefficients, variance):
    return linalg.toeplitz(arma_acovf(np.r_[1, -np.array(coefficients)], [1], years, variance))


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.floats(0.05, 0.95), st.floats(2.5, 30), st.floats(0.1, 5))
def test_an_autoregression_is_stationary_from_its_first_year(damping, period, variance):
    coefficients = Dynamics(damping, period, *DYNAMICS[2:]).cycle_ar
    ours = covariance(autoregression(9, *coefficients, variance))
    np.testing.assert_allclose(ours, ar_covariance(9, coefficients, variance), atol=1e-8)


def test_conditioning_is_the_textbook_formula():
    rng = np.random.default_rng(0)
    path, seen = (Gaussian(rng.normal(size=n), rng.normal(size=(n, 9))) for n in (5, 4))
    values, known = np.array([1.0, np.nan, -2, 0.5]), [0, 2, 3]
    (updated,) = conditioned([path], seen, values)
    cross = path.loadings @ seen[known].loadings.T
    gain = cross @ np.linalg.inv(covariance(seen[known]))
    np.testing.assert_allclose(updated.mean, path.mean + gain @ (values - seen.mean)[known])
    np.testing.assert_allclose(covariance(updated), covariance(path) - gain @ cross.T)


def test_the_natural_rate_is_the_kalman_smoothers():
    rates = 7 + np.random.default_rng(1).uniform(-1, 1, size=35).cumsum()  # so with no surge
    rates[12] = np.nan
    peer = UnobservedComponents(
        rates, level=True, trend=True, stochastic_level=True, stochastic_trend=True,
        autoregressive=2, use_exact_diffuse=True,
    ).smooth([0.01, 0.02, 0.4, 1.2, -0.55])  # fmt: skip
    ours = labour.natural_rate(np.r_[rates, [np.nan] * 25], size=2).trend
    np.testing.assert_allclose(ours.mean[:35], peer.level.smoothed, atol=1e-4)
    np.testing.assert_allclose(np.diag(covariance(ours))[:35], 4 * peer.level.smoothed_cov, 1e-4)
    assert ours.mean[-1] - ours.mean[34] == pytest.approx(peer.trend.smoothed[-1] / 2, abs=1e-5)


def test_the_size_of_the_shocks_is_recovered():
    model = labour._unemployment_model(np.zeros(200)).actual
    rates = 3 * model.loadings @ np.random.default_rng(2).normal(size=model.loadings.shape[1])
    assert labour.natural_rate_size(rates) == pytest.approx(3, rel=3 / np.sqrt(2 * 198))


def test_participation_is_the_hp_trend_of_its_extension():
    values = 420 + np.random.default_rng(3).normal(size=30).cumsum()
    added = values[-1] + (values[-1] - values[-6]) / 5 * np.cumsum(0.8 ** np.arange(1, 7))
    ours = labour.smooth_trend(np.r_[values, [np.nan] * 10], size=1)
    np.testing.assert_allclose(ours.trend.mean[:36], hpfilter(np.r_[values, added], 10)[1])
    np.testing.assert_allclose(ours.actual.mean[:30], values)
    assert np.abs(ours.actual.loadings[:30]).max() < 1e-8 < np.abs(ours.actual.loadings[30]).max()


def productivity_model(years, dynamics):
    """The covariance of the trend, and that of productivity and utilisation, written out."""
    time, sums = np.arange(years), np.tril(np.ones((years, years)), -1)
    slope = ar_covariance(years, [dynamics.persistence], dynamics.slope_variance)
    cycle = ar_covariance(years, dynamics.cycle_ar, dynamics.cycle_variance)
    before_recent = np.maximum(years - 40 - time, 0)
    slope = slope + 0.1 * np.minimum.outer(before_recent, before_recent)
    trend = 1e6 + 4 * np.outer(time, time) + sums @ slope @ sums.T
    about_mean = np.eye(years) - (time >= 10) / (years - 10)  # the survey begins in year 10
    normal = 9 + 0.1 * about_mean @ np.minimum.outer(time, time) @ about_mean.T
    survey = normal + dynamics.loading**2 * cycle + dynamics.noise_variance * np.eye(years)
    cross = dynamics.loading * cycle
    return trend, np.block([[trend + cycle, cross], [cross, survey]])


@pytest.fixture(scope="module")
def sample():
    """Forty-six years, with a hole in productivity and a survey that begins late."""
    joint = productivity_model(46, DYNAMICS)[1]
    draw = np.linalg.cholesky(joint) @ np.random.default_rng(4).normal(size=92)
    level, survey = draw[:46] - draw[0] + 1.5 * np.arange(46), draw[46:] + 80
    level[20], survey[:10] = np.nan, np.nan
    data = np.r_[level - 1.5 * np.arange(46), survey - np.nanmean(survey)]
    return level, survey, data, ~np.isnan(data)


def test_trend_productivity_is_the_dense_posterior(sample):
    level, survey, data, known = sample
    trend, joint = productivity_model(46, DYNAMICS)
    cross = np.hstack([trend, np.zeros((46, 46))])[:, known]
    gain = np.linalg.solve(joint[np.ix_(known, known)], cross.T).T
    ours = productivity.trend_productivity(level, survey, NO_BREAKS, DYNAMICS).trend
    np.testing.assert_allclose(ours.mean, 1.5 * np.arange(46) + gain @ data[known], atol=1e-4)
    np.testing.assert_allclose(covariance(ours), trend - gain @ cross.T, atol=1e-4)


def test_the_dynamics_are_at_the_mode_of_the_dense_posterior(sample):
    level, survey, data, known = sample
    means = productivity.prior_variances(level, NO_BREAKS)

    def log_posterior(d):
        joint = productivity_model(46, d)[1][np.ix_(known, known)]
        shares = np.array(
            [d.damping / 0.99, (d.period - 2) / 30, d.persistence / 0.99, d.loading / 5]
        )
        return (
            -(np.linalg.slogdet(joint)[1] + data[known] @ np.linalg.solve(joint, data[known])) / 2
            + stats.beta.logpdf(shares[:2], [3.14, 2.15], [4.3, 8.6]).sum()
            + stats.norm.logpdf([d.persistence, d.loading], [0.8, 1.4], [0.24, 0.71]).sum()
            + stats.invgamma.logpdf(d[4:], 3, scale=2 * means).sum()
            + np.log(shares * (1 - shares)).sum()
            + np.log(d[4:]).sum()
        )

    found = productivity.estimate_dynamics(level, survey, NO_BREAKS)
    best = log_posterior(found)
    for step in 0.005 * np.vstack([np.eye(7), -np.eye(7)]):
        assert log_posterior(Dynamics(*(np.array(found) * (1 + step)))) < best
    # Rounding differs between machines, and must not grow in the search.
    again = productivity.estimate_dynamics(level * (1 + 1e-14) + 300, survey, NO_BREAKS)
    np.testing.assert_allclose(again, found, rtol=1e-8)


def test_fast_growth_gets_a_freer_trend():
    slow, fast = (
        productivity.prior_variances(rate * np.arange(25.0), NO_BREAKS)[0] for rate in (1, 3)
    )
    assert (slow, fast) == pytest.approx((0.03, 0.14))


def test_capital_is_built_from_investment():
    gdp, investment = np.array([np.nan, 100, 102, 104, 105]), np.array([19, 20, 21, 22, np.nan])
    second = 0.945 * 300 + 21
    expected = [np.nan, 300, second, 0.945 * second + 22, np.nan]
    np.testing.assert_allclose(capital.perpetual_inventory(investment, gdp), expected)


def test_known_investment_carries_capital_on_at_the_depreciation_that_they_imply():
    stock, _, rate = capital.completed_stock(np.array([100, 103, np.nan]), np.array([9.0, 10, 12]))
    assert rate == pytest.approx(0.07)
    np.testing.assert_allclose(stock, [100, 103, 0.93 * 103 + 12])


def test_an_economy_on_its_balanced_path_stays_there_and_its_errors_are_the_derivative():
    stock = 300 * np.exp(0.02 * np.arange(25))
    investment, rest = stock[1:] - 0.94 * stock[:-1], 0.65 * 2 * np.arange(35.0)
    faster = np.maximum(np.arange(35.0) - 24, 0)

    def projected(path):
        return capital.projected_capital(
            stock, investment, 0.06, Gaussian(path, faster[:, None]), 0.35
        )

    np.testing.assert_allclose(np.diff(projected(rest).mean), 2)
    derivative = (projected(rest + 1e-5 * faster).mean - projected(rest).mean) / 1e-5
    np.testing.assert_allclose(projected(rest).loadings[:, 0], derivative, atol=1e-5)


@pytest.mark.parametrize("after", [[], [5.5], [5.5, 4.1]])
def test_a_surge_of_unemployment_leaves_the_natural_rate_before_it_alone(after):
    rates = 5 + np.sin(np.arange(40) * 0.8)
    calm = labour.natural_rate(rates, size=1).trend
    surged = labour.natural_rate(np.r_[rates, 11, after], size=1).trend
    assert abs(surged.mean[39] - calm.mean[39]) < np.sqrt(covariance(calm)[39, 39]) / 2
