import pytest
from support import dated, simulate, vintages_of

import nowcycle as nc

X, Z = dated(simulate(60)), dated(simulate(200, d=0, seed=1), "1970-01", "M")


@pytest.mark.parametrize(("lag", "last"), [(0, "1984-12"), (2, "1984-10"), (-1, "1985-01")])
def test_a_vintage_sees_the_months_that_ended_before_it_less_their_lag(lag, last):
    vintage, model = vintages_of(X, "1984Q4", "1984Q4"), nc.Kernel(3)
    run = nc.backtest(vintage, None, model, {"z": Z}, "1984Q4", lags={"z": lag}, jobs=1)
    assert run["cycle"].iloc[0] == pytest.approx(
        nc.extract(X, None, model, {"z": Z[:last]}).at()[0]
    )
