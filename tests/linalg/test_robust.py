import numpy as np
import pytest
from support import simulate

from nowcycle.linalg.robust import excess, local_mean, standardised


def test_a_normal_sample_is_standardised_to_unit_variance():
    # A normal variable clipped at ±1.96 has an sd of 0.955, which 1.05 restores to within 0.5%.
    assert standardised(7 + 3 * simulate(10_000, d=0)).std() == pytest.approx(1, abs=0.02)


def test_taking_out_the_excess_clips_at_the_limit_on_each_side_of_the_median():
    x = 50 + simulate(200, d=0)
    x[[20, 90]] += [15, -9]
    centre, reach = np.median(x), 2.5 * np.ptp(x) / np.ptp(standardised(x))
    np.testing.assert_allclose(x - excess(x, 2.5), x.clip(centre - reach, centre + reach))


def test_the_local_mean_halves_its_weights_every_half_life_and_skips_gaps():
    x = simulate(40, d=0)
    x[[0, 17, 18]] = np.nan
    weights = 0.5 ** (np.abs(np.subtract.outer(range(40), range(40))) / 3) * ~np.isnan(x)
    expected = weights @ np.nan_to_num(x) / weights.sum(axis=1)
    np.testing.assert_allclose(local_mean(x, 3), expected, atol=1e-8)
