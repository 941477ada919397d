import numpy as np
import pandas as pd

from nowcycle.series.alignment import coarsen
from nowcycle.series.calendars import Calendar
from nowcycle.series.dated import to_dated


def test_the_parts_of_a_month_are_three_weeks_and_the_rest():
    days = pd.period_range("2024-01-01", "2024-02-29", freq="D")
    series = to_dated(pd.Series(days.day * 1.0, days), "day")
    last_days = coarsen(series, Calendar.named("M"), "point", with_parts=True)[1]
    np.testing.assert_array_equal(last_days, [[31, 7, 14, 21, 31], [29, 7, 14, 21, 29]])
