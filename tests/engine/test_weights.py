import numpy as np
import pytest
from support import WALK, dated, simulate

import nowcycle as nc

RESULT = nc.extract(dated(simulate(40)), nc.Weights({-1: 1, 3: -1}), WALK)


def test_the_weight_table_counts_the_periods_before_the_estimate():
    weights = RESULT.weight_table("1975Q1").set_index("periods_before")["weight"]
    assert weights[weights.abs() > 1e-9].to_dict() == pytest.approx({-1: 1, 3: -1})


def test_the_target_gain_of_a_four_period_change_is_twice_a_sine():
    response = RESULT.frequency_response()
    expected = 2 * np.abs(np.sin(2 * response.index))
    np.testing.assert_allclose(response["target_gain"], expected, atol=1e-12)
