import numpy as np
import pytest

import nowcycle as nc


def test_the_revisions_of_a_lead_on_a_random_walk_are_its_future_shocks():
    # x_{t+3} − x_t is three shocks of sd 2. Its growth is a_{t+3} − a_t, and a_t is known.
    profile = nc.theory.revision_profile(
        nc.Arima((0, 1, 0), variance=4), nc.Weights({-3: 1, 0: -1})
    )
    np.testing.assert_allclose(profile.remaining_sd[:4] ** 2, [12, 8, 4, 0], atol=1e-10)
    assert profile.periods == 3
    assert profile.revised_growth_sd == pytest.approx(2)
    assert profile.growth_sd == pytest.approx(2 * np.sqrt(2))
