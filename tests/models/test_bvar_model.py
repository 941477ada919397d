from dataclasses import replace

import numpy as np
from support import dated, simulate

import nowcycle as nc


def test_four_times_the_volatility_is_four_times_the_covariance_of_the_shocks():
    x = dated(simulate(60, [0.4]))
    fitted = nc.Bvar().fit(x)
    louder = replace(fitted, volatility=4 * fitted.volatility)
    larger = replace(
        fitted, covariance=4 * fitted.covariance, drift_covariance=4 * fitted.drift_covariance
    )
    tables = (nc.extract(x, None, each).reliability() for each in (louder, larger))
    np.testing.assert_allclose(*tables, rtol=1e-6)
