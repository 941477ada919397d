"""When an output gap is not to be believed."""

import numpy as np
import pytest

from nowcycle.diagnostics.doubtful_gap import note_doubtful_gap, note_official_gap
from nowcycle.notices import collecting

SWINGS = np.tile([1.0, -1.0], 20)


def doubts(gap, per_year=1):
    with collecting() as notices:
        note_doubtful_gap("gdp", np.array(gap, dtype=float), per_year, str)
    return {each.kind: each for each in notices}


@pytest.mark.parametrize("per_year", [1, 4, 12])
def test_one_sign_is_noted_from_ten_years_on_and_only_while_it_lasts(per_year):
    run = np.ones(10 * per_year)
    (notice,) = doubts([*SWINGS, *run, np.nan], per_year).values()
    assert (notice.kind, notice.periods[0]) == ("one-sign", "40")
    assert "above its estimated potential for 10 years" in notice.text
    assert not doubts([*SWINGS, *run[1:]], per_year)
    assert not doubts([*SWINGS, *run, -1], per_year)


def test_a_large_gap_is_noted_in_per_cent_of_potential():
    assert "-9.5% of potential" in doubts([*SWINGS, -10])["large-gap"].text
    assert not doubts([*SWINGS, -10, 5])
    assert doubts([*SWINGS, -20, 5])["large-gap"].periods == ("40",)
    assert not doubts([np.nan, np.nan])


@pytest.mark.parametrize(
    ("at", "official", "periods"), [(38, 5.0, [("38",)]), (38, 3.0, []), (30, 9.0, [])]
)
def test_an_official_gap_far_outside_the_band_of_late_is_noted(at, official, periods):
    figures = np.append(SWINGS[:-1], np.nan)
    figures[at] = official
    with collecting() as notices:
        note_official_gap("gdp", SWINGS, np.ones(40), figures, 1, str)
    assert [each.periods for each in notices] == periods
