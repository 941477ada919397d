import numpy as np
import pytest
from scipy.signal import freqz

import nowcycle as nc
from nowcycle.theory.components import _correlation_se
from nowcycle.theory.processes import quadrature


@pytest.mark.parametrize("d", [1, 2])
def test_hp_splits_the_trend_cycles_spectrum_by_its_gain(d):
    models = nc.theory.component_models(nc.Arima((0, d, 1), ma=[-0.3]), 1600)
    frequencies = np.linspace(0.1, 3, 20)
    whole, trend, cycle = (
        variance * np.abs(freqz(ma, ar, frequencies)[1]) ** 2
        for ar, ma, variance in (models[name] for name in ("trend_cycle", "trend", "cycle"))
    )
    gain = 1 / (1 + 1600 * (2 * np.sin(frequencies / 2)) ** 4)
    np.testing.assert_allclose([trend, cycle], [gain * whole, (1 - gain) * whole], rtol=1e-6)


def test_the_correlation_of_two_white_noises_has_its_textbook_standard_error():
    # b_t = 0.6 a_t + 0.8 a_{t−60}, and a sample of 50 never sees that lag.
    frequencies = quadrature()[0]
    b = 0.6 + 0.8 * np.exp(-60j * frequencies)
    assert _correlation_se(np.ones(len(b)), b, 50) == pytest.approx((1 - 0.6**2) / np.sqrt(50))
