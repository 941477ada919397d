import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st
from support import dated, log_us, simulate

import nowcycle as nc


def turns(values, **rule):
    return list(nc.turning_points(np.array(values, dtype=float), **rule)["kind"].items())


def test_a_turn_needs_two_periods_in_the_new_direction():
    values = [0, 1, 2, 1, 3, 4, 3, 2, 2, 1, 2, 3, 2]
    assert turns(values) == [(5, "peak"), (9, "trough")]
    assert turns(values, run=1) == [
        (2, "peak"),
        (3, "trough"),
        (5, "peak"),
        (9, "trough"),
        (11, "peak"),
    ]
    assert turns(values, run=3) == [(5, "peak")]


def test_of_two_close_peaks_the_higher_stays():
    values = [0, 1, 2, 3, 2, 1, 3, 5, 4, 3, 2, 1, 0, 1, 2]
    assert turns(values, min_cycle=6) == [(7, "peak"), (12, "trough")]


@given(st.integers(0, 999), st.integers(1, 3), st.integers(0, 6), st.integers(0, 15))
def test_turns_alternate_and_keep_their_distance(seed, run, phase, cycle):
    found = nc.turning_points(simulate(120, seed=seed), run, phase, cycle)
    at, kinds = found.index.to_numpy(), found["kind"].to_numpy()
    assert (kinds[1:] != kinds[:-1]).all()
    assert (np.diff(at) >= max(phase, run)).all()
    assert (at[2:] - at[:-2] >= cycle).all()


def test_the_gdp_cycle_turns_at_the_great_recession():
    found = nc.turning_points(nc.cf_filter(log_us("GDPC1")).cycle, min_phase="9m")["2007":"2009"]
    assert found["kind"].tolist() == ["peak", "trough"]
    assert str(found.index[1]) in ("2009Q2", "2009Q3")


def test_signals_say_when_each_turn_came_and_went():
    vintages = {
        5: [0, 1, 2, 3, 2, 1],  # a peak…
        6: [0, 1, 2, 3, 4, 5, 6],  # …that is revised away
        7: [0, 1, 2, 3, 4, 5, 6, 7],
        8: [0, 1, 2, 3, 4, 5, 6, 7, 8],
        9: [0, 1, 2, 3, 4, 5, 6, 7, 6, 5],  # a peak…
        10: [0, 1, 2, 3, 4, 5, 6, 7, 8, 7, 6],  # …whose date moves by one
    }
    triangle = pd.DataFrame({pd.Period("1970Q1") + end: dated(v) for end, v in vintages.items()})
    signals = nc.turning_signals(triangle)
    assert signals["period"].astype(str).tolist() == ["1970Q4", "1972Q1"]
    assert signals["signalled"].astype(str).tolist() == ["1971Q2", "1972Q2"]
    assert signals["delay"].tolist() == [2, 1]
    assert str(signals["withdrawn"][0]) == "1971Q3"
    assert pd.isna(signals["withdrawn"][1])


def test_the_signals_that_stand_are_the_final_turns():
    result = nc.extract(log_us("GDPC1"), model=nc.RandomWalk())
    signals = nc.turning_signals(result.revisions())
    assert (
        signals.loc[signals["withdrawn"].isna(), "period"].tolist()
        == nc.turning_points(result.cycle).index.tolist()
    )
    assert signals["withdrawn"].notna().any()


def test_the_amplitude_rule_keeps_a_waves_turns_and_drops_those_of_its_noise():
    time = np.arange(400)
    x = 3 * np.sin(2 * np.pi * time / 80) + 0.3 * simulate(400, [0.7], d=0)
    turns = nc.turning_points(x, min_amplitude=2.5)
    assert len(nc.turning_points(x)) > 3 * len(turns)
    # Noise of sd 0.42 can move a turn to where the wave is three sd lower: 12 periods away.
    np.testing.assert_allclose(turns.index, np.arange(20, 400, 40), atol=12)


@given(st.integers(0, 999), st.floats(0.1, 4))
def test_censored_turns_alternate_around_zero_and_are_that_far_apart(seed, least):
    turns = nc.turning_points(simulate(150, [1.3, -0.5], d=0, seed=seed), min_amplitude=least)
    heights = turns["value"] * turns["kind"].map({"peak": 1, "trough": -1})
    assert (heights > 0).all()
    assert (turns["value"].diff().abs()[1:] >= least).all()
    assert (turns["kind"] != turns["kind"].shift()).all()


def test_a_turn_is_provisional_near_the_end_and_until_the_cycle_has_left_it():
    rise = [-3, -2, -1, 0, 1, 2, 3]

    def is_provisional(*after):
        return nc.turning_points(dated([*rise, *after]), min_amplitude=2)["provisional"].item()

    assert is_provisional(1, -1, -2)
    assert is_provisional(2.9, 2.8, 2.7, 2.6, 2.5, 2.4)
    assert not is_provisional(2, 1, 0, -1, -2, -3)
