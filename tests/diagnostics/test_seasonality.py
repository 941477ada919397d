import numpy as np
import pytest
from support import simulate

from nowcycle.diagnostics.seasonality import is_seasonal


@pytest.mark.parametrize("seed", range(5))
def test_persistent_growth_neither_hides_seasons_nor_passes_for_them(seed):
    # The pattern is 5% of the changes' variance, but nearly half of their surprises'.
    x, pattern = simulate(200, [0.95], seed=seed), np.resize([1.0, 1, 0, 0], 200)
    assert is_seasonal(x + pattern, 4)
    assert not is_seasonal(x, 4)
