"""What `verify` takes for the same number on another machine, and what it does not."""

import numpy as np
import pandas as pd
import pytest

from nowcycle.study.archive.differences import Tolerance, in_tables


def differs(then, now):
    return any(in_tables(pd.DataFrame(then), pd.DataFrame(now), Tolerance(1e-6)))


@pytest.mark.parametrize(
    ("gain", "phases", "expected"),
    [
        (1e-14, (-2.9, 1.3), False),
        (1.0, (np.pi, -np.pi), False),
        (1.0, (0.3, 0.3001), True),
        (1.0, (np.nan, 0.3), True),
    ],
)
def test_a_phase_is_an_angle_and_counts_as_much_as_its_gain(gain, phases, expected):
    assert differs(*({"gain": [gain], "phase": [each]} for each in phases)) == expected


@pytest.mark.parametrize("column", ["se", "trend_se", "gap_low", "cycle", "rmse"])
def test_only_an_error_may_be_off_by_the_root_of_a_rounding_error(column):
    assert differs({column: [0.0]}, {column: [np.sqrt(1e-11)]}) == (column in ("cycle", "rmse"))
    assert differs({column: [1.0]}, {column: [1.001]})
