import numpy as np
import pytest

from nowcycle.models.arima.outliers import critical_value


@pytest.mark.parametrize("size", [120, 200, 300])
def test_the_critical_value_is_near_the_extreme_value_limit_at_two_and_a_half_per_cent(size):
    # The largest of n absolute normal values tends to a Gumbel law.
    scale = np.sqrt(2 * np.log(size))
    location = scale - np.log(4 * np.pi * np.log(size)) / (2 * scale)
    limit = location - np.log(-np.log(0.975) / 2) / scale
    assert critical_value(size) == pytest.approx(limit, abs=0.05)
