"""GDP in levels draws one notice, and nothing that is rightly given as it is does."""

import numpy as np
import pytest
from support import DATA, dated, log_us, simulate, us

import nowcycle as nc
from nowcycle.diagnostics.unlogged import grows_exponentially
from nowcycle.notices import collecting
from nowcycle.series.dated import to_dated

LEVEL = us("GDPC1")[:"2019"]


def fires(x):
    return grows_exponentially(to_dated(x, "x"))


@pytest.mark.parametrize("estimate", [nc.extract, nc.output_gap])
@pytest.mark.parametrize("x", [LEVEL, LEVEL["2010":].rename("late"), LEVEL / 200])
def test_one_notice_names_the_way_out(estimate, x):
    with collecting():
        notices = [each for each in estimate(x).notices if each.kind != "short"]
    assert [each.kind for each in notices] == ["unlogged"]
    assert all(way in notices[0].text for way in ("100·ln", "--log", "transform: log"))


def test_annual_and_monthly_levels():
    assert fires(nc.aggregate(LEVEL, "A")[-25:])
    assert fires(us("M2SL"))


@pytest.mark.parametrize("years", [slice(None), slice("1981"), slice("1980", "2007")])
def test_logs_rates_balances_and_ratios(years):
    levels = [us(path.stem) for path in DATA.glob("[A-Z]*.csv")]
    logs = [scale * np.log(x) for x in levels if x.min() > 0 for scale in (1, 100)]
    rates = [us(name) for name in ("UNRATE", "FEDFUNDS", "GS10")]
    balances = [us("GS10") - us("FEDFUNDS"), LEVEL.diff()]
    ratios = [100 * nc.aggregate(us("M2SL"), "Q") / us("GDP"), us("GPDIC1") / LEVEL]
    rebased = log_us("GDPC1") - log_us("GDPC1").iloc[0] + 1
    assert not any(fires(x.loc[years]) for x in [*logs, *rates, *balances, *ratios, rebased])


def test_random_walks_with_drift():
    assert not any(fires(dated(5 + simulate(200, mean=0.6, seed=seed))) for seed in range(200))


def test_the_credit_gap_takes_its_ratio_as_it_is():
    assert nc.extract(LEVEL / 100, method=nc.CreditGap()).notices == ()
