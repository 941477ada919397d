"""The rule behind shocks="auto", and the notice of an undeclared break."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import GDP, airline, dated, simulate, today

from nowcycle.diagnostics.episodes import find_episodes
from nowcycle.series.dated import to_dated


def found(x):
    shocks, breaks = find_episodes(to_dated(x, "x"))
    return [[str(x.index[at]) for at in (each[0], each[-1])] for each in shocks], [
        str(x.index[at]) for at in breaks
    ]


def hit(x, at, depths):
    return x - np.pad(depths, (at, len(x) - at - len(depths)))


def test_at_no_date_is_an_ordinary_us_recession_a_shock_and_2020_is_one_from_its_second_quarter():
    x = 100 * np.log(today("GDPC1"))
    for end in x.index[20:]:
        shocks, breaks = found(x[:end])
        assert ([first for first, _ in shocks], breaks) == (["2020Q1"] * (str(end) > "2020Q1"), [])


@given(st.integers(0, 999), st.floats(0.01, 100), st.sampled_from([-1, 1]))
def test_a_fall_that_passes_is_found_in_any_year_unit_and_direction(seed, scale, sign):
    calm, at = dated(simulate(160, mean=0.5, seed=seed)), 50 + seed % 90
    assert found(calm) == ([], [])
    ((first, last),), breaks = found(sign * scale * hit(calm, at, [20, 9]))
    assert (first in map(str, calm.index[at - 1 : at + 1]), breaks) == (True, [])
    assert str(calm.index[at + 1]) <= last < str(calm.index[at + 12])


def test_a_fall_that_stays_is_first_a_provisional_shock_and_then_a_break():
    x = GDP - 15 * (GDP.index >= "1995Q3")
    assert found(x[:"1995Q4"]) == ([["1995Q3", "1995Q4"]], [])
    assert found(x[:"1996Q1"]) == found(x) == ([], ["1995Q3"])


@pytest.mark.parametrize(
    ("growth", "depths", "breaks"),
    [(2, [12] * 10, 1), (6, [12] * 10, 0), (0, [12, 11, 7, *[7] * 7], 0)],
    ids=["it stays", "the old level is regained", "much of it is undone"],
)
def test_no_break_is_advised_for_a_fall_that_was_made_up(growth, depths, breaks):
    x = dated(0.5 * simulate(50, mean=2 * growth), freq="Y")
    assert found(hit(x, 40, depths))[1].count("2010") == breaks


@pytest.mark.parametrize(
    ("growth", "depths", "breaks"),
    [(2, [14] * 3, 1), (2, [14] * 2, 0), (2, [14, 13, 11.5], 0), (3, [14] * 8, 0)],
    ids=["it stays", "too soon to say", "it is shrinking", "regained in four years"],
)
def test_nor_for_one_that_may_yet_be(growth, depths, breaks):
    x = dated(0.2 * simulate(40 + len(depths), mean=5 * growth), freq="Y")
    assert found(hit(x, 40, depths))[1].count("2010") == breaks


def test_nor_for_the_rise_that_makes_it_up():
    x = dated(0.5 * simulate(50, mean=2), freq="Y")
    assert "2013" in found(hit(x, 43, [-16] * 7))[1]
    assert "2013" not in found(hit(x, 41, [16, 16]))[1]


def test_a_recovery_that_stalls_ends_the_shock_there():
    x = dated(0.3 * simulate(120, mean=2)) - 6 * (np.arange(120) >= 80)
    assert found(hit(x, 80, [14, 7, 3])) == ([["1990Q1", "1990Q3"]], [])


@pytest.mark.parametrize(
    "x",
    [
        hit(dated(simulate(240), freq="M"), 200, [15]),
        hit(airline(120, 12), 119, [15]),
        dated(np.repeat([1.0, 5, 1.25, 1.5], 20)),
    ],
    ids=["a month's blip", "a seasonal series' last value", "a policy rate"],
)
def test_what_is_no_episode(x):
    assert found(x) == ([], [])


def test_the_seasons_hide_no_shock():
    assert found(hit(airline(80, 4), 60, [14, 10, 5]))[0][0][0] == "2005Q1"
