import numpy as np
import pandas as pd
import pytest

from nowcycle.series.alignment import coarsen
from nowcycle.series.calendars import Calendar
from nowcycle.series.dated import to_dated


def test_the_parts_of_a_month_are_three_weeks_and_the_rest():
    days = pd.period_range("2024-01-01", "2024-02-29", freq="D")
    series = to_dated(pd.Series(days.day * 1.0, days), "day")
    last_days = coarsen(series, Calendar.named("M"), "point", with_parts=True)[1]
    np.testing.assert_array_equal(last_days, [[31, 7, 14, 21, 31], [29, 7, 14, 21, 29]])


@pytest.mark.parametrize("code", ["M", "Q-DEC", "Y-DEC"])
def test_the_usual_calendars_agree_with_pandas(code):
    days = pd.date_range("1899-12-25", "2101-01-05", freq="13D")
    periods, calendar = days.to_period(code), Calendar(code)
    assert (calendar.containing(days.to_numpy().astype("M8[D]")) == periods.asi8).all()
    assert (calendar.first_days(periods.asi8) == periods.start_time).all()
    assert (calendar.last_days(periods.asi8) == periods.end_time.normalize()).all()
