import numpy as np
import pandas as pd
import pytest
from support import GDP, WALK, dated, log_us, simulate, us

import nowcycle as nc
from nowcycle.analysis.probabilities import events

X, COUNT = GDP["1995":], 4000
CASES = {
    "default": {},
    "gaps and a horizon": {"model": nc.Arima((1, 1, 1)), "exclude": "2005", "horizon": 4},
    "pool": {"model": nc.Pool([WALK, nc.Kernel()])},
    "shock": {"shocks": "2019Q1:2019Q3"},
    "common slope": {
        "model": nc.CommonSlope(),
        "covariates": {"ip": log_us("INDPRO")["1995":"2019"]},
    },
    "gap": {"method": "output-gap", "covariates": {"utilisation": us("CUMFN")[:"2019"]}},
}


@pytest.mark.parametrize("settings", CASES.values(), ids=CASES)
def test_draws_spread_around_the_cycle_by_its_standard_error(settings):
    result = nc.extract(X, **settings)
    draws = result.draws(COUNT, seed=1)
    assert draws.equals(result.draws(COUNT, seed=1))
    np.testing.assert_allclose(draws.std(axis=1) / result.se, 1, atol=4.5 / np.sqrt(2 * COUNT))
    np.testing.assert_allclose(
        (draws.mean(axis=1) - result.cycle) / result.se, 0, atol=4.5 / COUNT**0.5
    )


@pytest.mark.parametrize(
    "model", [nc.Arima((1, 1, 1)), nc.CommonSlope(), nc.CommonSlope(damped=True)], ids=repr
)
def test_their_changes_spread_as_the_error_of_the_filter_that_gives_the_change(model):
    weights = np.array([-1, 0, 0, 2.0, 0, 0, -1])
    level, change = (dict(enumerate(w, -3)) for w in (weights, np.convolve(weights, [1, -1])))
    options = {"model": model.fit(X, exclude="2018Q2"), "exclude": "2018Q2", "horizon": 2}
    draws = nc.extract(X, nc.Weights(level), **options).draws(COUNT)
    expected = nc.extract(X, nc.Weights(change), **options).se
    np.testing.assert_allclose(
        draws.diff().std(axis=1)[-5:], expected[-5:], rtol=4 / np.sqrt(2 * COUNT)
    )


def test_the_chances_are_calibrated_in_a_backtest_of_a_known_process():
    """Among the dates that were given a chance, the event's share is their mean chance."""
    x = dated(simulate(3200, [0.4], seed=2), "1500Q1")
    model, target = nc.Arima((1, 1, 0), ar=[0.4], variance=1, mean=0), nc.HodrickPrescott()
    final = nc.extract(x, target, model).cycle
    starts = range(0, 3100, 20)
    runs = [
        nc.backtest(x[at : at + 60], target, model, start=x.index[at + 59], chances=True)
        for at in starts
    ]
    chances = pd.concat(runs)
    for name, happened in events(final.to_numpy()[:, None], 4).items():
        happened, chance = pd.Series(happened[:, 0], x.index)[chances.index], chances[name]
        for side in (chance < chance.median(), chance >= chance.median()):
            error = np.sqrt((chance * (1 - chance))[side].sum())
            assert abs((happened - chance)[side].sum()) < 3 * error + 1


def test_each_event_is_what_its_name_says():
    path = np.array([0, 0, 0, 0, 1, 2, 3, 4, 5, 4, 3, 1, -2, -1, 0.0])[:, None]
    found = {name: np.flatnonzero(each == 1).tolist() for name, each in events(path, 4).items()}
    assert found == {
        "negative": [12, 13],
        "widening": [4, 5, 6, 7, 8, 12],
        "peak_passed": [9, 10, 11, 12],
        "trough_passed": [13, 14],
    }


def test_a_method_with_no_distribution_names_those_that_have_one():
    with pytest.raises(nc.InputError, match="no draws.*Projection and UnobservedComponents"):
        nc.extract(X, method="hp").draws()


def test_a_cycle_that_is_judged_to_be_zero_is_neither_negative_nor_widening():
    result = nc.extract(X, model=WALK, judgement={"cycle": {"2021Q1:2021Q4": 0}})
    assert not nc.probabilities(result).loc["2021", ["negative", "widening"]].to_numpy().any()
