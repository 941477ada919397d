import numpy as np
import pytest

import nowcycle as nc
from nowcycle.series.calendars import Clock


def gain(target, clock, period):
    cycle = target.resolve(clock).split().cycle
    return cycle.response(np.array([2 * np.pi / period]))[0].real


@pytest.mark.parametrize("per_year", [4, 12])
def test_default_exponential_smoothing_has_the_gain_of_hp_at_eight_years(per_year):
    penalty = 1600 * (2 * np.sin(np.pi / 32)) ** 4
    ours = gain(nc.ExponentialSmoothing(), Clock(per_year), 8 * per_year)
    # The scaling takes sin x for x, which at π/32 is off by 0.2%.
    assert ours == pytest.approx(penalty / (1 + penalty), rel=0.004)


@pytest.mark.parametrize(
    "target", [nc.HodrickPrescott((2 * np.sin(np.pi / 40)) ** -4), nc.HodrickPrescott(period=40)]
)
def test_a_cut_off_of_forty_quarters_is_one_of_120_months_on_a_monthly_grid(target):
    assert gain(target, Clock(12, subdivisions=3), 120) == pytest.approx(0.5)
