import numpy as np
import pytest
from support import dated

from nowcycle.series.transforms import transform


@pytest.mark.parametrize(("frequency", "per_year"), [("Y", 1), ("Q", 4), ("M", 12)])
def test_steady_growth_has_the_same_annual_rate_at_any_frequency(frequency, per_year):
    x = dated(np.exp(0.03 * np.arange(20) / per_year), "1990-01", frequency)
    np.testing.assert_allclose(transform(x, "annualised_growth"), 3)
