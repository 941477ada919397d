import pytest
from support import dated, simulate

import nowcycle as nc


def test_the_targets_variance_is_the_members_weighted_by_their_shares():
    walks = [nc.Arima((0, 1, 0), variance=variance, mean=0) for variance in (1, 9)]
    result = nc.extract(dated(simulate(40)), nc.Weights({0: 1, 1: -1}), nc.Pool(walks, [1, 3]))
    assert result.reliability(0)["target_variance"] == pytest.approx(1 / 4 + 9 * 3 / 4)
