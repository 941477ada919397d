import numpy as np
import pandas as pd
import pytest

from nowcycle.models.arima.effects import DAYS, EASTER, LEAP_YEAR, Effect, regressors
from nowcycle.series.calendars import Calendar

MONTHS, QUARTERS = Calendar.named("M"), Calendar.named("Q")


def test_a_transitory_change_fades_as_fast_in_quarters_as_in_months():
    quarterly = regressors([Effect("TC", 2)], QUARTERS, np.arange(6))[:, 0]
    np.testing.assert_allclose(quarterly, [0, 0, 1, 0.7**3, 0.7**6, 0.7**9])


@pytest.mark.parametrize("frequency", ["M", "Q"])
def test_each_trading_day_is_its_count_less_that_of_sundays(frequency):
    days = pd.date_range("1999-01-01", "2001-12-31")
    counts = pd.crosstab(days.to_period(frequency), days.day_of_week)
    ours = regressors(map(Effect, DAYS), Calendar.named(frequency), counts.index.asi8)
    np.testing.assert_array_equal(ours, counts.iloc[:, :6].sub(counts[6], axis=0))


def test_the_leap_year_effect_is_februarys_length_less_its_mean():
    months = pd.period_range("1995-01", "2004-12", freq="M")
    expected = np.where(months.month == 2, months.days_in_month - 28.25, 0)
    np.testing.assert_allclose(regressors([Effect(LEAP_YEAR)], MONTHS, months.asi8)[:, 0], expected)


def test_easter_adds_nothing_to_any_month_in_the_long_run():
    months = pd.period_range("1900-01", "2099-12", freq="M")
    by_year = regressors([Effect(EASTER)], MONTHS, months.asi8).reshape(200, 12)
    # A share has an sd of at most one half.
    assert np.abs(by_year.mean(axis=0)).max() < 3 * 0.5 / np.sqrt(200)
