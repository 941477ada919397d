import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from support import GDP, assert_same, gap_reference

import nowcycle as nc


@pytest.mark.parametrize(("column", "modified"), [("hamilton_8", False), ("quast_wolters", True)])
def test_it_equals_a_peer(column, modified):
    table = gap_reference("us_filters")
    result = nc.extract(100 * np.log(table["gdp"]), method=nc.Hamilton(modified), shocks=[])
    assert_same(result.cycle, table[column], 1e-7)


@pytest.mark.parametrize(("x", "year"), [(GDP, 4), (nc.aggregate(GDP, "A"), 1)])
def test_the_modified_cycle_is_the_mean_error_from_one_to_three_years_ahead(x, year):
    def error(h):
        lags = sm.add_constant(pd.concat([x.shift(h + j) for j in range(year)], axis=1).to_numpy())
        return sm.OLS(x, lags, missing="drop").fit().resid

    expected = sum(map(error, range(year, 3 * year + 1))) / (2 * year + 1)
    assert_same(nc.extract(x, method=nc.Hamilton(True)).cycle, expected, 1e-7)


def test_a_shock_has_no_echo_two_years_later():
    hit = GDP - 12 * (GDP.index == "2013Q2")
    plain, raw = (nc.extract(x, method=nc.Hamilton(), shocks=[]).cycle for x in (GDP, hit))
    with pytest.warns(nc.NowcycleWarning, match="shock in 2013Q2"):
        cycle = nc.extract(hit, method=nc.Hamilton()).cycle
    assert (raw - plain)["2015Q2"] > 6 > 1 > abs(cycle - plain)["2015Q2"]
