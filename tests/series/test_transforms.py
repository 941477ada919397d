import numpy as np
import pytest
from support import dated

from nowcycle import InputError
from nowcycle.series.transforms import FRED_CODES, transform


@pytest.mark.parametrize(("frequency", "per_year"), [("Y", 1), ("Q", 4), ("M", 12)])
def test_steady_growth_has_the_same_annual_rate_at_any_frequency(frequency, per_year):
    x = dated(np.exp(0.03 * np.arange(20) / per_year), "1990-01", frequency)
    np.testing.assert_allclose(transform(x, "annualised_growth"), 3)


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        (1, [1, 2, 8, 4]),
        (2, [1, 6, -4]),
        (3, [5, -10]),
        (4, 100 * np.log(2) * np.array([0, 1, 3, 2])),
        (5, 100 * np.log(2) * np.array([1, 2, -1])),
        (6, 100 * np.log(2) * np.array([1, -3])),
        (7, [200, -350]),
    ],
)
def test_each_of_freds_codes_has_a_transform(code, expected):
    x = dated([1.0, 2, 8, 4])
    result = transform(x, FRED_CODES[code])
    np.testing.assert_allclose(result, expected)
    assert result.index[-1] == x.index[-1]


def test_a_per_cent_change_takes_negative_values_but_no_zero():
    assert transform(dated([2.0, -2, -4]), FRED_CODES[7]).tolist() == [300]
    with pytest.raises(InputError, match="is 0 in 1970Q2"):
        transform(dated([2.0, 0, 4, 5]), FRED_CODES[7])
