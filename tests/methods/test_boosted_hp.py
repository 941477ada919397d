import numpy as np
import pytest
from support import GDP, assert_same, gap_reference

import nowcycle as nc


@pytest.mark.parametrize(("rule", "us", "ireland"), [("bic", 8, 5), ("adf", 1, 19)])
def test_it_equals_the_authors_code(rule, us, ireland):
    one, other = gap_reference("us_filters"), gap_reference("boosted_hp_ireland", "Y")
    for x, lamb, passes, expected in (
        (100 * np.log(one["gdp"]), None, us, one[f"boosted_{rule}"]),
        (other["log_gdp"], 100, ireland, other[f"cycle_{rule}"]),
    ):
        result = nc.extract(x, method=nc.BoostedHp(lamb, rule), shocks=[])
        assert result.model.passes == passes
        assert_same(result.cycle, expected, 1e-7)


def test_it_stops_where_the_dense_criterion_first_rises():
    x = GDP.to_numpy()
    same, second = np.eye(len(x)), np.diff(np.eye(len(x)), 2, axis=0)
    rest = same - np.linalg.inv(same + 1600 * second.T @ second)
    powers = [np.linalg.matrix_power(rest, m) for m in range(1, 25)]
    fit = np.array([np.sum((power @ x) ** 2) for power in powers])
    bic = fit / fit[0] + np.log(len(x)) * np.trace(same - powers, 0, 1, 2) / np.trace(rest)
    best = np.flatnonzero(np.diff(bic) > 0)[0]
    np.testing.assert_allclose(
        nc.extract(GDP, method="boosted-hp").cycle, powers[best] @ x, atol=1e-6
    )


def test_reaching_the_limit_is_said():
    with pytest.warns(nc.NowcycleWarning, match="limit of 2 passes"):
        assert nc.BoostedHp(most=2).fit(GDP).passes == 2
