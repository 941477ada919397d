import numpy as np
import pytest
from support import dated

from nowcycle.diagnostics.signs import check_signs
from nowcycle.notices import collecting
from nowcycle.series.observations import Inputs, observe


@pytest.mark.parametrize(
    ("least", "row", "periods"), [(0.5, 4, [("2000-05",)]), (-0.5, 4, []), (0.5, 31, [])]
)
def test_only_a_series_that_is_never_negative_is_doubted_within_its_sample(least, row, periods):
    totals = dated([least, *range(1, 10)], "2000Q1")
    hint = dated(np.arange(33.0), "2000-01", "M", "hint")
    observations = observe(Inputs.of(totals, hint), finest=True)
    completed = np.ones(33)
    completed[row] = -2
    with collecting() as notices:
        check_signs(observations, completed)
    assert [notice.periods for notice in notices] == periods
