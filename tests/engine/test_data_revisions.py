import numpy as np
import pandas as pd
import pytest
from support import dated, reference, simulate, vintages_of

import nowcycle as nc

TRUTH = dated(900 + simulate(260, mean=0.5), "1950Q1")
MODEL, NOISE = nc.Arima((0, 1, 0), variance=1, mean=0.5), 1.5
LAST = nc.Weights({0: 1, 1: -1})  # it needs no forecast, so only the data can revise it


def published(noise=NOISE):
    """Each first release is off by a noise, which the next one corrects. The base keeps moving."""
    table, rng = vintages_of(TRUTH, "1960Q1", "2014Q4"), np.random.default_rng(1)
    for k, date in enumerate(table):
        table.loc[table[date].last_valid_index(), date] += noise * rng.normal()
        table[date] += 30 * (k // 20)
    return table


@pytest.mark.parametrize("as_given", [lambda table: table, lambda table: np.exp(table / 100)])
def test_the_band_learns_the_size_of_revisions_in_logs_or_levels(as_given):
    result = nc.extract(TRUTH, LAST, MODEL, vintages=as_given(published()))
    assert result.se.iloc[-1] == pytest.approx(NOISE, rel=3 / np.sqrt(2 * 48))
    assert result.at()[1] == pytest.approx(result.se.iloc[-1])
    assert result.se.iloc[-10] < 0.1 * NOISE


def test_it_mends_the_coverage_of_a_backtest():
    table, options = published(12), {"start": "1975", "end": "2009", "every": 2}
    plain, wide = (nc.backtest(table, model=MODEL, vintages=v, **options) for v in (None, True))
    covers = [(run["revision"].abs() < 1.645 * run["se"]).mean() for run in (plain, wide)]
    assert covers[0] < 0.9 - 3 * np.sqrt(0.09 / 70) < covers[1]
    pd.testing.assert_series_equal(plain["cycle"], wide["cycle"])


def test_no_later_vintage_is_looked_at():
    table, x = published(), TRUTH[:"1990Q4"]
    spoilt = table.mul(np.where(table.columns > "1991-01-01", 3, 1))
    assert nc.extract(x, vintages=spoilt).se.equals(nc.extract(x, vintages=table).se)


def test_a_record_worse_than_the_model_expects_widens_the_band_and_a_better_one_does_not():
    table = vintages_of(TRUTH, "1990Q1", "2014Q4")
    for variance, is_wider in ((0.05, True), (20, False)):
        model = nc.Arima((0, 1, 0), variance=variance, mean=0.5)
        plain, told = (nc.extract(TRUTH, model=model, vintages=v).at()[1] for v in (None, table))
        assert (told > 2 * plain) if is_wider else (told == pytest.approx(plain))


def test_too_few_vintages_and_those_of_another_series_are_named():
    with pytest.warns(nc.NowcycleWarning, match="does not count revisions"):
        nc.extract(TRUTH, vintages=published().iloc[:, -9:])
    with pytest.raises(nc.InputError, match="does not move like x"):
        nc.extract(dated(simulate(260, seed=5), "1950Q1"), vintages=published())


def test_on_us_vintages_it_foresees_how_much_revised_data_move_the_estimate():
    table = 100 * np.log(nc.read_vintages(reference("data/vintages/ROUTPUTQvQd.xlsx")))
    options = {"method": "output-gap", "start": "1975", "end": "2015", "every": 5}
    plain, wide = (nc.backtest(table, vintages=v, **options) for v in (None, True))
    foreseen = np.sqrt(np.mean(wide["se"] ** 2 - plain["se"] ** 2))
    assert foreseen == pytest.approx(
        np.sqrt(np.mean(plain["data"] ** 2)), rel=3 / np.sqrt(2 * len(plain))
    )
