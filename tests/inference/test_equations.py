import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import multivariate_normal

from nowcycle.inference.equations import Equation, System
from nowcycle.linalg.banded import BandedCholesky


@given(st.integers(1, 40), st.integers(0, 7), st.integers(0, 99))
def test_the_band_of_the_inverse_is_that_of_the_dense_one(size, width, seed):
    root = np.random.default_rng(seed).normal(size=(size, size))
    root = np.tril(np.triu(root, -width), -1) / 3 + np.eye(size)

    def band(matrix):
        rows = [np.pad(matrix.diagonal(lag), (0, lag)) for lag in range(min(width + 1, size))]
        return np.array(rows)

    matrix = root @ root.T
    expected = band(np.linalg.inv(matrix))
    np.testing.assert_allclose(BandedCholesky(band(matrix)).inverse_band(), expected, atol=1e-8)


def noisy_ar(phi, sd, size=12):
    time = np.arange(size)
    return [
        Equation(time[:1], [(0, 0, 1)], 1 / np.sqrt(1 - phi**2)),
        Equation(time[1:], [(0, 0, 1), (0, 1, -phi)], 1.0),
        Equation(time, [(1, 0, 1), (0, 0, -1)], sd),
    ]


def solved(y, phi=0.7, sd=0.5):
    system = System(np.column_stack([y * np.nan, y]), noisy_ar(phi, sd))
    coefficients, log_sds = system.coefficients(noisy_ar(phi, sd))
    return system.solve(coefficients[:, 0]), log_sds[0]


def test_mean_errors_weights_draws_and_likelihood_are_the_textbook_ones():
    y = np.random.default_rng(0).normal(size=12)
    y[[3, 4, 11]] = np.nan
    seen, (ours, log_sds) = ~np.isnan(y), solved(y)
    prior = 0.7 ** np.abs(np.subtract.outer(range(12), range(12))) / (1 - 0.49)
    joint = prior[np.ix_(seen, seen)] + 0.25 * np.eye(9)
    gain = prior[:, seen] @ np.linalg.inv(joint)
    posterior = prior - gain @ prior[seen]
    np.testing.assert_allclose(ours.mean[:, 0], gain @ y[seen])
    np.testing.assert_allclose(ours.variance({0: 1}), posterior.diagonal())
    np.testing.assert_allclose(ours.weights({0: 1}, 5)[seen, 1], gain[5])
    assert ours.log_likelihood(log_sds) == pytest.approx(
        multivariate_normal(cov=joint).logpdf(y[seen])
    )
    draws = ours.errors(0, 20_000, np.random.default_rng(1))
    np.testing.assert_allclose(
        np.cov(draws), posterior, atol=4 * posterior.max() * np.sqrt(2 / 20_000)
    )


def test_the_gradient_is_the_likelihoods():
    y, step = np.random.default_rng(0).normal(size=12), 1e-6
    (one, at_one), (two, at_two) = solved(y), solved(y, 0.7 + step, 0.5 + 2 * step)
    moved = one.system.expected_gradient(one) @ (two.coefficients - one.coefficients)
    change = two.log_likelihood(at_two) - one.log_likelihood(at_one)
    assert change == pytest.approx(at_one - at_two - moved, rel=1e-4)
