import numpy as np
import pytest
import statsmodels.api as sm
from support import dated, simulate

import nowcycle as nc


def test_with_gaps_the_drift_and_the_variance_are_those_of_generalised_least_squares():
    x = simulate(60, mean=0.5)
    x[[5, 20, 21, 22, 23, 40, 41]] = np.nan
    times = np.flatnonzero(~np.isnan(x))[1:]
    peer = sm.GLS(x[times] - x[0], times * 1.0, np.minimum.outer(times, times)).fit()
    fitted = nc.RandomWalk().fit(dated(x))
    assert (fitted.mean, fitted.variance) == pytest.approx((peer.params[0], peer.ssr / peer.nobs))
