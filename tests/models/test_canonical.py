import numpy as np
import pytest

import nowcycle as nc


@pytest.mark.parametrize(("degrees", "component"), [(91, "seasonal"), (95, "transitory")])
def test_a_root_is_seasonal_only_within_two_degrees_of_a_season(degrees, component):
    ar = [2 * 0.7 * np.cos(np.radians(degrees)), -(0.7**2)]
    model = nc.Arima((2, 1, 0), (0, 1, 1, 4), ar=ar, seasonal_ma=[-0.5])
    roots = np.roots(nc.theory.component_models(model)[component].ar)
    assert np.abs(roots - 0.7 * np.exp(1j * np.radians(degrees))).min() < 1e-8
