"""Every target works with every model. A new one is covered once it is in its registry."""

import numpy as np
import pytest
from support import log_us

import nowcycle as nc
from nowcycle.models import MODELS
from nowcycle.targets import TARGETS

ARGUMENTS = {"Weights": [{-1: 0.2, 0: 0.7, 2: -0.5}], "Pool": [[nc.RandomWalk(), nc.Kernel()]]}
ALL_MODELS = {
    **{name: kind(*ARGUMENTS.get(name, ())) for name, kind in MODELS.items()},
    "BestCovariates": nc.BestCovariates(most=1),
    "seasonal Arima": nc.Arima((0, 1, 1), (0, 1, 1)),
}


@pytest.mark.filterwarnings("ignore:The ARIMA model has no admissible")
@pytest.mark.parametrize("model", ALL_MODELS.values(), ids=ALL_MODELS)
@pytest.mark.parametrize("name", TARGETS)
def test_extract_weights_revisions_and_backtest_agree(name, model):
    target, x, hours = (
        TARGETS[name](*ARGUMENTS.get(name, ())),
        log_us("GDPC1")["1985":"2005"],
        log_us("HOABS"),
    )
    hours = hours if model.uses_finest_calendar else hours.diff()
    covariates = {"hours": hours["1985":"2005"]} if model.takes_covariates else {}
    result = nc.extract(x, target, model, covariates)
    assert np.isfinite(result.to_frame()).all().all()
    np.testing.assert_allclose(result.trend + result.cycle + result.noise, x, atol=1e-6)

    moved = nc.extract(x + (x.index == "2005Q2"), target, result.model, covariates)
    assert (moved.cycle - result.cycle).iloc[-1] == pytest.approx(
        result.weights().loc["2005Q2", "GDPC1"], abs=1e-7
    )

    with_hindsight = nc.backtest(x, target, result.model, covariates, start="2005Q2", jobs=1)
    np.testing.assert_allclose(
        with_hindsight["cycle"], nc.real_time(result.revisions())["2005Q2":], atol=1e-6
    )
    strict = nc.backtest(x, target, model, covariates, start="2005Q4", jobs=1)
    np.testing.assert_allclose(
        strict.iloc[0], [result.cycle.iloc[-1], result.se.iloc[-1]], atol=1e-6
    )
