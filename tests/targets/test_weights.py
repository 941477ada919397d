import nowcycle as nc
from nowcycle.series.calendars import Clock


def test_lags_in_quarters_are_three_times_as_many_on_a_monthly_grid():
    resolved = nc.Weights({-1: 1, 4: -1}).resolve(Clock(12, subdivisions=3))
    assert resolved.weights == {-3: 1, 12: -1}
