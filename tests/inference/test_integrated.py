import numpy as np
import pytest
from support import airline, dated, simulate

import nowcycle as nc

TWICE = nc.Arima((0, 2, 0), mean=0.3)


@pytest.mark.parametrize(
    ("x", "model", "lag"),
    [
        (dated(simulate(40, d=2)), TWICE, 1),
        (
            airline(40, 4),
            nc.Arima((0, 1, 1), (0, 1, 1), ma=[-0.4], seasonal_ma=[-0.6], mean=0.3),
            4,
        ),
    ],
)
def test_the_differences_of_the_mean_path_are_the_models_mean(x, model, lag):
    path = x - nc.extract(x, nc.HodrickPrescott(), model).weight_table()["departure"]
    np.testing.assert_allclose(path.diff().diff(lag).iloc[lag + 1 :], 0.3)


def test_the_contributions_to_a_twice_integrated_forecast_sum_to_its_extrapolation():
    x = dated(simulate(40, d=2))
    total = nc.extract(x, nc.Weights({-1: 1}), TWICE).contributions().sum()
    assert total == pytest.approx(2 * x.iloc[-1] - x.iloc[-2] + 0.3)
