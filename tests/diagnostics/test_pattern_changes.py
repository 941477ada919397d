import numpy as np
import pytest
from support import GDP, WALK, airline, dated, log_us, simulate

import nowcycle as nc
from nowcycle.notices import collecting


def kinds(call):
    with collecting() as notices:
        call()
    return [notice.kind for notice in notices]


@pytest.mark.parametrize("season", [4, 12])
def test_new_seasons_are_dated_to_within_two_years(season):
    x = airline(16 * season, season)
    x.iloc[10 * season :] += 12 * np.resize([1, -1, -1, 1], 6 * season)
    with collecting() as notices:
        nc.decompose(x)
    (notice,) = [each for each in notices if each.kind == "pattern"]
    assert 1998 <= int(notice.periods[0][:4]) <= 2001


def test_seasons_that_move_slowly_draw_no_notice():
    model = nc.Arima((0, 1, 1), (0, 1, 1))
    series = [airline(80, 4, seed=seed) for seed in range(20)]
    series += [log_us(name)["1985":] for name in ("HOUSTNSA", "PAYNSA", "UNRATENSA", "CPIAUCNS")]
    assert not [x for x in series if "pattern" in kinds(lambda x=x: nc.decompose(x, model))]


def test_a_fall_in_growth_is_named_only_where_the_model_has_one_rate():
    x = dated(simulate(200) + np.repeat([2.2, 0.2], 100).cumsum())
    assert "pattern" in kinds(lambda: nc.extract(x, model=WALK))
    assert kinds(lambda: nc.extract(x)) == kinds(lambda: nc.extract(GDP, model=WALK)) == []


def test_counts_with_a_run_of_zeros_warn_of_negative_adjusted_values():
    counts = np.random.default_rng(0).poisson(np.tile(60 + 40 * np.sin(np.arange(12) / 2), 10))
    assert "negative" not in kinds(lambda: nc.decompose(dated(counts, freq="M")))
    counts[60:72] = 0
    assert "negative" in kinds(lambda: nc.decompose(dated(counts, freq="M")))


def test_the_one_sided_hp_filter_warns_of_its_two_zeros():
    with pytest.warns(nc.NowcycleWarning, match="first two values are zero"):
        assert nc.hp_filter(GDP, one_sided=True).cycle[:2].tolist() == [0, 0]
