import numpy as np
import pytest
from support import airline

import nowcycle as nc


@pytest.mark.parametrize(
    ("kind", "decay", "component"),
    [("AO", 0.0, "irregular"), ("TC", 0.7**3, "irregular"), ("LS", 1.0, "trend")],
)
def test_an_outlier_goes_whole_to_its_own_component(kind, decay, component):
    x, effect = airline(48, 4), np.append(np.zeros(20), 10 * decay ** np.arange(28))
    model = nc.Arima(
        (0, 1, 1), (0, 1, 1), ma=[-0.4], seasonal_ma=[-0.6], outliers=[(kind, "1995Q1")]
    )
    moved = nc.decompose(x + effect, model) - nc.decompose(x, model)
    for name in ("trend", "cycle", "seasonal", "irregular"):
        np.testing.assert_allclose(moved[name], effect * (name == component), atol=1e-7)
