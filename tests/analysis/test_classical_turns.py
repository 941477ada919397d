import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st
from support import DATA, dated, gap_reference, log_us, simulate

import nowcycle as nc


def test_the_dates_equal_two_peers():
    turns = nc.classical_turns(100 * np.log(gap_reference("us_filters")["gdp"]))
    assert turns["kind"].to_dict() == gap_reference("turning_points")["turn"].to_dict()


def test_every_official_recession_but_that_of_2001_shows_in_gdp():
    """GDP never fell for two quarters in 2001. The window allows a date to be two quarters off."""
    turns, official = nc.classical_turns(log_us("GDPC1")), pd.read_csv(DATA / "recessions.csv")
    found = turns.index[turns["kind"] == "peak"].asi8
    peaks = pd.PeriodIndex(official["peak_quarter"], freq="Q")
    assert [str(p) for p in peaks if np.abs(found - p.ordinal).min() > 2] == ["2001Q1"]


def test_a_deep_fall_counts_however_short_it_is():
    x = log_us("GDPC1")["2010":"2021"]
    x["2020Q1"] = x["2019Q4"] + 0.5
    assert nc.classical_turns(x).index.astype(str).tolist() == ["2020Q1", "2020Q2"]
    assert len(nc.classical_turns(x, deep=20)) < 2


def test_a_turn_is_provisional_for_a_cycle():
    x = log_us("GDPC1")["2003":]
    flags = [nc.classical_turns(x[:end])["provisional"].tolist() for end in ("2010Q2", "2010Q3")]
    assert flags == [[False, True], [False, False]]


@given(st.integers(0, 999))
def test_turns_alternate_and_keep_their_distance(seed):
    turns = nc.classical_turns(dated(simulate(120, mean=0.2, seed=seed)), deep=1e9)
    at, kinds = turns.index.asi8, turns["kind"].to_numpy()
    assert (kinds[1:] != kinds[:-1]).all()
    assert np.diff(at).min(initial=2) >= 2
    assert (at[2:] - at[:-2]).min(initial=5) >= 5
