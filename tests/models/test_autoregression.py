import numpy as np
import pandas as pd
from scipy.signal import lfilter

from nowcycle.models.bvar.autoregression import MAX_ROOT, Regressors


def test_the_regressors_are_the_lags_the_last_tilts_and_the_fading_sums():
    v = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 4)))
    lagged = [v.shift(lag, fill_value=0).to_numpy() for lag in (1, 2, 3)]
    sums = lfilter([1], [1, -0.8], lagged[0][:, :2], axis=0)
    expected = np.hstack([*(each[:, :2] for each in lagged), lagged[0][:, 2:3], sums])
    design = Regressors(main=2, tilts=1, lags=3, fading=0.8).design(v.to_numpy())
    np.testing.assert_allclose(design, expected, atol=1e-12)


def test_an_explosive_autoregression_has_all_its_roots_scaled_down_alike():
    def roots(coefficients, fading):
        """Of (1 − a₁B − a₂B²)(1 − φB) − gB."""
        first, second, on_sum = coefficients[0]
        return np.sort(
            np.roots(np.convolve([1, -first, -second], [1, -fading]) - [0, on_sum, 0, 0])
        )

    explosive = np.array([[0.7, 0.4, 0.05]])
    before, after = roots(explosive, 0.8), roots(*Regressors(1, 0, 2, 0.8).stable(explosive))
    np.testing.assert_allclose(after, before * MAX_ROOT / np.abs(before).max())
