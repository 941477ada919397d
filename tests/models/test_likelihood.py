import numpy as np
import statsmodels.api as sm
from scipy.linalg import toeplitz
from statsmodels.tsa.arima_process import arma_pacf
from support import dated, simulate

import nowcycle as nc
from nowcycle.models.arima import likelihood


def test_effects_and_their_t_ratios_are_those_of_generalised_least_squares():
    x, time = dated(simulate(60, [0.6], d=0)), np.arange(60)
    outliers = [("LS", "1975Q1"), ("AO", "1975Q2"), ("LS", "1977Q1")]
    effects = nc.Arima((1, 0, 0), ar=[0.6], outliers=outliers).fit(x).effects
    design = np.column_stack([time >= 20, time == 21, time >= 28, np.ones(60)])
    peer = sm.GLS(x.to_numpy(), design, toeplitz(0.6**time)).fit()
    effects = effects.loc[[" ".join(each) for each in outliers]]
    np.testing.assert_allclose(effects["size"], peer.params[:3])
    # Maximum likelihood divides the squares by 60, and statsmodels by 56.
    np.testing.assert_allclose(effects["t"], peer.tvalues[:3] * np.sqrt(60 / 56))


def test_the_search_starts_from_the_partial_autocorrelations_of_its_starting_values():
    ar = np.array([0.5, -0.3, 0.4])
    point = likelihood._unconstrained(ar)
    # The roots are kept 0.01% inside the unit circle.
    np.testing.assert_allclose(np.tanh(point), arma_pacf([1, *-ar], [1], 4)[1:], atol=1e-3)
    np.testing.assert_allclose(likelihood._stationary(point), ar)
