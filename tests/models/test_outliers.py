import numpy as np
import pytest
from support import airline, simulate

import nowcycle as nc
from nowcycle.models.arima.effects import OUTLIERS, Effect
from nowcycle.models.arima.likelihood import Coefficients, Likelihood
from nowcycle.models.arima.outliers import critical_value, squared_lengths
from nowcycle.models.arima.sample import Sample
from nowcycle.series.dated import to_dated


@pytest.mark.parametrize("size", [120, 200, 300])
def test_the_critical_value_is_near_the_extreme_value_limit_at_two_and_a_half_per_cent(size):
    # The largest of n absolute normal values tends to a Gumbel law.
    scale = np.sqrt(2 * np.log(size))
    location = scale - np.log(4 * np.pi * np.log(size)) / (2 * scale)
    limit = location - np.log(-np.log(0.975) / 2) / scale
    assert critical_value(size) == pytest.approx(limit, abs=0.05)


@pytest.mark.parametrize(("d", "seasonal_d"), [(0, 0), (1, 0), (2, 0), (1, 1)])
def test_the_candidates_lengths_are_those_of_whitening_each(d, seasonal_d):
    series = to_dated(airline(50, 4), "x")
    sample = Sample(series, 4, d, seasonal_d, None)
    coefficients = Coefficients(*map(np.array, ([0.5, 0.2], [-0.9], [0.3], [-0.6])))
    fit = Likelihood(sample.regression(), coefficients)
    for kind, lengths in zip(OUTLIERS, squared_lengths(sample, fit), strict=True):
        columns = sample.regressors(tuple(Effect(kind, at) for at in series.grid))
        dense = (fit.whitener.whiten(sample.difference(columns)) ** 2).sum(axis=0)
        np.testing.assert_allclose(lengths, dense, rtol=1e-10, atol=1e-10)


def test_outliers_are_found_in_a_long_series():
    x = simulate(4000, [0.4])
    x[3500:] += 15
    assert "LS 3500" in nc.Arima((1, 1, 0), outliers=True).fit(x).effects.index
