import numpy as np
import pytest
import statsmodels.api as sm
from statsmodels.tsa.tsatools import lagmat
from support import simulate

import nowcycle as nc
from nowcycle.theory.spurious import _autoregressions


def test_the_autocorrelations_of_a_sum_weigh_each_model_by_its_variance():
    # The differences of a walk and a noise have a variance of 3 + 2 and a first covariance of −1.
    models = [nc.Arima((0, 1, 0), variance=3), nc.Arima((0, 0, 0), variance=1)]
    ours = nc.theory.cycle_autocorrelations(models, nc.Weights({0: 1, 1: -1}), lags=2)
    np.testing.assert_allclose(ours, [1, -1 / 5, 0], atol=1e-12)


def test_the_autoregression_of_a_draw_equals_statsmodels():
    x = simulate(60, [1.2, -0.6], d=0)
    lagged, later = lagmat(x, 4, trim="both", original="sep")
    peer, ours = sm.OLS(later, lagged).fit(), _autoregressions(x[None])
    assert (ours["f"][0], ours["ar4"][0]) == pytest.approx((peer.fvalue, peer.params[3]))
