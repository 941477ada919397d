import numpy as np
from scipy.signal import freqz

import nowcycle as nc


def test_monthly_x11_is_its_chain_of_moving_averages_with_a_henderson_of_13_terms():
    frequencies, lags = np.linspace(0, np.pi, 200), np.arange(-6, 7)

    def gain(weights, step=1):
        delay = np.exp(1j * step * frequencies * (len(weights) // 2))
        return (freqz(weights / np.sum(weights), 1, step * frequencies)[1] * delay).real

    # Henderson's weights keep a cubic, and have the least squared third differences.
    third = np.diff(np.eye(19)[:, 3:-3], 3, axis=0)
    powers = np.vander(lags, 4, increasing=True)
    smooth = np.linalg.solve(third.T @ third, powers)
    henderson = gain(smooth @ np.linalg.solve(powers.T @ smooth, [1, 0, 0, 0]))
    detrend = 1 - gain(np.array([1, *[2] * 11, 1]))
    adjusted = 1 - detrend**2 * gain(np.array([1, 2, 3, 2, 1]), 12)
    seasonal = detrend * gain(np.array([1, 2, 3, 3, 3, 2, 1]), 12) * (1 - henderson * adjusted)
    np.testing.assert_allclose(gain(nc.theory.x11_weights(12)), 1 - seasonal, atol=1e-10)
