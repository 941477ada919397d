import numpy as np
import pytest
from statsmodels.tsa.filters.hp_filter import hpfilter
from support import assert_same, dated, gap_reference, simulate

import nowcycle as nc


@pytest.mark.filterwarnings("ignore::nowcycle.NowcycleWarning")
@pytest.mark.parametrize("country", ["US", "GB", "ES", "JP", "CN"])
def test_it_equals_the_published_gaps(country):
    table = gap_reference("credit_gaps")
    result = nc.extract(table[f"{country}_ratio"], method=nc.CreditGap())
    assert_same(result.cycle, table[f"{country}_gap"], 6e-5)


def test_each_gap_is_the_last_of_an_hp_run_and_sets_the_buffer():
    ratio = dated(100 + simulate(120, [0.9]))
    result = nc.extract(ratio, method="credit-gap")
    expected = [hpfilter(ratio[: end + 1], 400_000)[0].iloc[-1] for end in range(40, 120)]
    np.testing.assert_allclose(result.cycle, [np.nan] * 40 + expected, atol=1e-5)
    buffer = np.interp(expected, [2, 10], [0, 2.5])
    np.testing.assert_allclose(result.details["buffer"][40:], buffer, atol=1e-5)
    assert 0 < np.mean((buffer > 0) & (buffer < 2.5)) < 1


def test_under_ten_years_give_no_gap_and_say_so():
    with pytest.warns(nc.NowcycleWarning, match="first 40 quarters"):
        assert nc.extract(dated(simulate(30)), method="credit-gap").cycle.isna().all()
