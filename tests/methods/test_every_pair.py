"""Every target with every model, on every kind of input. A new one is covered once it is listed.

The oracle is the target's own definition: a sum over the series as the model completes it.
"""

import numpy as np
import pytest
from support import dated, log_us

import nowcycle as nc
from nowcycle.models import MODELS
from nowcycle.targets import TARGETS

pytestmark = pytest.mark.filterwarnings("ignore:The ARIMA model has no admissible")
ARGUMENTS = {"Weights": [{-1: 0.2, 0: 0.7, 2: -0.5}], "Pool": [[nc.Arima((1, 1, 0)), nc.Kernel()]]}
ALL_MODELS = {
    **{name: kind(*ARGUMENTS.get(name, ())) for name, kind in MODELS.items()},
    "damped CommonSlope": nc.CommonSlope(damped=True),
    "seasonal Arima": nc.Arima((0, 1, 1), (0, 1, 1)),
}
X, HOURS = log_us("GDPC1")["1985":"2005"], log_us("HOANBS")["1980":"2005"]
every_model = pytest.mark.parametrize("model", ALL_MODELS.values(), ids=ALL_MODELS)


def covariates_for(model):
    """They start five years before the series."""
    hours = HOURS if model.uses_finest_calendar else HOURS.diff().dropna()
    return {"hours": hours} if model.takes_covariates else {}


def penalised(lamb, order):
    return lambda period: 1 / (1 + lamb * (2 * np.sin(np.pi / period)) ** (2 * order))


# What the trend, and then the cycle, keeps of waves that last 80, 16 and 3 quarters.
PERIODS = np.array([80, 16, 3])
HP, ES = penalised(1600, 2)(PERIODS), penalised(61.487, 1)(PERIODS)
GAINS = {
    "BandPass": ([1, 0, 0], [0, 1, 0]),
    "HighPass": ([1, 0, 0], [0, 1, 1]),
    "Butterworth": ([1, 0, 0], [0, 1, 0]),
    "HodrickPrescott": (HP, 1 - HP),
    "ExponentialSmoothing": (ES, 1 - ES),
}


@pytest.mark.parametrize("model", [nc.RandomWalk(), nc.Kernel(), nc.Bvar()], ids=repr)
@pytest.mark.parametrize("name", GAINS)
def test_waves_of_known_length_go_to_the_right_component(name, model):
    waves = np.sin(2 * np.pi * np.arange(721)[:, None] / PERIODS + 1)
    noise = 1e-3 * np.random.default_rng(0).normal(size=721).cumsum()
    result = nc.extract(dated(waves.sum(axis=1) + noise), TARGETS[name](), model)
    trend, cycle = (waves @ gains for gains in np.array(GAINS[name]))
    # An ideal filter's weights beyond lag n add up to an error of order 1/(n · gap in frequency),
    # here 1/(300 × 0.12); Butterworth's tolerance is a tenth.
    for ours, expected in ((result.trend, trend), (result.cycle, cycle)):
        np.testing.assert_allclose(ours[300:420], expected[300:420], atol=0.1)
    rest = waves.sum(axis=1) - trend - cycle
    np.testing.assert_allclose(result.noise[300:420], rest[300:420], atol=0.1)


@every_model
@pytest.mark.parametrize("name", TARGETS)
def test_extract_weights_revisions_and_backtest_agree(name, model):
    target, covariates = TARGETS[name](*ARGUMENTS.get(name, ())), covariates_for(model)
    x, options = X.drop(X.index[20]), {"exclude": ["1995Q2:1995Q3"]}
    result = nc.extract(x, target, model, covariates, **options)
    assert np.isfinite(result.to_frame().drop(columns="value")).all().all()

    moved = nc.extract(x + (x.index == "2005Q2"), target, result.model, covariates, **options)
    assert (moved.cycle - result.cycle).iloc[-1] == pytest.approx(
        result.weights().loc["2005Q2", "GDPC1"], abs=1e-7
    )
    for part in ("cycle", "trend"):
        total = result.contributions("2004Q1", part).sum()
        assert total == pytest.approx(getattr(result, part)["2004Q1"], abs=1e-6)

    given = nc.backtest(x, target, result.model, covariates, start="2005Q3", jobs=1, **options)
    np.testing.assert_allclose(given["cycle"], nc.real_time(result.revisions())[-2:], atol=1e-6)
    strict = nc.backtest(x, target, model, covariates, start="2005Q4", jobs=1, **options)
    np.testing.assert_allclose(strict.iloc[0], result.at(), atol=1e-6)


@every_model
def test_neither_the_kind_of_index_nor_a_horizon_changes_an_estimate(model):
    band, covariates = nc.BandPass(6, 32), covariates_for(model)
    model = nc.Arima((0, 1, 1), (0, 1, 1, 4)) if model is ALL_MODELS["seasonal Arima"] else model
    model = nc.Arima((None, 1, None)) if model == nc.Arima() else model  # seasons need dates
    plain = nc.extract(X, band, model, covariates).to_frame()
    stamped = {name: z.to_timestamp() for name, z in covariates.items()}
    bare = {name: z.to_numpy() for name, z in covariates.items()}
    padded = X.reindex(next(iter(covariates.values()), X).index).to_numpy()
    others = [
        nc.extract(X, band, model, covariates, horizon=6).to_frame()[:-6],
        nc.extract(X.to_timestamp(), band, model, stamped).to_frame(),
        nc.extract(padded, band, model, bare).to_frame()[-len(X) :],
    ]
    for other in others:
        np.testing.assert_allclose(other, plain, atol=1e-4)


@pytest.mark.parametrize("name", ["RandomWalk", "Arima", "Kernel", "Bvar", "Pool"])
def test_an_estimate_is_the_target_applied_to_the_completed_series(name):
    model = nc.Arima((1, 1, 1)) if name == "Arima" else ALL_MODELS[name]
    target = nc.Weights({-2: 0.2, 0: 0.7, 1: -0.5})
    result = nc.extract(X, target, model, covariates_for(model), exclude=["1990Q1"], horizon=5)
    x = result.completed
    expected = 0.2 * x.shift(-2) + 0.7 * x - 0.5 * x.shift(1)
    np.testing.assert_allclose(result.cycle[1:-2], expected[1:-2], atol=1e-7)
    np.testing.assert_allclose(result.trend[1:-2], (x - expected)[1:-2], atol=1e-7)
