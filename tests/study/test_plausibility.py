import itertools
from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT, dated, reference, today

import nowcycle as nc
from nowcycle.study.refresh.gate import is_cut_off
from nowcycle.study.refresh.plausibility import doubt, remark

GDP = today("GDPC1")[:"2019"]


def changed(x, where, value):
    x = x.copy()
    x[where] = value
    return x


@pytest.mark.parametrize("name", ["GDPC1", "UNRATE", "INDPRO", "PAYEMS", "FEDFUNDS", "HOUSTNSA"])
def test_2008_and_2021_pass_one_release_at_a_time_and_all_at_once(name):
    x = today(name)
    for series in (x, 100 * np.log(x).diff()):
        ends = [*series["2008":"2009"].index, *series["2021":"2021"].index]
        assert not [end for end in ends if doubt(series[:end], series[: end - 1])]
        assert not doubt(series[:"2019"], series[:"2007"])


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.floats(0.12, 0.95), st.sampled_from([-1, 1]))
def test_a_move_of_gdp_far_beyond_that_of_2020_is_held(size, sign):
    x = today("GDPC1")
    assert "2026Q2" in doubt(changed(x, "2026Q2", x["2026Q1"] * (1 + sign * size)), x[:-1])


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.floats(-0.065, 0.03), st.floats(0.001, 1000))
def test_a_deep_recession_passes_in_any_units(move, factor):
    assert not doubt(factor * changed(GDP, "2019Q4", GDP["2019Q3"] * (1 + move)), GDP[:-1])


def test_the_growth_rate_of_a_recovery_passes_once_the_collapse_is_accepted():
    growth = 100 * np.log(today("GDPC1")["1985":]).diff()
    assert doubt(growth[:"2020Q2"], growth[:"2020Q1"])
    growth["2020Q1"] = 0.5  # so that the whole fall is in one quarter
    assert not doubt(growth[:"2020Q3"], growth[:"2020Q2"])
    assert doubt(changed(growth[:"2020Q3"], "2020Q3", 25), growth[:"2020Q2"])


def continued(x, first, values):
    return pd.concat([x, dated(values, first)])


def test_dates_must_follow_on_and_have_begun():
    day, last = date(2020, 5, 1), GDP.iloc[-1]
    assert not doubt(continued(GDP, "2020Q1", [last + 9]), GDP, day)
    for first in ("2062Q1", "2206Q1", "2021Q1"):
        assert "not begun" in doubt(continued(GDP, first, [last + 9]), GDP, day)
        assert "no value between" in doubt(continued(GDP, first, [last + 9]), GDP)
    forecast = continued(GDP, "2020Q1", last + 99 * np.arange(1, 9))
    assert "forecasts" in doubt(forecast, GDP, day)
    forecast.attrs["last_actual"] = "2019"
    assert not doubt(forecast, GDP, day)
    assert "carried forward" in doubt(continued(GDP, "2020Q1", [last] * 6), GDP)
    assert not doubt(continued(GDP, "2020Q1", [last + 9]), continued(GDP, "2162Q1", [last + 9]))


def test_a_month_lost_to_a_shutdown_and_a_rate_that_stands_still_pass():
    jobless = today("UNRATE")
    assert np.isnan(jobless["2025-10"])
    assert not doubt(jobless[:"2025-11"], jobless[:"2025-09"])
    policy = (4 * today("FEDFUNDS")).round() / 4
    assert not doubt(policy[:"2014"], policy[:"2008"])


@pytest.mark.parametrize(
    ("wrong", "why"),
    [
        *((today(name)[:"2019"], "another series") for name in ("GDP", "PCECC96", "HOANBS")),
        (np.log(GDP), "another series"),
        (-GDP, "sign"),
        (0 * GDP, "all its values are 0"),
        (GDP.shift(1).bfill(), "off by a row"),
    ],
)
def test_another_series_is_no_rebasing(wrong, why):
    assert why in doubt(wrong, GDP)


def test_a_rate_for_its_complement_or_without_seasonal_adjustment_is_another_series():
    jobless = today("UNRATE")[:"2019"]
    for wrong in (100 - jobless, today("UNRATENSA")[:"2019"]):
        assert "another series" in doubt(wrong, jobless)


@pytest.mark.parametrize("period", ["1947Q1", "1990Q3", "2019Q3", "2019Q4"])
@pytest.mark.parametrize("factor", [10, 0.1, 1000, 0.001, -1, 4, 1.4, 0])
def test_a_slip_is_found_with_its_period_in_an_old_value_or_a_new_one(period, factor):
    slipped = changed(GDP, period, factor * GDP[period])
    assert period in doubt(slipped, GDP[:-1])
    assert not doubt(GDP, slipped[:-1])  # its correction passes


def test_swapped_digits_and_a_lost_decimal_point_are_found():
    jobless = today("UNRATE")[:"2019"]
    assert (jobless.iloc[-1], round(GDP.iloc[-1], -3)) == (3.6, 21000)
    for value in (36, 0.36, 6.3):
        assert "slip" in doubt(changed(jobless, "2019-12", value), jobless[:-1])
    assert "slip" in doubt(changed(GDP, "2019Q4", 29085.0), GDP[:-1])


@pytest.mark.parametrize("factor", [1000, 0.25, 1.15])
@pytest.mark.parametrize("name", ["GDPC1", "CPIAUCSL"])
def test_a_part_in_other_units_is_found_and_a_whole_rebasing_is_only_noted(name, factor):
    x = today(name)[:"2019"]
    assert "other units" in doubt(pd.concat([x[:"2009"], factor * x["2010":]]), x)
    assert not doubt(factor * x, x[:-1])
    assert remark(factor * x, x[:-1]).endswith(f"about {factor:.3g} times what they were")


def test_a_series_may_not_lose_either_end_its_middle_or_its_frequency():
    for shorter in (GDP[1:], GDP[:-1], changed(GDP, slice("1980", "1989"), np.nan)):
        assert "cut short" in doubt(shorter, GDP)
    assert "frequency" in doubt(nc.aggregate(GDP, "A"), GDP)


def test_the_2023_benchmark_revision_passes_with_a_note_and_a_routine_one_without():
    then = nc.read(ROOT / "data/2022/GDPC1.csv")["GDPC1"]
    assert not doubt(today("GDPC1"), then)
    assert "benchmark revision" in remark(today("GDPC1"), then)
    assert not remark(changed(GDP, slice("2018", None), 1.004 * GDP["2018":]), GDP)


def test_only_the_philadelphia_vintages_that_lose_their_start_or_add_2020_are_held():
    table = nc.read_vintages(reference("data/vintages/ROUTPUTQvQd.xlsx"))
    for (_, old), (_, new) in itertools.pairwise(table.items()):
        is_2020 = str(new.last_valid_index()) == "2020Q2"
        assert bool(doubt(new, old)) == (
            new.first_valid_index() > old.first_valid_index() or is_2020
        )


def test_text_is_cut_off_wherever_its_last_row_stops_short():
    old = b"date,a,b\n" + b"".join(b"%d,1.25,3.50\n" % year for year in range(1990, 2010))
    row = b"2010,1.75,4.25"
    for whole in (old + row, old[:-1], old + b"Source: BEA, 2010"):
        assert not is_cut_off(whole, old)
    assert all(is_cut_off(old + row[:n], old) for n in range(1, len(row)))
    assert all(is_cut_off(old[:-n], old) for n in range(2, len(row)))
